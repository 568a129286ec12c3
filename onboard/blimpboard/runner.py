"""Calls the flight loop at its rate on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard.flight.uptime import MASK
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

# A little more than a tick with its pose leaves on the heap, in bytes. If a tick leaves more,
# MicroPython collects by itself when the heap is full, which delays that tick's outputs and no more.
_TICK_GARBAGE = const(9000)
# A large heap would otherwise gather enough garbage for one long stall.
_MOST_TICKS_UNCOLLECTED = const(25)
# About half as many as the small gaps that a collection leaves among the live objects.
_GAP_FILLERS = const(100)
# A loop that fails this many times running cannot even report its fault.
_FAILURES = const(10)
# The rate is judged over long enough that a write to flash does not count as a slow loop.
_REVIEW_MS = const(3000)


class Runner:
    """A board that cannot keep its rate starts each tick when the last has ended, and says so.

    `idle` waits for at most so many microseconds. `chores` is called after each tick.
    """

    def __init__(self, loop: "FlightLoop", clock: "Clock") -> None:
        self.loop = loop
        self.running = True
        self._clock = clock
        self._reported_hz = self._wanted_hz = round(1e6 / loop.period_us)

    def idle(self, us: int) -> None:
        raise NotImplementedError

    def chores(self) -> None:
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
        tick, chores, wait, uptime = loop.tick, self.chores, self._wait, flight.uptime
        room = self._measure_heap()
        ticks = failures = reviewed = uncollected = 0
        due = clock()
        while self.running and not 0 < flight.reboot_at <= uptime.ms:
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
            chores()
            ticks += 1
            uncollected += 1
            # Now, with the outputs just written, a collection delays them least.
            if uncollected >= room:
                gc.collect()
                # Until those gaps are used up, each larger allocation takes 0.5 ms and the tick 10 ms more.
                max(map(float, range(_GAP_FILLERS)))
                uncollected = 0
            timing.add((clock() - began) & MASK)
            if uptime.ms - reviewed >= _REVIEW_MS:
                self._review(ticks * 1000 // (uptime.ms - reviewed))
                ticks, reviewed = 0, uptime.ms
                if not flight.armed:
                    room, uncollected = self._measure_heap(), 0
            due = wait((due + loop.period_us) & MASK)

    def _measure_heap(self) -> int:
        """Returns how many ticks' garbage it holds. Counting takes 7 ms on a Pico, so never in flight."""
        gc.collect()
        self.loop.timing.heap_free = free = gc.mem_free()  # type: ignore[attr-defined]
        return min(free // _TICK_GARBAGE, _MOST_TICKS_UNCOLLECTED)

    def _review(self, hz: int) -> None:
        """Speak when the rate is a tenth below the last one reported, and when it has come back."""
        wanted = self._wanted_hz
        if 10 * hz < 9 * self._reported_hz:
            self._reported_hz = hz
            self.loop.say("Loop slow: %d Hz of %d; lower board.loop_hz" % (hz, wanted), True)
        elif self._reported_hz < wanted and 100 * hz >= 97 * wanted:
            self._reported_hz = wanted
            self.loop.say("Loop back at %d Hz" % wanted, False)

    def _wait(self, due: int) -> int:
        """A late tick is made up for. Whole missed ticks are dropped, not run in a burst."""
        period = self.loop.period_us
        while True:
            now = self._clock()
            early = (due - now) & MASK
            if not 0 < early <= period:
                return due if (now - due) & MASK < period else now
            self.idle(early)
