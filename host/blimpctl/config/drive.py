"""Motors and servos: from pulse widths to a wrench."""

import math
from collections.abc import Callable, Sequence

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.engine import Engine
from blimpctl.config.outputs import Output


def deflection(pulse_us: float, output: Output) -> float:
    """Where a pulse lies between an output's ends, from -1 to 1."""
    end = output.max_us if pulse_us > output.centre_us else output.min_us
    share = max(-1.0, min(1.0, (pulse_us - output.centre_us) / abs(end - output.centre_us)))
    return -share if output.reversed else share


def throttle_of(pulse_us: float, engine: Engine) -> float:
    esc = engine.esc
    if not pulse_us:
        return 0.0
    if engine.reversible:
        return deflection(pulse_us, esc)
    return max(0.0, min(1.0, (pulse_us - esc.min_us) / (esc.max_us - esc.min_us)))


def tilt_of(pulse_us: float, engine: Engine) -> float:
    low, high = engine.tilt_limits
    return 0.5 * (low + high + (high - low) * deflection(pulse_us, engine.servo))


class _ByPulse(dict[int, float]):
    """There are few pulse widths, so each is converted once."""

    def __init__(self, convert: Callable[[int], float]) -> None:
        self._convert = convert

    def __missing__(self, pulse: int) -> float:
        self[pulse] = value = self._convert(pulse)
        return value


class Engines:
    """Thrust follows with a first-order lag, and tilt at no more than the servo's rate."""

    def __init__(self, engines: Sequence[Engine], step_s: float, thrust_scale: float = 1.0) -> None:
        self.thrust = [0.0] * len(engines)
        self.tilt = [0.5 * sum(engine.tilt_limits) for engine in engines]
        self.wrench = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        servos = iter(range(len(engines), 2 * len(engines)))
        self._engines = [
            (
                i,
                next(servos) if engine.tilts else None,
                *self._tables(engine, thrust_scale),
                -math.expm1(-step_s / engine.lag_s) if engine.lag_s else 1.0,
                engine.tilt_rate_rad_s * step_s,
                *engine.position_m,
            )
            for i, engine in enumerate(engines)
        ]

    @staticmethod
    def _tables(engine: Engine, scale: float) -> tuple[_ByPulse, _ByPulse]:
        curve = ThrustCurve(engine.for_core()["curve"])
        return (
            _ByPulse(lambda pulse: scale * curve.thrust(throttle_of(pulse, engine))),
            _ByPulse(lambda pulse: tilt_of(pulse, engine)),
        )

    def step(self, pulses: Sequence[int]) -> None:
        """`pulses` are the ESCs' and then the servos'. With no signal (0) a motor stops and a servo stays."""
        thrusts, tilts = self.thrust, self.tilt
        surge = heave = roll = pitch = yaw = 0.0
        for i, servo, thrust_at, tilt_at, share, reach, x, y, z in self._engines:
            thrusts[i] = thrust = thrusts[i] + share * (thrust_at[pulses[i]] - thrusts[i])
            tilt = tilts[i]
            if servo is not None and pulses[servo]:
                move = tilt_at[pulses[servo]] - tilt
                tilts[i] = tilt = tilt + (reach if move > reach else -reach if move < -reach else move)
            fx, fz = thrust * math.cos(tilt), thrust * math.sin(tilt)
            surge += fx
            heave += fz
            roll += y * fz
            pitch += z * fx - x * fz
            yaw -= y * fx
        self.wrench = (surge, 0.0, heave, roll, pitch, yaw)
