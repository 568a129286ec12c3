"""Where the airship should be: the target of each mode, moved on between messages."""

from math import sqrt

from blimpcore.compat import micropython
from blimpcore.control.target import Target
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Vector
    from blimpcore.estimator.motion import Motion

ZERO = (0.0, 0.0, 0.0)
# A target that the firmware moves by itself gets no farther than this from the airship, in metres.
LEASH = 1.0


class Steering:
    def __init__(self, motion: "Motion") -> None:
        self._motion = motion
        self.target = Target()
        self.home = ZERO
        self.sticks = ZERO
        # When the last setpoint or stick position came, in ms.
        self.updated = 0
        self._yaw_rate = 0.0
        # Bits of the axes whose position nobody has given.
        self._free = 0
        self._fresh = self._accelerating = False

    def configure(self, values: "dict[str, float]") -> None:
        self._return_speed, self._land_speed = values["RETURN_SPEED"], values["LAND_SPEED"]

    def follow(
        self, p: "Vector", v: "Vector", a: "Vector", yaw: "float | None", yaw_rate: float, free: int
    ) -> None:
        target = self.target
        target.p, target.v, target.a, target.yaw = p, v, a, yaw
        self._yaw_rate, self._free = yaw_rate, free
        self._accelerating = a != ZERO
        # A given position is already this tick's. One that comes from a velocity must keep moving.
        self._fresh = not free

    def hold(self, p: "Sequence[float]") -> None:
        self.follow((p[0], p[1], p[2]), ZERO, ZERO, None, 0.0, 0)
        self.sticks = ZERO

    def descend(self, p: "Sequence[float]") -> None:
        self.follow((p[0], p[1], p[2]), (0.0, 0.0, self._land_speed), ZERO, None, 0.0, 4)

    @micropython.native
    def extrapolate(self, dt: float) -> None:
        target = self.target
        if self._fresh:
            self._fresh = False
            return
        x, y, z = target.p
        u, v, w = target.v
        if self._accelerating:
            ax, ay, az = target.a
            target.v = u, v, w = u + ax * dt, v + ay * dt, w + az * dt
        target.p = (x + u * dt, y + v * dt, z + w * dt)
        if self._free:
            self._leash()
        if self._yaw_rate and target.yaw is not None:
            target.yaw = wrap(target.yaw + self._yaw_rate * dt)

    def head_home(self, dt: float) -> bool:
        """Move the target along the straight line home. True once it is there."""
        target, speed, position = self.target, self._return_speed, self._motion.p
        x, y, z = target.p
        dx, dy, dz = self.home[0] - x, self.home[1] - y, self.home[2] - z
        distance = sqrt(dx * dx + dy * dy + dz * dz)
        if distance <= speed * dt:
            return True
        scale = speed / distance
        target.v = u, v, w = dx * scale, dy * scale, dz * scale
        ahead = (x - position[0]) * dx + (y - position[1]) * dy + (z - position[2]) * dz
        if ahead < LEASH * distance:
            target.p = (x + u * dt, y + v * dt, z + w * dt)
        return False

    def _leash(self) -> None:
        p, position = list(self.target.p), self._motion.p
        for axis in range(3):
            if self._free >> axis & 1:
                p[axis] = min(max(p[axis], position[axis] - LEASH), position[axis] + LEASH)
        self.target.p = (p[0], p[1], p[2])
