"""Calls the flight loop at its rate on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard.flight.uptime import MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

# Left to itself, the collector would run at any moment, such as between a pose and its outputs.
_TICKS_PER_COLLECTION = 10
# A loop that fails this many times running cannot even report its fault.
_FAILURES = 10


class Runner:
    """A platform supplies `idle` and `chores`."""

    def __init__(self, loop: "FlightLoop", clock: "Clock") -> None:
        self.loop = loop
        self.running = True
        self._clock = clock

    def idle(self, us: int) -> None:
        """Wait for `us` at most."""
        raise NotImplementedError

    def chores(self, ticks: int) -> None:
        """Called once a tick, after the outputs have been written."""
        raise NotImplementedError

    def run(self) -> None:
        """Returns when a reboot is asked for or `running` is cleared."""
        try:
            self._pace()
        finally:
            self.loop.stop()

    def _pace(self) -> None:
        """Everything is looked up once, before the loop: on a board a method lookup takes 20 us."""
        loop, clock, timing, flight = self.loop, self._clock, self.loop.timing, self.loop.flight
        tick, chores, wait = loop.tick, self.chores, self._wait
        self._measure_heap()
        ticks, failures, due = 0, 0, clock()
        while self.running and not 0 < flight.reboot_at <= flight.uptime.ms:
            began = clock()
            try:
                tick()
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
            if not ticks % _TICKS_PER_COLLECTION:
                gc.collect()
            timing.add((clock() - began) & MASK)
            if not ticks and not flight.armed:
                self._measure_heap()
            due = wait((due + loop.period_us) & MASK)

    def _measure_heap(self) -> None:
        """Counting takes 7 ms on a Pico, so never in flight."""
        gc.collect()
        self.loop.timing.heap_free = gc.mem_free()  # type: ignore[attr-defined]

    def _wait(self, due: int) -> int:
        """A late tick is made up for. Whole missed ticks are dropped, not run in a burst."""
        period = self.loop.period_us
        while True:
            now = self._clock()
            early = (due - now) & MASK
            if not 0 < early <= period:
                return due if (now - due) & MASK < period else now
            self.idle(early)
