"""A real flight, rebuilt from the pose and setpoints sent and the telemetry received."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from blimpboard.flight.supervisor import MANUAL, MODE_NAMES, MODES, TRACK
from blimpctl.config.airship import Airship
from blimpctl.config.core import law_delta
from blimpctl.config.drive import commanded
from blimpctl.frames import to_body
from blimpctl.logs.configuration import airship_of, controller_of
from blimpctl.logs.frames import Series, Traffic
from blimpctl.logs.health import Health, link_health
from blimpctl.logs.modes import STOPPED, changes, stops
from blimpctl.logs.record import Flight, Score, Scorer
from blimpctl.logs.timeline import Timeline

ROW_S = 0.05
_MOST_ROWS = 500_000
_STALE_S = 1.5  # a target older than this is no longer moving on
_TRACK, _MANUAL = MODES[TRACK], MODES[MANUAL]


@dataclass
class FlownFlight(Flight):
    health: Health = field(default_factory=dict, repr=False)


def rebuild(
    frames: list[tuple[float, Literal["up", "down"], bytes]],
    events: list[tuple[float, str]],
    config: dict[str, Any],
) -> FlownFlight:
    """Rows are evenly spaced, and hold NaN wherever nothing was heard."""
    airship, traffic = airship_of(config), Traffic(frames)
    start, end = (frames[0][0], frames[-1][0]) if frames else (0.0, 0.0)
    step = max(ROW_S, (end - start) / _MOST_ROWS)
    t = np.arange(min(np.ceil(start / step), 0), end / step) * step
    quaternion = attitude_at(traffic["pose"], t)
    control = traffic["control"].at(t)
    mode, armed = traffic["mode"].latest(t)[0].T
    thrust, tilt = (series.at(t) for series in engines_from(_pulses(traffic), airship))
    target = _reference(traffic, t, mode, (armed > 0) & (mode != _MANUAL))
    flight = FlownFlight(
        t=t,
        position=traffic["pose"].finite(slice(0, 3)).at(t),
        quaternion=quaternion,
        velocity=np.hstack([to_body(quaternion, traffic["velocity"].at(t)), traffic["rates"].at(t)]),
        reference=target[:, :3],
        heading=target[:, 3],
        commanded=control[:, :6],
        delivered=control[:, 6:12],
        thrust=thrust,
        tilt=tilt,
        aux_error=control[:, 12:15],
        estimates=traffic["estimate"].at(t),
        delta=_delta(airship, config),
        steps=round(sum(stop - began for began, stop in traffic.flown()) * airship.board.loop_hz),
        events=sorted(
            dict.fromkeys((round(at, 6), text) for at, text in (*events, *_board_events(traffic))),
            key=lambda event: event[0],
        ),
        frames=frames,
        health=link_health(traffic),
    )
    flight.traffic = traffic
    flight.disarmed_s = next((stop.t for stop in stops(changes(flight.events)) if stop.failsafe), None)
    _keep_the_error_of_a_failsafe(flight)
    flight.score = _score(flight, airship, step)
    return flight


def engines_from(pulses: Series, airship: Airship) -> tuple[Series, Series]:
    """The thrust and tilt that the pulses ask for."""
    thrust, tilt = commanded(pulses.rows, airship.engines)
    return Series(pulses.t, thrust), Series(pulses.t, tilt)


def _pulses(traffic: Traffic) -> Series:
    """Those of the trace, with SERVO_OUTPUT_RAW wherever it has none."""
    timeline = Timeline(traffic, at_board=False)
    uptime, rows = timeline.pulses()
    fine, coarse = Series(timeline.time(uptime), rows), traffic["pulses"]
    alone = ~(fine.latest(coarse.t)[1] < 2 * ROW_S + 2 * timeline.one_way)
    return Series(np.append(fine.t, coarse.t[alone]), np.vstack([rows, coarse.rows[alone, :-1]])).in_order()


def attitude_at(pose: Series, t: np.ndarray) -> np.ndarray:
    times, q = pose.finite(slice(3, 7))
    # q and -q are the same attitude, but halfway between them is none.
    q[1:] *= np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    q = Series(times, q).at(t)
    length = np.linalg.norm(q, axis=1, keepdims=True)
    return q / np.where(length > 0, length, np.nan)


def _reference(traffic: Traffic, t: np.ndarray, mode: np.ndarray, steered: np.ndarray) -> np.ndarray:
    """Position and heading: the ground's setpoint while tracking, and else the board's own target.

    When either falls silent its last one stands, so an airship that drifts off after that shows an error.
    """

    def extrapolated(rows: np.ndarray, age: np.ndarray) -> np.ndarray:
        age = np.clip(age, -_STALE_S, _STALE_S)[:, None]
        return np.column_stack([rows[:, :3] + age * (rows[:, 3:6] + 0.5 * age * rows[:, 6:9]), rows[:, 9]])

    setpoints, age = traffic["setpoint"].latest(t)
    sent, own = extrapolated(setpoints, age), extrapolated(*_own_target(traffic, t))
    tracking = (mode == _TRACK) & np.isfinite(sent[:, 0]) & ~(np.isfinite(own[:, 0]) & (age > _STALE_S))
    return np.where(steered[:, None], np.where(tracking[:, None], sent, own), np.nan)


def _keep_the_error_of_a_failsafe(flight: Flight) -> None:
    """A failsafe starts its return from wherever the airship has got to, which would hide how far that is.

    The reference is then the nearest point on the straight way home from where it should have been.
    """
    found, t = changes(flight.events), flight.t
    found = [
        now for now, last in zip(found, [None, *found], strict=False) if not last or now.mode != last.mode
    ]
    known = np.isfinite(flight.reference).all(axis=1)
    home = None
    for change, until in zip(found, [*(later.t for later in found[1:]), np.inf], strict=False):
        rows = np.flatnonzero(known & (t >= change.t) & (t < until))
        before = np.flatnonzero(known & (t < change.t))
        if not change.flying:
            home = None
        elif home is None and len(rows):
            home = flight.reference[rows[0]].copy()
        elif change.mode == "RETURN" and change.overrules and len(before):
            way = flight.reference[before[-1]] - home
            share = np.nan_to_num((flight.position[rows] - home) @ way / max(way @ way, 1e-9))
            flight.reference[rows] = home + np.clip(share, 0, 1)[:, None] * way


def _own_target(traffic: Traffic, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The board's target and its age. It comes once a second, so a new mode takes the first that follows."""
    targets, modes = traffic["target"], traffic["mode"]
    changed = modes.t[1:][np.diff(modes.rows[:, 0]) != 0]
    rows, age = targets.latest(t)
    next_rows, wait = Series(-targets.t[::-1], targets.rows[::-1]).latest(-t)
    before, now, after = (np.searchsorted(changed, at, side="right") for at in (t - age, t, t + wait))
    current = np.isfinite(age) & (before == now)
    age = np.where(current, age, np.where(after == now, -wait, np.nan))
    return np.where(current[:, None], rows, next_rows), age


def _delta(airship: Airship, config: dict[str, Any]) -> tuple[float, float, float]:
    controller = controller_of(config)
    p, k, o = law_delta(airship, controller)
    on_board = config.get("params", {}) if controller == "paper" else {}
    return on_board.get("PAP_DELTA_P", p), on_board.get("PAP_DELTA_K", k), on_board.get("PAP_DELTA_O", o)


def _board_events(traffic: Traffic) -> list[tuple[float, str]]:
    """The board's words, and any change of mode whose words were lost."""
    events = [(t, f"board: {text}") for t, text in traffic.texts]
    times, rows = traffic["mode"]
    names = [MODE_NAMES.get(int(number), "UNKNOWN") for number in rows[:, 0]]
    # While disarmed, the heartbeat may show a mode that was chosen for the next flight.
    names = [
        name if armed or name in STOPPED else "DISARMED"
        for name, armed in zip(names, rows[:, 1], strict=True)
    ]
    for t, name, before in zip(times.tolist(), names, ["DISARMED", *names], strict=False):
        if name == before:
            continue
        if not any(abs(said - t) < _STALE_S and text.startswith(name) for said, text in traffic.texts):
            events.append((t, f"board: {name}"))
    return events


def _score(flight: Flight, airship: Airship, step: float) -> Score | None:
    error = flight.error
    rows = np.isfinite(error).all(axis=1)
    # Where telemetry was lost, a motor counts as off and a servo as still.
    tilt = Series(flight.t, flight.tilt).finite(slice(None))
    held = np.nan_to_num(tilt.latest(np.maximum(flight.t[rows], tilt.t[0] if len(tilt.t) else 0))[0])
    scorer = Scorer(step, sum(engine.tilts for engine in airship.engines))
    scorer.add(error[rows], np.nan_to_num(flight.thrust[rows]), held)
    return scorer.score()
