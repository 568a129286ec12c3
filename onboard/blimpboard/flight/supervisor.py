"""Every change of state, as a table. An event with no row for the present state changes nothing."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DISARMED = "disarmed"
WAITING = "waiting"  # holds position, and follows setpoints as soon as there are any
HOLD = "hold"  # holds position and ignores setpoints
TRACK = "track"
MANUAL = "manual"
BY_HAND = "by hand"  # follows the sticks with no pose, so it has no other mode to fall back on
RETURN = "return"
LAND = "land"
KILLED = "killed"
FAULT = "fault"

LOCATED = (WAITING, HOLD, TRACK, MANUAL, RETURN, LAND)
# Motors run in these states and no others.
FLYING = LOCATED + (BY_HAND,)
ON_STICKS = (MANUAL, BY_HAND)

# An event is also the reason that the operator is given.
ARM = "armed"
ARM_BY_HAND = "armed, with no pose"
DISARM = "disarm command"
KILL = "kill command"
RELEASE = "kill released"
ERROR = "firmware error"
LINK_LOST = "link lost"
POSE_LOST = "pose lost"
GO_ON_BY_HAND = "pose lost; flying by hand"
POSE_BACK = "the pose is back"
NO_ANSWER = "the airship does not answer"
TILTED = "excess tilt"
FAR_OUTSIDE = "far outside the geofence"
BATTERY_EMPTY = "battery critical"
LANDED = "landed"
BATTERY_LOW = "battery low"
OUTSIDE = "geofence crossed"
ARRIVED = "back at the start"
SETPOINT = "setpoints arriving"
SETPOINTS_LOST = "setpoints lost"
SETPOINT_OUTSIDE = "setpoint outside the geofence"
STICKS_LOST = "manual control lost"
DO_MANUAL = "manual command"
DO_HOLD = "hold command"
DO_TRACK = "track command"
DO_RETURN = "return command"
DO_LAND = "land command"

# These are announced in the same way, and change no state.
IDLING = "pose lost; motors idle until it is back"
FAULT_FOUND = "fault: "

# fmt: off
TABLE = (
    # event            in these states                     leads to
    (ARM,              (DISARMED,),                        WAITING),
    (ARM_BY_HAND,      (DISARMED,),                        BY_HAND),
    (DISARM,           FLYING,                             DISARMED),
    (KILL,             FLYING + (DISARMED,),               KILLED),
    (RELEASE,          (KILLED,),                          DISARMED),
    (ERROR,            FLYING + (DISARMED, KILLED),        FAULT),

    (LINK_LOST,        FLYING,                             DISARMED),
    (POSE_LOST,        FLYING,                             DISARMED),
    (NO_ANSWER,        FLYING,                             DISARMED),
    (TILTED,           FLYING,                             DISARMED),
    (FAR_OUTSIDE,      FLYING,                             DISARMED),
    (BATTERY_EMPTY,    FLYING,                             DISARMED),
    (LANDED,           (LAND,),                            DISARMED),

    (BATTERY_LOW,      (WAITING, HOLD, TRACK, MANUAL, RETURN), LAND),
    (OUTSIDE,          (WAITING, HOLD, TRACK, MANUAL),     RETURN),
    (ARRIVED,          (RETURN,),                          HOLD),
    (SETPOINT,         (WAITING,),                         TRACK),
    (SETPOINTS_LOST,   (TRACK,),                           WAITING),
    (SETPOINT_OUTSIDE, (TRACK,),                           WAITING),
    (STICKS_LOST,      (MANUAL,),                          HOLD),
    (STICKS_LOST,      (BY_HAND,),                         DISARMED),
    (GO_ON_BY_HAND,    (MANUAL,),                          BY_HAND),
    (POSE_BACK,        (BY_HAND,),                         MANUAL),

    (DO_MANUAL,        LOCATED,                            MANUAL),
    (DO_HOLD,          LOCATED,                            HOLD),
    (DO_TRACK,         LOCATED,                            TRACK),
    (DO_RETURN,        LOCATED,                            RETURN),
    (DO_LAND,          LOCATED,                            LAND),
)
# fmt: on

# The heartbeat's custom_mode. Up to 6 the numbers are those of ArduPilot's Blimp, because pymavlink takes
# every airship for one: its LOITER and HOLD must hold, and its AUTO and VELOCITY must track.
MODES = {LAND: 0, MANUAL: 1, HOLD: 3, RETURN: 4, TRACK: 5, DISARMED: 7, KILLED: 8, FAULT: 9}
MODE_NAMES = {number: state.upper() for state, number in MODES.items()}
MODES[WAITING], MODES[BY_HAND] = MODES[HOLD], MODES[MANUAL]
MODE_EVENTS = {0: DO_LAND, 1: DO_MANUAL, 3: DO_HOLD, 4: DO_RETURN, 5: DO_TRACK}
SAME_MODE = {2: 5, 6: 3}
# Events that are no cause for alarm.
_UNASKED = (LANDED, ARRIVED, SETPOINT, POSE_BACK)
ROUTINE = (ARM, ARM_BY_HAND, DISARM, RELEASE) + _UNASKED + tuple(MODE_EVENTS.values())


class Supervisor:
    def __init__(self, on_change: "Callable[[str], None]") -> None:
        self.state = DISARMED
        self.armed = False
        self.on_change = on_change

    def fire(self, event: str) -> None:
        for trigger, sources, state in TABLE:
            if trigger == event and self.state in sources and self.state != state:
                self.state, self.armed = state, state in FLYING
                self.on_change(event)
                return
