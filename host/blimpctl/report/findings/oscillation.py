"""Checks for motion to and fro that does not die away."""

from typing import NamedTuple

import numpy as np

from blimpctl.frames import to_euler
from blimpctl.logs.modes import changes
from blimpctl.logs.rebuild import attitude_at
from blimpctl.report.findings.base import Check, Finding, Subject

_STEP_S = 0.05
_SWING_DEG, _SWINGS = 10.0, 10  # half cycles: a knock or a start swings a blimp for a few
_HEADING_DEG, _PLACE_M, _CYCLES = 10.0, 0.15, 8
_SLOWEST_S = 20.0  # for a cycle: anything slower is the air, or the mission
_REGULAR = 1.6  # the most by which a cycle may be longer or shorter than the one before
_FEWEST_SAMPLES = 5  # in a cycle, or it may be the tracker's noise


class Oscillation(NamedTuple):
    amplitude: float
    period: float
    start: float
    end: float


def oscillation(t: np.ndarray, y: np.ndarray, least: float, halves: int) -> Oscillation | None:
    """The longest regular run of at least `halves` half cycles, each of amplitude `least` or more."""
    known = np.isfinite(y)
    t, y = t[known], y[known]
    peaks = _peaks(y.tolist(), 2 * least)
    periods = t[peaks[2:]] - t[peaks[:-2]]
    ratios = periods[1:] / periods[:-1]
    regular = (ratios < _REGULAR) & (ratios > 1 / _REGULAR) & (periods[1:] < _SLOWEST_S)
    starts, ends = np.flatnonzero(np.diff(regular, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts) or (ends - starts).max() + 2 < halves:
        return None
    longest = (ends - starts).argmax()
    run = peaks[starts[longest] : ends[longest] + 3]
    amplitude, period = np.median(np.abs(np.diff(y[run]))) / 2, np.median(t[run[2:]] - t[run[:-2]])
    return Oscillation(float(amplitude), float(period), float(t[run[0]]), float(t[run[-1]]))


def _peaks(y: list[float], travel: float) -> np.ndarray:
    """The highs and lows, in turn, from which the value then comes back by `travel`."""
    peaks, high, low, rising = [], 0, 0, None
    for at, value in enumerate(y):
        high, low = (at if value > y[high] else high), (at if value < y[low] else low)
        if rising is not False and y[high] - value >= travel:
            peaks.append(high)
            low, rising = at, False
        elif rising is not True and value - y[low] >= travel:
            peaks.append(low)
            high, rising = at, True
    return np.array(peaks[1:], dtype=int)  # the first is only where the record starts


def _angles(subject: Subject) -> tuple[np.ndarray, np.ndarray]:
    """Roll, pitch and unwrapped yaw in degrees, wherever the flight has them."""
    t = np.concatenate([np.arange(start, end, _STEP_S) for start, end in subject.record.flown])
    angles = to_euler(attitude_at(subject.record.pose, t))
    known = np.isfinite(angles[:, 0])
    return t[known], np.degrees(np.unwrap(angles[known], axis=0))


def swing(subject: Subject) -> Check:
    (t, angles), name, allowed = _angles(subject), "swing", f"±{_SWING_DEG:g}° for {_SWINGS // 2} cycles"
    if not len(t):
        return Check(name, None, allowed)
    swings = [
        (found, axis) for axis in (0, 1) if (found := oscillation(t, angles[:, axis], _SWING_DEG, _SWINGS))
    ]
    if not swings:
        return Check(name, "none", allowed)
    found, axis = max(swings)
    word = ("roll", "pitch")[axis]
    finding = Finding(
        "swing",
        found.start,
        found.end,
        f"The airship swung by ±{found.amplitude:.0f}° in {word}",
        f"A cycle took {found.period:.1f} s. By its file, it swings freely in "
        f"{subject.airship.hull.swing(3 + axis)[0]:.1f} s.",
        "Unless it was pushed, the engines are feeding the swing. Check that the gondola is fixed firmly. If "
        "the two times differ, centre_of_mass_m or the inertia is wrong, which `blimpctl fit` mends.",
        found.amplitude,
    )
    return Check(name, f"±{found.amplitude:.0f}° in {word}", allowed, [finding])


def limit_cycle(subject: Subject) -> Check:
    (t, angles), flight = _angles(subject), subject.flight
    name, allowed = "limit cycle", f"±{_HEADING_DEG:g}° or ±{_PLACE_M:g} m for {_CYCLES // 2} cycles"
    found = changes(flight.events)
    by_hand = np.array([False, *(change.mode == "MANUAL" for change in found)])
    steered = ~by_hand[np.searchsorted([change.t for change in found], t)]
    t, yaw, located = t[steered], angles[steered, 2], subject.record.pose.finite(slice(0, 3))
    if not len(t) or len(located.t) < 3:
        return Check(name, None, allowed)
    reference = np.column_stack([np.interp(t, flight.t, column) for column in flight.reference.T])
    position, asked = located.at(t), np.degrees(np.unwrap(np.nan_to_num(flight.heading)))
    signals = [("heading", yaw, np.interp(t, flight.t, asked), _HEADING_DEG)]
    noise = np.median(np.abs(np.diff(located.rows, 2, axis=0)), axis=0)  # about 1.7 standard deviations
    signals += [
        (word, position[:, axis], reference[:, axis], max(_PLACE_M, 2 * noise[axis]))
        for axis, word in enumerate(("position north", "position east", "height"))
    ]
    quickest = _FEWEST_SAMPLES * np.median(np.diff(located.t))
    for word, value, wanted, least in signals:
        cycle = oscillation(t, value - wanted, least, _CYCLES)
        if cycle is None or cycle.period < quickest or _was_asked_for(cycle, t, reference, asked=wanted):
            continue
        size = f"±{cycle.amplitude:.0f}°" if word == "heading" else f"±{cycle.amplitude:.2f} m"
        finding = Finding(
            "limit_cycle",
            cycle.start,
            cycle.end,
            f"The controller fell into a limit cycle, hunting by {size} in {word}",
            f"It went to and fro every {cycle.period:.1f} s, {(cycle.end - cycle.start) / cycle.period:.0f} "
            "times running, and the reference did not.",
            "The gains are too high for the real delay, thrust or inertia. Mend any other finding first; "
            "then run `blimpctl fit` and `blimpctl tune`.",
            cycle.period,
        )
        return Check(name, f"{size} in {word}", allowed, [finding])
    return Check(name, "none", allowed)


def _was_asked_for(cycle: Oscillation, t: np.ndarray, reference: np.ndarray, asked: np.ndarray) -> bool:
    """A slalom or a tight circle makes the airship go to and fro in step with it."""
    rows = (t >= cycle.start) & (t <= cycle.end) & np.isfinite(reference[:, 0])
    for wanted in (*reference[rows].T, asked[rows]) if rows.sum() > 2 else ():
        wave = wanted - np.polyval(np.polyfit(t[rows], wanted, 1), t[rows])
        same = oscillation(t[rows], wave, max(wave.std() / 2, 0.01), 3)
        if same and same.period < 2 * _REGULAR * cycle.period:
            return True
    return False
