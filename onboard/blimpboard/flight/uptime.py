"""The time of the present tick, shared by all the parts of the loop."""

MASK = 0x3FFFFFFF


class Uptime:
    """`now` is the clock in microseconds, which wraps; `ms` counts from the first tick, and does not."""

    def __init__(self) -> None:
        self.now = -1
        self.ms = self._us = 0

    def advance(self, now: int) -> int:
        """Returns the microseconds since the last tick, or 0 at the first."""
        elapsed = (now - self.now) & MASK if self.now >= 0 else 0
        total = elapsed + self._us
        self.now, self._us = now, total % 1000
        self.ms += total // 1000
        return elapsed
