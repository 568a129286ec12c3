"""How much the ground station may send each second, given what the link carries."""

import math
from dataclasses import dataclass

from blimpctl.config.airship import Airship
from blimpctl.config.board import BITS_PER_BYTE, Link
from blimpctl.errors import BlimpError
from blimpctl.ground.link import HEARTBEAT_S

# The longest that each frame gets as the station fills it, in bytes.
POSE, VELOCITY, SETPOINT, HEARTBEAT, SIGNATURE = 48, 32, 65, 21, 13
# The rest is for commands, and for radios that are a little slower than their serial port.
SHARE = 0.8


@dataclass(frozen=True)
class Rates:
    pose_hz: float
    velocity_hz: float
    setpoint_hz: float
    bytes_per_second: float


def _rates(pose_hz: float, signed: bool) -> Rates:
    velocity_hz, setpoint_hz = min(pose_hz, max(pose_hz / 4, 2)), min(max(pose_hz / 5, 3), 10)
    frames = {POSE: pose_hz, VELOCITY: velocity_hz, SETPOINT: setpoint_hz, HEARTBEAT: 1 / HEARTBEAT_S}
    load = sum((size + SIGNATURE * signed) * rate for size, rate in frames.items())
    return Rates(pose_hz, velocity_hz, setpoint_hz, load)


def rates_for(airship: Airship, pose_hz: float | None, signed: bool) -> Rates:
    """Rates for `pose_hz`, which is refused if it does not fit.

    With None, the most that fits, up to the rate of the board's loop.
    """
    if pose_hz is not None and not 1 <= pose_hz <= 200:
        raise BlimpError(f"a pose rate of {pose_hz:g} Hz is outside 1 to 200 Hz")
    link = airship.link
    room = (link.bytes_per_second or math.inf) * SHARE
    most = max((hz for hz in range(1, 201) if _rates(hz, signed).bytes_per_second <= room), default=1)
    rates = _rates(pose_hz or min(most, airship.board.loop_hz), signed)
    if rates.bytes_per_second > room:
        limit, cure = _bottleneck(link)
        raise BlimpError(
            f"pose at {rates.pose_hz:g} Hz needs {rates.bytes_per_second:.0f} bytes a second, and {limit} "
            f"safely carries {room:.0f}: use {most} Hz or less (--rate, or rate_hz in [pose]){cure}"
        )
    return rates


def describe_load(rates: Rates, link: Link) -> str:
    """How much of the link the streams take, or "" if it is no limit."""
    if link.bytes_per_second is None:
        return ""
    share = rates.bytes_per_second / link.bytes_per_second
    return f"the streams take up to {share:.0%} of {_bottleneck(link)[0]}"


def _bottleneck(link: Link) -> tuple[str, str]:
    if link.kind == "espnow":
        return "the ESP-NOW radio", ""
    if link.bytes_per_second == link.baud // BITS_PER_BYTE:
        return f"{link.baud} baud", ", or a higher baud rate"
    return f"this direction's share of {link.air_rate_kbit_s} kbit/s in the air", ", or a higher air rate"
