"""Fit everything, decide which values the data can tell, and fit those again with the rest left alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from blimpctl.fit.misfit import Misfit
from blimpctl.fit.solve import Linearised, Point, descend, point_at
from blimpctl.fit.tape import Mask
from blimpctl.fit.unknowns import Unknown
from blimpctl.frames import Array

_STEPS, _CHANCES = 15, 2
_SIGMAS = 2.2  # for 95%, when the scatter is judged from a dozen stretches
# The data tells a value if it cuts the doubt to this share: by itself, or together with others as vague.
_TOLD, _TOLD_TOGETHER = 0.7, 0.4
_PROOF = 1.7  # standard deviations
_MISSED = 1.15  # times the error in still air
_MOVING = 0.03  # m/s or rad/s
_AT_LIMIT = 0.02  # spreads
# These quirks only change when the engines act. The others push, and the file must make up for that.
_TIMING = ("sag", "restart", "servo lag", "play")

UNTOLD = "the flights cannot tell"
IMPOSSIBLE = "the flights ask for a value that cannot be true"
AGREES = "the flights agree with the file"
PARTIAL = "a table need not show the whole delay"


@dataclass(frozen=True)
class Estimate:
    unknown: Unknown
    value: float
    interval: tuple[float, float] | None
    """Holds the true value 19 times in 20."""
    left: str | None
    """Why the file's value stays, or None if `value` replaces it."""

    @property
    def uncertainty(self) -> float | None:
        return self.interval and max(self.value - self.interval[0], self.interval[1] - self.value)


def estimate(misfit: Misfit, start: Point, logged: bool, tick: Callable[[], None]) -> list[Estimate]:
    """One for each unknown of the file."""
    unknowns = misfit.unknowns
    everything = np.ones(len(start.x), dtype=bool)
    # The speed at the start of a window is noisy. If noise is all that there is, a huge drag fits it best.
    idle = [axis for axis in (0, 1, 2, 5) if misfit.speeds()[axis] < _MOVING]
    moving = np.array([not (u.key[:1] == ("drag",) and u.key[-1] in idle) for u in unknowns.all])
    best = descend(misfit, point_at(misfit, start.x * moving), moving, _STEPS // 3, tick)
    if misfit.exceeds_draught(best.x):  # the air would only hide the model's faults
        misfit.calm()
        best = point_at(misfit, best.x)
    best, impossible = _possible(misfit, best, moving, _CHANCES, tick)
    near = Linearised(misfit, best, everything)
    formal = np.linalg.inv(near.curvature).diagonal()
    variance = np.clip(near.scatter(), formal, 1)
    # However vague a value is, the file's does not stay if the data speaks against it.
    needed = (best.x**2 > variance) | _missed(misfit, best.x, unknowns.in_file)
    told = moving & (_told(near.curvature, variance, unknowns.in_file) | needed)
    left = np.where(impossible, IMPOSSIBLE, np.where(told, "", UNTOLD))
    for index, unknown in enumerate(unknowns.all):
        if unknown.needs_proof and not left[index] and abs(best.x[index]) < _PROOF * variance[index] ** 0.5:
            left[index] = AGREES
    if all(left[unknowns.index(f"fins, {plane}")] for plane in ("vertical", "horizontal")):
        left[unknowns.index("fins, astern")] = UNTOLD

    timing = np.array([unknown.name in _TIMING for unknown in unknowns.all])
    free = np.where(unknowns.in_file, left == "", timing)
    # Weights that followed a poor start would make light of its errors, and it would never recover.
    final, impossible = _possible(misfit, point_at(misfit, best.x * free, best.air), free, 0, tick, False)
    left[impossible] = IMPOSSIBLE
    delay = unknowns.index("delay")
    if not left[delay] and final.x[delay] < 0 and not logged:
        left[delay] = PARTIAL

    estimates = []
    for index in np.flatnonzero(unknowns.in_file).tolist():
        unknown, x = unknowns.all[index], float(final.x[index])
        reach = _SIGMAS * np.hypot(variance[index] ** 0.5, x - best.x[index])
        known = left[index] not in (UNTOLD, IMPOSSIBLE)
        least = 0.0 if index == delay and logged else unknown.low
        low, value, high = np.clip(
            [unknown.value(x + side * reach) for side in (-1, 0, 1)], least, unknown.high
        ).tolist()
        estimates.append(Estimate(unknown, value, (low, high) if known else None, str(left[index]) or None))
    return estimates


def _possible(
    misfit: Misfit, point: Point, free: Mask, chances: int, tick: Callable[[], None], reweigh: bool = True
) -> tuple[Point, Mask]:
    """The best fit in which nothing has run to a firm limit.

    That is a sign of data that misleads, so the fit tries again with less trust in it, `chances` times. What
    still runs to a limit is put back to its start, and named in the mask.
    """
    unknowns = misfit.unknowns
    firm, impossible = np.array([unknown.firm for unknown in unknowns.all]), np.zeros_like(free)
    while True:
        point = descend(misfit, point, free & ~impossible, _STEPS, tick, reweigh)
        room = np.minimum(point.x - unknowns.low, unknowns.high - point.x)
        stuck = free & firm & ~impossible & (room < _AT_LIMIT)
        if not stuck.any():
            return point, impossible
        if chances:
            chances -= 1
            misfit.distrust()
        else:
            impossible |= stuck
        point = point_at(misfit, point.x * ~stuck, point.air)


def _missed(misfit: Misfit, x: Array, asked: Mask) -> Mask:
    """Of those `asked` about, the values without which the prediction would be clearly worse.

    Thrust and drag can stand in for each other, so each is vague, but both cannot stay as the file has them.
    """
    missed = asked & (x != 0)
    errors = misfit.drifts([x, *(x * (1 - np.eye(len(x))[missed]))])
    missed[missed.copy()] = errors[1:] > _MISSED * errors[0]
    return missed


def _told(curvature: Array, variance: Array, in_file: Mask) -> Mask:
    """If only the sum of two values shows, as with trim and the markers' tilt, both are vague but move."""
    told = variance < _TOLD**2
    vague, rest = ~told & in_file, told | ~in_file
    coupling = curvature[np.ix_(vague, rest)]
    alone = curvature[np.ix_(vague, vague)] - coupling @ np.linalg.solve(
        curvature[np.ix_(rest, rest)], coupling.T
    )
    told[vague] = alone.diagonal() > _TOLD_TOGETHER**-2
    return told
