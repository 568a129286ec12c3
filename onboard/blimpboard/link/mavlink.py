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
_IS_V2 = const(0x400)
_IS_SIGNED = const(0x200)
# Stands for every id from here up, and for a frame with unknown flags. Nothing handles it.
_OTHER = const(0x1FF)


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
    """The next thing that could be a frame, as start << 20 | size << 11 | _IS_V2 | _IS_SIGNED | id.

    If none is complete yet, it is -1 less the place at which to look again.
    """
    while start + 2 < end:
        size = data[start + 1] + 8
        kind = data[start + 2]
        if data[start] == _V1:
            if start + size > end:
                break
            return start << 20 | size << 11 | data[start + 5]
        # Only the first of the flags is in use yet. Allowing two more still rules out most noise.
        if data[start] == _V2 and kind < 8:
            size += 4 + 13 * (kind & 1)
            if start + size > end:
                break
            ident = data[start + 7] | data[start + 8] << 8
            if ident > _OTHER or data[start + 9] | kind >> 1:
                ident = _OTHER
            return start << 20 | size << 11 | _IS_V2 | (kind & 1) * _IS_SIGNED | ident
        start += 1
    return -1 - start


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
        self.tally = 0  # the sum of all their sequence numbers, in seven bits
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

    def add(self, table: "Any") -> None:
        for route in table:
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
        while start < end:
            if work < _HANDLING:
                return True
            done = self._take(data, start, end)
            if not done:
                break
            work -= done
            start = self._start
        return end == BYTES_PER_POLL

    def _take(self, data: bytearray, at: int, waiting: int) -> int:
        """Deal with the next frame, or move past what is not one. Returns the work done; 0 is "wait"."""
        found = _find(data, at, waiting)
        start = found >> 20 if found >= 0 else -1 - found
        if start != at:
            self._start, self._lost = start, True
        if found < 0:
            if self._silent <= self._patience:
                return 0
            self._start, self._lost = start + 1, True
            return 1
        end, ident = start + (found >> 11 & 0x1FF), found & _OTHER
        payload = start + (10 if found & _IS_V2 else 6)
        entry: "Any" = self._entries.get(ident)
        signer, length = self._signer, data[start + 1]
        # A true signature covers all that the checksum does.
        verdict = signer.verify(self._view, start, end) if found & _IS_SIGNED and signer and entry else 0
        if not verdict:
            stop = payload + length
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
        if length >= size:
            fields = unpack_from(layout, data, payload)
        else:
            fields = unpack_from(layout, data[payload : payload + length] + bytes(size - length))
        if target >= 0:
            if fields[target] not in (0, self._system) or fields[target + 1] > 1:
                return _HANDLING
            if signer:
                verdict = signer.review(verdict, ident, fields, self._view[end - 6 : end])
        if signer and verdict != 1:
            self.unauthentic += 1
        else:
            self.frames += 1
            sender = payload - (5 if found & _IS_V2 else 3)
            self.sequence, self.source = data[sender - 1], data[sender] << 8 | data[sender + 1]
            self.tally = (self.tally + self.sequence) & 0x7F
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
