"""SET_POSITION_TARGET_LOCAL_NED and MANUAL_CONTROL, turned into a target and stick positions."""

from blimpboard.flight import supervisor
from blimpboard.link import messages
from blimpcore.compat import const
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Route
    from blimpboard.ports import Fields

_LOCAL_NED = const(1)
# A set bit in the mask means "ignore". Position, velocity and acceleration have three each.
_PLACE_AND_MOTION = const(0x3FF)
_NO_YAW = const(0x400)
_NO_YAW_RATE = const(0x800)
# No airship that this flies comes near these, in m/s, m/s^2 or rad/s, and rad. NaN fails them too.
_FASTEST = const(20.0)
_LARGEST_YAW = const(1e4)
# An earlier time within this many ms is a late frame; more than that is a restarted sender.
_LATE = const(1000)
_UNUSED_AXIS = const(32767)
# Longer than any battery lasts.
_FOR_EVER_MS = const(1 << 28)


def _stick(value: int, middle: int = 0) -> float:
    return 0.0 if value == _UNUSED_AXIS else min(max((value - middle) / (1000 - middle), -1.0), 1.0)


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
        p, v, a = (x, y, z), (vx, vy, vz), (ax, ay, az)
        yaw = None if mask & _NO_YAW else yaw
        yaw_rate = 0.0 if mask & _NO_YAW_RATE else yaw_rate
        if mask & _PLACE_AND_MOTION or frame != _LOCAL_NED:
            from blimpboard.link.masks import in_world

            try:
                p, v, a, yaw = in_world(flight, (p, v, a, yaw), mask, frame, self._guided)
            except ValueError as problem:
                self._outbox.warn("Setpoint ignored: %s" % problem)
                return
            (x, y, z), (vx, vy, vz), (ax, ay, az) = p, v, a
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
            if yaw is not None:
                yaw = wrap(yaw)
            elif yaw_rate:
                yaw = flight.pilot.estimator.attitude.yaw if flight.target.yaw is None else flight.target.yaw
            if state == supervisor.WAITING:
                flight.supervisor.fire(supervisor.SETPOINT)
            flight.steering.follow(p, v, a, yaw, yaw_rate, mask & 7)
            stands = self._guided and mask & 0x3F == 0x38 and not yaw_rate
            flight.steering.updated, self._stamp = ms + (_FOR_EVER_MS if stands else 0), stamp
