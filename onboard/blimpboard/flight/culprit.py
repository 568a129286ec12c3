"""Finds the engine that accounts for the unexplained acceleration, if a single one does.

An engine can push only at its own place and in its own plane, so its failure shows as a mix of two fixed
patterns on the six axes. The desktop works them out, with each axis scaled by how disturbed it usually is.
A dead motor, a stuck servo and a reversed motor have this in common: what the engine really gives is one
fixed mix of its patterns, times its thrust. That mix is fitted to the last few seconds by least squares.
"""

from array import array
from math import cos, sin, sqrt

from blimpcore.compat import const
from blimpcore.model import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

# Sizes are the summed squares of the scaled axes. Less than the first is not worth explaining, the second is
# left over in any case, and a sample of more than the third counts for less, since it may be a bump.
_LEAST = const(9.0)
_LEFT_OVER = const(8.0)
_LARGE = const(400.0)
# In a sound airship, all the engines may be this much stronger or weaker together, and this share of the size
# of the air's forces may be unexplained.
_TOGETHER = const(0.25)
_ROUGH_AIR = const(0.5)
_CROOKED = const(0.1)  # rad that an engine may point astray, and not be at fault
# The fit forgets with this time constant. What an engine was told is smoothed with the other.
_FORGET_S = const(6.0)
_SMOOTH_S = const(0.85)
# An engine's odds are how many times less is left unexplained if it has failed. These make it a suspect.
_LIKELY = const(1.7)
_AS_LIKELY = const(0.85)  # of the best odds, for another engine to be named too
# A hand can push as a failed engine does, but not for long. So the odds beyond _LIKELY are summed over the
# samples of which the engine could cause this share, until they come to this many seconds.
_MOST_OF_IT = const(0.8)
_SURE_S = const(1.2)
_MOST_BEYOND = const(0.6)  # so that no odds name an engine in less than two seconds
_PARDON = const(0.03)  # of those seconds are forgotten each second, so that pushes do not add up
_NOTHING = const(0.45)  # of its thrust: an engine that seems to give less than this is dead


class Culprit:
    """`size` is how much is unexplained, as the summed squares of the scaled axes."""

    def __init__(self, plan: "Config") -> None:
        self.scales, self.patterns = array("f", plan["scales"]), array("f", plan["patterns"])
        self._names = plan["names"]

    def forget(self) -> None:
        # For each engine: its smoothed level force, downward force and thrust; then the means of its thrust
        # squared, of its thrust times what it gave of each pattern, and of the size that its death explains;
        # and last its summed odds.
        self._rows = [array("f", bytes(32)) for _ in self._names]
        # The means of the size, the air's, and all the engines' push; and of that times the unexplained.
        self._means, self._odds = [0.0] * 4, [0.0] * len(self._names)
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
    ) -> bool:
        """`air` and `pushed` are what the air and all the engines together should be doing.

        Returns whether an engine has been a suspect for long enough to be named on that alone.
        """
        r, rough, along, square = self._scaled, 0.0, 0.0, 1e-9
        for axis, scale in enumerate(self.scales):
            drag, push = air[axis] * scale, pushed[axis] * scale
            rough, along, square = rough + drag * drag, along + push * r[axis], square + push * push
        span, self._calm = dt * self._calm, 0
        share, keep = span / (span + _SMOOTH_S), _FORGET_S / (span + _FORGET_S)
        weight = dt / (dt + _FORGET_S) * _LARGE / (self.size + _LARGE)
        news = (self.size, rough, square, along)
        self._means = size, rough, square, along = [keep * a + weight * b for a, b in zip(self._means, news)]
        excess = clamp(along / square, _TOGETHER)
        sound = max(size - excess * (2.0 * along - excess * square) - _ROUGH_AIR * rough, 0.0) + _LEFT_OVER
        sure = False
        for engine, row in enumerate(self._rows):
            pattern, force = self.patterns[15 * engine : 15 * engine + 15], thrust[engine]
            row[0] = level = row[0] + share * (force * cos(tilt[engine]) - row[0])
            row[1] = down = row[1] + share * (force * sin(tilt[engine]) - row[1])
            row[2] = force = row[2] + share * (force - row[2])
            t1, t2, e1, e2 = pattern[12] * level + pattern[13] * down, pattern[14] * down, 0.0, 0.0
            for axis in range(6):
                e1 += pattern[axis] * r[axis]
                e2 += pattern[axis + 6] * r[axis]
            row[3] = keep * row[3] + weight * force * force
            row[4] = keep * row[4] + weight * force * (e1 + t1)
            row[5] = keep * row[5] + weight * force * (e2 + t2)
            row[6] = keep * row[6] - weight * ((2.0 * e1 + t1) * t1 + (2.0 * e2 + t2) * t2)
            explained = row[6] + (row[4] * row[4] + row[5] * row[5]) / (row[3] + 1e-12)
            crooked = _CROOKED * pattern[12]
            left = max(size - explained, 0.0) + crooked * crooked * row[3]
            self._odds[engine] = odds = sound / (left + _LEFT_OVER)
            counts = odds < _LIKELY or e1 * e1 + e2 * e2 > _MOST_OF_IT * self.size
            beyond = min(odds - _LIKELY, _MOST_BEYOND) if counts else 0.0
            row[7] = max(max(row[7] - _PARDON * span, 0.0) + beyond * dt, 0.0)
            sure = sure or row[7] > _SURE_S
        return sure

    def verdict(self) -> str:
        """What is wrong with the likeliest suspect, or "". Two engines in line may fit equally well."""
        best = max(self._odds)
        if best < _LIKELY:
            return ""
        likely = [at for at, each in enumerate(self._odds) if each > _AS_LIKELY * best]
        what = " gives no thrust" if self._dead(self._odds.index(best)) else " does not push as it is told"
        return "engine " + " or ".join("%d%s" % (at + 1, self._names[at]) for at in likely) + what

    def _dead(self, engine: int) -> bool:
        """The fitted mix, turned back into a level and a downward force for each newton of thrust."""
        row, (level, tie, down) = self._rows[engine], self.patterns[15 * engine + 12 : 15 * engine + 15]
        if down:
            down = row[5] / down
            level = (row[4] - tie * down) / level
        else:
            level = row[4] / sqrt(level * level + tie * tie)
        return sqrt(level * level + down * down) < _NOTHING * row[3]
