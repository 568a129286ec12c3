"""What the link needs that follows from the configuration alone: its rates, and its table of modes.

A deploy stores the plan with the configuration, so that a board need not load this.
"""

from blimpboard.flight import supervisor as sv
from blimpboard.link import autopilots
from blimpboard.link import messages as m
from blimpboard.link.trace import HEAD_BYTES, PAYLOAD_BYTES, TICK_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.ports import Config

# Message, most bytes in an unsigned frame, ms between frames (0 is off); in the order of Telemetry's
# builders. The first three keep their rate on any link.
_STREAMS = (
    (m.HEARTBEAT, 21, 1000),
    (m.SYS_STATUS, 43, 1000),
    (m.DEBUG_FLOAT_ARRAY, 72, 1000),  # health
    (m.EXTENDED_SYS_STATE, 14, 1000),
    (m.CURRENT_MODE, 21, 0),
    (m.ATTITUDE, 40, 200),
    (m.LOCAL_POSITION_NED, 40, 200),
    (m.SERVO_OUTPUT_RAW, 49, 250),
    (m.DEBUG_FLOAT_ARRAY, 44, 1000),  # estimate
    (m.DEBUG_FLOAT_ARRAY, 92, 250),  # control
    (m.POSITION_TARGET_LOCAL_NED, 63, 500),
    (m.ATTITUDE_QUATERNION, 44, 0),
    (m.GPS_RAW_INT, 42, 0),
)
_FIXED = 3
_SIGNATURE_BYTES, _LONGEST_MS = 13, 5000
# Telemetry's share of a serial link: a half-duplex radio needs the rest for the pose.
_SHARE = 0.4
# The trace's part of that, and the size of its signed frame.
_TRACE_SHARE, _TRACE_FRAME_BYTES = 0.15, 158
# Motors and servos take a tenth of a second to answer, so this shows all that the airship can feel.
_PULSE_MS, _SLOWEST_PULSE_MS = 40, 240
# A radio may pause in the middle of a frame: a SiK gives each end 131 ms in turn.
_PAUSE_S = 0.25
# Clients repeat a command two or three times a second until they hear the answer.
_REPEATS_S = 1.0
_WIFI_BYTES_PER_S = 100_000
_STAMPS_PER_S = 100_000
_STANDARD_MODES = {sv.RETURN: 5, sv.LAND: 7}  # MAV_STANDARD_MODE's SAFE_RECOVERY and LAND


def link_bytes_per_second(config: "Config") -> int:
    link = config["link"]
    # A configuration from the first release gives only the baud rate.
    return link.get("bytes_per_second", link["kind"] == "serial" and link["baud"] // 10) or _WIFI_BYTES_PER_S


def bytes_per_second(config: "Config") -> float:
    """The most that the default telemetry takes of the link."""
    plan = make_plan(config)
    return _load(plan["sizes"], plan["periods"]) + _trace(config, plan["capacity"])[1]


def make_plan(config: "Config") -> "Config":
    """Plain lists and numbers, as JSON keeps them."""
    name = config.get("mavlink", {}).get("autopilot", autopilots.DEFAULT)
    capacity = link_bytes_per_second(config)
    pulse_ms, traced = _trace(config, capacity)
    sizes = [size + (_SIGNATURE_BYTES if config["secrets"]["key"] else 0) for _, size, _ in _STREAMS]
    board = config["board"]
    plan = {
        "capacity": capacity,
        "patience": round(_PAUSE_S * board.get("loop_hz", 100)),
        # No new arming can come sooner than the ESCs start, so a floor that far ahead is in nobody's way.
        "repeats": round(max(_REPEATS_S, board["esc_arming_s"]) * _STAMPS_PER_S),
        "pulse_ms": pulse_ms,
        "streams": [message[0] for message, _, _ in _STREAMS],
        "sizes": sizes,
        "periods": _periods(name, sizes, _SHARE * capacity - traced),
        # The most bytes a second that a client may ask of the streams.
        "room": int(2 * _SHARE * capacity - traced),
    }
    plan.update(_modes(name))
    return plan


def _trace(config: "Config", capacity: float) -> "tuple[int, float]":
    """The ms between pulses, and the bytes a second. Both are 0 on a link too slow for a trace."""
    pulses, ticks = 2 * len(config["outputs"]), TICK_BYTES * config["board"].get("loop_hz", 100)
    packing = _TRACE_FRAME_BYTES / (PAYLOAD_BYTES - HEAD_BYTES - TICK_BYTES - pulses)
    for period in range(_PULSE_MS, _SLOWEST_PULSE_MS + 1, _PULSE_MS):
        load = (ticks + pulses * 1000 / period) * packing
        if load <= _TRACE_SHARE * capacity:
            return period, load
    return 0, 0.0


def _load(sizes: "list[int]", periods: "list[int]") -> float:
    return sum(size * 1000 / period for size, period in zip(sizes, periods) if period)


def _periods(name: str, sizes: "list[int]", room: float) -> "list[int]":
    """The default periods, stretched by the least whole factor that fits the link."""
    # DroneKit waits for a GPS message, even one that says that there is no GPS.
    wanted = [1000 if row[0] == m.GPS_RAW_INT and name == "arducopter" else row[2] for row in _STREAMS]
    for stretch in range(1, 30):
        periods = wanted[:_FIXED] + [min(period * stretch, _LONGEST_MS) for period in wanted[_FIXED:]]
        if _load(sizes, periods) <= room:
            break
    return periods


def _modes(name: str) -> "Config":
    """The lists "numbers", "flags" and "standard" go by `Flight.mode`, and end with WAITING."""
    autopilot = autopilots.AUTOPILOTS[name]
    states = {number: title.lower() for number, title in sv.MODE_NAMES.items()}
    rows = [states.get(number) for number in range(max(states) + 1)] + [sv.WAITING]
    shown = [autopilots.shown(name, state) if state else (-1, 0) for state in rows]
    return {
        "identity": list(autopilot["identity"]),
        "aliases": [list(pair) for pair in autopilot["aliases"].items()],
        "throttle": autopilot["throttle"],
        "guided": autopilot["guided"],
        "numbers": [number for number, _ in shown],
        "flags": [flags for _, flags in shown],
        "standard": [_STANDARD_MODES.get(state or "", 0) for state in rows],
    }
