"""The commands for a disarmed airship: motor and servo tests, parameter storage and reboot."""

from blimpboard.flight.supervisor import DISARMED
from blimpboard.link.refusals import DENIED, NOT_NOW, Refused, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.ports import Fields

LONGEST_TEST_S = 10
# Time for the acknowledgement to leave.
_REBOOT_MS = 200


def _require_rest(flight: "Flight") -> None:
    if flight.supervisor.state != DISARMED:
        raise Refused(NOT_NOW, flight.refusal())


def _test_motor(flight: "Flight", p: "Fields") -> None:
    actuators = flight.actuators
    _require_rest(flight)
    if not flight.escs_ready():
        raise Refused(NOT_NOW, "ESCs are still starting")
    motor = whole(p[0], 1, actuators.motors, "motor") - 1
    in_percent = not whole(p[1], 0, 1, "throttle type")
    if not 0 <= p[3] <= LONGEST_TEST_S:
        raise Refused(DENIED, "time must be 0 to %d s" % LONGEST_TEST_S)
    if not (-100 <= p[2] <= 100 if in_percent else 0 < p[2] < 3000):
        raise Refused(DENIED, "throttle out of range")
    if p[4] > 1:
        raise Refused(DENIED, "one motor at a time")
    pulse = actuators.pulse_for(motor, p[2] / 100) if in_percent else int(p[2] + 0.5)
    if in_percent and p[2] < 0 and actuators.pulse_for(motor, -1.0) == actuators.pulse_for(motor, 0.0):
        raise Refused(DENIED, "this ESC is not reversible")
    power = flight.params.value(flight.params.index("TEST_POWER"))
    low, high = sorted((actuators.pulse_for(motor, -power), actuators.pulse_for(motor, power)))
    if not low <= pulse <= high:
        raise Refused(DENIED, "TEST_POWER allows %d to %d us" % (low, high))
    actuators.test_motor(motor, pulse, flight.uptime.ms + int(p[3] * 1000))


def _test_servo(flight: "Flight", p: "Fields") -> None:
    actuators = flight.actuators
    _require_rest(flight)
    channel = whole(p[0], actuators.motors + 1, len(actuators.pulses), "servo channel") - 1
    if not 400 <= p[1] <= 2600:
        raise Refused(DENIED, "pulse must be 400 to 2600 us")
    actuators.tests[channel] = (int(p[1] + 0.5), flight.uptime.ms + LONGEST_TEST_S * 1000)


def _storage(flight: "Flight", p: "Fields") -> None:
    """Reading and writing are always done already; 2 goes back to the airship file's values."""
    if whole(p[0], 0, 2, "param1") == 2:
        flight.params.reset()


def _reboot(flight: "Flight", p: "Fields") -> None:
    if whole(p[0], 0, 1, "param1"):
        flight.actuators.tests.clear()
        flight.reboot_at = flight.uptime.ms + _REBOOT_MS
    elif p[1] > 0 or p[2] > 0:
        raise Refused(DENIED, "there is only the autopilot")


COMMANDS = {183: _test_servo, 209: _test_motor, 245: _storage, 246: _reboot}
