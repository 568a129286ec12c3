"""MAVLink commands. Each is acknowledged, and a refusal is explained in a STATUSTEXT sent just before."""

from blimpboard.flight import supervisor as sv
from blimpboard.link import messages
from blimpboard.link.outbox import WARNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Handler, Message
    from blimpboard.link.telemetry import Telemetry
    from blimpboard.ports import Fields

ACCEPTED, NOT_NOW, DENIED, UNSUPPORTED, FAILED = 0, 1, 2, 3, 4
LONGEST_TEST_S = 10
_SET_MODE = 176
# PARAM_FLOAT, COMMAND_INT, SET_POSITION_TARGET_LOCAL_NED, FLIGHT_TERMINATION and MAVLINK2.
_CAPABILITIES = 2 | 8 | 128 | 2048 | 8192


class Refused(Exception):
    """Its arguments are the MAV_RESULT and the reason."""


def _whole(value: float, low: int, high: int, what: str) -> int:
    if not (low <= value <= high and value == int(value)):
        raise Refused(DENIED, "%s must be %d to %d" % (what, low, high))
    return int(value)


class Commands:
    def __init__(
        self,
        flight: "Flight",
        endpoint: "Endpoint",
        telemetry: "Telemetry",
        save_parameters: "Callable[[], None]",
    ) -> None:
        self._telemetry, self._save_parameters = telemetry, save_parameters
        self._flight, self._endpoint, self._outbox = flight, endpoint, endpoint.outbox
        # MAV_CMD: what a refusal is called, and what to do with the first four parameters.
        self._table: "dict[int, tuple[str, Callable[[Fields], None]]]" = {
            17: ("Hold", lambda _: self._enter(sv.MODES[sv.HOLD])),
            20: ("Return", lambda _: self._enter(sv.MODES[sv.RETURN])),
            21: ("Land", lambda _: self._enter(sv.MODES[sv.LAND])),
            _SET_MODE: ("Mode", self._set_mode),
            183: ("Test", self._test_servo),
            185: ("Kill", self._terminate),
            209: ("Test", self._test_motor),
            245: ("Storage", self._storage),
            246: ("Reboot", self._reboot),
            400: ("Arm", self._arm_or_disarm),
            401: ("Arm", self._check_arming),
            511: ("Rate", self._set_interval),
            512: ("Request", self._request),
            520: ("Request", lambda _: self._request((messages.AUTOPILOT_VERSION[0],))),
        }

    def handlers(self) -> "list[tuple[Message, Handler]]":
        return [
            (messages.COMMAND_LONG, self._command),
            (messages.COMMAND_INT, self._command),
            (messages.SET_MODE, self._old_set_mode),
            (messages.MISSION_REQUEST_LIST, self._no_missions),
            # A heartbeat only shows that the link is alive.
            (messages.HEARTBEAT, lambda _: None),
        ]

    def _command(self, fields: "Fields") -> None:
        command, system, component = fields[7:10]
        if not self._endpoint.addressed(system, component):
            return
        result = UNSUPPORTED
        if command in self._table:
            title, action = self._table[command]
            try:
                action(fields[:4])
                result = ACCEPTED
            except Refused as refusal:
                result, reason = refusal.args
                if reason:
                    self._outbox.say(WARNING, "%s refused: %s" % (title, reason))
        self._outbox.post(messages.COMMAND_ACK, command, result, *self._endpoint.receiver.sender())

    def _old_set_mode(self, fields: "Fields") -> None:
        custom, system, base = fields
        self._command((base, custom, 0, 0, 0, 0, 0, _SET_MODE, system, 0))

    def _no_missions(self, fields: "Fields") -> None:
        """Ground stations ask for a stored mission when they connect, and wait for the answer."""
        if self._endpoint.addressed(fields[0], fields[1]):
            system, component = self._endpoint.receiver.sender()
            self._outbox.post(messages.MISSION_COUNT, 0, system, component, fields[2])

    def _on_the_ground(self) -> None:
        if self._flight.armed:
            raise Refused(NOT_NOW, "disarm first")
        try:
            self._endpoint.guard_against_replay()
        except ValueError as error:
            raise Refused(FAILED, str(error))

    def _check_arming(self, _: "Fields") -> None:
        reason = "already armed" if self._flight.armed else self._flight.refusal()
        if reason:
            raise Refused(NOT_NOW, reason)

    def _arm_or_disarm(self, p: "Fields") -> None:
        flight = self._flight
        if not _whole(p[0], 0, 1, "param1"):
            flight.disarm()
        elif not flight.armed:
            # The guard comes first: a refused command must not work when replayed after a reboot.
            self._on_the_ground()
            self._check_arming(p)
            self._save_parameters()
            flight.arm()

    def _terminate(self, p: "Fields") -> None:
        # Whatever is not a clear "off", NaN included, kills.
        self._flight.supervisor.fire(sv.RELEASE if 0 <= p[0] <= 0.5 else sv.KILL)

    def _set_mode(self, p: "Fields") -> None:
        base = _whole(p[0], 0, 255, "base mode")
        if base & 1:
            mode = _whole(p[1], 0, 6, "custom mode")
            self._enter(sv.SAME_MODE.get(mode, mode))
        elif base & 0x4C:
            # With no custom mode, GUIDED or AUTO means track, and MANUAL_INPUT alone means manual.
            self._enter(sv.MODES[sv.TRACK if base & 0x0C else sv.MANUAL])
        else:
            raise Refused(DENIED, "no mode given")

    def _enter(self, mode: int) -> None:
        flight = self._flight
        if flight.armed:
            flight.supervisor.fire(sv.MODE_EVENTS[mode])
        elif flight.supervisor.state == sv.DISARMED and sv.MODE_EVENTS[mode] not in (
            sv.DO_LAND,
            sv.DO_RETURN,
        ):
            flight.mode = mode
            self._outbox.post(*self._telemetry.heartbeat())
        else:
            raise Refused(NOT_NOW, "not armed")

    def _ready_for_test(self) -> None:
        self._on_the_ground()
        if self._flight.supervisor.state != sv.DISARMED:
            raise Refused(NOT_NOW, self._flight.refusal())

    def _test_motor(self, p: "Fields") -> None:
        flight, actuators = self._flight, self._flight.actuators
        self._ready_for_test()
        if not flight.escs_ready():
            raise Refused(NOT_NOW, "ESCs are still starting")
        motor = _whole(p[0], 1, actuators.motors, "motor") - 1
        in_percent = not _whole(p[1], 0, 1, "throttle type")
        if not 0 <= p[3] <= LONGEST_TEST_S:
            raise Refused(DENIED, "time must be 0 to %d s" % LONGEST_TEST_S)
        if not (-100 <= p[2] <= 100 if in_percent else 0 < p[2] < 3000):
            raise Refused(DENIED, "throttle out of range")
        pulse = actuators.pulse_for(motor, p[2] / 100) if in_percent else int(p[2] + 0.5)
        if in_percent and p[2] < 0 and actuators.pulse_for(motor, -1.0) == actuators.pulse_for(motor, 0.0):
            raise Refused(DENIED, "this ESC is not reversible")
        power = flight.params.value(flight.params.index("TEST_POWER"))
        low, high = sorted((actuators.pulse_for(motor, -power), actuators.pulse_for(motor, power)))
        if not low <= pulse <= high:
            raise Refused(DENIED, "TEST_POWER allows %d to %d us" % (low, high))
        self._save_parameters()
        actuators.test_motor(motor, pulse, flight.uptime.ms + int(p[3] * 1000))

    def _test_servo(self, p: "Fields") -> None:
        flight, actuators = self._flight, self._flight.actuators
        self._ready_for_test()
        channel = _whole(p[0], actuators.motors + 1, len(actuators.pulses), "servo channel") - 1
        if not 400 <= p[1] <= 2600:
            raise Refused(DENIED, "pulse must be 400 to 2600 us")
        actuators.tests[channel] = (int(p[1] + 0.5), flight.uptime.ms + LONGEST_TEST_S * 1000)

    def _storage(self, p: "Fields") -> None:
        """Reading and writing are always done already; 2 goes back to the airship file's values."""
        self._on_the_ground()
        if _whole(p[0], 0, 2, "param1") == 2:
            self._flight.params.reset()

    def _reboot(self, p: "Fields") -> None:
        self._on_the_ground()
        if _whole(p[0], 0, 1, "param1"):
            self._flight.actuators.tests.clear()
            self._flight.reboot_at = self._flight.uptime.ms + 200

    def _set_interval(self, p: "Fields") -> None:
        if not -1 <= p[1] < 1e9:
            raise Refused(DENIED, "interval out of range")
        reason = self._telemetry.set_interval(_whole(p[0], 0, 0xFFFFFF, "message id"), p[1])
        if reason:
            raise Refused(DENIED, reason)

    def _request(self, p: "Fields") -> None:
        ident, version = _whole(p[0], 0, 0xFFFFFF, "message id"), messages.AUTOPILOT_VERSION
        entry = (version, _CAPABILITIES) if ident == version[0] else self._telemetry.request(ident)
        if entry:
            self._outbox.post(*entry)
        else:
            # Ground stations probe for many messages; a text for each would bury real warnings.
            raise Refused(DENIED, "")
