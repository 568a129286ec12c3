"""Several motors on one servo. The forces of the servo's owner stand for all of them."""

from math import sin, sqrt

from blimpcore.compat import const
from blimpcore.engines.tilting import Servo
from blimpcore.model import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.engines.motor import Motor

# Play and a servo that is off centre leave it unsure, by about this (rad), which way an upright shaft leans.
_UNSURE = const(0.14)
_SHOVE = const(0.12)  # m/s that leaning may give the hull, before the shaft leans the other way
_MOST_TWIST = const(0.5)  # of the motors' thrust together
_MOST_LEAN = const(0.35)  # of it too, as level force for the sake of a turn: more would starve the lift
# For one-way motors, and for reversible ones, whose shaft has further to go to change sides:
_SURE = const((0.3, 0.15))  # the tangent of a lean that is clear of the doubt
_EAGER = const((3.5, 12.0))  # times the least lean that a small turn needs, to get that far
_URGENT = const((0.2, 1.5))  # times the lean's own force, wanted the other way, changes sides at once
_STEADYING = const((0.95, 0.0))  # how much the roll that is asked for counts in choosing the side
_RELUCTANCE = const(0.03)  # m/s² on top of what is urgent, or a small lean would flutter


class Shaft(Servo):
    """If no other engine turns the hull, the motors do so by pushing unequally: the twist.

    The yaw moment is in proportion to twist × cos(tilt), so an upright shaft has to lean before it can turn
    the hull. That product has the first place of the second motor in the list of forces. Twist × sin(tilt)
    rolls the hull, and the second place holds what is asked of it to damp the swing that yaw has started.
    """

    shared = True

    def __init__(self, data: dict, motors: "Sequence[Motor]", mass: float, tilts: "list[float]") -> None:
        self._motors = [(motors[index], portion, side) for index, portion, side in data["shaft"]]
        super().__init__(data, self._motors[0][0], mass, tilts)
        self.most = min(motor.most / portion for motor, portion, _ in self._motors)
        self.back = min(motor.back / portion for motor, portion, _ in self._motors)
        self._idle = 0.0 if self.back else max(motor.idle / portion for motor, portion, _ in self._motors)
        self._spread = sum(portion * side * side for _, portion, side in self._motors) or 1.0
        self._twist_at = 2 * self._motors[1][0].index
        self._side, self._missed, self._twist = 1.0, 0.0, 0.0
        self._shove, self._reluctance = _SHOVE * mass, _RELUCTANCE * mass
        self._rolling = data.get("rolling_twist", 1e9)
        self._patience = self.patience
        self._most_twist = _MOST_TWIST * self.most
        self.surely = min(self.most - self._most_twist, self.back or self.most)
        self.firm = max(self.firm, self._idle)
        for motor, _, _ in self._motors:
            tilts[motor.index] = tilts[self.index]

    def limit(self, level: float, down: float) -> float:
        most = super().limit(level, down)
        return max(most - abs(self._twist), (1.0 - _MOST_TWIST) * most)

    def lean(self, forces: "list[float]", dt: float) -> None:
        """See that the level force is enough for the twist."""
        level, down, twist = forces[self.at], forces[self.at + 1], forces[self._twist_at]
        lift, turn, side, both_ways = abs(down), abs(twist), self._side, self.back > 0.0
        self.patience = 0.0 if turn else self._patience  # in a turn, the waiting is done here
        if not turn:
            self._side, self._missed = 1.0 if level >= 0.0 else -1.0, 0.0
            return
        least = max(self._least_level(turn, lift), min(_EAGER[both_ways] * turn, _SURE[both_ways] * lift))
        # The twist rolls the hull one way on each side, so the side that damps the swing is preferred.
        rolled = clamp(twist * down / (least * least + 1e-12), 1.0)
        wanted = side * (level + _STEADYING[both_ways] * forces[self._twist_at + 1] * rolled)
        # It leans to either side by turns, so that the mean level force is the one asked for.
        self._missed = 0.0 if level * side >= least else self._missed + (wanted - least) * dt
        if wanted < -_URGENT[both_ways] * least - self._reluctance or self._missed < -self._shove:
            self._side, self._missed = -side, -self._missed
        if level * self._side < least:
            forces[self.at], self.size = self._side * least, sqrt(least * least + lift * lift)
        if self.size < self.firm:
            self.size = min(max(self.size, turn), self.firm)

    def push(self, thrust: float, ahead: float, forces: "list[float]", dt: float) -> None:
        twist = forces[self._twist_at]
        twist = twist / ahead if abs(ahead) > _UNSURE else twist * ahead / (_UNSURE * _UNSURE)
        if forces[self._twist_at + 1]:
            twist += forces[self._twist_at + 1] * sin(self.tilts[self.index])
        room = thrust + self.back if self.back else thrust - self._idle
        self._twist = twist = clamp(twist, min(room, self._most_twist)) if room > 0.0 else 0.0
        thrust = min(thrust, self.most - abs(twist))
        total = uneven = 0.0
        tilts = self.tilts
        for motor, portion, side in self._motors:
            force = motor.run(portion * (thrust + side * twist), dt)
            total, uneven, tilts[motor.index] = total + force, uneven + force * side, tilts[self.index]
        forces[self._twist_at] = uneven / self._spread * ahead
        self.gives(total, ahead, forces)

    def _least_level(self, turn: float, lift: float) -> float:
        """The level force that goes with this much of twist × cos(tilt)."""
        if self.back:
            needed = lift * turn / self._most_twist
        else:
            # The weaker motor has to idle, so the twist is less than the thrust.
            idle = self._idle
            spare = lift * lift - idle * idle if lift > idle else 0.0
            needed = turn + idle * turn / sqrt(turn * turn + spare)
        # The flatter the shaft, the less its twist rolls the hull.
        return min(max(needed, lift * turn / self._rolling), _MOST_LEAN * self.most)
