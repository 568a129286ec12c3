"""Finds the engine that accounts for the unexplained acceleration, if a single one does.

An engine can push only at its own place and in its own plane, so its failure shows as a mix of two fixed
patterns on the six axes: those of a level and of a downward newton. A dead motor, a stuck servo and a
reversed motor have this in common: what the engine really gives is one fixed mix, times its thrust.
Each sample is foretold from the mix of the samples before it.
"""

from array import array
from math import cos, sin

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.flight.allowance import Allowance
    from blimpboard.ports import Config

# Time constants: of the mix, and of the lag that makes what an engine was told as late as what is seen.
_MIX_S = const(0.16)
_TOLD_S = const(1.25)
# A sample speaks against an engine if its failure leaves this many times less unexplained, with this size
# left over in any case.
_LIKELY = const(5.0)
_LEFT_OVER = const(0.55)
# A hand can push as a failed engine does, but not for long. So it takes this many seconds of sure votes to
# name one. Some are forgotten each second, so that pushes do not add up.
_SURE_S = const(1.1)
_PARDON = const(0.006)
_AS_LIKELY = const(0.8)  # of the most votes, for another engine to be named too
_NOTHING = const(0.3)  # of its thrust: an engine that seems to give less than this is dead


def vote(size: float, limit: float) -> float:
    """From -1 to 1, by which is greater and how clearly. No single sample can outweigh many."""
    return (size - limit) / (size + limit)


class Culprit:
    """`guilt` is 1 or more when an engine can be named."""

    def __init__(self, plan: "Config") -> None:
        self._patterns, self._names = [array("f", each) for each in plan["patterns"]], plan["names"]

    def forget(self) -> None:
        # For each engine: its smoothed level force, downward force and thrust; then the means of its thrust
        # squared, and of its thrust times the level and the downward force that it really gave.
        self._rows = [array("f", bytes(24)) for _ in self._names]
        self._votes, self.guilt, self._last = [0.0] * len(self._names), 0.0, 0.0

    def examine(
        self,
        allowance: "Allowance",
        size: float,
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        now: float,
        dt: float,
    ) -> None:
        """`size` is what `allowance` has just weighed. Calm samples may be left out."""
        span, self._last, odd, votes = now - self._last, now, allowance.odd, self._votes
        share, keep, fresh = span / (span + _TOLD_S), _MIX_S / (span + _MIX_S), dt / (dt + _MIX_S)
        for engine, row in enumerate(self._rows):
            pattern, force = self._patterns[engine], thrust[engine]
            angle = tilt[engine] - pattern[12]
            row[0] = level = row[0] + share * (force * cos(angle) - row[0])
            row[1] = down = row[1] + share * (force * sin(angle) - row[1])
            row[2] = force = row[2] + share * (force - row[2])
            # The weighted products of the two patterns, with each other and with what is odd.
            aa = ab = a_odd = b_odd = 0.0
            bb = 1e-3  # a fixed engine has no second pattern
            for axis, weight in enumerate(allowance.weights):
                a, b = pattern[axis], pattern[axis + 6]
                if a:
                    weighted = weight * a
                    aa, ab, a_odd = aa + weighted * a, ab + weighted * b, a_odd + weighted * odd[axis]
                if b:
                    weighted = weight * b
                    bb, b_odd = bb + weighted * b, b_odd + weighted * odd[axis]
            # What is left of the size, without the force that the mix says is missing.
            a = force / (row[3] + 1e-12)
            a, b = level - a * row[4], down - a * row[5]
            left = size + a * (2.0 * (a_odd + b * ab) + a * aa) + b * (2.0 * b_odd + b * bb)
            against = _LIKELY * (abs(left) + _LEFT_OVER)
            votes[engine] = max(votes[engine] - _PARDON * span + dt * vote(size, against), 0.0)
            weight, whole = fresh * force, aa * bb - 0.9999 * ab * ab
            row[3] = keep * row[3] + weight * force
            row[4] = keep * row[4] + weight * (level + (a_odd * bb - b_odd * ab) / whole)
            row[5] = keep * row[5] + weight * (down + (b_odd * aa - a_odd * ab) / whole)
        self.guilt = max(votes) / _SURE_S

    def suspects(self) -> str:
        """Two engines in line may fit equally well."""
        least = _AS_LIKELY * max(self._votes)
        likely = ["%d%s" % (at + 1, self._names[at]) for at, each in enumerate(self._votes) if each >= least]
        return "engine " + " or ".join(likely)

    def verdict(self) -> str:
        row = self._rows[self._votes.index(max(self._votes))]
        dead = row[4] * row[4] + row[5] * row[5] < (_NOTHING * row[3]) ** 2
        return self.suspects() + (" gives no thrust" if dead else " does not push as it is told")
