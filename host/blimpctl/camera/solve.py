"""The pose of a body that best explains where its tags' corners are seen."""

import math
from typing import NamedTuple

import numpy as np

from blimpctl.camera.geometry import SQUARE, Optics, Placement, square_placements
from blimpctl.camera.tags import Sighting
from blimpctl.frames import Array

# A printer gets a tag's size right, but a hand places it only this well. Trusting the places instead would
# turn 1 mm between two tags of the drum into 3 cm of range.
_PLACED_TO = np.repeat([0.002, math.radians(2)], 3)
_SWING_RAD = math.radians(8)  # how far from level a hull usually hangs
_ALIKE_RAD = math.radians(5)  # two solutions this near are one
_CLEARLY_BETTER = 12.0  # in chi-square: odds of 400 to 1
_NEAREST_M = 0.01
_MOST_STEPS = 12
_SETTLED = 0.05  # a step that gains less chi-square than this is the last


class Solution(NamedTuple):
    body: Placement
    cost: float  # chi-square, the lean from level included
    misfit: float  # chi-square of the corners alone, for each coordinate
    covariance: Array  # of position and rotation vector, in the room's axes
    sizes: Array  # of each tag, as a share of its stated size


class View:
    """Some tags in one picture. `corners` is where they are on the body: tags x 4 x 3."""

    def __init__(self, optics: Optics, camera: Placement, corners: Array, sightings: list[Sighting]) -> None:
        self._camera, self._corners = camera, corners
        self._centres = corners.mean(axis=1, keepdims=True)
        self.rays = optics.rays(np.array([sighting.corners for sighting in sightings]))
        self.noise = np.array([sighting.covariance for sighting in sightings]) / optics.focal**2

    def distinct(self, starts: list[Placement], down: Array | None) -> list[Solution]:
        """The solutions from two starts, the better first; one if they end in the same place."""
        solutions = sorted(filter(None, (self.solve(start, down) for start in starts)), key=lambda s: s.cost)
        alike = len(solutions) > 1 and solutions[0].body.angle_to(solutions[1].body) < _ALIKE_RAD
        return solutions[:1] if alike else solutions

    def solve(self, body: Placement, down: Array | None, free_sizes: bool = False) -> Solution | None:
        """Descend from `body`. `down` is the direction, in its frame, that hangs near the vertical."""
        try:
            solution = self._descend(body, down, free_sizes)
        except np.linalg.LinAlgError:
            return None
        return solution if math.isfinite(solution.cost) else None

    def _descend(self, body: Placement, down: Array | None, free_sizes: bool) -> Solution:
        count = len(self._corners)
        sizes, unknowns = np.ones(count), 6 + count * free_sizes
        for _ in range(_MOST_STEPS):
            errors, slopes = self._whitened(body, sizes, free_sizes)
            misfit = cost = float(errors @ errors)
            normal, gradient = slopes.T @ slopes, slopes.T @ errors
            if down is not None:
                x, y, z = body.rotation @ down / _SWING_RAD
                lean, by_turn = (
                    np.array([x, y, z - 1 / _SWING_RAD]),
                    np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]]),
                )
                normal[3:6, 3:6] += by_turn.T @ by_turn
                gradient[3:6] -= by_turn.T @ lean
                cost += float(lean @ lean)
            covariance = np.linalg.inv(normal + 1e-6 * np.eye(unknowns)).astype(float)
            step = covariance @ gradient
            body = body.moved(step)
            if free_sizes:
                sizes = sizes + step[6:]
            if step @ gradient < _SETTLED:
                break
        return Solution(body, cost, misfit / len(errors), covariance[:6, :6], sizes)

    def project(self, body: Placement, sizes: Array) -> tuple[Array, Array, Array, Array]:
        """For each tag, the 8 errors of its rays, and their slopes in a shift and a turn of the body, in a
        shift and a turn of that tag alone, and in its size. Shifts and turns are in the room's axes.
        """
        count, camera = len(sizes), self._camera
        spokes = (self._corners - self._centres) @ body.rotation.T
        arms = self._centres @ body.rotation.T + spokes * sizes[:, None, None]
        seen = (arms + body.position - camera.position) @ camera.rotation
        depth = np.maximum(seen[..., :1], _NEAREST_M)
        rays, axes = seen[..., 1:] / depth, camera.rotation.T
        by_shift = (axes[1:] - rays[..., None] * axes[0]) / depth[..., None]
        by_body, by_tag = (
            np.concatenate([by_shift, _cross(lever[:, :, None], by_shift)], axis=-1).reshape(count, 8, 6)
            for lever in (arms, spokes)
        )
        by_size = (by_shift * spokes[:, :, None]).sum(axis=-1).reshape(count, 8, 1)
        return (self.rays - rays).reshape(count, 8), by_body, by_tag, by_size

    def _whitened(self, body: Placement, sizes: Array, free_sizes: bool) -> tuple[Array, Array]:
        """All the errors and their slopes, in standard deviations."""
        errors, by_body, by_tag, by_size = self.project(body, sizes)
        columns = [
            errors[..., None],
            by_body,
            *([by_size * np.eye(len(sizes))[:, None]] if free_sizes else []),
        ]
        by_tag *= _PLACED_TO
        spread = np.linalg.cholesky(self.noise + by_tag @ by_tag.transpose(0, 2, 1))
        whitened = np.linalg.solve(spread, np.concatenate(columns, axis=-1)).reshape(errors.size, -1)
        return whitened[:, 0], whitened[:, 1:]


def place_of_tag(optics: Optics, camera: Placement, sighting: Sighting, size_m: float) -> Placement | None:
    """From its corners alone. None unless perspective tells it from its mirror image."""
    view = View(optics, camera, SQUARE[None] * size_m, [sighting])
    solutions = view.distinct(
        [camera.place(start) for start in square_placements(view.rays[0], size_m)], None
    )
    return solutions[0].body if is_clear(solutions) else None


def is_clear(solutions: list[Solution]) -> bool:
    return bool(solutions) and all(
        other.cost - solutions[0].cost > _CLEARLY_BETTER for other in solutions[1:]
    )


def _cross(a: Array, b: Array) -> Array:
    """np.cross, at a third of its overhead."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]
