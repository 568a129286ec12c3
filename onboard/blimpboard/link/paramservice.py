"""MAVLink's parameter protocol."""

from struct import pack

from blimpboard.link import messages
from blimpboard.link.outbox import CRITICAL, WARNING
from blimpboard.link.refusals import Refused
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Route
    from blimpboard.ports import Fields

_REAL32 = const(9)
# MAV_PARAM_ERROR
_DOES_NOT_EXIST = const(1)
_OUT_OF_RANGE = const(2)
_PERMISSION_DENIED = const(3)
_READ_ONLY = const(5)
_TYPE_MISMATCH = const(7)


def _name(field: bytes) -> str:
    return "".join(chr(byte) if 32 < byte < 127 else "?" for byte in field.split(b"\0")[0]).upper()


class ParameterService:
    def __init__(self, flight: "Flight", endpoint: "Endpoint") -> None:
        # How many are left to send of a requested list.
        self.remaining = 0
        self._flight, self._endpoint, self._outbox = flight, endpoint, endpoint.outbox

    def handlers(self) -> "list[Route]":
        return [
            (messages.PARAM_REQUEST_LIST, self._list, 0),
            (messages.PARAM_REQUEST_READ, self._read, 1),
            (messages.PARAM_SET, self._set, 1),
        ]

    def save(self) -> None:
        """Write what is waiting for flash. Stalls the processor: never call this in flight."""
        if self._endpoint.ahead:
            try:
                self._endpoint.guard_against_replay()
            except Refused as refusal:
                self._outbox.say(WARNING, "Signing time not saved: " + refusal.args[1])
        if self._flight.params.unsaved:
            try:
                self._flight.params.save()
            except OSError as error:
                self._outbox.say(CRITICAL, "Parameters not saved: %s" % error)

    def post_next(self) -> None:
        self._post(self._flight.params.count - self.remaining)
        self.remaining -= 1

    def _post(self, index: int) -> None:
        params = self._flight.params
        value, name = params.value(index), params.name(index).encode()
        self._outbox.post(messages.PARAM_VALUE, value, params.count, index, name, _REAL32)

    def _find(self, index: int, field: bytes) -> int:
        """A parameter's index, by its name if `index` is negative. Answers for one that does not exist."""
        params, name = self._flight.params, _name(field)
        found = params.index(name) if index < 0 else index
        if 0 <= found < params.count:
            return found
        # QGroundControl asks for PX4's _HASH_CHECK at each connection.
        if name[:1] != "_":
            self._outbox.say(WARNING, "No parameter %s" % (name if index < 0 else index))
        self._fail(index, field, _DOES_NOT_EXIST)
        return -1

    def _fail(self, index: int, field: bytes, error: int) -> None:
        system, component = self._endpoint.sender()
        self._outbox.post(messages.PARAM_ERROR, index, system, component, field, error)

    def _list(self, _: "Fields") -> None:
        self.remaining = self._flight.params.count

    def _read(self, fields: "Fields") -> None:
        index = self._find(fields[0], fields[3])
        if index >= 0:
            self._post(index)

    def _set(self, fields: "Fields") -> None:
        value, _, _, name, kind = fields
        flight, params, index = self._flight, self._flight.params, self._find(-1, name)
        if index < 0:
            return
        error, fault = _PERMISSION_DENIED, params.fault
        try:
            # A file of parameters holds every one, those that cannot be changed too.
            if pack("<f", value) != pack("<f", params.value(index)):
                # New gains restart the controller, and saving them stalls the loop.
                if flight.armed or flight.actuators.motor_under_test():
                    raise ValueError("disarm first")
                # An integer whose bytes were put in the float's place reads as next to nothing.
                if kind != _REAL32 and 0 < value < 1e-30:
                    error = _TYPE_MISMATCH
                    raise ValueError("send it as a float")
                self._endpoint.guard_against_replay()
                error = _READ_ONLY if params.read_only(index) else _OUT_OF_RANGE
                params.set(index, value)
        except (ValueError, Refused) as refusal:
            self._outbox.say(WARNING, "Not set: " + refusal.args[-1])
            self._fail(-1, name, error)
        if params.fault and params.fault != fault:
            self._outbox.say(WARNING, "Set, but before arming " + params.fault)
        self._post(index)
