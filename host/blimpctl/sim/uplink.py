"""What a ground station sends, as MAVLink frames, in simulated time."""

import math
import struct
from collections.abc import Callable
from typing import Any

from blimpboard.link import messages
from blimpboard.link.mavlink import Encoder
from blimpctl.sim.reference import Setpoint
from blimpctl.sim.sensors import Measurement

_UNKNOWN = (math.nan,) * 3
_EPOCH_US = 1_000_000  # a stamp of zero would mean "not stamped"
_LOCAL_NED, _IGNORE_YAW, _ARM = 1, 0xC00, 400
_GROUND_STATION, _NO_AUTOPILOT, _ACTIVE = 6, 8, 4
_GROUND_SYSTEM, _STATION, _TRACKER = 255, 190, 197
_TRACKER_SOURCE = _GROUND_SYSTEM << 8 | _TRACKER
_POSE_ID, _pack_pose = messages.ATT_POS_MOCAP[0], struct.Struct(messages.ATT_POS_MOCAP[2]).pack
_SPEED_ID, _pack_speed = (
    messages.VISION_SPEED_ESTIMATE[0],
    struct.Struct(messages.VISION_SPEED_ESTIMATE[2]).pack,
)

Frames = Any  # bytes, or a tuple from BareUplink; either kind joins with +


class Uplink:
    def __init__(self, system: int, key: bytes | None = None) -> None:
        self._system = system
        self._encode = self._encoder(_STATION, key)
        # The tracker signs as a component of its own, because its frames overtake the others.
        self._encode_pose = self._encoder(_TRACKER, key)

    @staticmethod
    def _encoder(component: int, key: bytes | None) -> Callable[..., Frames]:
        return Encoder(_GROUND_SYSTEM, component, key).encode

    def heartbeat(self) -> Frames:
        return self._encode(messages.HEARTBEAT, 0, _GROUND_STATION, _NO_AUTOPILOT, 0, _ACTIVE, 3)

    def arm(self) -> Frames:
        return self._encode(messages.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, _ARM, self._system, 1, 0)

    def setpoint(self, time: float, setpoint: Setpoint) -> Frames:
        p, v, a = setpoint
        message = messages.SET_POSITION_TARGET_LOCAL_NED
        return self._encode(
            message, round(time * 1000), *p, *v, *a, 0, 0, _IGNORE_YAW, self._system, 1, _LOCAL_NED
        )

    def sample(self, sample: Measurement) -> Frames:
        time, position, quaternion, velocity, rates = sample
        stamp, position = round(time * 1e6) + _EPOCH_US, position or _UNKNOWN
        if rates and velocity:
            fields = (*position, *quaternion, *velocity, *rates, _LOCAL_NED, _LOCAL_NED, 0)
            return self._encode_pose(messages.ODOMETRY, stamp, *fields)
        frames = self._encode_pose(messages.ATT_POS_MOCAP, stamp, *quaternion, *position)
        if velocity:
            frames += self._encode_pose(messages.VISION_SPEED_ESTIMATE, stamp, *velocity)
        return frames


class BareUplink(Uplink):
    """For a `BareBoard`: each message is (source, id, payload), with no header or checksum."""

    @staticmethod
    def _encoder(component: int, key: bytes | None) -> Callable[..., Frames]:
        source = _GROUND_SYSTEM << 8 | component
        return lambda message, *fields: ((source, message[0], struct.pack(message[2], *fields)),)

    def sample(self, sample: Measurement) -> Frames:
        """Packed here at once, which saves a tenth of a flight's time. It takes no rates."""
        time, position, (qw, qx, qy, qz), velocity, _ = sample
        stamp, (x, y, z) = round(time * 1e6) + _EPOCH_US, position or _UNKNOWN
        pose = (_TRACKER_SOURCE, _POSE_ID, _pack_pose(stamp, qw, qx, qy, qz, x, y, z))
        if not velocity:
            return (pose,)
        x, y, z = velocity
        return pose, (_TRACKER_SOURCE, _SPEED_ID, _pack_speed(stamp, x, y, z))
