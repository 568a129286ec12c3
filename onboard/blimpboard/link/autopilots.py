"""The autopilots that the firmware can pass for, since most clients know only PX4's or ArduPilot's modes.

Only the chosen one's numbers go to a board, in the plan. The desktop reads heartbeats with the same table.
"""

from blimpboard.flight import supervisor as sv

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DEFAULT = "generic"
_CUSTOM, _GUIDED, _STABILIZED, _MANUAL = 1, 8, 16, 64
_EMERGENCY, _TERMINATED = 6, 8


def _px4(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


# identity  the heartbeat's MAV_TYPE and MAV_AUTOPILOT, from which clients choose their table of modes
# numbers   the custom_mode of each state; any other state shows as HOLD
# aliases   further numbers that a command may use, and the numbers that they stand for
# throttle  MANUAL_CONTROL's z with the stick centred
# guided    whether setpoints are read as ArduCopter does: a position alone stands until the next
#           setpoint, and one in BODY_NED is an offset
AUTOPILOTS: "dict[str, dict[str, Any]]" = {
    "generic": {
        "identity": (7, 0),
        "numbers": sv.MODES,
        "aliases": sv.SAME_MODE,
        "throttle": 0,
        "guided": False,
    },
    "px4": {
        "identity": (7, 12),
        "numbers": {
            sv.MANUAL: _px4(1),
            sv.HOLD: _px4(4, 3),
            sv.RETURN: _px4(4, 5),
            sv.LAND: _px4(4, 6),
            sv.TRACK: _px4(6),
        },
        "aliases": {},
        "throttle": 500,
        "guided": False,
    },
    # A quadrotor, because pymavlink would give an airship the names of ArduPilot's Blimp. ArduCopter stays
    # in GUIDED while it waits for setpoints, and scripts rely on that.
    "arducopter": {
        "identity": (2, 3),
        "numbers": {sv.MANUAL: 0, sv.TRACK: 4, sv.WAITING: 4, sv.HOLD: 5, sv.RETURN: 6, sv.LAND: 9},
        "aliases": {17: 5},  # BRAKE, which is how MAVSDK holds
        "throttle": 500,
        "guided": True,
    },
}


def shown(name: str, state: str) -> "tuple[int, int]":
    """The heartbeat's custom_mode and base_mode in this state, without the armed flag."""
    numbers = AUTOPILOTS[name]["numbers"]
    number = numbers.get(state, numbers[sv.HOLD])
    if state not in sv.FLYING:
        return number, _CUSTOM
    if state in sv.ON_STICKS:
        return number, _CUSTOM | _MANUAL
    # The guided flag tells TRACK from the wait for setpoints, where the two share a number.
    waits = state != sv.TRACK and number == numbers[sv.TRACK]
    return number, _CUSTOM | _STABILIZED | (0 if waits else _GUIDED)


def name_of(autopilot: int) -> str:
    """Which of them a heartbeat's MAV_AUTOPILOT stands for."""
    return ([name for name, row in AUTOPILOTS.items() if row["identity"][1] == autopilot] or [DEFAULT])[0]


def mode_of(custom_mode: int, autopilot: int, base_mode: int, system_status: int) -> int:
    """The key of `supervisor.MODE_NAMES` that a heartbeat of this firmware stands for, or -1."""
    name = name_of(autopilot)
    if name == DEFAULT:
        return custom_mode
    if system_status in (_EMERGENCY, _TERMINATED):
        return sv.MODES[sv.FAULT if system_status == _EMERGENCY else sv.KILLED]
    flags = base_mode & (_CUSTOM | _GUIDED | _STABILIZED | _MANUAL)
    for state in (sv.DISARMED, sv.HOLD) + sv.LOCATED:
        if shown(name, state) == (custom_mode, flags):
            return sv.MODES[state]
    return -1
