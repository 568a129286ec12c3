"""Motors and servos: from pulse widths to a wrench.

The channels are the motors in engine order, and then the servos in the order of the engines that own them.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.engine import Engine, servo_owner
from blimpctl.config.outputs import Output


def servo_groups(engines: Sequence[Engine]) -> list[list[int]]:
    """For each servo in channel order, the indexes of the engines that it turns, with its owner first."""
    groups = {index: [index] for index, engine in enumerate(engines) if engine.has_servo}
    for index, engine in enumerate(engines):
        if engine.servo_of is not None:
            groups[servo_owner(engines, index)].append(index)
    return list(groups.values())


def servo_channels(engines: Sequence[Engine]) -> list[int | None]:
    """For each engine, the channel of the servo that turns it, or None if it is fixed."""
    channels = {index: len(engines) + at for at, group in enumerate(servo_groups(engines)) for index in group}
    return [channels.get(index) for index in range(len(engines))]


def channel_count(engines: Sequence[Engine]) -> int:
    return sum(1 + engine.has_servo for engine in engines)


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


def thrust_by_pulse(engine: Engine, scale: float = 1.0) -> dict[int, float]:
    """A table that gives the steady thrust in newtons for any pulse. It is negative in reverse."""
    curve = ThrustCurve(engine.for_core()["curve"])
    return _ByPulse(lambda pulse: scale * curve.thrust(throttle_of(pulse, engine)))


def tilt_by_pulse(engine: Engine) -> dict[int, float]:
    return _ByPulse(lambda pulse: tilt_of(pulse, engine))


def commanded(pulses: ArrayLike, engines: Sequence[Engine]) -> tuple[np.ndarray, np.ndarray]:
    """The thrust (N) and tilt (rad) that rows of pulses ask for, each as (rows, engines)."""
    columns = np.asarray(pulses).T.tolist() or [[]] * channel_count(engines)
    thrust, tilt = np.zeros((2, len(columns[0]), len(engines)))
    for index, (engine, servo) in enumerate(zip(engines, servo_channels(engines), strict=True)):
        thrust_at, tilt_at = thrust_by_pulse(engine), tilt_by_pulse(engine)
        thrust[:, index] = [thrust_at[pulse] for pulse in columns[index]]
        tilt[:, index] = engine.tilt_limits[0] if servo is None else [tilt_at[p] for p in columns[servo]]
    return thrust, tilt


def directions(tilt: ArrayLike, engines: Sequence[Engine]) -> np.ndarray:
    """The unit vectors along which the engines push, in body axes: (..., engines) to (..., engines, 3)."""
    azimuth, level = np.array([engine.azimuth for engine in engines]), np.cos(tilt)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(tilt)], axis=-1)


def unit_wrenches(tilt: ArrayLike, engines: Sequence[Engine]) -> np.ndarray:
    """What a newton of each engine does, about the centre of mass: (..., engines) to (..., engines, 6)."""
    force = directions(tilt, engines)
    return np.concatenate([force, np.cross([engine.position_m for engine in engines], force)], axis=-1)


def wrench_of(thrust: ArrayLike, tilt: ArrayLike, engines: Sequence[Engine]) -> np.ndarray:
    """The engines' force and moment together: (..., engines) to (..., 6)."""
    return (np.asarray(thrust)[..., None] * unit_wrenches(tilt, engines)).sum(axis=-2)


class Engines:
    """Ideal parts: thrust follows with a first-order lag, and tilt at no more than the servo's rate."""

    def __init__(self, engines: Sequence[Engine], step_s: float) -> None:
        self.thrust = [0.0] * len(engines)
        self.tilt = [0.5 * sum(engine.tilt_limits) for engine in engines]
        self._engines = engines
        self._rows = [
            (
                servo,
                thrust_by_pulse(engine),
                tilt_by_pulse(engine),
                -math.expm1(-step_s / engine.lag_s) if engine.lag_s else 1.0,
                engine.tilt_rate * step_s,
            )
            for engine, servo in zip(engines, servo_channels(engines), strict=True)
        ]

    @property
    def wrench(self) -> np.ndarray:
        return wrench_of(self.thrust, self.tilt, self._engines)

    def step(self, pulses: Sequence[int]) -> None:
        """With no signal (0) a motor stops and a servo stays."""
        thrusts, tilts = self.thrust, self.tilt
        for i, (servo, thrust_at, tilt_at, share, reach) in enumerate(self._rows):
            thrusts[i] += share * (thrust_at[pulses[i]] - thrusts[i])
            if servo is not None and pulses[servo]:
                tilts[i] += max(-reach, min(tilt_at[pulses[servo]] - tilts[i], reach))
