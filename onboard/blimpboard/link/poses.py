"""The four pose messages, handed to the estimator. Each handler gets its time as two 16-bit words.

Only one sender's poses count. It is chosen while disarmed, and kept for the whole flight.
"""

from math import cos, sin

from blimpboard.link import messages
from blimpcore.compat import const
from blimpcore.estimator import REASONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.monitor import Monitor
    from blimpboard.flight.uptime import Uptime
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Handler, Message
    from blimpboard.ports import Fields
    from blimpcore.estimator import Estimator

# LOCAL_NED and LOCAL_FRD, then the retired MOCAP_NED, VISION_NED and ESTIM_NED that bridges still send.
_WORLD_FRAMES = const((1, 20, 14, 16, 18))
_BODY_FRAMES = const((12, 8))
# MAVLink numbers vehicles up from 1 and ground stations down from 255. Component 1 is an autopilot.
_GROUND_SYSTEMS = const(200)
_AUTOPILOT = const(1)
# A sender that has been silent for this long has gone.
_GONE_MS = const(1500)
# Stamps are compared with the board's clock over this long, which is less than the estimator needs to start.
_PACE_MS = const(150)


def _short_time(message: "Message") -> "Message":
    """The estimator needs 30 bits of the time, and all 64 would make a big integer."""
    return message[0], message[1], "<HH4x" + message[2][2:]


class Poses:
    def __init__(
        self, uptime: "Uptime", estimator: "Estimator", monitor: "Monitor", endpoint: "Endpoint"
    ) -> None:
        self._uptime, self._estimator, self.monitor = uptime, estimator, monitor
        self._receiver, self._system = endpoint.receiver, endpoint.system
        self.intake = monitor.intake
        self._source = self._rival = -1
        self._heard = self._rival_heard = self._paced = -_GONE_MS
        self._stamp = 0
        self._unit_problem = ""

    def handlers(self) -> "list[tuple[Message, Handler]]":
        return [
            (_short_time(messages.ATT_POS_MOCAP), self._mocap),
            (_short_time(messages.VISION_POSITION_ESTIMATE), self._vision),
            (_short_time(messages.VISION_SPEED_ESTIMATE), self._speed),
            (_short_time(messages.ODOMETRY), self._odometry),
        ]

    def _mocap(self, fields: "Fields") -> None:
        low, high, qw, qx, qy, qz, x, y, z = fields
        if not ((self.intake.armed and self._receiver.source == self._source) or self._admit(low, high)):
            return
        stamp = (high & 0x3FFF) << 16 | low
        rejected = self._estimator.pose(self._uptime.now, stamp, x, y, z, qw, qx, qy, qz)
        if rejected or self.monitor.pose_problem:
            self._count(rejected)
        else:
            self.monitor.poses += 1

    def _vision(self, fields: "Fields") -> None:
        low, high, x, y, z, roll, pitch, yaw = fields
        if not abs(roll) + abs(pitch) + abs(yaw) < 1e6:
            self.monitor.reject("angles not finite")
            return
        roll, pitch, yaw = 0.5 * roll, 0.5 * pitch, 0.5 * yaw
        cr, sr, cp, sp, cy, sy = cos(roll), sin(roll), cos(pitch), sin(pitch), cos(yaw), sin(yaw)
        cc, cs, sc, ss = cp * cy, cp * sy, sp * cy, sp * sy
        self._mocap(
            (low, high, cr * cc + sr * ss, sr * cc - cr * ss, cr * sc + sr * cs, cr * cs - sr * sc, x, y, z)
        )

    def _speed(self, fields: "Fields") -> None:
        low, high, vx, vy, vz = fields
        if self._receiver.source == self._source:
            self._estimator.velocity(self._uptime.now, (high & 0x3FFF) << 16 | low, vx, vy, vz)

    def _odometry(self, fields: "Fields") -> None:
        low, high, x, y, z, qw, qx, qy, qz, vx, vy, vz, p, q, r, frame, child, quality = fields
        if not self._admit(low, high):
            return
        if frame not in _WORLD_FRAMES or quality < 0:
            self.monitor.reject("tracking failed" if quality < 0 else "ODOMETRY frame is not NED")
            return
        estimator, now = self._estimator, self._uptime.now
        stamp = (high & 0x3FFF) << 16 | low
        rejected = estimator.pose(now, stamp, x, y, z, qw, qx, qy, qz)
        self._count(rejected)
        if rejected:
            return
        if p == p:
            estimator.rates(now, stamp, p, q, r)
        if vx != vx:
            return
        if child in _WORLD_FRAMES:
            estimator.velocity(now, stamp, vx, vy, vz)
        elif child in _BODY_FRAMES:
            # v + 2 q_v x (q_v x v + q_w v), with this sample's own attitude
            tx, ty, tz = qy * vz - qz * vy + qw * vx, qz * vx - qx * vz + qw * vy, qx * vy - qy * vx + qw * vz
            vx, vy, vz = (
                vx + 2 * (qy * tz - qz * ty),
                vy + 2 * (qz * tx - qx * tz),
                vz + 2 * (qx * ty - qy * tx),
            )
            estimator.velocity(now, stamp, vx, vy, vz)

    def _admit(self, low: int, high: int) -> bool:
        """Whether the pose being handled is from the sender that counts."""
        source, ms, monitor = self._receiver.source, self._uptime.ms, self.monitor
        if self.intake.armed:
            if source != self._source and monitor.pose_problem in ("", "another source"):
                monitor.reject("another source")
            return source == self._source
        if source != self._source:
            ahead = self._rank(source) - self._rank(self._source)
            if ahead <= 0 and ms - self._heard < _GONE_MS:
                if not ahead:
                    self._rival, self._rival_heard = source, ms
                return False
            self._source, self._rival_heard, self._stamp = source, -_GONE_MS, 0
        self._heard = ms
        if ms - self._paced >= _PACE_MS or not self._stamp:
            self._check_unit(high << 12 | low >> 4, ms)
        if ms - self._rival_heard < _GONE_MS:
            senders = divmod(source, 256) + divmod(self._rival, 256)
            monitor.source_problem = "poses come from two senders, %d/%d and %d/%d" % senders
        else:
            monitor.source_problem = self._unit_problem
        return True

    def _rank(self, source: int) -> int:
        """How likely a sender is to be this airship's tracker. An autopilot reports its own vehicle."""
        system = source >> 8
        if system >= _GROUND_SYSTEMS:
            return 2
        return 0 if source & 0xFF == _AUTOPILOT else 2 if system == self._system else 1

    def _check_unit(self, stamp: int, ms: int) -> None:
        """`stamp` is 28 bits, in units of 16 µs. Zero is a sender that does not stamp."""
        span, moved = ms - self._paced, (stamp - self._stamp) & 0xFFFFFFF
        unit = ""
        if stamp and self._stamp and span < _GONE_MS and moved < 0x8000000:
            # Microseconds move by 62.5 of these units in a millisecond. Simulators run a little off that.
            if moved > 6250 * span:
                unit = "are in nanoseconds"
            elif 4 * moved < span:
                unit = "are in milliseconds" if moved > 1 else "stand still, or are in seconds"
        self._unit_problem = unit and "pose times %s; send microseconds" % unit
        self._stamp, self._paced = stamp, ms

    def _count(self, rejected: int) -> None:
        if rejected:
            self.monitor.reject(REASONS[rejected])
        else:
            self.monitor.poses += 1
            self.monitor.pose_problem = ""
