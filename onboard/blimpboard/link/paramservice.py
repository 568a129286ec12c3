"""MAVLink's parameter protocol."""

from blimpboard.link import messages
from blimpboard.link.outbox import WARNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.link.mavlink import Handler, Message
    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Fields

_REAL32 = 9


def _name(field: bytes) -> str:
    return "".join(chr(byte) if 32 < byte < 127 else "?" for byte in field.split(b"\0")[0]).upper()


class ParameterService:
    def __init__(self, loop: "FlightLoop") -> None:
        # How many are left to send of a requested list.
        self.remaining = 0
        self._loop = loop

    def handlers(self) -> "list[tuple[Message, Handler]]":
        return [
            (messages.PARAM_REQUEST_LIST, self._list),
            (messages.PARAM_REQUEST_READ, self._read),
            (messages.PARAM_SET, self._set),
        ]

    def post_next(self) -> None:
        self._post(self._loop.params.count - self.remaining)
        self.remaining -= 1

    def _post(self, index: int) -> None:
        params = self._loop.params
        value, name = params.value(index), params.name(index).encode()
        self._loop.outbox.post(messages.PARAM_VALUE, value, params.count, index, name, _REAL32)

    def _find(self, field: bytes) -> int:
        index = self._loop.params.index(_name(field))
        if index < 0:
            self._loop.outbox.say(WARNING, "No parameter " + _name(field))
        return index

    def _list(self, fields: "Fields") -> None:
        if self._loop.addressed(*fields):
            self.remaining = self._loop.params.count

    def _read(self, fields: "Fields") -> None:
        index, system, component, name = fields
        if self._loop.addressed(system, component):
            index = self._find(name) if index < 0 else index
            if 0 <= index < self._loop.params.count:
                self._post(index)

    def _set(self, fields: "Fields") -> None:
        value, system, component, name, _ = fields
        loop = self._loop
        index = self._find(name) if loop.addressed(system, component) else -1
        if index < 0:
            return
        try:
            # New gains restart the controller, and saving them stalls the loop.
            if loop.armed or loop.actuators.motor_under_test():
                raise ValueError("disarm first")
            loop.guard_against_replay()
            loop.params.set(index, value)
        except ValueError as error:
            loop.outbox.say(WARNING, "Not set: %s" % error)
        self._post(index)
