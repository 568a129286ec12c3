"""How the airship answered its engines, against how its file says that it should.

The file's model turns the measured motion into the force and moment that must have acted. That is compared
with what the pulses asked for, over the band in which the controller acts and a draught does not. This is a
quick check with a few unknowns; `blimpctl fit` finds the whole model.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from blimpcore.model import wrap
from blimpctl.config.airship import Airship
from blimpctl.config.drive import Engines, throttle_of, unit_wrenches
from blimpctl.config.flaws import ORDINARY
from blimpctl.config.hull import GRAVITY, Hull
from blimpctl.frames import from_euler, multiply, to_body
from blimpctl.logs.frames import Series
from blimpctl.logs.measured import Measured
from blimpctl.logs.rebuild import attitude_at

_FINE_S, _STEP_S = 0.01, 0.04  # the pose is smoothed at the first, and the rest is done at the second
_SMOOTH_S = 0.05
_BAND_S = (0.25, 0.8)  # two Gaussians, whose difference passes about 1 to 6 rad/s
_WINDOW_STEPS = 10  # between windows, which makes them nearly independent
_LONGEST_S = 600.0  # examined
_GAP_S = 0.3  # in the pose or the pulses, beyond which a straight line across it is no guide
_JUMP_M, _SPEED_M_S, _FLIP_RAD = 0.15, 2.0, 0.7  # between two poses, beyond which the tracker has slipped
_OUTLYING = 4.0  # times the median misfit: a push or a wall, which counts for less
_FEWEST_WINDOWS = 25  # twice the unknowns on an axis
_BRIEF_S = 30.0  # a shorter flight gets windows of half the length
_SHORTEST_S = 0.6  # of flight, to weigh the airship by
_TOUCH_M, _ASTRAY_M, _REST_S = 0.03, 0.15, 3.0  # see `_resting`
_DELAYS_S = np.arange(0, 0.7, 0.08)
_YAW = 5
_MOTOR = ORDINARY["motor"]
_PLAY_RAD = np.radians(ORDINARY["servo"]["servo_play_deg"] + ORDINARY["servo"]["servo_dead_band_deg"])
_FOLLOWS = 0.88  # the least correlation of yaw with its moment, to time it by
_GAINS = (0.3, 3.0)  # of the file's: outside these, it was not the thrust that moved the airship
_SEEN = 4.0  # standard deviations by which the motion must follow the level thrust, to show its direction
_ROUGH_RAD, _AGREES = 0.2, 0.75  # the doubt in a rough angle, and the least correlation for one
_SINK_DOUBT_M_S = 0.06  # of sinking that a swing or the draught may account for in a brief flight
_ROUNDS = _STRETCHES = 6
_SOUND = 0.7  # of the strongest motor
_DRAUGHT_S = 20.0  # in which the air of a room changes much
# What is believed of a strength and of an axis's gain before the flight, as a spread about 1.
_STRENGTH_SPREAD, _GAIN_SPREAD = 0.4, 0.3


class Estimate(NamedTuple):
    value: float
    spread: float  # one standard deviation


@dataclass
class Response:
    span: tuple[float, float]
    heaviness: Estimate | None  # N in all
    delay: Estimate | None = None  # s
    marker_yaw: Estimate | None = None  # rad by which the tracker's heading is to the right of the nose
    strengths: list[Estimate] | None = None  # each against the median of the others


def response_of(record: Measured, airship: Airship, wanted_z: Series) -> Response | None:
    """None if the log has too little pose or too few pulses."""
    if not record.flown or len(record.pose.t) < 2 or len(record.pulses.t) < 2:
        return None
    start, end = max(record.flown, key=lambda span: span[1] - span[0])
    end = min(end, start + _LONGEST_S)
    if end - start < 2 * _SHORTEST_S:
        return None
    flight = _Motion(record, airship, wanted_z, np.arange(start, end, _FINE_S))
    response = Response((start, end), flight.heaviness(0.0, np.ones(len(airship.engines))))
    if flight.windows.sum() >= _FEWEST_WINDOWS:
        _fit(flight, response)
    elif response.heaviness:
        response.marker_yaw = _rough_marker_yaw(flight)
    return response


def _gaussian(width_s: float, reach_s: float, step_s: float) -> np.ndarray:
    reach = round(reach_s / step_s)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step_s / width_s) ** 2)
    weights -= weights[0]  # a step at its ends would let noise through
    return weights / weights.sum()


def _filtered(values: np.ndarray, kernel: np.ndarray, every: int) -> np.ndarray:
    return sliding_window_view(values, len(kernel), axis=0)[::every] @ kernel


_SMOOTH = _gaussian(_SMOOTH_S, 4 * _SMOOTH_S, _FINE_S)


def _smoothed(values: np.ndarray) -> np.ndarray:
    return _filtered(values, _SMOOTH, round(_STEP_S / _FINE_S))


def _near(samples: np.ndarray, t: np.ndarray, jumps: np.ndarray | bool = False) -> np.ndarray:
    """Whether each time lies between two samples, with no gap there and no jump within a step."""
    whole = np.concatenate([[False], np.diff(samples) < _GAP_S, [False]])[np.searchsorted(samples, t)]
    jumped = samples[1:][np.broadcast_to(jumps, samples[1:].shape)]
    return whole & (np.searchsorted(jumped, t - _STEP_S) == np.searchsorted(jumped, t + _STEP_S))


def _resting(z: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """One that stays at its lowest or highest, off its reference, is on the floor or the ceiling."""
    if np.isnan(z).all():
        return np.isfinite(z)
    top, bottom = np.nanquantile(z, (0.05, 0.95))  # it may have bounced beyond where it rests
    stuck = ((z > bottom - _TOUCH_M) | (z < top + _TOUCH_M)) & ~(np.abs(z - wanted) < _ASTRAY_M)
    reach = round(_REST_S / 2 / _STEP_S)
    return ~_throughout(~_throughout(stuck, reach, False), reach, True)


def _throughout(values: np.ndarray, reach: int, beyond: bool) -> np.ndarray:
    """Whether each value is true, with `reach` neighbours on either side."""
    return (
        np.convolve(np.pad(~values, reach, constant_values=not beyond), np.ones(2 * reach + 1), "valid") == 0
    )


class _Motion:
    """A flight's velocities and each engine's wrench, evenly spaced and equally smoothed."""

    def __init__(self, record: Measured, airship: Airship, wanted_z: Series, fine: np.ndarray) -> None:
        self.hull, self.engines, self.t = airship.hull, len(airship.engines), _smoothed(fine)
        self.stated_delay = airship.estimator.latency_s
        located = record.pose.finite(slice(0, 3))
        position = _smoothed(np.nan_to_num(located.at(fine)))
        q = attitude_at(record.pose, fine)
        q = _smoothed(np.where(np.isfinite(q), q, (1, 0, 0, 0)))
        self._q = q = q / np.maximum(np.linalg.norm(q, axis=1, keepdims=True), 1e-9)
        self._velocity, self._spin = (np.gradient(x, _STEP_S, axis=0) for x in (position, q))
        self._wrenches, self._slack = map(_smoothed, _engine_wrenches(record.pulses, airship, fine))
        # The smoothing and two derivatives each reach a little beyond their own instant.
        reach = round(4 * _SMOOTH_S / _STEP_S) + 2
        pulsed = _near(record.pulses.t, self.t)
        turned = record.pose.finite(slice(3, 7))
        moves, turns = np.diff(located.rows, axis=0), (turned.rows[1:] * turned.rows[:-1]).sum(axis=1)
        posed = _near(
            located.t, self.t, np.linalg.norm(moves, axis=1) > _JUMP_M + _SPEED_M_S * np.diff(located.t)
        )
        posed &= _near(turned.t, self.t, np.abs(turns) < np.cos(_FLIP_RAD / 2))
        aloft = ~_resting(np.where(posed, position[:, 2], np.nan), wanted_z.at(self.t)[:, 0])
        self.usable = _throughout(pulsed & posed & aloft, reach, True)
        self.usable[:2] = self.usable[-2:] = False
        scale = 1.0 if self.usable.sum() * _STEP_S > _BRIEF_S else 0.5
        narrow, wide = (_gaussian(scale * width, 3 * scale * _BAND_S[1], _STEP_S) for width in _BAND_S)
        self._band, self._every = narrow - wide, round(scale * _WINDOW_STEPS)
        padded = np.pad(self.usable * 1.0, (0, max(len(wide) - len(self.t), 0)))
        self.windows = _filtered(padded, np.ones(len(wide)), self._every) == len(wide)

    def banded(self, values: np.ndarray) -> np.ndarray:
        return _filtered(values, self._band, self._every)[self.windows]

    def asked(self, delay: float, slack: bool = False) -> np.ndarray:
        """(time, engine, axis) as the pose shows it after this delay, or what slack parts change in that."""
        wrenches = self._slack if slack else self._wrenches
        at = np.clip(np.arange(len(self.t)) - delay / _STEP_S, 0, len(self.t) - 1.001)
        low, share = at.astype(int), (at % 1)[:, None, None]
        return (1 - share) * wrenches[low] + share * wrenches[low + 1]

    def state(self, marker_yaw: float) -> tuple[np.ndarray, np.ndarray]:
        """Body velocities, and the way down in body axes."""
        turn = from_euler(0, 0, -marker_yaw)
        q, spin = multiply(self._q, turn), multiply(self._spin, turn)
        rates = 2 * multiply(q * (1, -1, -1, -1), spin)[:, 1:]
        return np.hstack([to_body(q, self._velocity), rates]), to_body(q, (0, 0, 1))

    def draught_terms(self) -> np.ndarray:
        """As the hull turns in a draught, the force of that turns about it. Each stretch has its own."""
        north = to_body(self._q, (1, 0, 0))[:, :2]
        terms = self.banded(np.hstack([north, np.gradient(north, axis=0)]))
        t = self.t[:: self._every][np.flatnonzero(self.windows)]
        knots = np.linspace(t[0], t[-1], 1 + int((t[-1] - t[0]) / _DRAUGHT_S))
        return np.hstack([terms * np.interp(t, knots, hat)[:, None] for hat in np.eye(len(knots))])

    def heaviness(self, marker_yaw: float, strengths: np.ndarray) -> Estimate | None:
        """The weight that the engines did not carry went into sinking, so the two add up."""
        if self.usable.sum() * _STEP_S < _SHORTEST_S:
            return None
        nu, down = self.state(marker_yaw)
        force = _needed(self.hull, nu, down)[0] - strengths @ self.asked(self.stated_delay)
        weight = (force[:, :3] * down).sum(axis=1)[self.usable]
        parts = [part.mean() for part in np.array_split(weight, 4)]
        unseen = self.hull.mass_matrix[2, 2] * _SINK_DOUBT_M_S / (len(weight) * _STEP_S)
        return Estimate(float(weight.mean()), float(np.hypot(np.std(parts, ddof=1) / 2, unseen)))


def _engine_wrenches(pulses: Series, airship: Airship, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(time, engine, axis) as the file has them, and the change if servos have play and motors stall.

    Both flaws look like a delay, so the fit is left to find how much of them there is.
    """
    step, parts, states = 2 * _FINE_S, airship.engines, []
    rows = pulses.rows[np.searchsorted((pulses.t[1:] + pulses.t[:-1]) / 2, t[::2] - _FINE_S)].astype(int)
    engines = Engines(parts, step)
    loose, play = list(engines.tilt), [_PLAY_RAD * engine.servo_gear for engine in parts]
    for row in rows.tolist():
        engines.step(row)
        loose = [
            min(max(was, now - gap), now + gap)
            for was, now, gap in zip(loose, engines.tilt, play, strict=True)
        ]
        states.append(engines.thrust + engines.tilt + loose)
    columns, restart = list(np.transpose(states)), np.ones(round(_MOTOR["motor_restart_s"] / step))
    for index, engine in enumerate(parts):
        widths, which = np.unique(rows[:, index], return_inverse=True)
        throttle = np.array([throttle_of(width, engine) for width in widths])[which]
        stalled = (np.abs(throttle) < _MOTOR["motor_stall"]) | (np.diff(np.sign(throttle), prepend=0) != 0)
        columns.append(columns[index] * (np.convolve(stalled, restart)[: len(rows)] == 0))
    fine = np.column_stack([np.interp(t, t[::2], column) for column in columns])
    thrust, tilt, slack_tilt, slack_thrust = np.split(fine, 4, axis=1)
    tight = thrust[..., None] * unit_wrenches(tilt, parts)
    return tight, slack_thrust[..., None] * unit_wrenches(slack_tilt, parts) - tight


def _needed(hull: Hull, nu: np.ndarray, down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wrench that moves a neutral hull so (Kirchhoff's equations), and the terms that may be off.

    Those are (time, term, axis): the unknown drag, fins, added mass and stiffness are multiples of them.
    """
    momentum, change = nu @ hull.mass_matrix, np.gradient(nu, _STEP_S, axis=0)
    v, spin = nu[:, :3], nu[:, 3:]
    turning = np.hstack(
        [np.cross(spin, momentum[:, :3]), np.cross(spin, momentum[:, 3:]) + np.cross(v, momentum[:, :3])]
    )
    righting = hull.displaced * GRAVITY * np.cross(hull.buoyancy_centre, down)
    drag = (hull.linear_drag + hull.quadratic_drag * np.abs(nu)) * nu
    wrench = change @ hull.mass_matrix + turning + drag + np.hstack([0 * righting, righting])
    ahead = np.abs(nu[:, :1])
    across, swing = [0, 5, 4, 3, 2, 1], [4, 3, 4, 1, 0, 3]  # the axis to which a fin, or a swing, ties each
    terms = [turning, drag, ahead * nu, ahead * nu[:, across], down[:, [0, 1, 0, 1, 0, 1]]]
    terms.append(change[:, swing] * (1, 1, 1, 0, 0, 1))
    terms.append(change[:, 5:] * (0, 1, 0, 0, 0, 0))  # markers ahead of the centre swing out in a turn
    return wrench, np.stack(terms, axis=1)


def _fit(flight: _Motion, response: Response) -> None:
    """Gauss-Newton on the delay, the markers' yaw, each axis's gain and each engine's strength."""
    gains, strengths = np.ones(6), np.ones(flight.engines)
    delay, yaw, timed = _first_guess(flight)
    prior = np.diag([1, 0.3, *[1 / _GAIN_SPREAD] * 6, *[1 / _STRENGTH_SPREAD] * flight.engines])
    draught = flight.draught_terms()
    weights = np.ones((6, len(draught), 1))
    for _ in range(_ROUNDS):
        needed, terms = map(flight.banded, _needed(flight.hull, *flight.state(yaw)))
        asked = flight.banded(flight.asked(delay))
        later = strengths @ flight.banded(flight.asked(delay + 0.01) - flight.asked(delay - 0.01)) / 0.02
        slack = strengths @ flight.banded(flight.asked(delay, slack=True))
        total, rows = strengths @ asked, []
        # Seen from markers turned to the right, the thrust accelerates the hull to the left.
        turned, blunt = np.zeros_like(total), np.divide(*np.diag(flight.hull.mass_matrix)[:2])
        turned[:, 0], turned[:, 1] = gains[1] * blunt * total[:, 1], -gains[0] / blunt * total[:, 0]
        for axis in range(6):
            if not total[:, axis].any() and not turned[:, axis].any():
                continue
            gain = gains[axis]
            table = np.column_stack(
                [
                    needed[:, axis] - gain * total[:, axis],
                    gain * later[:, axis] * (axis == _YAW and timed),
                    turned[:, axis],
                    np.outer(total[:, axis], np.eye(6)[axis]),
                    gain * asked[:, :, axis],
                ]
            )
            # Markers and engines a little out of line show heave and yaw on the level axes.
            others = np.hstack(
                [
                    terms[:, :, axis],
                    slack[:, axis : axis + 1],
                    *([draught, total[:, [2, 5]]] if axis < 2 else []),
                ]
            )
            others /= np.maximum(others.std(axis=0), 1e-12)
            table, others = weights[axis] * table, weights[axis] * others
            table -= others @ np.linalg.lstsq(others, table, rcond=1e-3)[0]
            misfit = np.abs(table[:, :1]) / weights[axis] + 1e-12
            weights[axis] = np.minimum(1, _OUTLYING * np.median(misfit) / misfit)
            free = max(1 - others.shape[1] / len(table), 0.1)  # the share of the noise that is left to see
            rows.append(table * np.sqrt(free) / max(table[:, 0].std(), 1e-9))
        table = np.vstack([*rows, np.column_stack([prior @ [0, 0, *(1 - gains), *(1 - strengths)], prior])])
        covariance = np.linalg.inv(table[:, 1:].T @ table[:, 1:])
        step = covariance @ table[:, 1:].T @ table[:, 0]
        delay, yaw, gains, strengths = delay + step[0], yaw + step[1], gains + step[2:8], strengths + step[8:]
    # What the model leaves out is no white noise, so the stretches of the flight must also agree.
    pulls = sum(block[:, 1:] * block[:, :1] for block in rows)
    shifts = np.array([part.sum(axis=0) for part in np.array_split(pulls, _STRETCHES)]) @ covariance
    covariance += np.cov(shifts.T) * _STRETCHES
    spread = np.sqrt(np.diag(covariance))
    lame = strengths.min() < _GAINS[0] * strengths.max()  # such a motor stalls in ways that pass for delay
    response.delay = Estimate(float(delay), float(spread[0])) if timed and delay > 0 and not lame else None
    response.marker_yaw = Estimate(wrap(float(yaw)), float(spread[1]))
    thrust = table[: -len(prior), 3:5]  # level, in units of the misfit
    followed = np.vdot(thrust, thrust * gains[:2] + table[: -len(prior), :1]) / (
        np.linalg.norm(thrust) + 1e-9
    )
    if followed < _SEEN or not _GAINS[0] < gains[0] < _GAINS[1]:
        response.marker_yaw = _rough_marker_yaw(flight)
    response.strengths = []
    for index in range(flight.engines):
        rest = float(np.median(np.delete(strengths, index)))
        slope = np.where(
            np.arange(flight.engines) == index, 1, -strengths[index] / rest / (flight.engines - 1)
        )
        variance = slope @ covariance[8:, 8:] @ slope
        response.strengths.append(Estimate(strengths[index] / rest, float(np.sqrt(variance) / abs(rest))))
    # Only the ratios of the strengths are known, so the sound motors are taken to be as the file says.
    sound = strengths[strengths >= _SOUND * strengths.max()]
    response.heaviness = flight.heaviness(yaw, strengths / sound.mean()) if len(sound) else response.heaviness


def _rough_marker_yaw(flight: _Motion) -> Estimate | None:
    """Markers that are far off end a flight in seconds, in which the thrust outweighs all other forces."""
    asked, yaw = flight.asked(flight.stated_delay).sum(axis=1)[flight.usable, :2] @ (1, 1j), 0.0
    for _ in range(_ROUNDS):
        nu, down = flight.state(yaw)
        force = _needed(flight.hull, nu, down)[0][:, :3]
        needed = (force - (force * down).sum(axis=1, keepdims=True) * down)[flight.usable, :2] @ (1, 1j)
        together = np.vdot(needed, asked)
        yaw += float(np.angle(together))
    sizes = np.linalg.norm(needed), np.linalg.norm(asked)
    if abs(together) <= _AGREES * sizes[0] * sizes[1] or not _GAINS[0] < sizes[0] / sizes[1] < _GAINS[1]:
        return None
    return Estimate(wrap(yaw), _ROUGH_RAD)


def _first_guess(flight: _Motion) -> tuple[float, float, bool]:
    """The delay at which yaw follows its moment best, the angle of the level acceleration, and if it follows.

    Only yaw is timed. On the other axes the commands are largely an answer to the tracker's noise, which
    then seems to follow them at once; so is yaw's in a very quiet flight.
    """
    needed, terms = map(flight.banded, _needed(flight.hull, *flight.state(0.0)))
    asked = np.array([flight.banded(flight.asked(delay).sum(axis=1)) for delay in _DELAYS_S])
    yaws, others = np.column_stack([needed[:, _YAW], asked[..., _YAW].T]), terms[..., _YAW]
    yaws -= others @ np.linalg.lstsq(others, yaws, rcond=None)[0]
    yaws /= np.maximum(np.linalg.norm(yaws, axis=0), 1e-12)
    follows = yaws[:, 0] @ yaws[:, 1:]
    timed = bool(follows.max() > _FOLLOWS)
    best = int(follows.argmax() if timed else np.searchsorted(_DELAYS_S, flight.stated_delay))
    level = np.vdot(needed[:, :2] @ (1, 1j), asked[best][:, :2] @ (1, 1j))
    return float(_DELAYS_S[best]), float(np.angle(level)), timed
