"""How much stronger the engines are, against the hull's mass or inertia, than the airship file says.

Engines that are too weak only slow the loops, and the observer makes up the force. Engines that are too
strong would make them oscillate, so that is learnt, and never the other.
"""

from blimpcore.compat import const

_STEADY_S = const(3.0)  # what lasts longer than this is drag or trim
_RATE = const(1.0)  # 1/s, while pushing hard
_TOLERATED = const(0.07)  # this much too strong does no harm, and fins can pass for it
_MOST = const(3.0)


class Strength:
    """`value` is the acceleration that a command gives, over the file's. Pushes under `quiet` don't count."""

    def __init__(self, least: float, lag: float) -> None:
        """The observer answers a push as three lags of `lag` seconds would."""
        self._quiet, self._lag = least, lag
        self.reset()

    def reset(self) -> None:
        self.value = 1.0
        self._pushes = (0.0, 0.0, 0.0)
        self._usual_push = self._usual_unexplained = 0.0

    def learn(self, push: float, unexplained: float, dt: float) -> None:
        """Correlate the acceleration that was expected with that left unexplained."""
        (first, second, third), share = self._pushes, dt / (self._lag + dt)
        first += (push - first) * share
        second += (first - second) * share
        self._pushes = (first, second, third + (second - third) * share)
        push, unexplained = third - self._usual_push, unexplained - self._usual_unexplained
        slow = dt / _STEADY_S
        self._usual_push += push * slow
        self._usual_unexplained += unexplained * slow
        if abs(push) > self._quiet:  # anything less is the controller answering the air, which would bias it
            likeness = push * unexplained / (push * push + unexplained * unexplained)
            value = self.value * (1.0 + _RATE * dt * (likeness - _TOLERATED))
            self.value = max(1.0, min(value, _MOST))
