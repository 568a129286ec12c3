"""Answers to what standard clients ask. Most say that the airship has no such thing, so that nobody waits."""

from blimpboard.flight import supervisor as sv
from blimpboard.link.messages import ATTITUDE, CURRENT_MODE, HEARTBEAT
from blimpboard.link.refusals import DENIED, Refused, whole
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Route
    from blimpboard.link.telemetry import Telemetry
    from blimpboard.ports import Fields

# The package's version, a byte for each number, and 255 for "released".
VERSION = const(0x00_02_00_FF)
# PARAM_FLOAT, COMMAND_INT, SET_POSITION_TARGET_LOCAL_NED, FLIGHT_TERMINATION and MAVLINK2.
_CAPABILITIES = const(2 | 8 | 128 | 2048 | 8192)
# Every parameter is a float, which both encodings carry alike. Clients expect PX4 to name the second.
_C_CAST = const(1 << 17)
_BYTEWISE = const(16)
_PX4 = const(12)

_GET_INTERVAL = const(510)
_SET_INTERVAL = const(511)
_REQUEST_CAPABILITIES = const(520)
_SLOWEST_HEARTBEAT_US = const(1_000_000)
_CURRENT_MODE_US = const(2_000_000)
_NOT_SELECTABLE = const(2)

# What is sent, as in link/messages.py.
_PING = (4, 237, "<QIBB")  # us, sequence, target_system, target_component
_MISSION_COUNT = (44, 221, "<HBBB")  # count, target_system, target_component, mission_type
_MISSION_ACK = (47, 153, "<BBBB")  # target_system, target_component, result, mission_type
_DATA_STREAM = (67, 21, "<HBB")  # Hz, stream, on
# target_system, target_component, sequence, session, opcode, size, the request's opcode, offset, error
_FTP = (110, 84, "<xBBHBBBB2xIB")
_TIMESYNC = (111, 34, "<qqBB")  # the answerer's ns, the asker's, target_system, target_component
_LOG_ENTRY = (118, 56, "<x")
_LOG_DATA = (120, 134, "<IH")  # offset, log; and no bytes
_AUTOPILOT_VERSION = (148, 178, "<Q8xI")  # capabilities, version
_MESSAGE_INTERVAL = (244, 95, "<iH")  # us, message
_PARAM_EXT_ACK = (324, 132, "<16s129xB")  # name, result
_AVAILABLE_MODES = (435, 134, "<IIBBB35s")  # custom_mode, properties, count, index, standard_mode, name

_NO_MISSIONS = "fly missions with blimpctl fly"
_LOCAL_ONLY = "only SET_POSITION_TARGET_LOCAL_NED and MANUAL_CONTROL steer"
_NO_HOME = "home is where it was armed, in the tracker's axes"
_UNSUPPORTED = "not supported"

# What is read: id, CRC extra, layout, the index of the target system, and the method that answers or else
# the reason that is given. Where a message has no target component, its layout finds a zero beyond its end.
TABLE = (
    _PING + (2, "_ping"),
    (5, 217, "<B40xB", 0, _UNSUPPORTED),  # CHANGE_OPERATOR_CONTROL
    (37, 212, "<4xBBB", 0, "_no_items"),  # MISSION_REQUEST_PARTIAL_LIST
    (38, 9, "<4xBBB", 0, "_no_items"),  # MISSION_WRITE_PARTIAL_LIST
    (39, 254, "<32xBB3xB", 0, "_no_items"),  # MISSION_ITEM
    (40, 230, "<2xBBB", 0, "_no_items"),  # MISSION_REQUEST
    (41, 28, "<2xBB", 0, _NO_MISSIONS),  # MISSION_SET_CURRENT
    (43, 132, "<BBB", 0, "_count_items"),  # MISSION_REQUEST_LIST
    _MISSION_COUNT + (1, "_upload"),
    (45, 232, "<BBB", 0, "_clear"),  # MISSION_CLEAR_ALL
    (48, 41, "<12xB40xB", 0, _NO_HOME),  # SET_GPS_GLOBAL_ORIGIN
    (50, 78, "<18xBB", 0, _UNSUPPORTED),  # PARAM_MAP_RC
    (51, 196, "<2xBBB", 0, "_no_items"),  # MISSION_REQUEST_INT
    (54, 15, "<24xBB", 0, "set the FENCE parameters"),  # SAFETY_SET_ALLOWED_AREA
    (66, 148, "<2xBBB", 0, "_data_stream"),  # REQUEST_DATA_STREAM
    (70, 124, "<16xBB", 0, _LOCAL_ONLY),  # RC_CHANNELS_OVERRIDE
    (73, 38, "<32xBB3xB", 0, "_no_items"),  # MISSION_ITEM_INT
    (82, 49, "<36xBB", 0, _LOCAL_ONLY),  # SET_ATTITUDE_TARGET
    (86, 5, "<50xBB", 0, _LOCAL_ONLY),  # SET_POSITION_TARGET_GLOBAL_INT
    _FTP + (0, "_no_files"),
    _TIMESYNC + (2, "_time"),
    (117, 128, "<4xBB", 0, "_no_logs"),  # LOG_REQUEST_LIST
    (119, 116, "<I4xHBB", 2, "_no_log_data"),  # LOG_REQUEST_DATA
    (121, 237, "<BB", 0, "logs are kept on the desktop"),  # LOG_ERASE
    (139, 168, "<41xBB", 0, _LOCAL_ONLY),  # SET_ACTUATOR_CONTROL_TARGET
    (183, 85, "<BB", 0, "_version"),  # AUTOPILOT_VERSION_REQUEST
    (243, 85, "<52xB40xB", 0, _NO_HOME),  # SET_HOME_POSITION
    (256, 71, "<8xBB", 0, "keys are set by blimpctl key and blimpctl deploy"),  # SETUP_SIGNING
    (258, 187, "<BB", 0, _UNSUPPORTED),  # PLAY_TUNE
    (320, 243, "<2xBB16s", 0, "_no_extended"),  # PARAM_EXT_REQUEST_READ
    (321, 88, "<BB", 0, "there are no extended parameters"),  # PARAM_EXT_REQUEST_LIST
    (323, 78, "<BB16s", 0, "_no_extended"),  # PARAM_EXT_SET
)


class Requests:
    def __init__(self, flight: "Flight", endpoint: "Endpoint", telemetry: "Telemetry") -> None:
        self._flight, self._endpoint, self._telemetry = flight, endpoint, telemetry
        self._post, self._warn = endpoint.outbox.post, endpoint.outbox.warn

    def route(self, ident: int) -> "Route":
        _, extra, layout, target, answer = [row for row in TABLE if row[0] == ident][0]
        if answer[0] == "_":
            return (ident, extra, layout), getattr(self, answer), target
        return (
            (ident, extra, layout),
            lambda _: self._warn("Message %d ignored: %s" % (ident, answer)),
            target,
        )

    def command(self, p: "Fields") -> None:
        """A command that asks for a message or its rate: the seven parameters, then the MAV_CMD."""
        ident = _AUTOPILOT_VERSION[0] if p[7] == _REQUEST_CAPABILITIES else p[0]
        if p[7] == _SET_INTERVAL:
            self._set_interval(whole(ident, 0, 0xFFFFFF, "message id"), p[1])
        elif p[7] == _GET_INTERVAL:
            self._interval(ident)
        elif ident == _MESSAGE_INTERVAL[0]:
            self._interval(p[1])
        elif ident == _AUTOPILOT_VERSION[0]:
            self._version(p)
        elif ident == _AVAILABLE_MODES[0]:
            self._modes(p[1] if p[1] == p[1] else 0)
        else:
            # Ground stations probe for many messages; a text for each would bury real warnings.
            raise Refused(DENIED, "")

    def _set_interval(self, ident: int, interval_us: float) -> None:
        telemetry, plan = self._telemetry, self._endpoint.plan
        index = telemetry.index(ident)
        if index < 0:
            raise Refused(DENIED, "that message is not sent")
        if not -1 <= interval_us < 1e9:
            raise Refused(DENIED, "interval out of range")
        if ident == HEARTBEAT[0] and not 0 <= interval_us <= _SLOWEST_HEARTBEAT_US:
            raise Refused(DENIED, "the heartbeat cannot be slowed")
        before = telemetry.periods[index]
        telemetry.set_interval(ident, interval_us)
        load = sum(size * 1000 // period for size, period in zip(plan["sizes"], telemetry.periods) if period)
        if load > plan["room"] and 0 < telemetry.periods[index] < (before or 1e9):
            telemetry.periods[index] = before
            raise Refused(DENIED, "the link cannot carry that rate")

    def _interval(self, asked: float) -> None:
        ident = whole(asked, 0, 0xFFFF, "message id")
        index = self._telemetry.index(ident)
        # 0 is "not available", and -1 is "off".
        self._post(_MESSAGE_INTERVAL, 0 if index < 0 else self._telemetry.periods[index] * 1000 or -1, ident)

    def _version(self, _: "Fields") -> None:
        encoding = _BYTEWISE if self._endpoint.plan["identity"][1] == _PX4 else _C_CAST
        self._post(_AUTOPILOT_VERSION, _CAPABILITIES | encoding, VERSION)

    def _modes(self, asked: float) -> None:
        """The mode of this index, counted from 1; 0 asks for all."""
        plan, telemetry = self._endpoint.plan, self._telemetry
        numbers, modes = plan["numbers"], sorted(sv.MODE_EVENTS)
        for mode in sorted(sv.MODE_NAMES):
            if numbers[mode] not in [numbers[listed] for listed in modes]:
                modes.append(mode)
        wanted = whole(asked, 0, len(modes), "mode index")
        for index, mode in enumerate(modes, 1):
            if wanted in (0, index):
                name, kind = sv.MODE_NAMES[mode], 0 if mode in sv.MODE_EVENTS else _NOT_SELECTABLE
                title = (name[0] + name[1:].lower()).encode()
                self._post(
                    _AVAILABLE_MODES, numbers[mode], kind, len(modes), index, plan["standard"][mode], title
                )
        # Older clients take this message for a damaged one, so it waits for a client that knows it.
        if not telemetry.periods[telemetry.index(CURRENT_MODE[0])]:
            telemetry.set_interval(CURRENT_MODE[0], _CURRENT_MODE_US)

    def _ping(self, fields: "Fields") -> None:
        """One that names its target is itself an answer."""
        if not fields[2]:
            self._post(_PING, fields[0], fields[1], *self._endpoint.sender())

    def _time(self, fields: "Fields") -> None:
        if not fields[0]:
            self._post(
                _TIMESYNC, self._flight.uptime.ms * 1_000_000 or 1, fields[1], *self._endpoint.sender()
            )

    def _data_stream(self, fields: "Fields") -> None:
        """There are no groups of streams to switch, so the answer is the rate that the attitude has."""
        period = self._telemetry.periods[self._telemetry.index(ATTITUDE[0])]
        self._post(_DATA_STREAM, period and 1000 // period, fields[2], 1 if period else 0)

    def _count_items(self, fields: "Fields") -> None:
        system, component = self._endpoint.sender()
        self._post(_MISSION_COUNT, 0, system, component, fields[2])

    def _upload(self, fields: "Fields") -> None:
        (self._no_items if fields[0] else self._clear)(fields[1:])

    def _clear(self, fields: "Fields") -> None:
        """There is never a mission to clear, and the geofence, which is kind 1, cannot be cleared."""
        if fields[2] == 1:
            self._no_items(fields)
        else:
            self._post(_MISSION_ACK, *self._endpoint.sender() + (0, fields[2]))

    def _no_items(self, fields: "Fields") -> None:
        self._warn(
            "Fence refused: set the FENCE parameters"
            if fields[2] == 1
            else "Mission refused: " + _NO_MISSIONS
        )
        self._post(_MISSION_ACK, *self._endpoint.sender() + (3, fields[2]))  # MAV_MISSION_UNSUPPORTED

    def _no_files(self, fields: "Fields") -> None:
        _, _, sequence, session, opcode, _, _, offset, _ = fields
        # Opcodes 128 and 129 are answers, yes and no; 1 and 2 close sessions. Error 7 is "unknown command".
        if opcode < 128:
            verdict, size, error = (128, 0, 0) if opcode in (1, 2) else (129, 1, 7)
            answer = ((sequence + 1) & 0xFFFF, session, verdict, size, opcode, offset, error)
            self._post(_FTP, *self._endpoint.sender() + answer)

    def _no_logs(self, _: "Fields") -> None:
        self._post(_LOG_ENTRY)

    def _no_log_data(self, fields: "Fields") -> None:
        self._post(_LOG_DATA, fields[0], fields[1])

    def _no_extended(self, fields: "Fields") -> None:
        self._post(_PARAM_EXT_ACK, fields[2], 2)  # PARAM_ACK_FAILED
