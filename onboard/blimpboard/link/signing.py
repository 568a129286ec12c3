"""MAVLink 2 message signing, with replay protection that needs no real-time clock.

A timestamp counts 10 us in 48 bits. It is held as two halves of 24, so that the board builds no big
integer for a frame. `times` holds the newest timestamp as (high, low), then (id, high, low) for each stream.
"""

from array import array
from hashlib import sha256

from blimpcore.compat import micropython, ptr8, ptr32

MINUTE = 6_000_000
_STREAMS = 16


@micropython.viper
def _admit(frame: ptr8, start: int, stop: int, digest: ptr8, times: ptr32) -> int:
    """1 if the frame is authentic and its stream's latest, 0 if not, and -id if its stream is unknown."""
    for index in range(6):
        if frame[stop - 6 + index] != digest[index]:
            return 0
    stream = 1 << 24 | frame[start + 5] << 16 | frame[start + 6] << 8 | frame[stop - 13]
    low = frame[stop - 12] | frame[stop - 11] << 8 | frame[stop - 10] << 16
    high = frame[stop - 9] | frame[stop - 8] << 8 | frame[stop - 7] << 16
    at = 2
    while times[at] != stream:
        if not times[at]:
            return 0 - stream
        at += 3
    if high < times[at + 1] or (high == times[at + 1] and low <= times[at + 2]):
        return 0
    times[at + 1] = high
    times[at + 2] = low
    if high > times[0] or (high == times[0] and low > times[1]):
        times[0] = high
        times[1] = low
    return 1


@micropython.viper
def _stamp(frame: ptr8, at: int, times: ptr32) -> int:
    """Write link id 0 and the next timestamp. Returns where they end."""
    low = times[1] + 1
    times[0] = high = (times[0] + (low >> 24)) & 0xFFFFFF
    times[1] = low & 0xFFFFFF
    frame[at] = 0
    for index in range(3):
        frame[at + 1 + index] = low >> 8 * index & 0xFF
        frame[at + 4 + index] = high >> 8 * index & 0xFF
    return at + 7


class Signer:
    """Signs and verifies with one key. No frame stamped at or before `floor` is accepted."""

    def __init__(self, key: bytes, floor: int = 0) -> None:
        self._key = key
        self._floor = floor
        # A last id of zero ends the search.
        self._times = array("i", [floor >> 24, floor & 0xFFFFFF] + [0] * (3 * _STREAMS + 1))

    def newest(self) -> int:
        """The latest timestamp sent or accepted: the only clock there is."""
        return self._time(0)

    def sign(self, view: memoryview, end: int) -> None:
        """Write link id, timestamp and signature after view[:end]."""
        end = _stamp(view, end, self._times)
        digest = sha256(self._key)
        digest.update(view[:end])
        view[end : end + 6] = digest.digest()[:6]

    def verify(self, view: memoryview, start: int, stop: int) -> bool:
        """Whether the signed frame view[start:stop] is authentic and has not been seen before."""
        digest = sha256(self._key)
        digest.update(view[start : stop - 6])
        verdict = _admit(view, start, stop, digest.digest(), self._times)
        return verdict > 0 or (
            verdict < 0 and self._open(-verdict, view, stop) and self.verify(view, start, stop)
        )

    def _time(self, at: int) -> int:
        return self._times[at] << 24 | self._times[at + 1]

    def _open(self, stream: int, view: memoryview, stop: int) -> bool:
        stamp = int.from_bytes(bytes(view[stop - 12 : stop - 6]), "little")
        if stamp <= self._floor or stamp + MINUTE < self.newest():
            return False
        # The first empty place has time zero. If there is none, the stream that has been quiet longest
        # is forgotten, and the floor keeps its frames from being replayed as a new one.
        last, at = min((self._time(at + 1), at) for at in range(2, 2 + 3 * _STREAMS, 3))
        self._floor = max(self._floor, last)
        self._times[at], self._times[at + 1], self._times[at + 2] = stream, 0, 0
        return True
