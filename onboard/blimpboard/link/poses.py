"""The four pose messages, handed to the estimator. Each handler gets its time as two 16-bit words."""

from math import cos, sin

from blimpboard.link import messages
from blimpcore.compat import micropython
from blimpcore.estimator import REASONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.monitor import Monitor
    from blimpboard.flight.uptime import Uptime
    from blimpboard.link.mavlink import Handler, Message
    from blimpboard.ports import Fields
    from blimpcore.estimator import Estimator

# LOCAL_NED and LOCAL_FRD, then the retired MOCAP_NED, VISION_NED and ESTIM_NED that bridges still send.
_WORLD_FRAMES = (1, 20, 14, 16, 18)
_BODY_FRAMES = (12, 8)


def _short_time(message: "Message") -> "Message":
    """The estimator needs 30 bits of the time, and all 64 would make a big integer."""
    return message[0], message[1], "<HH4x" + message[2][2:]


class Poses:
    def __init__(self, uptime: "Uptime", estimator: "Estimator", monitor: "Monitor") -> None:
        self._uptime, self._estimator, self._monitor = uptime, estimator, monitor

    def handlers(self) -> "list[tuple[Message, Handler]]":
        return [
            (_short_time(messages.ATT_POS_MOCAP), self._mocap),
            (_short_time(messages.VISION_POSITION_ESTIMATE), self._vision),
            (_short_time(messages.VISION_SPEED_ESTIMATE), self._speed),
            (_short_time(messages.ODOMETRY), self._odometry),
        ]

    @micropython.native
    def _mocap(self, fields: "Fields") -> None:
        low, high, qw, qx, qy, qz, x, y, z = fields
        stamp = (high & 0x3FFF) << 16 | low
        rejected = self._estimator.pose(self._uptime.now, stamp, x, y, z, qw, qx, qy, qz)
        if rejected or self._monitor.pose_problem:
            self._count(rejected)
        else:
            self._monitor.poses += 1

    def _vision(self, fields: "Fields") -> None:
        low, high, x, y, z, roll, pitch, yaw = fields
        if not abs(roll) + abs(pitch) + abs(yaw) < 1e6:
            self._monitor.pose_problem = "angles not finite"
            return
        roll, pitch, yaw = 0.5 * roll, 0.5 * pitch, 0.5 * yaw
        cr, sr, cp, sp, cy, sy = cos(roll), sin(roll), cos(pitch), sin(pitch), cos(yaw), sin(yaw)
        cc, cs, sc, ss = cp * cy, cp * sy, sp * cy, sp * sy
        self._mocap(
            (low, high, cr * cc + sr * ss, sr * cc - cr * ss, cr * sc + sr * cs, cr * cs - sr * sc, x, y, z)
        )

    def _speed(self, fields: "Fields") -> None:
        low, high, vx, vy, vz = fields
        self._estimator.velocity(self._uptime.now, (high & 0x3FFF) << 16 | low, vx, vy, vz)

    def _odometry(self, fields: "Fields") -> None:
        low, high, x, y, z, qw, qx, qy, qz, vx, vy, vz, p, q, r, frame, child, quality = fields
        if frame not in _WORLD_FRAMES or quality < 0:
            self._monitor.pose_problem = "tracking failed" if quality < 0 else "ODOMETRY frame is not NED"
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

    def _count(self, rejected: int) -> None:
        if rejected:
            self._monitor.pose_problem = REASONS[rejected]
        else:
            self._monitor.poses += 1
            self._monitor.pose_problem = ""
