"""What a ground station sends, as MAVLink frames, in simulated time."""

import math

from blimpboard.link import messages
from blimpboard.link.mavlink import Encoder
from blimpctl.sim.reference import Setpoint
from blimpctl.sim.sensors import Measurement

_UNKNOWN = (math.nan,) * 3
_EPOCH_US = 1_000_000  # a stamp of zero would mean "not stamped"
_LOCAL_NED, _IGNORE_YAW, _ARM = 1, 0xC00, 400
_GROUND_STATION, _NO_AUTOPILOT, _ACTIVE = 6, 8, 4


class Uplink:
    def __init__(self, system: int, key: bytes | None = None) -> None:
        self._system = system
        self._encode = Encoder(255, 190, key).encode
        # The tracker signs as a component of its own, because its frames overtake the others.
        self._encode_pose = Encoder(255, 197, key).encode

    def heartbeat(self) -> bytearray:
        return self._encode(messages.HEARTBEAT, 0, _GROUND_STATION, _NO_AUTOPILOT, 0, _ACTIVE, 3)

    def arm(self) -> bytearray:
        return self._encode(messages.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, _ARM, self._system, 1, 0)

    def setpoint(self, time: float, setpoint: Setpoint) -> bytearray:
        p, v, a = setpoint
        message = messages.SET_POSITION_TARGET_LOCAL_NED
        return self._encode(
            message, round(time * 1000), *p, *v, *a, 0, 0, _IGNORE_YAW, self._system, 1, _LOCAL_NED
        )

    def sample(self, sample: Measurement) -> bytearray:
        time, position, quaternion, velocity, rates = sample
        stamp, position = round(time * 1e6) + _EPOCH_US, position or _UNKNOWN
        if rates and velocity:
            fields = (*position, *quaternion, *velocity, *rates, _LOCAL_NED, _LOCAL_NED, 0)
            return self._encode_pose(messages.ODOMETRY, stamp, *fields)
        frames = self._encode_pose(messages.ATT_POS_MOCAP, stamp, *quaternion, *position)
        if velocity:
            frames += self._encode_pose(messages.VISION_SPEED_ESTIMATE, stamp, *velocity)
        return frames
