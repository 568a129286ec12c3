"""Calls the flight loop at 100 Hz on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard.loop import PERIOD_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

_MASK = 0x3FFFFFFF
# A collection has a large fixed cost, so it is done seldom, but always before the heap fills:
# the collector would otherwise run at a time of its own choosing, between a pose and its outputs.
COLLECT_TICKS = 8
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
        loop, clock, timing, ticks = self.loop, self._clock, self.loop.timing, 0
        try:
            self.collect()
            due = clock()
            while self.running and not 0 < loop.reboot_at <= loop.ms:
                began = clock()
                self._tick()
                self.chores(ticks)
                ticks = (ticks + 1) % (100 * COLLECT_TICKS)
                if not ticks % COLLECT_TICKS:
                    self.collect(not ticks)
                busy = (clock() - began) & _MASK
                timing.ticks += 1
                timing.busy_us += busy
                if busy > timing.busy_max_us:
                    timing.busy_max_us = busy
                due = self._wait((due + PERIOD_US) & _MASK)
        finally:
            loop.stop()

    def collect(self, measure: bool = True) -> None:
        gc.collect()
        if measure:
            self.loop.timing.heap_free = gc.mem_free()  # type: ignore[attr-defined]

    def _tick(self) -> None:
        try:
            self.loop.tick()
            self._failures = 0
        except Exception as error:
            # The loop has stopped the motors. It runs on so that the ground station learns why.
            self._failures += 1
            if self._failures >= _FAILURES:
                raise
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
