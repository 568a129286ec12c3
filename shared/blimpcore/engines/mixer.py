"""Allocation that real servos and ESCs can follow."""

from array import array
from math import atan2, cos, pi, sin, sqrt

from blimpcore.compat import micropython
from blimpcore.model import TURN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# A throttle table has this many even steps in the root of thrust, and this value at full throttle.
TABLE_STEPS, TABLE_FULL = 48, 60_000
_SWAP_MARGIN = 0.5  # rad that the far side of the range must be better by, before a servo swings across
_IDLE_SHARE = 0.02  # of full thrust; below it a servo slows down, and at zero it stops
_PRELOAD_DECAY_S, _LIFT_MEAN_S = 2.0, 3.2  # time constants
# Engines that carry this share of their thrust as lift all point one way already, and need no preload.
_LIFTING, _NOT_LIFTING = 0.2, 0.15


class _Engine:
    """`data` is an engine's description with its part of the plan (see mixer_plan.py)."""

    def __init__(self, index: int, data: dict) -> None:
        self.index = index
        self.low, self.high, self.most = data["tilt_min"], data["tilt_max"], data["max_thrust"]
        self.rate = data["tilt_rate"]
        self.idle = _IDLE_SHARE * self.most
        self.reversible, self.position = data["reversible"], tuple(data["position"])
        self.share, self.slope = data["preload_share"], data["preload_slope"]
        x, z = data["inverse"]
        self.by_fx, self.by_nz, self.by_fz, self.by_nx, self.by_ny = x[0], x[5], z[2], z[3], z[4]
        # These are zero for engines level with the centre of mass.
        cross = (x[2], x[3], x[4], z[0], z[5])
        self.cross = cross if any(cross) else None
        self.fx = self.fz = self.size = self.steady = 0.0
        self.per_newton = 1.0 / self.most
        # With no tables, throttle is the root of the share of full thrust.
        tables = data["throttle_tables"]
        self.tables = tables and [array("H", table) for table in tables]
        if tables:
            self.per_newton *= (TABLE_STEPS * 256.0) ** 2

    @micropython.native
    def throttle(self, thrust: float) -> float:
        backward = thrust < 0.0
        root = sqrt((-thrust if backward else thrust) * self.per_newton)
        if self.tables and thrust:
            # Whole numbers cost the board a fifth of what floats do.
            table, at = self.tables[backward], int(root)
            step = at >> 8 if at < TABLE_STEPS << 8 else TABLE_STEPS - 1
            root = (table[step] + ((table[step + 1] - table[step]) * (at - (step << 8)) >> 8)) / TABLE_FULL
        return -root if backward else root


class Mixer:
    """After `mix`, `thrust` (N), `tilt` (rad) and `throttle` hold each engine's command."""

    def __init__(self, engines: "Sequence[dict]", served: "Sequence[int]") -> None:
        self._engines = [_Engine(i, data) for i, data in enumerate(engines)]
        self._opposed = [engine for engine in self._engines if engine.share]
        self._whole = all(axis in served for axis in (0, 2, 5))
        self._total = sum(engine.most for engine in self._engines)
        self.thrust = [0.0] * len(engines)
        self.throttle = [0.0] * len(engines)
        self.tilt = [_at_rest(engine) for engine in self._engines]
        self.configure(0.1)
        self._running = True
        self.stop()

    def configure(self, preload: float) -> None:
        """`preload` is the least thrust of each opposed engine, as a share of the weakest one's most."""
        self._rest = preload * min(engine.most for engine in self._engines)

    def stop(self) -> None:
        """Motors off. The servos stay where they are."""
        if self._running:
            for engine in self._engines:
                self.thrust[engine.index] = self.throttle[engine.index] = 0.0
            self._preload = self._lift = self._reviewed_s = 0.0
            self._level(0.0, 0.0)
            self._lifting = self._running = False
            self._strained = True
            self.pushed = (0.0, 0.0, 0.0)

    @micropython.native
    def mix(self, tau: "Sequence[float]", dt: float) -> None:
        """Command the engines for the next `dt`. `pushed` becomes the (Fx, Fz, Nz) that they will give.

        The preload rises as soon as a servo cannot follow; it falls only after a `review`.
        """
        surge, _, heave, roll, pitch, yaw = tau
        if roll != self._roll or pitch != self._pitch:
            self._level(roll, pitch)
        self._running = fits = True
        for engine in self._engines:
            # f = B⁺ τ, plus the preload in B's null space
            fx = engine.by_fx * surge + engine.by_nz * yaw
            fz = engine.by_fz * heave + engine.steady
            if engine.cross:
                cross = engine.cross
                fx += cross[0] * heave + cross[1] * roll + cross[2] * pitch
                fz += cross[3] * surge + cross[4] * yaw
            engine.fx, engine.fz = fx, fz
            engine.size = size = sqrt(fx * fx + fz * fz)
            fits = fits and size <= engine.most
        if (self._reviewed_s or self._strained) and self._opposed and self._rest:
            fits = self._set_preload(heave)
        if not fits:
            scale = self._shrink()
            surge, heave, yaw = (surge * scale, heave * scale, yaw * scale) if scale else (0.0, 0.0, 0.0)
        self.pushed = (surge, heave, yaw)
        self._point(dt)

    def review(self, dt: float) -> None:
        self._reviewed_s = dt

    def _level(self, roll: float, pitch: float) -> None:
        """The part of fz that seldom changes."""
        self._roll, self._pitch = roll, pitch
        for engine in self._engines:
            engine.steady = engine.by_nx * roll + engine.by_ny * pitch + engine.share * self._preload

    @micropython.native
    def _point(self, dt: float) -> None:
        self._strained = False
        tilts, thrusts, throttles = self.tilt, self.thrust, self.throttle
        for engine in self._engines:
            i, thrust = engine.index, engine.size
            goal = atan2(engine.fz, engine.fx)
            reachable = engine.low <= goal <= engine.high and abs(goal - tilts[i]) < engine.rate * dt
            if reachable and thrust > engine.idle:
                tilts[i], thrusts[i] = goal, thrust
                throttles[i] = engine.throttle(thrust) if engine.tables else sqrt(thrust * engine.per_newton)
            else:
                self._catch_up(engine, goal, engine.rate * dt)
        if not self._whole:
            wrench = self.delivered()
            self.pushed = (wrench[0], wrench[2], wrench[5])

    def _catch_up(self, engine: _Engine, goal: float, step: float) -> None:
        """Move towards whichever angle gives this direction with the least travel."""
        i, period = engine.index, pi if engine.reversible else TURN
        tilt = self.tilt[i]
        step = step if engine.size > engine.idle else step * engine.size / engine.idle
        nearest = tilt + (goal - tilt + 0.5 * period) % period - 0.5 * period
        if not engine.low <= nearest <= engine.high:
            nearest, self._strained = _within(nearest, engine.low, engine.high, period), True
        self.tilt[i] = tilt = tilt + step if nearest > tilt + step else max(nearest, tilt - step)
        # Push only the share of the force that lies along the servo as it stands.
        along_x, along_z = cos(tilt), sin(tilt)
        thrust = engine.fx * along_x + engine.fz * along_z
        if self._lifting and engine.fz * along_z > 0.0 and not -0.5 < along_z < 0.5:
            # Except that an engine carrying the airship keeps its lift: losing it would rock the hull.
            thrust = min(engine.fz / along_z, engine.most)
        elif thrust < 0.0 and not engine.reversible:
            thrust = 0.0
        self.thrust[i], self.throttle[i] = thrust, engine.throttle(thrust)
        short, (surge, heave, yaw) = thrust * along_x - engine.fx, self.pushed
        self.pushed = (surge + short, heave + thrust * along_z - engine.fz, yaw - engine.position[1] * short)

    def delivered(self) -> "Sequence[float]":
        """The wrench of the present commands, after every limit."""
        surge = heave = roll = pitch = yaw = 0.0
        for engine in self._engines:
            (x, y, z), thrust, tilt = engine.position, self.thrust[engine.index], self.tilt[engine.index]
            fx, fz = thrust * cos(tilt), thrust * sin(tilt)
            surge, heave = surge + fx, heave + fz
            roll, pitch, yaw = roll + y * fz, pitch + z * fx - x * fz, yaw - y * fx
        return (surge, 0.0, heave, roll, pitch, yaw)

    def _set_preload(self, heave: float) -> bool:
        """Push engines against each other, so that a change of sign is a small turn and not a half one.

        Returns whether every engine can give its new force.
        """
        preload, span, self._reviewed_s = self._preload, self._reviewed_s, 0.0
        if span and -1e9 < heave < 1e9:
            self._lift += span / _LIFT_MEAN_S * (heave / self._total - self._lift)
            self._lifting = abs(self._lift) > (_NOT_LIFTING if self._lifting else _LIFTING)
            preload *= 1.0 - span / _PRELOAD_DECAY_S
        for engine in self._opposed:
            # A force to the rear needs enough preload to keep the servo off its stop.
            least = engine.fx * engine.slope
            least = least if least > self._rest else self._rest
            needed = self._preload + ((least if engine.share > 0.0 else -least) - engine.fz) / engine.share
            if needed > preload:
                preload = needed if needed < self._total else self._total
        change = (0.0 if self._lifting else preload) - self._preload
        self._preload += change
        fits = True
        for engine in self._engines:
            extra = engine.share * change
            engine.steady += extra
            engine.fz = fz = engine.fz + extra
            engine.size = size = sqrt(engine.fx * engine.fx + fz * fz)
            fits = fits and size <= engine.most
        return fits

    def _shrink(self) -> float:
        """Shrink all forces alike until each engine can give its own, which keeps the wrench's direction."""
        scale = 1.0
        for engine in self._engines:
            if not engine.size <= engine.most:
                # NaN and overflow stop the motors.
                scale = min(scale, engine.most / engine.size) if engine.size < 1e18 else 0.0
        for engine in self._engines:
            if scale:
                engine.fx, engine.fz, engine.size = engine.fx * scale, engine.fz * scale, engine.size * scale
            else:
                engine.fx = engine.fz = engine.size = 0.0
        return scale


def _at_rest(engine: _Engine) -> float:
    if not engine.share:
        return 0.5 * (engine.low + engine.high)
    return _within(0.5 * pi if engine.share > 0.0 else -0.5 * pi, engine.low, engine.high, TURN)


def _within(angle: float, low: float, high: float, period: float) -> float:
    """`angle` within the range: at the stop if it is only a little beyond, else round the other side."""
    if angle > high:
        other = angle - period
        return max(other, low) if max(low - other, 0.0) + _SWAP_MARGIN < angle - high else high
    if angle < low:
        other = angle + period
        return min(other, high) if max(other - high, 0.0) + _SWAP_MARGIN < low - angle else low
    return angle
