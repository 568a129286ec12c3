"""Least squares within limits, of the misfit, each unknown's distance from its start, and the air."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from blimpctl.fit.misfit import Misfit
from blimpctl.fit.tape import Mask
from blimpctl.frames import Array

_SETTLED = 0.5  # a step that gains less than this in χ² moves no value by as much as its uncertainty
_GROUPS = 12


class Point(NamedTuple):
    x: Array
    air: Array
    errors: Array


def point_at(misfit: Misfit, x: Array, air: Array | None = None) -> Point:
    air = misfit.still_air if air is None else air
    return Point(x, air, misfit(x, air))


class Linearised:
    """With the air eliminated, a step d of the free unknowns changes χ² by d·(2 gradient + curvature·d)."""

    def __init__(self, misfit: Misfit, point: Point, free: Mask) -> None:
        self._misfit, self._point, self._x = misfit, point, point.x[free]
        columns = np.dstack([misfit.weighted(point.errors), misfit.derivatives(point.x, point.air, free)])
        self._products = columns.transpose(0, 2, 1) @ columns
        self.curvature, self.gradient, self._air_steps = self._reduced(np.ones(len(columns), dtype=bool))

    def air_step(self, step: Array) -> Array:
        return -(self._air_steps @ np.append(1, step)).reshape(-1, 3)

    def scatter(self) -> Array:
        """Each unknown's variance, judged by how far it moves when one stretch of the data is left out."""
        count = len(self._products)
        groups = np.arange(count) * min(_GROUPS, count) // count
        parts = [self._reduced(groups != group)[:2] for group in np.unique(groups)]
        return np.var([linalg.solve(*part, assume_a="pos") for part in parts], axis=0) * (len(parts) - 1)

    def _reduced(self, kept: Mask) -> tuple[Array, Array, Array]:
        products, air, precision = self._products[kept], self._point.air.ravel(), self._misfit.air_precision
        at = 3 * self._misfit.knots[kept, None] + np.arange(6)
        shared = np.zeros((len(air), 1 + len(self._x)))
        shared[:, 0] = precision @ air
        np.add.at(shared, at, products[:, -6:, :-6])
        bands = np.zeros((6, len(air)))
        for offset in range(6):
            bands[offset, : len(air) - offset] = precision.diagonal(-offset)
            np.add.at(bands[offset], at[:, : 6 - offset], products[:, -6:, -6:].diagonal(-offset, 1, 2))
        air_steps = linalg.solveh_banded(bands, shared, lower=True)
        own = products[:, :-6, :-6].sum(axis=0) - shared.T @ air_steps
        return own[1:, 1:] + np.eye(len(self._x)), own[1:, 0] + self._x, air_steps


def _cost(misfit: Misfit, point: Point) -> float:
    air = point.air.ravel()
    return float(
        (misfit.weighted(point.errors) ** 2).sum() + point.x @ point.x + air @ (misfit.air_precision @ air)
    )


def descend(
    misfit: Misfit, point: Point, free: Mask, steps: int, tick: Callable[[], None], reweigh: bool = True
) -> Point:
    """Gauss-Newton steps on the free unknowns and the air. With `reweigh`, the weights follow the misfit."""
    low, high = misfit.unknowns.low[free], misfit.unknowns.high[free]
    for _ in range(steps):
        # Judged with the air, the errors would shrink, the air would be blamed for more, and so on.
        if reweigh:
            misfit.reweigh(misfit(point.x, misfit.still_air))
        before, near = _cost(misfit, point), Linearised(misfit, point, free)
        for damping, share in ((0, 1), (3, 0.7), (30, 0.4), (300, 0.1), (3e4, 0.02)):
            root = linalg.cholesky(near.curvature + damping * np.eye(len(low)))
            wanted = -linalg.solve_triangular(root, near.gradient, trans="T")
            step = optimize.lsq_linear(
                root, wanted, (low - point.x[free], high - point.x[free]), method="bvls"
            ).x
            x = point.x.copy()
            x[free] = np.clip(x[free] + share * step, low, high)
            trial = point_at(misfit, x, point.air + share * near.air_step(step))
            if (after := _cost(misfit, trial)) < before:
                break
        else:
            break
        point = trial
        tick()
        if before - after < _SETTLED:
            break
    return point
