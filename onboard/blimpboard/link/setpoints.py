"""SET_POSITION_TARGET_LOCAL_NED and MANUAL_CONTROL, turned into a target and stick positions."""

from blimpboard.flight import supervisor
from blimpboard.flight.steering import ZERO
from blimpboard.link import messages
from blimpcore.compat import const
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Route
    from blimpboard.ports import Fields, Vector

_LOCAL_NED = const(1)
_LOCAL_OFFSET_NED = const(7)
_BODY_NED = const(8)
_BODY_OFFSETS = (9, 12)
# A set bit in the mask means "ignore". Position, velocity and acceleration have three each.
_FORCE = const(0x200)
_NO_YAW = const(0x400)
_NO_YAW_RATE = const(0x800)
# No airship that this flies comes near these, in m/s, m/s^2 or rad/s, and rad. NaN fails them too.
_FASTEST, _LARGEST_YAW = 20.0, 1e4
# An earlier time within this many ms is a late frame; more than that is a restarted sender.
_LATE = const(1000)
_UNUSED_AXIS = const(32767)
# Longer than any battery lasts.
_FOR_EVER_MS = const(1 << 28)


def _masked(v: "Vector", ignored: int) -> "Vector":
    return 0.0 if ignored & 1 else v[0], 0.0 if ignored & 2 else v[1], 0.0 if ignored & 4 else v[2]


def _rotated(R: "tuple[float, ...]", v: "Vector") -> "Vector":
    x, y, z = v
    return R[0] * x + R[1] * y + R[2] * z, R[3] * x + R[4] * y + R[5] * z, R[6] * x + R[7] * y + R[8] * z


def _stick(value: int, centre: int = 0) -> float:
    return 0.0 if value == _UNUSED_AXIS else min(max((value - centre) / (1000 - centre), -1.0), 1.0)


class Setpoints:
    def __init__(self, flight: "Flight", endpoint: "Endpoint") -> None:
        self._flight, self._endpoint, self._outbox = flight, endpoint, endpoint.outbox
        self._throttle_centre, self._guided = endpoint.plan["throttle"], endpoint.plan["guided"]
        # The sender's time on the last setpoint followed, and ours when the last one came.
        self._stamp, self._heard = 0, -_FOR_EVER_MS

    def handlers(self) -> "list[Route]":
        return [
            (messages.SET_POSITION_TARGET_LOCAL_NED, self._target, 13),
            (messages.MANUAL_CONTROL, self._manual),
        ]

    def _manual(self, fields: "Fields") -> None:
        forward, right, up, yaw, _, system = fields
        if system in (0, self._endpoint.system):
            self._flight.steer(_stick(forward), _stick(right), _stick(up, self._throttle_centre), _stick(yaw))

    def _target(self, fields: "Fields") -> None:
        flight = self._flight
        state, ms = flight.supervisor.state, flight.uptime.ms
        pause, self._heard = ms - self._heard, ms
        if state != supervisor.TRACK and state != supervisor.WAITING:
            # A sender that a change of mode has overtaken was told so then.
            if pause > 2 * _LATE:
                self._outbox.warn("Setpoint ignored: " + ("not in TRACK" if flight.armed else "not armed"))
            return
        stamp, x, y, z, vx, vy, vz, ax, ay, az, yaw, yaw_rate, mask, _, _, frame = fields
        if stamp < self._stamp < stamp + _LATE and ms - flight.steering.updated < _LATE and pause < _LATE:
            return
        if frame == _BODY_NED and self._guided and mask & 7 != 7:
            frame = _BODY_OFFSETS[0]
        p, v, a = (x, y, z), (vx, vy, vz), (ax, ay, az)
        if mask & 0x3FF or frame != _LOCAL_NED:
            problem = self._unsupported(mask, frame)
            if problem:
                self._outbox.warn(problem)
                return
            p, v, a = self._in_world(
                _masked(p, mask), _masked(v, mask >> 3), _masked(a, mask >> 6), mask, frame
            )
            (x, y, z), (vx, vy, vz), (ax, ay, az) = p, v, a
        yaw = None if mask & _NO_YAW else yaw
        yaw_rate = 0.0 if mask & _NO_YAW_RATE else yaw_rate
        top, bottom = _FASTEST, -_FASTEST
        if not (
            bottom < vx < top
            and bottom < vy < top
            and bottom < vz < top
            and bottom < ax < top
            and bottom < ay < top
            and bottom < az < top
            and bottom < yaw_rate < top
            and (yaw is None or abs(yaw) < _LARGEST_YAW)
            and x == x
            and y == y
            and z == z
        ):
            self._outbox.warn("Setpoint ignored: not finite, or too fast")
        elif not flight.monitor.inside(p):
            self._outbox.warn("Setpoint ignored: outside the geofence")
            flight.supervisor.fire(supervisor.SETPOINT_OUTSIDE)
        else:
            if yaw is not None or yaw_rate:
                yaw = self._yaw(yaw, frame)
            if state == supervisor.WAITING:
                flight.supervisor.fire(supervisor.SETPOINT)
            flight.steering.follow(p, v, a, yaw, yaw_rate, mask & 7)
            stands = self._guided and mask & 0x3F == 0x38 and not yaw_rate
            flight.steering.updated, self._stamp = ms + (_FOR_EVER_MS if stands else 0), stamp

    def _unsupported(self, mask: int, frame: int) -> str:
        if frame not in (_LOCAL_NED, _LOCAL_OFFSET_NED, _BODY_NED) and frame not in _BODY_OFFSETS:
            return "Setpoint ignored: unsupported frame"
        if mask & 0x1C0 != 0x1C0 and (mask & _FORCE or mask & 0x3F == 0x3F):
            return "Setpoint ignored: force or acceleration alone"
        if mask & 0xC3F == 0xC3F:
            return "Setpoint ignored: its mask leaves nothing"
        if frame in _BODY_OFFSETS and 0 < mask & 7 < 7:
            return "Setpoint ignored: body offset needs x, y and z"
        return ""

    def _in_world(
        self, p: "Vector", v: "Vector", a: "Vector", mask: int, frame: int
    ) -> "tuple[Vector, Vector, Vector]":
        estimator = self._flight.pilot.estimator
        if frame == _BODY_NED or frame in _BODY_OFFSETS:
            R = estimator.R
            p, v, a = p if frame == _BODY_NED else _rotated(R, p), _rotated(R, v), _rotated(R, a)
        origin = ZERO if frame in (_LOCAL_NED, _BODY_NED) else estimator.p
        # An axis with no position carries on from the present target.
        present = self._flight.target.p
        x, y, z = [present[axis] if mask >> axis & 1 else origin[axis] + p[axis] for axis in range(3)]
        return (x, y, z), v, a

    def _yaw(self, yaw: "float | None", frame: int) -> float:
        heading, present = self._flight.pilot.estimator.attitude.yaw, self._flight.target.yaw
        if yaw is None:
            return heading if present is None else present
        return wrap(yaw + heading if frame in _BODY_OFFSETS else yaw)
