"""Finds the engine that accounts for the unexplained acceleration, if a single one does.

An engine can push only at its own place and in its own plane, so its failure shows as a mix of two fixed
patterns on the six axes. The desktop works them out, with each axis scaled by how disturbed it usually is.
"""

from array import array
from math import cos, sin

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

# The least that is worth explaining, as the summed squares of the scaled axes, and the share of it that
# one engine must account for.
_LEAST = const(9.0)
_MOST_OF_IT = const(0.83)
# It must do this much better than a weakness of all the engines alike, or this share of the time
# counts against it.
_BETTER = const(1.1)
_AGAINST = const(0.5)
# An engine's tally is forgotten with this time constant. What it was told is smoothed with the other.
_FORGET_S = const(25.0)
_SMOOTH_S = const(0.7)


class Culprit:
    """`size` is how much is unexplained, as the summed squares of the scaled axes."""

    def __init__(self, plan: "Config") -> None:
        self.scales, self.patterns = array("f", plan["scales"]), array("f", plan["patterns"])
        self._names = plan["names"]

    def forget(self) -> None:
        # Four for each engine: the seconds for which it has fitted, those of them in which it gave nothing,
        # and how much of each pattern it was told to give.
        self._tallies = array("f", bytes(16 * len(self._names)))
        self._scaled, self.size, self._calm = [0.0] * 6, 0.0, 0

    def worth_a_look(self, unexplained: "Sequence[float]", usual: "Sequence[float]") -> bool:
        size, scales, scaled = 0.0, self.scales, self._scaled
        for axis in range(6):
            scaled[axis] = value = (unexplained[axis] - usual[axis]) * scales[axis]
            size += value * value
        self.size = size
        self._calm += 1
        return size >= _LEAST

    def examine(
        self,
        air: "Sequence[float]",
        pushed: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        dt: float,
    ) -> None:
        """`air` and `pushed` are what the air and all the engines together should be doing.

        One engine must account for more than the air could, and more than weakness in all the engines does.
        """
        r, rough, along, square = self._scaled, 0.0, 0.0, 1e-9
        for axis, scale in enumerate(self.scales):
            drag, push = air[axis] * scale, pushed[axis] * scale
            rough, along, square = rough + drag * drag, along + push * r[axis], square + push * push
        rough = max(rough, _BETTER * along * along / square)
        span, self._calm = dt * self._calm, 0
        share, keep = span / (span + _SMOOTH_S), _FORGET_S / (span + _FORGET_S)
        tallies, enough = self._tallies, max(_MOST_OF_IT * self.size, rough)
        for engine, force in enumerate(thrust):
            row, at = self.patterns[15 * engine : 15 * engine + 15], 4 * engine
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
            if fit > enough and short > 0.4 * told and fit < 6.0 * told:
                tallies[at] += dt
                if fit - 2.0 * short + told < 0.2 * told:
                    tallies[at + 1] += dt
            elif fit < rough:
                tallies[at] = max(tallies[at] - _AGAINST * dt, 0.0)

    def verdict(self, least_s: float) -> str:
        """What is wrong with the engine that has fitted for this long. Two in line may fit equally well."""
        seconds = [self._tallies[4 * engine] for engine in range(len(self._names))]
        most = max(seconds)
        if most < least_s:
            return ""
        named = ["%d%s" % (at + 1, name) for at, name in enumerate(self._names) if seconds[at] > 0.4 * most]
        dead = self._tallies[4 * seconds.index(most) + 1] > 0.6 * most
        return (
            "engine " + " or ".join(named) + (" gives no thrust" if dead else " does not push as it is told")
        )
