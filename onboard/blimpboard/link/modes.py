"""Which mode another maker's client is asking for. A number from another autopilot's table is refused."""

from blimpboard.flight import supervisor as sv
from blimpboard.link.refusals import DENIED, Refused, whole
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.ports import Config, Fields

_PAUSE_CONTINUE = const(193)
_SET_STANDARD_MODE = const(262)
# MAV_MODE_FLAG
_CUSTOM = const(1)
_AUTO_OR_GUIDED = const(4 | 8)
_MANUAL = const(64)
_ARMED = const(128)
# MAV_AUTOPILOT
_GENERIC = const(0)
_PX4 = const(12)


def mode_asked(p: "Fields", plan: "Config", armed: bool, from_planner: bool) -> int:
    """`p` is a command's seven parameters followed by its MAV_CMD."""
    if p[7] == _PAUSE_CONTINUE:
        return sv.MODES[sv.TRACK if whole(p[0], 0, 1, "param1") else sv.HOLD]
    if p[7] == _SET_STANDARD_MODE:
        return _numbered(plan["standard"], whole(p[0], 1, 255, "standard mode"))
    base = whole(p[0], 0, 255, "base mode")
    if base & _CUSTOM:
        number = _custom_number(p, plan["identity"][1], from_planner)
        return _numbered(plan["numbers"], dict(plan["aliases"]).get(number, number))
    if base & _ARMED and not armed:
        raise Refused(DENIED, "a mode does not arm")
    if not base & (_AUTO_OR_GUIDED | _MANUAL):
        raise Refused(DENIED, "no mode given")
    return sv.MODES[sv.TRACK if base & _AUTO_OR_GUIDED else sv.MANUAL]


def _custom_number(p: "Fields", autopilot: int, from_planner: bool) -> int:
    base, number, sub = p[0], whole(p[1], 0, 0x3FFFFFFF, "custom mode"), p[2] if p[2] == p[2] else 0
    if autopilot == _PX4:
        # Clients send the main mode and the sub-mode, or else the heartbeat's number that holds both.
        return number if number > 0xFF else number << 16 | whole(sub, 0, 63, "sub-mode") << 24
    # Only PX4 has sub-modes. MAVSDK gives one even if it is 0, and NaN for what it does not use, and
    # pymavlink has base modes of its own for PX4.
    if sub or (autopilot == _GENERIC and ((p[2] == 0 and p[3] != p[3]) or base in (29, 81))):
        raise Refused(DENIED, 'this client needs [mavlink] autopilot = "px4"')
    if autopilot == _GENERIC and from_planner:
        raise Refused(DENIED, 'this client needs [mavlink] autopilot = "arducopter"')
    return number


def _numbered(numbers: "list[int]", value: int) -> int:
    for mode in sv.MODE_EVENTS:
        if numbers[mode] == value:
            return mode
    raise Refused(DENIED, "this airship has no mode %d" % value)
