"""MAVLink's parameter protocol."""

from blimpboard.link import messages
from blimpboard.link.outbox import CRITICAL, WARNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Handler, Message
    from blimpboard.ports import Fields

_REAL32 = 9


def _name(field: bytes) -> str:
    return "".join(chr(byte) if 32 < byte < 127 else "?" for byte in field.split(b"\0")[0]).upper()


class ParameterService:
    def __init__(self, flight: "Flight", endpoint: "Endpoint") -> None:
        # How many are left to send of a requested list.
        self.remaining = 0
        self._flight, self._endpoint, self._outbox = flight, endpoint, endpoint.outbox

    def handlers(self) -> "list[tuple[Message, Handler]]":
        return [
            (messages.PARAM_REQUEST_LIST, self._list),
            (messages.PARAM_REQUEST_READ, self._read),
            (messages.PARAM_SET, self._set),
        ]

    def save(self) -> None:
        """Stalls the processor: never call this in flight."""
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

    def _find(self, field: bytes) -> int:
        index = self._flight.params.index(_name(field))
        if index < 0:
            self._outbox.say(WARNING, "No parameter " + _name(field))
        return index

    def _list(self, fields: "Fields") -> None:
        if self._endpoint.addressed(*fields):
            self.remaining = self._flight.params.count

    def _read(self, fields: "Fields") -> None:
        index, system, component, name = fields
        if self._endpoint.addressed(system, component):
            index = self._find(name) if index < 0 else index
            if 0 <= index < self._flight.params.count:
                self._post(index)

    def _set(self, fields: "Fields") -> None:
        value, system, component, name, _ = fields
        flight = self._flight
        index = self._find(name) if self._endpoint.addressed(system, component) else -1
        if index < 0:
            return
        try:
            # New gains restart the controller, and saving them stalls the loop.
            if flight.armed or flight.actuators.motor_under_test():
                raise ValueError("disarm first")
            self._endpoint.guard_against_replay()
            flight.params.set(index, value)
        except ValueError as error:
            self._outbox.say(WARNING, "Not set: %s" % error)
        self._post(index)
