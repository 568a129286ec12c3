"""The codec as simulators, tests and tools use it. The firmware never imports this."""

from blimpboard.link import messages
from blimpboard.link.mavlink import Receiver
from blimpboard.link.signing import Signer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.link.mavlink import Handler, Message


class Parser:
    """Decodes every message in `blimpboard.link.messages`, for callers that are given bytes."""

    def __init__(self, key: "bytes | None" = None) -> None:
        known = [getattr(messages, name) for name in dir(messages) if name[0] != "_"]
        handlers = [(message, self._collector(message)) for message in known]
        self.receiver = Receiver(signer=Signer(key) if key else None)
        self.receiver.add(handlers)
        self._found: "list[tuple[Message, tuple[Any, ...]]]" = []
        self._pending = memoryview(b"")

    def feed(self, data: "bytes | bytearray") -> "list[tuple[Message, tuple[Any, ...]]]":
        self._pending, self._found = memoryview(data), []
        while self.receiver.poll(self):
            pass
        return self._found

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        count = min(len(buffer), len(self._pending))
        buffer[:count] = self._pending[:count]
        self._pending = self._pending[count:]
        return count

    def _collector(self, message: "Message") -> "Handler":
        return lambda fields: self._found.append((message, fields))
