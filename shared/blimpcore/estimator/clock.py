"""Turn a sender's time stamps into the age of each sample.

Times are microseconds modulo 2**30, so that they stay small integers on the board.
"""

from blimpcore.compat import const

MASK = const(0x3FFFFFFF)
_HALF = const(0x20000000)
_STALE_US = const(500_000)
_LONGEST_BACKLOG_US = const(5_000_000)
# Stamps that keep one new offset for this long, with no sample of the old one between, are a new clock.
_SETTLE_US = const(100_000)
# A smaller step back cannot be told from a radio's jitter, and does no harm.
_LEAST_STEP_US = const(20_000)

OUT_OF_ORDER = const(-1)
STALE = const(-2)


def elapsed(end: int, start: int) -> int:
    span = (end - start) & MASK
    return span if span < _HALF else span - MASK - 1


class SenderClock:
    """The quickest delivery seen sets the offset between the two clocks; the rest is lateness.

    A radio's backlog and a clock that was set back both make every sample look late. Only the clock's
    stamps ever go backwards.
    """

    def __init__(self, streams: int) -> None:
        self.accept_backlog = True  # false in flight: a steady backlog must not pass for a new clock
        self._offset = -1
        self._last = [-1] * streams
        # The offset of a run of samples that do not fit, when it began, and with which stamp.
        self._new_offset = -1
        self._new_since = self._new_stamp = 0
        self._went_back = False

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
        late, last = elapsed(offset, self._offset), self._last[stream]
        gap = elapsed(stamp, last) if last >= 0 else 1
        backwards = -_LONGEST_BACKLOG_US < gap <= 0
        stale = not -_STALE_US < late < _STALE_US
        if stale or (late > _LEAST_STEP_US and (backwards or self._still_behind(late))):
            if self._clock_was_set(now, stamp, offset, late, backwards):
                self._last = [-1] * len(self._last)
                self._last[stream], self._offset, self._new_offset = stamp, offset, -1
                return 0
        elif not backwards:
            self._new_offset = -1
        if stale or backwards:
            return STALE if stale else OUT_OF_ORDER
        self._last[stream] = stamp
        if late <= 0:
            self._offset = offset
            return 0
        if gap > 0:  # follow a slow sender by up to a thousandth
            self._offset = (self._offset + min(late, gap >> 10)) & MASK
        return late

    def _still_behind(self, late: int) -> bool:
        """After a small step back the stamps are soon in order again, but they stay as late."""
        return (
            self._new_offset >= 0 and self._went_back and 2 * late > elapsed(self._new_offset, self._offset)
        )

    def _clock_was_set(self, now: int, stamp: int, offset: int, late: int, backwards: bool) -> bool:
        if self._new_offset < 0 or abs(elapsed(offset, self._new_offset)) > _STALE_US // 2:
            self._new_offset, self._new_since, self._new_stamp = offset, now, stamp
            self._went_back = backwards
            return False
        backlog = 0 < late < _LONGEST_BACKLOG_US and not self._went_back
        # A tracker that repeats one sample has stamps that do not move.
        lasted = min(elapsed(now, self._new_since), elapsed(stamp, self._new_stamp))
        return lasted >= _SETTLE_US and (self.accept_backlog or not backlog)
