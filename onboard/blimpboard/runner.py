"""Calls the flight loop at its rate on MicroPython, and stops the motors however it ends."""

import gc
import sys

from blimpboard.flight.uptime import MASK
from blimpcore.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from blimpboard.loop import FlightLoop
    from blimpboard.ports import Clock

# Counting the garbage takes 7 ms, so it is estimated: a tick leaves at least this many bytes, and on a
# Pico up to one for each us of work. If there is more, MicroPython collects by itself when the heap is
# full, which only delays that tick's outputs.
_TICK_GARBAGE = const(7000)
# What one more tick leaves, and what the estimate has missed on Wi-Fi by then. A slow loop has longer ticks,
# and keeps a byte for each of this many us of its period, if that is more.
_RESERVE = const(20_000)
_US_A_BYTE = const(1.67)
# With this much room left, a short tick is taken for a collection, unless so little has gathered yet.
_SOON = const(36_000)
_LEAST_GARBAGE = const(46_000)
# A large heap would otherwise gather enough garbage for one long stall.
_MOST_GARBAGE = const(200_000)
# About as many as the small gaps that a collection leaves among the live objects.
_GAP_FILLERS = const(150)
# A loop that fails this many times running cannot even report its fault.
_FAILURES = const(10)
_REVIEW_MS = const(3000)


class Runner:
    """A board that cannot keep its rate starts each tick when the last has ended, and says so.

    `idle` waits for at most so many microseconds. `chores` is called after each tick.
    """

    def __init__(self, loop: "FlightLoop", clock: "Clock") -> None:
        self.loop = loop
        self.running = True
        self._clock = clock
        self._reported_hz = self.loop_hz = round(1e6 / loop.period_us)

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
        room = left = self._measure_heap()
        reserve = max(_RESERVE, int(loop.period_us / _US_A_BYTE))
        ticks = failures = reviewed = longest = usual = 0
        due, last_hz = clock(), self.loop_hz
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
            busy = (clock() - began) & MASK
            longest = busy if busy > longest else longest
            usual += (busy - usual) >> 3
            left -= busy if busy > _TICK_GARBAGE else _TICK_GARBAGE
            # With the outputs just written, and best after a short tick, a collection delays them least.
            if left < reserve or (busy < usual and left < _SOON and room - left > _LEAST_GARBAGE):
                gc.collect()
                # Until those gaps are used up, each larger allocation takes 0.5 ms and the tick 10 ms more.
                sum(range(_GAP_FILLERS), 0.0)
                left = room
            timing.add((clock() - began) & MASK)
            if uptime.ms - reviewed >= _REVIEW_MS:
                # Without the longest tick, which may have been a write to flash.
                hz = (ticks - 1) * 1000 // max(uptime.ms - reviewed - longest // 1000, 1)
                # It is slow only if it was so twice running: the first seconds of a flight are the busiest.
                self._review(max(hz, last_hz))
                ticks, longest, reviewed, last_hz = 0, 0, uptime.ms, hz
                if not flight.armed:
                    room = left = self._measure_heap()
            due = wait((due + loop.period_us) & MASK)

    def _measure_heap(self) -> int:
        """Returns how many bytes of garbage to let gather. It is slow, so never in flight."""
        gc.collect()
        self.loop.timing.heap_free = free = gc.mem_free()  # type: ignore[attr-defined]
        return min(free, _MOST_GARBAGE)

    def _review(self, rate: int) -> None:
        """Speak when the rate is a tenth below the last one reported, and when it has come back."""
        wanted = self.loop_hz
        if 10 * rate < 9 * self._reported_hz:
            self._reported_hz = rate
            self.loop.say("Loop slow: %d Hz of %d; lower board.loop_hz" % (rate, wanted), True)
        elif self._reported_hz < wanted and 100 * rate >= 97 * wanted:
            self._reported_hz = wanted
            self.loop.say("Loop back at %d Hz" % wanted, False)

    def _wait(self, at: int) -> int:
        """A late tick is made up for. Whole missed ticks are dropped, not run in a burst."""
        period = self.loop.period_us
        while True:
            now = self._clock()
            early = (at - now) & MASK
            if not 0 < early <= period:
                return at if (now - at) & MASK < period else now
            self.idle(early)
