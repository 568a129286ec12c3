"""Turn a sender's time stamps into the age of each sample.

Times are microseconds modulo 2**30, so that they stay small integers on the board.
"""

MASK = 0x3FFFFFFF
_HALF = 0x20000000
_STALE_US = 500_000
_SETTLE_US = 500_000
_LONGEST_BACKLOG_US = 5_000_000

OUT_OF_ORDER = -1
STALE = -2


def elapsed(later: int, earlier: int) -> int:
    span = (later - earlier) & MASK
    return span if span < _HALF else span - MASK - 1


class SenderClock:
    """The quickest delivery seen sets the offset between the two clocks; the rest is lateness."""

    def __init__(self, streams: int) -> None:
        self.accept_backlog = True  # false in flight: a steady backlog must not pass for a new clock
        self._offset = -1
        self._last = [-1] * streams
        self._new_offset = -1
        self._new_since = 0

    def lateness(self, stream: int, now: int, stamp: int) -> int:
        """Microseconds beyond the quickest delivery, or OUT_OF_ORDER, or STALE."""
        if not stamp:  # the sender does not stamp its samples
            return 0
        offset = (now - stamp) & MASK
        late, gap = (offset - self._offset) & MASK, (stamp - self._last[stream]) & MASK
        if late < 100_000 and 0 < gap < 100_000 and self._offset >= 0 > self._new_offset:
            # The usual case, in short: the board has little time.
            self._last[stream] = stamp
            self._offset = (self._offset + (gap >> 10 if late > gap >> 10 else late)) & MASK
            return late
        return self._unusual(stream, now, stamp, offset)

    def _unusual(self, stream: int, now: int, stamp: int, offset: int) -> int:
        if self._offset < 0:
            self._offset = offset
        late = elapsed(offset, self._offset)
        if not -_STALE_US < late < _STALE_US:
            if not self._clock_was_set(now, offset, late):
                return STALE
            self._last = [-1] * len(self._last)
            self._offset, late = offset, 0
        last = self._last[stream]
        gap = elapsed(stamp, last) if last >= 0 else 1
        if -_LONGEST_BACKLOG_US < gap <= 0:
            return OUT_OF_ORDER
        self._last[stream] = stamp
        self._new_offset = -1
        if late <= 0:
            self._offset = offset
            return 0
        if gap > 0:  # follow a slow sender by up to a thousandth
            self._offset = (self._offset + min(late, gap >> 10)) & MASK
        return late

    def _clock_was_set(self, now: int, offset: int, late: int) -> bool:
        if self._new_offset < 0 or abs(elapsed(offset, self._new_offset)) > _STALE_US // 2:
            self._new_offset, self._new_since = offset, now
            return False
        backlog = 0 < late < _LONGEST_BACKLOG_US
        return elapsed(now, self._new_since) >= _SETTLE_US and (self.accept_backlog or not backlog)
