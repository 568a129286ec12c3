"""Finds a position that stands still against the engines: a frozen pose, or an airship that is held."""

from math import sqrt

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.unexplained import Unexplained

_BLURRED_M = const(0.02)  # a position with more noise than this cannot be seen to stand still
# Level flight keeps a live height still, and must not be nudged. So by itself the height has to stay in this
# share of the band, which the noise of a live one leaves at once.
_NARROWER = const(0.12)
_STEADY_S = const(3.0)  # what is unexplained for longer than this is heaviness or a draught
# The anchor is the mean position over about this long. A fixed one may be nearly a band from where the
# position then freezes, and noise would pass for an answer.
_ANCHOR_S = const(1.5)
_LATE_S = const(0.9)  # from a push to the motors having stopped for it, with the smoothing
# Shares of STRAY_M that a still airship should have moved: when it is nudged, and when the motors stop.
_SUSPECT = const(0.1)
_RECKONED = const(0.5)
# That reckoning fades with this time constant, so that small errors do not add up for ever.
_FADE_S = const(10.0)
# A nudge starts at the size of the noise, grows at this rate (1/s) until it is answered, and ends at this.
_NUDGE_RATE = const(1.5)
_NUDGE_M = const(0.4)
_UNANSWERED = const(8.0)  # times the noise's band: the climb that a whole nudge should have caused
# The wait for a nudge. It cannot be long, since a draught carries the airship off meanwhile.
_LEAST_PEACE_S = const(3.0)
_MOST_PEACE_S = const(6.0)


class Stillness:
    """While `nudge` is not zero, the airship should aim that many metres above its reference.

    It watches the axes from `start` on, which is 0 for the whole position and 2 for the height alone.
    """

    def __init__(self, start: int = 0) -> None:
        self._start = start

    def forget(self) -> None:
        self._patience = 0.0

    def restart(self, usual: "list[float]") -> None:
        self._anchor = [0.0] * 3
        # The reckoning is a velocity, a displacement, and the seconds for which it has run.
        self._steady, self._reckoned = usual[:3], [0.0] * 7
        self._band = self.nudge = 0.0

    def stands(self) -> bool:
        """Whether the position has not moved for a moment."""
        return self._reckoned[6] > _LATE_S

    def check(self, seen: "Unexplained", stray: float, dt: float, sharp: bool, resting: bool) -> bool:
        """While the position stands still, reckon how far the engines should have moved the airship.

        Returns whether that is too far for the position to be true.
        """
        fast, steady, reckoned = seen.fast, self._steady, self._reckoned
        # The band must not close on an anchor that was taken while the noise was greater.
        band = (0.001 + 5.0 * seen.noise) * (_NARROWER if self._start else 1.0)
        self._band = band = max(band, self._band if reckoned[6] else 0.0)
        share, drawn = dt / (dt + _STEADY_S), dt / (2.0 * dt + min(reckoned[6], _ANCHOR_S))
        still = seen.noise < _BLURRED_M
        for axis in range(self._start, 3):
            steady[axis] += share * (fast[axis] - steady[axis])
            # By the mean of two samples, so that one wild sample is no answer to a nudge.
            moved = seen.pose[axis] - (0.5 * dt * seen.rates[axis] if sharp else 0.0) - self._anchor[axis]
            still = still and abs(moved) < band
            self._anchor[axis] += drawn * moved
        if not still:
            # A pose that has just shown itself live is left in peace for twice as long the next time.
            if seen.samples > 3:
                wait = 2.0 * reckoned[6] if self.nudge else self._patience - dt
                self._patience = min(max(wait, _LEAST_PEACE_S), _MOST_PEACE_S)
            self._anchor, self._reckoned, self.nudge = list(seen.pose), [0.0] * 7, 0.0
            return False
        # A battery sags and gas leaks, so the thrust that holds an airship up keeps changing slowly.
        slack = 0.02 * abs(steady[2])
        fade, square = 1.0 - dt / _FADE_S, 0.0
        for axis in range(self._start, 3):
            push = 0.0 if resting else fast[axis] - steady[axis]
            push = push - slack if push > slack else push + slack if push < -slack else 0.0
            reckoned[axis] = speed = reckoned[axis] * fade + push * dt
            reckoned[axis + 3] = way = reckoned[axis + 3] * (0.75 + 0.25 * fade) + speed * dt
            way += speed * _LATE_S
            square += way * way
        # The longer it has stood, the more has faded, and the less likely it is that a live pose would.
        reckoned[6] += dt
        far = (sqrt(square) * min(1.0 + reckoned[6] / _FADE_S, 4.0) - 5.0 * band) / stray
        # A good controller can hold as still as this, and a frozen pose can leave one content.
        # Only a live pose follows a nudge.
        if self.nudge or far > _SUSPECT or 0.0 < self._patience < reckoned[6]:
            if not self.nudge:
                reckoned[2] = reckoned[5] = 0.0  # from here on, the climb is the nudge's
            self.nudge = min(self.nudge + (band + self.nudge) * _NUDGE_RATE * dt, _NUDGE_M)
        return far > _RECKONED or (sharp and self.nudge >= _NUDGE_M and reckoned[5] > _UNANSWERED * band)
