"""Allocation that real servos and ESCs can follow."""

from math import atan2, cos, pi, sin, sqrt

from blimpcore.allocation import Allocator
from blimpcore.model import TURN
from blimpcore.preload import plan
from blimpcore.thrust import ThrustCurve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_SWAP_MARGIN = 0.5  # rad that the far side of the range must be better by, before a servo swings across
_IDLE_SHARE = 0.02  # of full thrust; below it a servo slows down, and at zero it stops
_PRELOAD_DECAY = 0.995  # a tick
# Engines that carry this share of their thrust as lift all point one way already, and need no preload.
_LIFTING, _NOT_LIFTING = 0.2, 0.15


class Mixer:
    """After `mix`, `thrust` (N), `tilt` (rad) and `throttle` hold each engine's command."""

    def __init__(self, engines: "Sequence[dict]") -> None:
        self._allocator: Allocator
        self._allocator, self._pattern = plan(engines)
        self._whole = all(axis in self._allocator.served for axis in (0, 2, 5))
        self._most = [engine["max_thrust"] for engine in engines]
        self._weakest = min(self._most)
        self._total = sum(self._most)
        self._engines = [
            (
                i,
                engine["tilt_min"],
                engine["tilt_max"],
                engine["tilt_rate"] * 0.01,
                engine["reversible"],
                _IDLE_SHARE * engine["max_thrust"],
                engine["position"][1],
                ThrustCurve(engine["curve"]).throttle,
            )
            for i, engine in enumerate(engines)
        ]
        self.thrust = [0.0] * len(engines)
        self.throttle = [0.0] * len(engines)
        self.tilt = [0.5 * (engine["tilt_min"] + engine["tilt_max"]) for engine in engines]
        for i, (_, side, _) in enumerate(self._pattern):
            if side:
                self.tilt[i] = _nearest(0.5 * pi * side, engines[i]["tilt_min"], engines[i]["tilt_max"], TURN)
        self.configure(0.1)
        self.stop()

    def configure(self, preload: float) -> None:
        """`preload` is the least thrust of each opposed engine, as a share of the weakest one's most."""
        self._rest = preload * self._weakest

    def stop(self) -> None:
        """Motors off. The servos stay where they are."""
        for i in range(len(self.thrust)):
            self.thrust[i] = self.throttle[i] = 0.0
        self._preload = self._lift = 0.0
        self._lifting = False
        self._ticks = 0
        self.pushed: "tuple[float, float, float]" = (0.0, 0.0, 0.0)

    def mix(self, tau: "Sequence[float]") -> None:
        """Command the engines for one 10 ms tick. `pushed` becomes the (Fx, Fz, Nz) that they will give."""
        forces = list(self._allocator.forces(tau))
        if self._pattern and self._rest:
            self._add_preload(forces, tau[2])
        surge, heave, torque = tau[0], tau[2], tau[5]
        sizes, scale = self._fit(forces)
        if scale < 1.0:
            surge, heave, torque = surge * scale, heave * scale, torque * scale
        tilts, thrusts, throttles = self.tilt, self.thrust, self.throttle
        for i, low, high, step, reversible, idle, y, to_throttle in self._engines:
            fx, fz, thrust, tilt = forces[2 * i], forces[2 * i + 1], sizes[i], tilts[i]
            goal = atan2(fz, fx)
            if thrust > idle and low <= goal <= high and abs(goal - tilt) < step:
                tilts[i] = goal
            else:
                tilts[i] = tilt = _slew(tilt, goal, low, high, step * min(1.0, thrust / idle), reversible)
                # Push only the share of the force that lies along the servo as it stands.
                along_x, along_z = cos(tilt), sin(tilt)
                thrust = fx * along_x + fz * along_z
                if thrust < 0.0 and not reversible:
                    thrust = 0.0
                short = thrust * along_x - fx
                surge += short
                torque -= y * short
                heave += thrust * along_z - fz
            thrusts[i] = thrust
            throttles[i] = to_throttle(thrust)
        if not self._whole:
            surge, _, heave, _, _, torque = self.delivered()
        self.pushed = (surge, heave, torque)

    def delivered(self) -> "Sequence[float]":
        """The wrench of the present commands, after every limit."""
        forces = []
        for thrust, tilt in zip(self.thrust, self.tilt):
            forces.append(thrust * cos(tilt))
            forces.append(thrust * sin(tilt))
        return self._allocator.wrench(forces)

    def _add_preload(self, forces: "list[float]", heave: float) -> None:
        """Push engines against each other, so that a change of sign is a small turn and not a half one."""
        self._ticks = (self._ticks + 1) & 15
        if not self._ticks:
            self._lift += 0.05 * (heave / self._total - self._lift)
            self._lifting = abs(self._lift) > (_NOT_LIFTING if self._lifting else _LIFTING)
        if self._lifting:
            self._preload = 0.0
            return
        preload, rest = self._preload * _PRELOAD_DECAY, self._rest
        for at, side, slope in self._pattern:
            if side:
                # A force to the rear needs enough preload to keep the servo off its stop.
                least = forces[at - 1] * slope
                least = least if least > rest else rest
                needed = least - forces[at] if side > 0.0 else least + forces[at]
                if side not in (1.0, -1.0):
                    needed /= abs(side)
                if needed > preload:
                    preload = needed
        self._preload = preload
        for at, side, _ in self._pattern:
            forces[at] += side * preload

    def _fit(self, forces: "list[float]") -> "tuple[list[float], float]":
        """Shrink all forces alike until each engine can give its own, which keeps the wrench's direction."""
        sizes, scale, at = [], 1.0, 0
        for most in self._most:
            fx, fz = forces[at], forces[at + 1]
            size = sqrt(fx * fx + fz * fz)
            if not size <= most:
                scale = min(scale, most / size) if size < 1e18 else 0.0  # NaN and overflow stop the motors
            sizes.append(size)
            at += 2
        if scale < 1.0:
            forces[:] = [force * scale if scale else 0.0 for force in forces]
            sizes = [size * scale if scale else 0.0 for size in sizes]
        return sizes, scale


def _slew(tilt: float, goal: float, low: float, high: float, step: float, reversible: bool) -> float:
    """One tick's move towards whichever angle gives the direction `goal` with the least travel."""
    period = pi if reversible else TURN
    half = 0.5 * period
    move = _nearest(tilt + (goal - tilt + half) % period - half, low, high, period) - tilt
    return tilt + (step if move > step else max(move, -step))


def _nearest(angle: float, low: float, high: float, period: float) -> float:
    """`angle` within the range: at the stop if it is only a little beyond, else round the other side."""
    if angle > high:
        other = angle - period
        return max(other, low) if max(low - other, 0.0) + _SWAP_MARGIN < angle - high else high
    if angle < low:
        other = angle + period
        return min(other, high) if max(other - high, 0.0) + _SWAP_MARGIN < low - angle else low
    return angle
