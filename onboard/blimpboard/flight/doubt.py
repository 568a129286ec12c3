"""How sure it is that what is unexplained comes from a fault, and not from a hand or a wall.

A push cannot be told from a fault while it lasts, but it does not last.
"""

from blimpboard.flight.allowance import SETTLED_S
from blimpboard.flight.culprit import vote
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.allowance import Allowance
    from blimpboard.flight.unexplained import Unexplained

# Doubt is in seconds. It grows above the first size, and by up to this much more each second at the second.
_DOUBTFUL = const(16.0)
_GROSS = const(70.0)
_GROSSER = const(0.81)
# It is sure of a fault with this much, and also if the size averages this much over this long, on course or
# not. There, no sample counts for more than the last, so that a push cannot do it.
_SURE_S = const(15.0)
_MEAN = const(9.5)
_MEAN_S = const(20.0)
_MEAN_MOST = const(15.0)
# A push may keep the size above this for this long, and no more than the last time of it is remembered.
_FELT = const(6.3)
_HAND_S = const(2.07)
_OLDEST_S = const(4.5)
# With less doubt than this, a jolt starts that time again, at this. In a jolt, what is unexplained after
# one lag is this many times that after two, and more by this (m/s²) and by this many times the noise's part.
_CALM_S = const(0.11)
_JOLT_S = const(0.21)
_SUDDEN = const(1.2)
_JOLT = const(0.1)
_NOISE = const(6.0)
# A push is over when the size has fallen to this share of the peak that it had before this much doubt.
_PAST = const(0.27)
_EARLY_S = const(1.75)
# With less doubt than this, it is also over when its acceleration has fallen to this share.
_LASTING_S = const(5.2)
_EASED = const(0.47)


class Doubt:
    """`value` is the doubt. Its cause may be a push for `wait` more seconds, or one that is `done`."""

    def restart(self) -> None:
        self.value = self._mean = self._age = self._peak = self._hardest = 0.0

    def sure(self) -> bool:
        return self.value >= _SURE_S or self._mean > _MEAN

    def update(
        self,
        seen: "Unexplained",
        allowance: "Allowance",
        least: float,
        size: float,
        count: float,
        dt: float,
    ) -> None:
        """`least` is the size with the least allowance, and `size` with all. `count` adds doubt."""
        settled, self.done = seen.flown > SETTLED_S, False
        self._mean *= 1.0 - dt / _MEAN_S
        if not (size or self._age or self.value):  # as it mostly is, and this spares the board's time
            self.wait, self._peak, self._hardest = (_HAND_S, least, 0.0) if settled else (0.0, 0.0, 0.0)
            return
        odd, (x, y, z) = allowance.odd, seen.fast[:3]
        z -= allowance.usual[2]
        fast, doubt = (x * x + y * y + z * z) ** 0.5, self.value
        age = min(max(self._age + (dt if size > _FELT else -dt), 0.0), _OLDEST_S)
        if doubt < _CALM_S and age > _JOLT_S:
            slow = (odd[0] * odd[0] + odd[1] * odd[1] + odd[2] * odd[2]) ** 0.5
            if fast > _SUDDEN * slow + _JOLT + _NOISE * seen.noise * (seen.share / dt) ** 2:
                age = _JOLT_S
        if count or doubt:
            doubt += dt * (vote(count, _DOUBTFUL) + _GROSSER * min(count / _GROSS, 1.0))
            self.value = doubt = min(max(doubt, 0.0), _SURE_S)
        if seen.sharp and allowance.afloat:
            self._mean += min(size, _MEAN_MOST) * dt / _MEAN_S
        self._age, self.wait = age, 0.0
        if age < _HAND_S:
            self._hardest = max(self._hardest, fast) if age else fast
        # At the start of a flight, it is more likely to be wrong wiring.
        if settled:
            if doubt < _EARLY_S:
                self._peak = max(self._peak, least) if doubt else least
            self.wait = max(_HAND_S - age, 0.0)
            self.done = least < _PAST * self._peak or (doubt < _LASTING_S and fast < _EASED * self._hardest)
