"""Calls the flight loop at 100 Hz on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard.compat import micropython
from blimpboard.heap import run_in_order
from blimpboard.loop import PERIOD_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

_MASK = 0x3FFFFFFF
# A collection has a large fixed cost, so it is done seldom, but always before the heap fills:
# the collector would otherwise run at a time of its own choosing, between a pose and its outputs.
_GARBAGE_PER_TICK = 6000
# The core spreads its work over a round of this many ticks, one of which is short.
_ROUND = 8
# A loop that fails this many times running cannot even report its fault.
_FAILURES = 10


class Runner:
    """A platform supplies `idle` and `chores`."""

    def __init__(self, loop: "FlightLoop", clock: "Clock") -> None:
        self.loop = loop
        self.running = True
        self._clock = clock
        self._failures = self._uncollected = self._between = 0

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
            run_in_order(
                self._pace, pilot.estimator.motion, pilot.estimator, pilot, self.loop.monitor, self.loop
            )
        finally:
            self.loop.stop()

    def _pace(self) -> None:
        loop, clock, timing = self.loop, self._clock, self.loop.timing
        self._measure_heap()
        self._between = between = min(max(timing.heap_free // _GARBAGE_PER_TICK - _ROUND, 1), 40)
        ticks, due, pause = 0, clock(), self._collect_before_a_short_tick
        while self.running and not 0 < loop.reboot_at <= loop.ms:
            began = clock()
            self._uncollected += 1
            self._tick(pause if self._uncollected > between else None)
            self.chores(ticks)
            ticks = (ticks + 1) % 1000
            busy = (clock() - began) & _MASK
            timing.ticks += 1
            timing.busy_us += busy
            if busy > timing.busy_max_us:
                timing.busy_max_us = busy
            if not ticks and not loop.armed:
                self._measure_heap()
            due = self._wait((due + PERIOD_US) & _MASK)

    def _collect_before_a_short_tick(self) -> bool:
        if self.loop.pilot.next_is_short() or self._uncollected > self._between + _ROUND:
            self.collect()
            return True
        return False

    def collect(self) -> None:
        self._uncollected = 0
        gc.collect()

    def _measure_heap(self) -> None:
        """Counting takes 7 ms on a Pico, so never in flight."""
        self.collect()
        self.loop.timing.heap_free = gc.mem_free()  # type: ignore[attr-defined]

    @micropython.native
    def _tick(self, pause: "Callable[[], bool] | None") -> None:
        """Native, as `FlightLoop.tick` is, so that its frame is not on the heap.

        A frame freed and taken again every tick would stay low in the heap, and send the allocator's
        search for a free block back there each time.
        """
        try:
            self.loop.tick(pause)
            self._failures = 0
        except Exception as error:
            # The loop has stopped the motors. It runs on so that the ground station learns why.
            self._failures += 1
            if self._failures >= _FAILURES:
                raise error
            if self._failures == 1:
                sys.print_exception(error)  # type: ignore[attr-defined]

    def _wait(self, due: int) -> int:
        """A late tick is made up for. Whole missed ticks are dropped, not run in a burst."""
        while True:
            now = self._clock()
            early = (due - now) & _MASK
            if not 0 < early <= PERIOD_US:
                return due if (now - due) & _MASK < PERIOD_US else now
            self.idle(early)
