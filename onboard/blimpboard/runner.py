"""Calls the flight loop at 100 Hz on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard import heap
from blimpboard.loop import PERIOD_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

_MASK = 0x3FFFFFFF
# The core spreads its work over a round of this many ticks, one of which is short.
_ROUND = 8
# Bytes of garbage a tick. The most is assumed where there is no measurement, or one under the least.
_LEAST_GARBAGE, _USUAL_GARBAGE, _MOST_GARBAGE = 2500, 4500, 12_000
# Until this long into a flight there is a collection in every round. The garbage of the ticks before it is
# no guide, and all the servos slew at once, which makes the tick after a collection longer.
_TAKE_OFF_MS = 1000
# A loop that fails this many times running cannot even report its fault.
_FAILURES = 10


def _next_round(ticks: int, used: int) -> int:
    """Bytes to allow for one more round. Past the second, waiting gains little, so allow for the worst."""
    return used * (_ROUND + 2) // ticks if ticks <= _ROUND else _MOST_GARBAGE * _ROUND


class Runner:
    """A platform supplies `idle` and `chores`."""

    def __init__(self, loop: "FlightLoop", clock: "Clock") -> None:
        self.loop = loop
        self.running = True
        self._clock = clock
        self._top = heap.top()
        # Ticks since the last collection, and the count at which to think about the next.
        self._uncollected = self._review = self._settled = 0

    def idle(self, us: int) -> None:
        """Wait for `us` at most."""
        raise NotImplementedError

    def chores(self, ticks: int) -> None:
        """Called once a tick, after the outputs have been written."""
        raise NotImplementedError

    def run(self) -> None:
        """Returns when a reboot is asked for or `running` is cleared."""
        try:
            pilot = self.loop.pilot
            heap.run_in_order(
                self._pace, pilot.estimator.motion, pilot.estimator, pilot, self.loop.monitor, self.loop
            )
        finally:
            self.loop.stop()

    def _pace(self) -> None:
        """Everything is looked up once, before the loop: on a board a method lookup takes 20 us."""
        loop, clock, timing = self.loop, self._clock, self.loop.timing
        tick, chores, wait, pause = loop.tick, self.chores, self._wait, self._collection_due
        heap.open_clearing()
        self._measure_heap()
        ticks, failures, due = 0, 0, clock()
        while self.running and not 0 < loop.reboot_at <= loop.ms:
            began = clock()
            self._uncollected += 1
            try:
                tick(pause if self._uncollected >= self._review else None)
                failures = 0
            except Exception as error:
                # The loop has stopped the motors. It runs on so that the ground station learns why.
                failures += 1
                if failures >= _FAILURES:
                    raise
                if failures == 1:
                    sys.print_exception(error)  # type: ignore[attr-defined]
            chores(ticks)
            ticks = (ticks + 1) % 1000
            timing.add((clock() - began) & _MASK)
            if not ticks and not loop.armed:
                self._measure_heap()
            due = wait((due + PERIOD_US) & _MASK)

    def _collection_due(self) -> "Callable[[], object] | None":
        """A collection has a large fixed cost, so it waits for the last short tick before the heap fills.

        Left to itself, the collector would run at any moment, such as between a pose and its outputs.
        """
        loop, ticks = self.loop, self._uncollected
        free = loop.timing.heap_free
        used = free - self._top + heap.frontier() if self._top else 0
        # A hole low in the heap makes the frontier read short.
        used = ticks * _MOST_GARBAGE if used < ticks * _LEAST_GARBAGE else max(used, ticks * _USUAL_GARBAGE)
        room = free - used
        if not loop.pilot.next_is_short():
            if room > _MOST_GARBAGE:
                return None
        elif not loop.armed:
            self._settled = loop.ms + _TAKE_OFF_MS
        elif loop.ms > self._settled and room > _next_round(ticks, used):
            self._review = ticks + _ROUND - 1
            return None
        self._uncollected, self._review = 0, _ROUND - 1
        return gc.collect

    def _measure_heap(self) -> None:
        """Counting takes 7 ms on a Pico, so never in flight."""
        gc.collect()
        self._uncollected = self._review = 0
        self.loop.timing.heap_free = gc.mem_free()  # type: ignore[attr-defined]

    def _wait(self, due: int) -> int:
        """A late tick is made up for. Whole missed ticks are dropped, not run in a burst."""
        while True:
            now = self._clock()
            early = (due - now) & _MASK
            if not 0 < early <= PERIOD_US:
                return due if (now - due) & _MASK < PERIOD_US else now
            self.idle(early)
