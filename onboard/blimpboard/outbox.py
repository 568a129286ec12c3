"""Everything that the board sends passes through here, and never faster than the link carries it."""

from blimpboard import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.mavlink import Encoder, Message
    from blimpboard.ports import Link

CRITICAL, WARNING, INFO = 2, 4, 6
# The UART's transmit buffer must hold this and one more frame.
BURST_BYTES = 384
_QUEUE = 24
_REPEAT_TICKS = 500


class Outbox:
    def __init__(self, link: "Link", encoder: "Encoder", bytes_per_tick: int) -> None:
        # Bytes that may be sent now. A frame may overdraw it.
        self.credit = BURST_BYTES
        self.queue: "list[tuple[Any, ...]]" = []
        self._link = link
        self._encoder = encoder
        self._allowance = bytes_per_tick
        self._ticks = self._texts = 0
        self._warned: "dict[str, int]" = {}

    def tick(self) -> None:
        """Earn a tick's credit, and send one reply."""
        self._ticks += 1
        credit = self.credit + self._allowance
        self.credit = credit if credit < BURST_BYTES else BURST_BYTES
        if self.queue and credit > 0:
            self.send(self.queue.pop(0))

    def send(self, entry: "tuple[Any, ...]") -> None:
        """Send (message, field, field, ...) at once."""
        frame = self._encoder.encode(*entry)
        self.credit -= len(frame)
        self._link.write(frame)

    def post(self, message: "Message", *fields: "Any") -> None:
        """Queue a reply. Under a flood the oldest is dropped, and whoever asked for it asks again."""
        if len(self.queue) >= _QUEUE:
            self.queue.pop(0)
        self.queue.append((message,) + fields)

    def say(self, severity: int, text: str) -> None:
        data = text.encode()[:149]
        if len(data) <= 50:
            self.post(messages.STATUSTEXT, severity, data, 0, 0)
            return
        self._texts = self._texts % 0xFFFF + 1
        # A chunk shorter than 50 bytes, even an empty one, ends the text.
        for start in range(0, len(data) + 1, 50):
            self.post(messages.STATUSTEXT, severity, data[start : start + 50], self._texts, start // 50)

    def warn(self, text: str) -> None:
        """For what can happen on every frame. `text` must be a constant, since each one is remembered."""
        if self._ticks >= self._warned.get(text, 0):
            self._warned[text] = self._ticks + _REPEAT_TICKS
            self.say(WARNING, text)
