"""Where the airship should be: the target of each mode, moved on between messages."""

from math import sqrt

from blimpcore.compat import const
from blimpcore.control.target import Target
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Vector
    from blimpcore.estimator.motion import Motion
    from blimpcore.model import Model

ZERO = (0.0, 0.0, 0.0)
# A target that the firmware moves by itself gets no farther than this from the airship, in metres.
_LEASH = const(1.0)
# Such a target changes speed this gently, in m/s², unless that would take it farther than this to stop, in m.
_GENTLE = const(0.03)
_STOPPING_M = const(0.5)
# of the engines' braking, and of the target's own on the way home: the rest is margin
_BRAKING_SHARE = const(0.6)
_ARRIVED_M = const(0.005)
_ARRIVED_M_S = const(0.04)


class Steering:
    def __init__(self, motion: "Motion", model: "Model") -> None:
        self._motion = motion
        self._hardest = _BRAKING_SHARE * min(model.forward[0], model.backward[0]) / model.mass[0]
        self.target = Target()
        self.home = ZERO
        # How far the leash has moved the target, so that a runaway still shows as a distance.
        self.dragged = [0.0, 0.0, 0.0]
        # When the last setpoint or stick position came, in ms.
        self.updated = 0
        self._yaw_rate = 0.0
        # Bits of the axes whose position nobody has given.
        self._free = 0
        self._fresh = self._accelerating = False
        # The velocity that the target is changing to by itself, if it is, and how fast.
        self._goal: "Vector | None" = None
        self._acceleration = _GENTLE

    def configure(self, values: "dict[str, float]") -> None:
        self._return_speed, self._land_speed = values["RETURN_SPEED"], values["LAND_SPEED"]
        self._latency = values["EST_LATENCY"]

    def follow(
        self, p: "Vector", v: "Vector", a: "Vector", yaw: "float | None", yaw_rate: float, free: int
    ) -> None:
        target = self.target
        target.p, target.v, target.a, target.yaw = p, v, a, yaw
        self._yaw_rate, self._free, self._goal = yaw_rate, free, None
        self._accelerating = a != ZERO
        # A given position is moved on by its age alone. One that comes from a velocity by the tick.
        self._fresh = not free

    def hold(self, p: "Sequence[float]") -> None:
        self.follow((p[0], p[1], p[2]), ZERO, ZERO, None, 0.0, 0)

    def brake(self) -> None:
        """Start from the airship's own place and velocity, and come smoothly to rest."""
        u, v, w = self._motion.v
        self.follow(self._motion.p, (u, v, w), ZERO, None, 0.0, 0)
        needed = (u * u + v * v + w * w) / (2.0 * _STOPPING_M)
        self._goal, self._acceleration = ZERO, max(_GENTLE, min(needed, self._hardest))

    def descend(self) -> None:
        """After `brake`: sink on the spot where that ends. A climb is not carried on."""
        u, v, w = self.target.v
        self.target.v = (u, v, max(w, 0.0))
        self._goal, self._free = (0.0, 0.0, self._land_speed), 4

    def extrapolate(self, dt: float) -> None:
        target = self.target
        if self._fresh:
            # A setpoint has come the same way as the pose, and is as old.
            self._fresh, dt = False, 0.0 if self._goal else self._latency
            if not dt:
                return
        if self._goal:
            self._approach(self._goal, dt)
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
        """Move the target towards home, and slow it to arrive at rest. True once it is there."""
        target, position = self.target, self._motion.p
        (x, y, z), (u, v, w) = target.p, target.v
        dx, dy, dz = self.home[0] - x, self.home[1] - y, self.home[2] - z
        distance = sqrt(dx * dx + dy * dy + dz * dz)
        if distance < _ARRIVED_M and abs(u) + abs(v) + abs(w) < _ARRIVED_M_S:
            return True
        speed = min(self._return_speed, sqrt(2.0 * _BRAKING_SHARE * _GENTLE * distance))
        ahead = (x - position[0]) * dx + (y - position[1]) * dy + (z - position[2]) * dz
        scale = speed / distance if ahead < _LEASH * distance else 0.0
        self._goal = (dx * scale, dy * scale, dz * scale)
        self.extrapolate(dt)
        return False

    def _approach(self, goal: "Vector", dt: float) -> None:
        """Change the target's velocity towards `goal`."""
        target = self.target
        u, v, w = target.v
        du, dv, dw = goal[0] - u, goal[1] - v, goal[2] - w
        change = sqrt(du * du + dv * dv + dw * dw)
        if change > self._acceleration * dt:
            rate = self._acceleration / change
            target.a = ax, ay, az = (du * rate, dv * rate, dw * rate)
            target.v = (u + ax * dt, v + ay * dt, w + az * dt)
        else:
            target.v, target.a = goal, (du / dt, dv / dt, dw / dt)
            self._goal = goal if change else None

    def _leash(self) -> None:
        p, position = list(self.target.p), self._motion.p
        for axis in range(3):
            if self._free >> axis & 1:
                wanted = p[axis]
                p[axis] = min(max(wanted, position[axis] - _LEASH), position[axis] + _LEASH)
                self.dragged[axis] += p[axis] - wanted
        self.target.p = (p[0], p[1], p[2])
