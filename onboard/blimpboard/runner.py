"""Calls the flight loop at 100 Hz on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard.compat import micropython
from blimpboard.heap import run_in_order
from blimpboard.loop import PERIOD_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

_MASK = 0x3FFFFFFF
# A collection has a large fixed cost, so it is done seldom, but always before the heap fills:
# the collector would otherwise run at a time of its own choosing, between a pose and its outputs.
_GARBAGE_PER_TICK = 13_000
# A loop that fails this many times running cannot even report its fault.
_FAILURES = 10


class Runner:
    """A platform supplies `idle` and `chores`."""

    def __init__(self, loop: "FlightLoop", clock: "Clock") -> None:
        self.loop = loop
        self.running = True
        self._clock = clock
        self._failures = 0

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
            run_in_order(self._pace, pilot.estimator, pilot, self.loop.monitor, self.loop)
        finally:
            self.loop.stop()

    def _pace(self) -> None:
        loop, clock, timing = self.loop, self._clock, self.loop.timing
        self._measure_heap()
        between = min(max(timing.heap_free // _GARBAGE_PER_TICK, 3), 25)
        ticks, turn, due = 0, 1, clock()
        while self.running and not 0 < loop.reboot_at <= loop.ms:
            began = clock()
            # The outputs before and after a collection have nothing else between them but the control.
            self._tick(turn != 0, 0 if turn == between - 1 else 1 if turn else 2)
            self.chores(ticks)
            ticks, turn = (ticks + 1) % 1000, (turn + 1) % between
            if not turn:
                self.collect()
            busy = (clock() - began) & _MASK
            timing.ticks += 1
            timing.busy_us += busy
            if busy > timing.busy_max_us:
                timing.busy_max_us = busy
            if not ticks and not loop.armed:
                self._measure_heap()
            due = self._wait((due + PERIOD_US) & _MASK)

    def collect(self) -> None:
        gc.collect()

    def _measure_heap(self) -> None:
        """Counting takes 7 ms on a Pico, so never in flight."""
        gc.collect()
        self.loop.timing.heap_free = gc.mem_free()  # type: ignore[attr-defined]

    @micropython.native
    def _tick(self, listen: bool, reports: int) -> None:
        """Native, as `FlightLoop.tick` is, so that its frame is not on the heap.

        A frame freed and taken again every tick would stay low in the heap, and send the allocator's
        search for a free block back there each time.
        """
        try:
            self.loop.tick(listen, reports)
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
