"""From a tape's pulses to the engines' wrench, for any values of the unknowns."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.airship import Airship
from blimpctl.config.drive import servo_channels, throttle_of, tilt_of
from blimpctl.config.engine import Engine
from blimpctl.fit.dynamics import skew
from blimpctl.fit.tape import STEP_S, Indexes, Tape, each
from blimpctl.frames import Array

FLOWN_STEPS = 2  # of the tape, in one step of the model
_STALL = 0.05  # the throttle below which a motor is taken to have stopped
_SAG_OVER_S = 120.0  # a flight shorter than this sees only its share of the battery's sag
_CURVE = np.linspace(-1, 1, 401)


class Drive:
    """`quirks` are the flaws that no airship file describes, by name; those left out are zero."""

    def __init__(self, tape: Tape, airship: Airship) -> None:
        self._engines = airship.engines
        self._throttles, self._running_s, self._tilts = [], [], []
        steps = np.arange(len(tape.pulses))
        for index, (engine, servo) in enumerate(
            zip(self._engines, servo_channels(self._engines), strict=True)
        ):
            throttle = each(throttle_of, tape.pulses[:, index], engine)
            sense = np.sign(throttle) * (np.abs(throttle) > _STALL)
            started = np.maximum.accumulate(np.where(np.diff(sense, prepend=0) * sense != 0, steps, 0))
            self._throttles.append(throttle)
            self._running_s.append(STEP_S * (steps - started))
            self._tilts.append(
                None if servo is None else _slewed(each(tilt_of, tape.pulses[:, servo], engine), engine)
            )
        lengths = np.concatenate(
            [np.full(span.stop - span.start, span.stop - span.start) for span in tape.spans]
        )
        self._lateness = tape.progress / np.maximum(STEP_S * lengths, _SAG_OVER_S)
        self._push = lru_cache(maxsize=4 * len(self._engines))(self._push_of)

    def wrenches(
        self, variants: Sequence[tuple[Airship, Mapping[str, float]]], starts: Indexes, steps: int
    ) -> Array:
        """(model steps, 6, variants, starts), over so many steps of the tape from each start."""
        middles = starts + np.arange(FLOWN_STEPS / 2, steps, FLOWN_STEPS)[:, None]
        result = np.empty((len(middles), 6, len(variants), len(starts)))
        keys = [(airship.engines, airship.estimator.latency_s, quirks) for airship, quirks in variants]
        for number, variant in enumerate(variants):
            if number and keys[number] == keys[0]:
                result[:, :, number] = result[:, :, 0]
            else:
                result[:, :, number] = (
                    self._wrench(*variant, middles.ravel()).reshape(6, *middles.shape).swapaxes(0, 1)
                )
        return result

    def _wrench(self, airship: Airship, quirks: Mapping[str, float], steps: Array) -> Array:
        """(6, N) when the pose showed these steps of the tape, which need not be whole."""
        total = np.zeros((6, len(steps)))
        shared = tuple(quirks.get(name, 0.0) for name in ("sag", "restart", "servo lag", "play"))
        for index, engine in enumerate(airship.engines):
            was = self._engines[index]
            plain = engine.model_copy(
                update={"strength": 1.0, "tilt_offset_deg": was.tilt_offset_deg, "position_m": was.position_m}
            )
            at = steps - (airship.estimator.latency_s + engine.esc.period_s / 2) / STEP_S
            whole = at.astype(int)
            push = self._push(index, plain, *shared)
            early = push.take(whole)
            push = early + (at - whole) * (push.take(whole + 1) - early)
            push *= engine.strength * np.exp(1j * np.radians(engine.tilt_offset_deg - was.tilt_offset_deg))
            cos, sin = np.cos(engine.azimuth), np.sin(engine.azimuth)
            # The columns are for the level part, the upright part, and the part that is askew.
            force = np.array([[cos, 0, -sin], [sin, 0, cos], [0, 1, 0]])
            moment = (skew(engine.position_m) + quirks.get(f"reaction {index}", 0.0) * np.eye(3)) @ force
            aside = (
                quirks.get(f"askew {index}", 0.0) * np.abs(push) * np.sign(self._throttles[index].take(whole))
            )
            total += np.vstack([force, moment]) @ np.array([push.real, push.imag, aside])
        return total

    def _push_of(
        self, index: int, engine: Engine, sag: float, restart: float, servo_lag: float, play: float
    ) -> Array:
        """Thrust times e^(i tilt), as its mean over the model's step around each step of the tape."""
        curve = ThrustCurve(engine.for_core()["curve"])
        thrust = np.interp(self._throttles[index], _CURVE, [curve.thrust(value) for value in _CURVE.tolist()])
        running = np.clip((self._running_s[index] - restart) / STEP_S + 1, 0, 1)
        thrust = _lagged(thrust * running * (1 - sag * self._lateness), engine.lag_s)
        tilt = self._tilts[index]
        if tilt is None:
            tilt = np.array(engine.tilt_limits[0])
        else:
            tilt = _lagged(tilt[0], servo_lag) - play * engine.servo_gear * tilt[1]
        return np.convolve(thrust * np.exp(1j * tilt), [0.25, 0.5, 0.25], "same")


def _lagged(values: Array, lag_s: float) -> Array:
    """A first-order lag, in the form whose mean delay is `lag_s` however short that is."""
    keep = lag_s / (lag_s + STEP_S)
    return values[0] + lfilter([1 - keep], [1, -keep], values - values[0])


def _slewed(wanted: Array, engine: Engine) -> Array:
    """Two rows: the tilt at the servo's rate, and which side of its play it is on, from −1 to 1."""
    reach, width = engine.tilt_rate * STEP_S, np.radians(1.5) * engine.servo_gear
    tilt, side, rows = float(wanted[0]), 0.0, []
    for goal in wanted.tolist():
        move = max(-reach, min(reach, goal - tilt))
        tilt, side = tilt + move, max(-1.0, min(1.0, side + move / width))
        rows.append((tilt, side))
    return np.array(rows).T
