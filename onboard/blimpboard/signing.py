"""MAVLink 2 message signing, with replay protection that needs no real-time clock.

A timestamp counts 10 us in 48 bits. It is held as three 16-bit words, the high one first: tuples
compare in the right order, and the board never builds a big integer for a frame.
"""

from hashlib import sha256
from struct import pack, unpack_from

from blimpboard.compat import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    Stamp = tuple[int, int, int]

MINUTE = 6_000_000
_STREAMS = 16


def _number(stamp: "Stamp") -> int:
    return stamp[0] << 32 | stamp[1] << 16 | stamp[2]


def _words(number: int) -> "Stamp":
    return number >> 32 & 0xFFFF, number >> 16 & 0xFFFF, number & 0xFFFF


class Signer:
    """Signs and verifies with one key. No frame stamped at or before `floor` is accepted."""

    def __init__(self, key: bytes, floor: int = 0) -> None:
        self._key = key
        self._floor = self._newest = _words(floor)
        self._streams: "dict[int, Stamp]" = {}

    def newest(self) -> int:
        """The latest timestamp sent or accepted: the only clock there is."""
        return _number(self._newest)

    def sign(self, frame: bytearray) -> None:
        """Append link id, timestamp and signature."""
        high, middle, low = self._newest
        self._newest = stamp = (high, middle, low + 1) if low < 0xFFFF else _words(self.newest() + 1)
        frame += pack("<BHHH", 0, stamp[2], stamp[1], stamp[0])
        digest = sha256(self._key)
        digest.update(frame)
        frame += digest.digest()[:6]

    @micropython.native
    def verify(self, view: memoryview, start: int, stop: int) -> bool:
        """Whether the signed frame view[start:stop] is authentic and has not been seen before."""
        link, low, middle, high, signature = unpack_from("<BHHH6s", view, stop - 13)
        digest = sha256(self._key)
        digest.update(view[start : stop - 6])
        if not digest.digest().startswith(signature):
            return False
        stamp = (high, middle, low)
        stream = view[start + 5] << 16 | view[start + 6] << 8 | link
        last = self._streams.get(stream)
        if not (stamp > last if last else self._opens_stream(stamp)):
            return False
        self._streams[stream] = stamp
        if stamp > self._newest:
            self._newest = stamp
        return True

    def _opens_stream(self, stamp: "Stamp") -> bool:
        if stamp <= self._floor or _number(stamp) + MINUTE < self.newest():
            return False
        if len(self._streams) >= _STREAMS:
            # Raising the floor keeps the forgotten stream's frames from being replayed as a new one.
            last, stream = min((last, stream) for stream, last in self._streams.items())
            del self._streams[stream]
            self._floor = max(self._floor, last)
        return True
