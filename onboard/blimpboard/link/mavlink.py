"""A small MAVLink codec: version 2 out, versions 1 and 2 in."""

from struct import calcsize, pack, unpack_from

from blimpboard.link import messages
from blimpboard.link.crc import crc
from blimpboard.link.signing import Signer
from blimpcore.compat import micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from blimpboard.ports import Source

    Message = tuple[int, int, str]
    Handler = Callable[[tuple[Any, ...]], object]

# The most that one poll does, however much is waiting.
FRAMES_PER_POLL = 8
BYTES_PER_POLL = 1024
_LONGEST_FRAME = 280
# Noise can look like the start of a long frame. After this many silent polls, what it hides is read.
_PATIENCE = 25


@micropython.viper
def _frame(data: ptr8, size: int, ident: int) -> int:
    """Drop the payload's trailing zeros and finish the header. Returns where the checksum goes."""
    while size > 1 and not data[9 + size]:
        size -= 1
    data[1] = size
    data[4] = (data[4] + 1) & 0xFF
    data[7] = ident & 0xFF
    data[8] = ident >> 8
    return 10 + size


class Encoder:
    def __init__(self, system: int, component: int, key: "bytes | None" = None, floor: int = 0) -> None:
        self.signer = Signer(key, floor) if key else None
        self._buffer = bytearray(_LONGEST_FRAME)
        self._buffer[:7] = bytes((0xFD, 0, 1 if key else 0, 0, 0xFF, system, component))
        self._view = memoryview(self._buffer)

    @micropython.native
    def encode(self, message: "Message", *fields: "Any") -> bytearray:
        ident, extra, layout = message
        data, signer = self._buffer, self.signer
        payload = pack(layout, *fields)
        size = len(payload)
        data[10 : 10 + size] = payload
        end = _frame(data, size, ident)
        checksum = crc(data, 1, end, extra)
        data[end], data[end + 1] = checksum & 0xFF, checksum >> 8
        if signer:
            signer.sign(self._view, end + 2)
            return data[: end + 15]
        return data[: end + 2]


@micropython.viper
def _find(data: ptr8, start: int, end: int, slots: ptr8) -> int:
    """The next frame of a known kind, as start << 17 | size << 8 | slot. Slot 0: none is complete yet."""
    while start < end:
        marker = data[start]
        slot = 0
        size = 0
        if marker == 0xFD:
            if start + 10 > end:
                break
            if data[start + 2] < 2 and data[start + 8] < 2 and data[start + 9] == 0:
                slot = slots[data[start + 7] | data[start + 8] << 8]
                size = data[start + 1] + 12 + 13 * data[start + 2]
        elif marker == 0xFE:
            if start + 6 > end:
                break
            # The longest version 1 payload in use. Without this, too much noise looks like a header.
            if data[start + 1] <= 53:
                slot = slots[data[start + 5]]
            size = data[start + 1] + 8
        if slot:
            if start + size > end:
                break
            return start << 17 | size << 8 | slot
        start += 1
    return start << 17


class Receiver:
    """Finds frames in a byte stream and hands each one's fields to its handler.

    With a signer, only frames that it verifies are handled. Messages with no handler are passed over.
    """

    def __init__(self, handlers: "list[tuple[Message, Handler]]", signer: "Signer | None" = None) -> None:
        self.frames = self.corrupt = self.unauthentic = 0
        # Who sent the frame being handled, as system << 8 | component.
        self.source = 0
        self.sequence = 0  # of the last frame accepted
        self._signer = signer
        self._slots = bytearray(512)
        self._entries: "list[Any]" = [None]
        self._buffer = bytearray(BYTES_PER_POLL)
        self._view = memoryview(self._buffer)
        self._start = self._end = self._silent = 0
        self.add(handlers)

    def add(self, handlers: "list[tuple[Message, Handler]]") -> None:
        for (ident, extra, layout), handler in handlers:
            self._slots[ident] = len(self._entries)
            self._entries.append((extra, layout, calcsize(layout), handler))

    def entry(self, ident: int) -> "Any":
        """The CRC extra, layout, payload size and handler of a message, or None."""
        return self._entries[self._slots[ident]]

    def poll(self, link: "Source") -> bool:
        """Do a bounded amount of work. True if more may be waiting."""
        # One read only: on a serial line a few more bytes have always arrived by the time of a second.
        more, frames, end = self._read(link), FRAMES_PER_POLL, self._end
        while self._start < end:
            if not frames:
                return True
            found = _find(self._buffer, self._start, end, self._slots)
            if found & 0xFF:
                frames -= 1
                self._take(found)
            elif self._silent > _PATIENCE and found >> 17 < end:
                self._start = (found >> 17) + 1
            else:
                self._start = found >> 17
                break
        return more

    def sender(self) -> "tuple[int, int]":
        """System and component of the frame being handled."""
        return self.source >> 8, self.source & 0xFF

    def _read(self, link: "Source") -> bool:
        """True if the buffer was filled."""
        start, end = self._start, self._end
        if start == end:
            self._start = end = 0
        elif start and end > BYTES_PER_POLL - _LONGEST_FRAME:
            self._buffer[: end - start] = self._buffer[start:end]
            self._start, end = 0, end - start
        count = link.readinto(self._view[end:] if end else self._buffer)
        self._silent = 0 if count or not end else self._silent + 1
        self._end = end = end + count
        return end == BYTES_PER_POLL

    @micropython.native
    def _take(self, found: int) -> None:
        data, start = self._buffer, found >> 17
        extra, layout, wanted, handler = self._entries[found & 0xFF]
        payload = start + (10 if data[start] == 0xFD else 6)
        stop = payload + data[start + 1]
        if crc(data, start + 1, stop, extra) != data[stop] | data[stop + 1] << 8:
            # The length may be what was damaged, so a good frame can start anywhere inside this one.
            self._start = start + 1
            self.corrupt += 1
            return
        self._start = end = start + (found >> 8 & 0x1FF)
        signer = self._signer
        if signer and not (end - stop == 15 and signer.verify(self._view, start, end)):
            self.unauthentic += 1
            return
        self.frames += 1
        at = start + (5 if data[start] == 0xFD else 3)
        self.source = data[at] << 8 | data[at + 1]
        self.sequence = data[at - 1]
        if stop - payload >= wanted:
            handler(unpack_from(layout, data, payload))
        else:
            handler(unpack_from(layout, data[payload:stop] + bytes(wanted - stop + payload)))


class Parser:
    """Decodes every message in `blimpboard.link.messages`, for callers that are given bytes."""

    def __init__(self, key: "bytes | None" = None) -> None:
        known = [getattr(messages, name) for name in dir(messages) if name[0] != "_"]
        handlers = [(message, self._collector(message)) for message in known]
        self.receiver = Receiver(handlers, Signer(key) if key else None)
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
