"""A real flight, rebuilt from the pose and setpoints sent and the telemetry received."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from blimpboard.flight.supervisor import MANUAL, MODE_NAMES, MODES, TRACK
from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.airship import Airship
from blimpctl.config.core import law_delta
from blimpctl.config.drive import throttle_of, tilt_of
from blimpctl.frames import to_body
from blimpctl.logs.configuration import airship_of, controller_of
from blimpctl.logs.frames import Series, Traffic
from blimpctl.logs.health import Health, link_health
from blimpctl.logs.record import Flight, Score, Scorer

ROW_S = 0.05
_MOST_ROWS = 500_000
_TICK_S = 0.01
_STALE_S = 1.5  # a target older than this is no longer what the board flies to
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
    end = frames[-1][0] if frames else 0.0
    t = np.arange(0, end, max(ROW_S, end / _MOST_ROWS))
    quaternion = _attitude(traffic["pose"], t)
    control = traffic["control"].at(t)
    mode, armed = traffic["mode"].latest(t)[0].T
    thrust, tilt = (series.at(t) for series in engines_from(traffic["pulses"], airship))
    flight = FlownFlight(
        t=t,
        position=traffic["pose"].finite(slice(0, 3)).at(t),
        quaternion=quaternion,
        velocity=np.hstack([to_body(quaternion, traffic["velocity"].at(t)), traffic["rates"].at(t)]),
        reference=_reference(traffic, t, mode, (armed > 0) & (mode != _MANUAL)),
        commanded=control[:, :6],
        delivered=control[:, 6:12],
        thrust=thrust,
        tilt=tilt,
        aux_error=control[:, 12:],
        delta=_delta(airship, config),
        steps=round(np.count_nonzero(armed > 0) * ROW_S / _TICK_S),
        events=sorted({(round(at, 6), text) for at, text in (*events, *_board_events(traffic))}),
        frames=frames,
        health=link_health(traffic, end),
    )
    flight.score = _score(flight, airship)
    return flight


def engines_from(pulses: Series, airship: Airship) -> tuple[Series, Series]:
    """The thrust and tilt that the pulses ask for."""
    thrust, tilt = np.zeros((2, len(pulses.t), len(airship.engines)))
    servos = iter(pulses.rows.T[len(airship.engines) :].tolist())
    for index, engine in enumerate(airship.engines):
        curve = ThrustCurve(engine.for_core()["curve"])
        thrust[:, index] = [
            curve.thrust(throttle_of(pulse, engine)) for pulse in pulses.rows[:, index].tolist()
        ]
        tilt[:, index] = (
            [tilt_of(pulse, engine) for pulse in next(servos)] if engine.tilts else engine.tilt_limits[0]
        )
    return Series(pulses.t, thrust), Series(pulses.t, tilt)


def _attitude(pose: Series, t: np.ndarray) -> np.ndarray:
    times, q = pose.finite(slice(3, 7))
    # q and -q are the same attitude, but halfway between them is none.
    q[1:] *= np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    q = Series(times, q).at(t)
    length = np.linalg.norm(q, axis=1, keepdims=True)
    return q / np.where(length > 0, length, np.nan)


def _reference(traffic: Traffic, t: np.ndarray, mode: np.ndarray, steered: np.ndarray) -> np.ndarray:
    """The ground's setpoint while tracking; the board's own target while holding, returning or landing."""

    def extrapolated(rows: np.ndarray, age: np.ndarray) -> np.ndarray:
        age = np.where(np.abs(age) < _STALE_S, age, np.nan)[:, None]
        return rows[:, :3] + age * (rows[:, 3:6] + 0.5 * age * rows[:, 6:])

    sent, own = extrapolated(*traffic["setpoint"].latest(t)), extrapolated(*_own_target(traffic, t))
    tracking = (mode == _TRACK) & np.isfinite(sent[:, 0])
    return np.where(steered[:, None], np.where(tracking[:, None], sent, own), np.nan)


def _own_target(traffic: Traffic, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The board's target and its age. It comes once a second, so a new mode takes the first that follows."""
    targets, modes = traffic["target"], traffic["mode"]
    changes = modes.t[1:][np.diff(modes.rows[:, 0]) != 0]
    rows, age = targets.latest(t)
    next_rows, wait = Series(-targets.t[::-1], targets.rows[::-1]).latest(-t)
    before, now, after = (np.searchsorted(changes, at, side="right") for at in (t - age, t, t + wait))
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
    for at in np.flatnonzero(np.diff(rows[:, 0])) + 1:
        t, name = float(times[at]), MODE_NAMES.get(int(rows[at, 0]), "UNKNOWN")
        if not any(abs(said - t) < 1 and text.startswith(name) for said, text in traffic.texts):
            events.append((t, f"board: {name}"))
    return events


def _score(flight: Flight, airship: Airship) -> Score | None:
    error = flight.error
    rows = np.isfinite(error).all(axis=1)
    # Where telemetry was lost, a motor counts as off and a servo as still.
    tilt = Series(flight.t, flight.tilt).finite(slice(None))
    held = np.nan_to_num(tilt.latest(np.maximum(flight.t[rows], tilt.t[0] if len(tilt.t) else 0))[0])
    scorer = Scorer(ROW_S, sum(engine.tilts for engine in airship.engines))
    scorer.add(error[rows], np.nan_to_num(flight.thrust[rows]), held)
    return scorer.score()
