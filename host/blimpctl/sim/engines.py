"""Motors and servos with their lags and flaws: from pulse widths to a wrench, a step at a time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from math import cos, sin

import numpy as np

from blimpctl.config.drive import servo_groups, throttle_of, thrust_by_pulse, tilt_of
from blimpctl.config.engine import Engine
from blimpctl.config.flaws import Flaws
from blimpctl.sim.actual import Actual
from blimpctl.sim.plant import STEP_S

_WIDEST_US = 3000  # No output sends as wide a pulse.


def _share(lag_s: float) -> float:
    """How much of the way a first-order lag goes in one step."""
    return -math.expm1(-STEP_S / lag_s) if lag_s else 1.0


def _tilts(engine: Engine) -> list[float]:
    """The tilt for each pulse width, which is a straight line on each side of the servo's centre."""
    ends = (engine.servo.min_us, engine.servo.centre_us, engine.servo.max_us)
    return np.interp(np.arange(_WIDEST_US), ends, [tilt_of(pulse, engine) for pulse in ends]).tolist()


def _mounting(azimuth: float, askew: float, reaction: float) -> tuple[float, ...] | None:
    """An engine pushes along cos(tilt)·(ahead, aside, 0) + sin(tilt)·(0, 0, upright) + (skew_x, skew_y, 0).

    These five, then `reaction`; or None for the plain case, which is worth a shorter sum.
    """
    if not (azimuth or askew or reaction):
        return None
    straight, skew = cos(askew), sin(askew)
    ahead, aside = cos(azimuth), sin(azimuth)
    return straight * ahead, straight * aside, straight, -skew * aside, skew * ahead, reaction


class _Starter:
    """A motor stops at a low throttle and as it reverses, and gives nothing until it has started again."""

    def __init__(self, engine: Engine, flaws: Flaws) -> None:
        self._engine, self._stall = engine, flaws.motor_stall
        self._restart = round(flaws.motor_restart_s / STEP_S)
        self._senses: dict[int, int] = {}
        self._sense = self._wait = 0

    def running(self, pulse: int) -> bool:
        sense = self._senses.get(pulse)
        if sense is None:
            throttle = throttle_of(pulse, self._engine)
            idle = not throttle or abs(throttle) < self._stall
            sense = self._senses[pulse] = 0 if idle else 1 if throttle > 0 else -1
        if sense != self._sense:
            self._sense, self._wait = sense, self._restart
        elif self._wait:
            self._wait -= 1
        return sense != 0 and not self._wait


class Engines:
    """`thrust` and `tilt` have a value for each engine, and `wrench` is what they do together."""

    def __init__(self, actual: Actual, duration_s: float) -> None:
        engines, flaws = actual.airship.engines, actual.flaws
        self.thrust = [0.0] * len(engines)
        self.tilt = [0.5 * sum(engine.tilt_limits) for engine in engines]
        self.wrench = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._period = max(1, round(flaws.output_period_s / STEP_S))
        self._until_latch = 1
        self._pulses: Sequence[int] = ()
        self._supply, self._least_supply = 1.0, 1 - flaws.motor_sag
        self._sag = flaws.motor_sag * STEP_S / duration_s
        self._groups = servo_groups(engines)
        # A servo's shaft, in the engine's angle. The engine follows it within the play.
        self._shafts = [self.tilt[group[0]] for group in self._groups]
        self._servos = [
            (
                number,
                len(engines) + number,
                group,
                _tilts(engine := engines[group[0]]),
                (math.radians(flaws.servo_dead_band_deg) * engine.servo_gear) ** 2,
                _share(flaws.servo_lag_s),
                engine.tilt_rate * STEP_S,
                math.radians(flaws.servo_play_deg) * engine.servo_gear,
            )
            for number, group in enumerate(self._groups)
        ]
        self._motors = [
            (
                index,
                thrust_by_pulse(engine, actual.thrust_scale),
                _Starter(engine, flaws).running if flaws.motor_stall or flaws.motor_restart_s else None,
                _share(engine.lag_s),
                *engine.position_m,
                _mounting(engine.azimuth, askew, reaction),
            )
            for index, (engine, askew, reaction) in enumerate(
                zip(engines, actual.askew, actual.reaction, strict=True)
            )
        ]

    def kill(self, motor: int) -> None:
        """From now on this motor, counted from 0, gives no thrust."""
        self._motors[motor] = (motor, defaultdict(float), *self._motors[motor][2:])

    def jam(self, servo: int, tilt: float | None = None) -> None:
        """From now on this servo, counted from 0, stays where it is, or runs to `tilt` (rad) and stays."""
        stuck = self._shafts[servo] if tilt is None else tilt
        row = self._servos[servo]
        self._servos[servo] = (*row[:3], [stuck] * _WIDEST_US, *row[4:])

    def step(self, pulses: Sequence[int], held: bool = False) -> Sequence[float]:
        """With no signal (0) a motor stops and a servo stays. The battery does not sag while `held`."""
        if self._period > 1:
            self._until_latch -= 1
            if not self._until_latch:
                self._until_latch, self._pulses = self._period, tuple(pulses)
            pulses = self._pulses
        supply = self._supply
        if supply > self._least_supply and not held:
            self._supply = supply - self._sag

        thrusts, tilts, shafts = self.thrust, self.tilt, self._shafts
        for number, channel, group, tilt_at, dead_band_squared, share, reach, play in self._servos:
            if pulse := pulses[channel]:
                shaft = shafts[number]
                move = tilt_at[pulse] - shaft
                if move * move > dead_band_squared:
                    move *= share
                    shaft += reach if move > reach else move if move + reach > 0.0 else -reach
                    shafts[number] = shaft
                    for i in group:
                        slack = shaft - tilts[i]
                        if slack > play:
                            tilts[i] = shaft - play
                        elif slack < -play:
                            tilts[i] = shaft + play

        surge = sway = heave = roll = pitch = yaw = 0.0
        for i, thrust_at, running, share, x, y, z, mounting in self._motors:
            thrust, tilt = thrusts[i], tilts[i]
            steady = supply * thrust_at[pulses[i]] if running is None or running(pulses[i]) else 0.0
            thrusts[i] = thrust = thrust + share * (steady - thrust)
            fx, fz = thrust * cos(tilt), thrust * sin(tilt)
            if mounting:
                ahead, aside, upright, skew_x, skew_y, reaction = mounting
                fx, fy, fz = fx * ahead + thrust * skew_x, fx * aside + thrust * skew_y, fz * upright
                sway += fy
                roll += reaction * fx - z * fy
                pitch += reaction * fy
                yaw += reaction * fz + x * fy
            surge += fx
            heave += fz
            roll += y * fz
            pitch += z * fx - x * fz
            yaw -= y * fx
        self.wrench = (surge, sway, heave, roll, pitch, yaw)
        return self.wrench
