"""A small MAVLink codec: version 2 out, versions 1 and 2 in."""

import sys
from struct import calcsize, pack, unpack_from

from blimpcore.compat import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from blimpboard.ports import Fields, Source

    Message = tuple[int, int, str]
    Handler = Callable[[Fields], object]
    # A message, its handler and, if it is addressed, which field is its target system.
    Route = tuple[Message, Handler] | tuple[Message, Handler, int]

# The most that one poll does, however much is waiting. Passing over a frame is a quarter of the work.
FRAMES_PER_POLL = const(8)
BYTES_PER_POLL = const(1024)
_HANDLING = const(4)
_LONGEST_FRAME = const(280)
_V1 = const(0xFE)
_V2 = const(0xFD)


@micropython.viper
def portable_crc(data: ptr8, start: int, stop: int, extra: int) -> int:
    """CRC-16/MCRF4XX of data[start:stop] followed by the byte `extra`."""
    crc = 0xFFFF
    while start <= stop:
        mixed = ((data[start] if start < stop else extra) ^ crc) & 0xFF
        mixed ^= (mixed << 4) & 0xFF
        crc = (crc >> 8) ^ (mixed << 8) ^ (mixed << 3) ^ (mixed >> 4)
        start += 1
    return crc


crc = portable_crc
if sys.implementation.name != "micropython":
    from blimpboard.link.crc import library_crc as crc


class Encoder:
    def __init__(self, system: int, component: int, key: "bytes | None" = None, floor: int = 0) -> None:
        self.signer: "Any" = None
        if key:
            from blimpboard.link.signing import Signer

            self.signer = Signer(key, floor)
        self._buffer = bytearray(_LONGEST_FRAME)
        self._buffer[:7] = bytes((_V2, 0, 1 if key else 0, 0, 0xFF, system, component))
        self._view = memoryview(self._buffer)

    def encode(self, message: "Message", *fields: "Any") -> bytearray:
        ident, extra, layout = message
        data = self._buffer
        payload = pack(layout, *fields).rstrip(b"\0") or b"\0"
        end = 10 + len(payload)
        data[10:end] = payload
        data[1], data[4], data[7], data[8] = end - 10, (data[4] + 1) & 0xFF, ident & 0xFF, ident >> 8
        checksum = crc(data, 1, end, extra)
        data[end], data[end + 1] = checksum & 0xFF, checksum >> 8
        return data[: self.signer.sign(self._view, end + 2) if self.signer else end + 2]


@micropython.viper
def _find(data: ptr8, start: int, end: int) -> int:
    """The next thing that could be a frame, as start << 9 | size. Size 0: none is complete yet."""
    while start < end:
        marker = data[start]
        if marker == _V1 or marker == _V2:  # noqa: SIM109
            if start + 3 > end:
                break
            size = data[start + 1] + 8
            if marker == _V2:
                size += 4 + 13 * (data[start + 2] & 1)
            # Only the first of the flags is in use yet. Allowing two more still rules out most noise.
            if marker == _V1 or data[start + 2] < 8:
                if start + size > end:
                    break
                return start << 9 | size
        start += 1
    return start << 9


class Receiver:
    """Finds frames in a byte stream and hands each one's fields to its handler.

    Frames of other kinds, or for other systems, are passed over whole: a payload may hold anything, even
    another frame. With a `signer`, only frames that it admits are handled. Noise can look like the start of
    a long frame, so after `patience` silent polls what it hides is read.
    """

    def __init__(self, system: int = 0, signer: "Any" = None, patience: int = 25) -> None:
        self.frames = self.corrupt = self.unauthentic = 0
        # Who sent the last frame accepted, as system << 8 | component, and its sequence number.
        self.source = self.sequence = 0
        # By message id: CRC extra, layout, payload size, handler, and the index of the target or -1.
        self._entries: "dict[int, Any]" = {}
        # Is given the id of a sound frame that has no entry, and says whether it has added one.
        self.lookup: "Callable[[int], Any]" = self._entries.get
        self._system, self._signer, self._patience = system, signer, patience
        self._buffer = bytearray(BYTES_PER_POLL)
        self._view = memoryview(self._buffer)
        self._start = self._end = self._silent = 0
        # Whether the next frame's start has to be searched for.
        self._lost = False

    def add(self, routes: "Any") -> None:
        for route in routes:
            (ident, extra, layout), handler, target = (route + (-1,))[:3]
            self._entries[ident] = (extra, layout, calcsize(layout), handler, target)

    def entry(self, ident: int) -> "Any":
        """The CRC extra, layout, payload size and handler of a message, for a caller that has no frames."""
        return self._entries[ident][:4]

    def poll(self, link: "Source") -> bool:
        """Do a bounded amount of work. True if more may be waiting."""
        data, start, end = self._buffer, self._start, self._end
        if start == end:
            start = end = self._silent = 0
        elif start and end > BYTES_PER_POLL - _LONGEST_FRAME:
            data[: end - start] = data[start:end]
            start, end = 0, end - start
        # One read only: on a serial line a few more bytes have always arrived by the time of a second.
        count = link.readinto(self._view[end:] if end else data)
        self._start = start
        self._end = end = end + count
        if not count:
            self._silent += 1
            self._lost = self._lost and end > 0
        work = FRAMES_PER_POLL * _HANDLING
        while self._start < end:
            if work < _HANDLING:
                return True
            done = self._take(data, end)
            if not done:
                break
            work -= done
        return end == BYTES_PER_POLL

    def _take(self, data: bytearray, waiting: int) -> int:
        """Deal with the next frame, or move past what is not one. Returns the work done; 0 is "wait"."""
        found = _find(data, self._start, waiting)
        start = found >> 9
        end = start + (found & 0x1FF)
        if start != self._start:
            self._start, self._lost = start, True
        if end == start:
            if start == waiting or self._silent <= self._patience:
                return 0
            self._start, self._lost = start + 1, True
            return 1
        if data[start] == _V2:
            payload, sender = start + 10, start + 5
            # A frame with flags that are unknown here gets an id that nothing handles.
            ident = (
                data[start + 7] | data[start + 8] << 8 | data[start + 9] << 16 | data[start + 2] >> 1 << 24
            )
        else:
            payload, sender, ident = start + 6, start + 3, data[start + 5]
        stop = payload + data[start + 1]
        entry, signer = self._entries.get(ident), self._signer
        # A true signature covers all that the checksum does.
        verdict = signer.verify(self._view, start, end) if signer and entry and end - stop > 2 else 0
        if not verdict:
            error = crc(data, start + 1, stop, entry[0] if entry else 0) ^ data[stop] ^ data[stop + 1] << 8
            # The checksum ends with a byte that depends on the kind of message. For an unknown kind, the
            # error must be one of the 256 that such a byte can make.
            mixed = 0 if entry else error >> 8 ^ error >> 13
            if error != mixed << 8 ^ mixed << 3 ^ mixed >> 4:
                return self._damaged(end, waiting, entry)
            if not entry:
                if not self.lookup(ident):
                    self._start, self._lost, self._silent = end, False, 0
                return 1
        self._start, self._lost, self._silent = end, False, 0
        _, layout, size, handler, target = entry
        if stop - payload >= size:
            fields = unpack_from(layout, data, payload)
        else:
            fields = unpack_from(layout, data[payload:stop] + bytes(size - stop + payload))
        if target >= 0:
            if fields[target] not in (0, self._system) or fields[target + 1] > 1:
                return _HANDLING
            if signer:
                verdict = signer.review(verdict, ident, fields, self._view[end - 6 : end])
        if signer and verdict != 1:
            self.unauthentic += 1
        else:
            self.frames += 1
            self.sequence, self.source = data[sender - 1], data[sender] << 8 | data[sender + 1]
            handler(fields)
        return _HANDLING

    def _damaged(self, end: int, waiting: int, entry: "Any") -> int:
        """If the next frame starts where this one claims to end, it is dropped whole.

        Otherwise its length may be what was damaged, and a good frame can start anywhere inside it.
        """
        if self._lost:
            self._start += 1
            if not entry:
                return 1
        elif end == waiting and self._silent <= self._patience:
            return 0
        elif end == waiting or self._buffer[end] in (_V1, _V2):
            self._start = end
        else:
            self._start, self._lost = self._start + 1, True
        self.corrupt += 1
        return _HANDLING
