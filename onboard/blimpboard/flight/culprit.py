"""Finds the engine that accounts for the unexplained acceleration, if a single one does.

An engine can push only at its own place and in its own plane, so its failure shows as a mix of two fixed
patterns on the six axes. The desktop works them out, with each axis scaled by how disturbed it usually is.
"""

from array import array
from math import cos, sin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

# The least that is worth explaining, as the summed squares of the scaled axes, and the share of it that
# one engine must account for.
_LEAST, _MOST_OF_IT = 4.0, 0.8
# An engine's tally is forgotten with this time constant. What it was told is smoothed with the other.
_FORGET_S, _SMOOTH_S = 20.0, 0.7


class Culprit:
    def __init__(self, plan: "Config") -> None:
        self._scales, self._patterns = array("f", plan["scales"]), array("f", plan["patterns"])
        self._names = plan["names"]

    def forget(self) -> None:
        # Four for each engine: the seconds for which it has fitted, those of them in which it gave nothing,
        # and how much of each pattern it was told to give.
        self._tallies = array("f", bytes(16 * len(self._names)))
        self._size = self._calm_s = 0.0

    def worth_a_look(self, unexplained: "Sequence[float]", usual: "Sequence[float]") -> bool:
        size, scales = 0.0, self._scales
        for axis in range(6):
            value = (unexplained[axis] - usual[axis]) * scales[axis]
            size += value * value
        self._size = size
        self._calm_s += 0.2 if size < _LEAST else 0.0
        return size >= _LEAST

    def examine(
        self,
        unexplained: "Sequence[float]",
        usual: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        dt: float,
    ) -> None:
        r = [(unexplained[axis] - usual[axis]) * self._scales[axis] for axis in range(6)]
        span, self._calm_s = dt + self._calm_s, 0.0
        share, keep = span / (span + _SMOOTH_S), _FORGET_S / (span + _FORGET_S)
        tallies, best, most, dead = self._tallies, -1, _MOST_OF_IT * self._size, False
        for engine, force in enumerate(thrust):
            row, at = self._patterns[15 * engine : 15 * engine + 15], 4 * engine
            level, down = force * cos(tilt[engine]), force * sin(tilt[engine])
            tallies[at] *= keep
            tallies[at + 1] *= keep
            tallies[at + 2] = t1 = tallies[at + 2] + share * (
                row[12] * level + row[13] * down - tallies[at + 2]
            )
            tallies[at + 3] = t2 = tallies[at + 3] + share * (row[14] * down - tallies[at + 3])
            e1 = e2 = 0.0
            for axis in range(6):
                e1 += row[axis] * r[axis]
                e2 += row[axis + 6] * r[axis]
            told, short, fit = t1 * t1 + t2 * t2, -(e1 * t1 + e2 * t2), e1 * e1 + e2 * e2
            # It fits if it gives well under what it is told, and the difference is one that it could make.
            if fit > most and short > 0.4 * told and fit < 6.0 * told:
                best, most, dead = at, fit, fit - 2.0 * short + told < 0.2 * told
        if best >= 0:
            tallies[best] += dt
            tallies[best + 1] += dt * dead

    def verdict(self, least_s: float) -> str:
        """What is wrong with the engine that has fitted for this long, and far longer than the others."""
        seconds = [self._tallies[4 * engine] for engine in range(len(self._names))]
        most = max(seconds)
        if most < least_s or most < 0.7 * sum(seconds):
            return ""
        engine = seconds.index(most)
        what = (
            "gives no thrust" if self._tallies[4 * engine + 1] > 0.6 * most else "does not push as it is told"
        )
        return "engine %d%s %s" % (engine + 1, self._names[engine], what)
