"""Everything that the board sends passes through here, and never faster than the link carries it."""

from blimpboard.link.messages import STATUSTEXT
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.flight.uptime import Uptime
    from blimpboard.link.mavlink import Encoder, Message
    from blimpboard.ports import Link

CRITICAL, WARNING, INFO = 2, 4, 6
# The UART's transmit buffer must hold this and one more frame.
_BURST_BYTES = const(384)
_QUEUE = const(24)
_REPEAT_MS = const(5000)


class Outbox:
    def __init__(self, uptime: "Uptime", link: "Link", encoder: "Encoder", bytes_per_second: int) -> None:
        self.queue: "list[tuple[Any, ...]]" = []
        self._uptime = uptime
        self._link = link
        self.encoder = encoder
        # Nine tenths of the link's rate.
        self._rate = bytes_per_second * 9 // 10
        # Bytes that the link had still to send at `_counted` ms, times 1000.
        self._backlog = self._counted = self._texts = 0
        self._warned: "dict[str, int]" = {}

    def has_room(self) -> bool:
        ms = self._uptime.ms
        backlog, self._counted = self._backlog - (ms - self._counted) * self._rate, ms
        self._backlog = backlog if backlog > 0 else 0
        return backlog < _BURST_BYTES * 1000

    def send(self, entry: "tuple[Any, ...]") -> None:
        """Send (message, field, field, ...) at once."""
        frame = self.encoder.encode(*entry)
        self._backlog += 1000 * len(frame)
        self._link.write(frame)

    def post(self, message: "Message", *fields: "Any") -> None:
        """Queue a reply. Under a flood the oldest is dropped, and whoever asked for it asks again."""
        if len(self.queue) >= _QUEUE:
            self.queue.pop(0)
        self.queue.append((message,) + fields)

    def say(self, level: int, text: str) -> None:
        data = text.encode()[:149]
        if len(data) <= 50:
            self.post(STATUSTEXT, level, data, 0, 0)
            return
        self._texts = self._texts % 0xFFFF + 1
        # A chunk shorter than 50 bytes, even an empty one, ends the text.
        for start in range(0, len(data) + 1, 50):
            self.post(STATUSTEXT, level, data[start : start + 50], self._texts, start // 50)

    def warn(self, text: str) -> None:
        """For what can happen on every frame. Each `text` is remembered, so there must be few."""
        if self._uptime.ms >= self._warned.get(text, 0):
            self._warned[text] = self._uptime.ms + _REPEAT_MS
            self.say(WARNING, text)
