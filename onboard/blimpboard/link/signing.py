"""MAVLink 2 message signing, with replay protection that needs no real-time clock.

A timestamp counts 10 us in 48 bits. It is held as two halves of 24, so that the board builds no big
integer for a frame. `times` holds the newest timestamp as (high, low), then (id, high, low) for each stream.
"""

from array import array
from hashlib import sha256
from struct import pack_into

from blimpcore.compat import const, micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.ports import Fields

MINUTE = const(6_000_000)
_FORGED = const(0)
_FRESH = const(1)
_STALE = const(2)
_STREAMS = const(16)
_KILLS = const(8)


@micropython.viper
def _admit(frame: ptr8, start: int, stop: int, digest: ptr8, times: ptr32) -> int:
    """The verdict on a frame, or -id if it is authentic and its stream is unknown."""
    at = 6
    while at:
        at -= 1
        if frame[stop - 6 + at] != digest[at]:
            return _FORGED
    at = stop - 13
    stream = 1 << 24 | frame[start + 5] << 16 | frame[start + 6] << 8 | frame[at]
    low = frame[at + 1] | frame[at + 2] << 8 | frame[at + 3] << 16
    high = frame[at + 4] | frame[at + 5] << 8 | frame[at + 6] << 16
    at = 2
    while times[at] != stream:
        if not times[at]:
            return 0 - stream
        at += 3
    if high < times[at + 1] or (high == times[at + 1] and low <= times[at + 2]):
        return _STALE
    times[at + 1] = high
    times[at + 2] = low
    if high > times[0] or (high == times[0] and low > times[1]):
        times[0] = high
        times[1] = low
    return _FRESH


class Signer:
    """Signs and verifies with one key. Frames stamped at or before `floor` are stale."""

    def __init__(self, key: bytes, floor: int = 0) -> None:
        # Is told why a request was not admitted.
        self.warn: "Callable[[str], object]" = lambda text: None
        self._key, self._floor = key, floor
        # A last id of zero ends the search.
        self._times = array("i", [floor >> 24, floor & 0xFFFFFF] + [0] * (3 * _STREAMS + 1))
        self._kills: "list[bytes]" = []

    def newest(self, at: int = 0) -> int:
        """The latest timestamp sent or accepted: the only clock there is."""
        return self._times[at] << 24 | self._times[at + 1]

    def sign(self, data: memoryview, end: int) -> int:
        """Write link id 0, the next timestamp and the signature after view[:end]. Returns where they end."""
        times = self._times
        low = times[1] + 1
        times[0], times[1] = high, low = (times[0] + (low >> 24)) & 0xFFFFFF, low & 0xFFFFFF
        pack_into("<BHBHB", data, end, 0, low & 0xFFFF, low >> 16, high & 0xFFFF, high >> 16)
        digest = sha256(self._key)
        digest.update(data[: end + 7])
        pack_into("6s", data, end + 7, digest.digest())
        return end + 13

    def verify(self, data: memoryview, start: int, stop: int) -> int:
        """For the signed frame view[start:stop]: 0 if it is forged, 1 if fresh, 2 if authentic but stale."""
        digest = sha256(self._key)
        digest.update(data[start : stop - 6])
        verdict = _admit(data, start, stop, digest.digest(), self._times)
        if verdict >= 0:
            return verdict
        stamp = int.from_bytes(bytes(data[stop - 12 : stop - 6]), "little")
        if stamp <= self._floor or stamp + MINUTE < self.newest():
            return _STALE
        # The first empty place has time zero. If there is none, the stream that has been quiet longest
        # is forgotten, and the floor keeps its frames from being replayed as a new one.
        at = 2
        for other in range(5, 2 + 3 * _STREAMS, 3):
            if self.newest(other + 1) < self.newest(at + 1):
                at = other
        self._floor = max(self._floor, self.newest(at + 1))
        self._times[at], self._times[at + 1], self._times[at + 2] = -verdict, 0, 0
        return self.verify(data, start, stop)

    def review(self, verdict: int, ident: int, fields: "Fields", data: memoryview) -> int:
        """The last word on a frame that is addressed to the board.

        An authentic kill is obeyed whatever its sender's clock says, unless it has been obeyed already.
        To replay one does no more than jamming the radio would.
        """
        if verdict and ident in (75, 76):
            command, first = fields[7], fields[0]
            # DO_FLIGHTTERMINATION, or the forced disarm that is other clients' kill.
            if (command == 185 and not first <= 0.5) or (command, first, fields[1]) == (400, 0, 21196):
                tag = bytes(data)
                if tag not in self._kills:
                    self._kills = self._kills[1 - _KILLS :] + [tag]
                    return _FRESH
        # Other vehicles send PING and TIMESYNC to everybody.
        if verdict != _FRESH and ident not in (4, 111):
            self.warn("Ignored: " + ("signed with an old time" if verdict else "not signed with this key"))
        return verdict
