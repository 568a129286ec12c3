"""The mixer's engines on servos. Each servo has two entries in the list of forces: level and downward."""

from math import atan2, cos, pi, sin, sqrt

from blimpcore.compat import const
from blimpcore.model import TURN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.engines.motor import Motor

# A force that gives the hull less than this (m/s²) turns its servo gently: in _GENTLE_S at half of it.
_FIRM = const(0.04)
_GENTLE_S = const(0.12)
# A servo swings across its range only once staying has cost the hull this much speed (m/s).
_PATIENCE = const(0.03)
# While a servo points elsewhere, an error in height counts this much more than a level one, squared.
_HEIGHT_WEIGHT = const(9.0)
_REVERSING_WEIGHT = const(2.5)  # less for a motor that reverses, since its servo often passes level
# time constants
_PRELOAD_DECAY_S = const(2.0)
_LEANING_DECAY_S = const(25.0)  # a preload that leans the hull must not rise and fall with its swing
_LIFT_MEAN_S = const(3.2)
# Engines that carry this share of their thrust as lift all point one way already, and need no preload.
_LIFTING = const(0.2)
_NOT_LIFTING = const(0.15)


class Servo:
    """A servo and its motor. `mass` is the part of the hull that it has to move."""

    shared = False

    def __init__(self, data: dict, motor: "Motor", mass: float, tilts: "list[float]") -> None:
        self.motor, self.index, self.at, self.tilts = motor, motor.index, 2 * motor.index, tilts
        self.low, self.high, self.rate = data["tilt_min"], data["tilt_max"], data["tilt_rate"]
        self.most, self.back = motor.most, motor.back
        self.surely = min(motor.most, motor.back or motor.most)
        # Throttle squared for each newton, if that is all there is to a firm push; else 0.
        self.plain = 0.0 if motor.tables or self.shared else motor.per_newton
        self.share, self.slope = data["preload_share"], data["preload_slope"]
        self.firm, self.patience = max(_FIRM * mass, motor.idle), _PATIENCE * mass
        self.size = self._owed = 0.0
        self.at_stop = False
        # It starts where it will push at rest.
        rest = (0.5 if self.share > 0.0 else -0.5) * pi if self.share else data.get("tilt_rest")
        if rest is not None:
            tilts[self.index] = self.low + (rest - self.low) % TURN

    def limit(self, level: float, down: float) -> float:
        """The most force in this direction, which is less if only reverse thrust points there."""
        if (
            self.back
            and self.back < self.most
            and (atan2(down, level) - self.low) % TURN > self.high - self.low
        ):
            return self.back
        return self.most

    def follow(self, goal: float, forces: "list[float]", dt: float) -> None:
        """Turn towards the force, and push with the part of it that lies along the servo as it stands."""
        at, size, tilt = self.at, self.size, self.tilts[self.index]
        level, down = forces[at], forces[at + 1]
        move = self._nearest(goal, tilt, dt) - tilt
        if size < self.firm:
            move *= size * dt / (size * dt + _GENTLE_S * (self.firm - size))
        step = self.rate * dt
        tilt += step if move > step else move if -move < step else -step
        self.tilts[self.index] = tilt = (
            self.low if tilt < self.low else tilt if tilt < self.high else self.high
        )
        ahead, below = cos(tilt), sin(tilt)
        weighted = (_REVERSING_WEIGHT if self.back else _HEIGHT_WEIGHT) * below
        thrust = (level * ahead + down * weighted) / (ahead * ahead + below * weighted)
        forces[at], forces[at + 1] = thrust * ahead, thrust * below
        self.push(thrust, ahead, forces, dt)

    def push(self, thrust: float, ahead: float, forces: "list[float]", dt: float) -> None:
        """Run the motor at `thrust`, along a tilt whose cosine is `ahead`."""
        given = self.motor.run(thrust, dt)
        if given is not thrust:
            self.gives(given, ahead, forces)

    def gives(self, thrust: float, ahead: float, forces: "list[float]") -> None:
        forces[self.at], forces[self.at + 1] = thrust * ahead, thrust * sin(self.tilts[self.index])

    def _nearest(self, goal: float, tilt: float, dt: float) -> float:
        """The angle that gives this direction with the least travel, or the stop that is in its way."""
        low, high, size = self.low, self.high, self.size
        period = pi if size < self.back or (self.back and (goal - low) % TURN > high - low) else TURN
        near = tilt + (goal - tilt + 0.5 * period) % period - 0.5 * period
        self.at_stop = not low <= near <= high
        if not self.at_stop:
            self._owed = 0.0
            return near
        if near > high:
            stop, beyond, far = high, near - high, max(near - period, low)
        else:
            stop, beyond, far = low, low - near, min(near + period, high)
        better = beyond - abs(abs(far - near) - period)
        self._owed = self._owed + size * min(better, 1.0) * dt if better > 0.0 else 0.0
        return far if self._owed > self.patience else stop


class TiltingEngines:
    """The last entry in the list of forces is the preload that they hold. If `level`, that leans nothing."""

    def __init__(self, servos: "Sequence[Servo]", level: bool) -> None:
        self._servos, self._lag = servos, _PRELOAD_DECAY_S if level else _LEANING_DECAY_S
        # Unpacking a tuple costs the board less than reading attributes. Any force up to the last one fits.
        self._rows = [(s, s.at, s.index, s.low, s.high, s.firm, s.surely) for s in servos]
        self._tilts, self._rate = servos[0].tilts, min(servo.rate for servo in servos)
        self.thrusts, self.throttles = servos[0].motor.thrusts, servos[0].motor.throttles
        self.opposed = [servo for servo in servos if servo.share]
        self._total = sum(servo.most for servo in servos)
        self.stop()

    def configure(self, preload: float) -> None:
        self._rest = preload * min(servo.most for servo in self._servos) if self.opposed else 0.0

    def stop(self) -> None:
        self._lift = self.reviewed_s = 0.0
        self._lifting, self._strained = False, True

    def bias(self, forces: "list[float]", afresh: bool) -> None:
        """The preload rises as soon as a servo meets its stop, and falls only after a review."""
        if (self.reviewed_s or self._strained or afresh) and self._rest:
            self._preload(forces)

    def fits(self, forces: "list[float]") -> bool:
        fits = True
        for servo, at, _, _, _, _, most in self._rows:
            level, down = forces[at], forces[at + 1]
            servo.size = size = sqrt(level * level + down * down)
            if not size <= most and not size <= servo.limit(level, down):
                fits = False
        return fits

    def room(self, start: "list[float]", wanted: "list[float]") -> float:
        """The share of the way from `start` to `wanted` that every engine can go."""
        share = 1.0
        for servo in self._servos:
            level, down = wanted[servo.at], wanted[servo.at + 1]
            most = servo.limit(level, down)
            most *= most
            if level * level + down * down > most:
                # The root s of |kept + s (wanted − kept)|² = most.
                x, z = start[servo.at], start[servo.at + 1]
                dx, dz, spare = level - x, down - z, most - x * x - z * z
                along = x * dx + z * dz
                if spare <= 0.0:
                    return 0.0
                share = min(share, spare / (along + sqrt(along * along + (dx * dx + dz * dz) * spare)))
        return share

    def command(self, forces: "list[float]", dt: float) -> bool:
        """Leave in `forces` what the engines will give, and return whether that is what they held."""
        exact, self._strained = True, False
        tilts, thrusts, throttles, step = self._tilts, self.thrusts, self.throttles, self._rate * dt
        for servo, at, index, low, high, firm, _ in self._rows:
            plain = servo.plain
            if not plain and servo.shared:
                servo.lean(forces, dt)  # type: ignore[attr-defined]
                exact = False
            size, goal = servo.size, atan2(forces[at + 1], forces[at])
            if size > firm and low <= goal <= high and abs(goal - tilts[index]) < step:
                tilts[index] = goal
                if plain:
                    thrusts[index], throttles[index] = size, sqrt(size * plain)
                else:
                    servo.push(size, forces[at] / size, forces, dt)
            else:
                servo.follow(goal, forces, dt)
                exact, self._strained = False, self._strained or servo.at_stop
        return exact

    def _preload(self, forces: "list[float]") -> None:
        """Push engines against each other, so that a change of sign is a small turn and not a half one."""
        held = preload = forces[-1]
        span, self.reviewed_s = self.reviewed_s, 0.0
        if span:
            lift = 0.0
            for servo in self._servos:
                lift += forces[servo.at + 1]
            self._lift += span / _LIFT_MEAN_S * (lift / self._total - self._lift)
            self._lifting = abs(self._lift) > (_NOT_LIFTING if self._lifting else _LIFTING)
            preload *= 1.0 - span / self._lag
        for servo in self.opposed:
            # A force to the rear needs enough preload to keep the servo off its stop.
            least = forces[servo.at] * servo.slope
            least = least if least > self._rest else self._rest
            needed = held + ((least if servo.share > 0.0 else -least) - forces[servo.at + 1]) / servo.share
            if needed > preload:
                preload = needed
        forces[-1] = preload = 0.0 if self._lifting else preload
        change = preload - held
        for servo in self.opposed:
            forces[servo.at + 1] += servo.share * change
