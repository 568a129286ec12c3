import math

import numpy as np
import pytest

from blimpcore.allocation import Allocator

QUAD = [(0.6, -0.9, 0), (0.6, 0.9, 0), (-0.6, -0.9, 0), (-0.6, 0.9, 0)]
GONDOLA = [(0.1, -0.2, 0.3), (0.1, 0.2, 0.3)]
TAU = np.array([0.3, 0.7, -0.2, 0.05, 0.1, -0.15])


def b_matrix(positions):
    pushes = np.eye(3)[[0, 2]]
    return np.array([np.r_[push, np.cross(place, push)] for place in positions for push in pushes]).T


def layouts():
    rng = np.random.default_rng(6)
    yield from (QUAD, GONDOLA, QUAD[:3], QUAD[:2], [(0, 0, 0)], [(1, 0, 0), (-1, 0, 0)], [(1, 1, 1)] * 3)
    for count in [2, 3, 4, 6] * 10:
        yield (rng.uniform(-1, 1, (count, 3)) * [1, 1, rng.integers(2)]).tolist()


@pytest.mark.parametrize("positions", list(layouts()))
def test_forces_are_the_pseudo_inverse_and_the_null_space_is_complete(positions):
    allocator, b = Allocator(positions), b_matrix(positions)
    inverse = np.linalg.pinv(b, rcond=1e-10)
    np.testing.assert_allclose(allocator.matrix, b, atol=1e-15)
    np.testing.assert_allclose(allocator.inverse, inverse, atol=1e-9)
    np.testing.assert_allclose(allocator.forces(TAU), inverse @ TAU, atol=1e-9)
    null = np.reshape(allocator.null_space, (-1, b.shape[1]))
    np.testing.assert_allclose(null.T @ null, np.eye(b.shape[1]) - inverse @ b, atol=1e-9)


def test_fixed_engines_push_only_along_their_axis():
    allocator = Allocator([(0, -0.3, 0), (0, 0.3, 0), (0, 0, 0)], fixed_tilts=[0.0, 0.0, -math.pi / 2])
    assert allocator.served == (0, 2, 5)
    assert allocator.null_space == ()
    np.testing.assert_allclose(allocator.forces(TAU), [-0.1, 0, 0.4, 0, 0, -0.2], atol=1e-12)


def test_null_space_respects_a_fixed_engine():
    allocator = Allocator(QUAD, fixed_tilts=[0.5, None, None, None])
    assert len(allocator.null_space) == 2
    for pattern in (*allocator.null_space, allocator.forces(TAU)):
        assert pattern[1] == pytest.approx(pattern[0] * math.tan(0.5))


def test_priority_meets_early_axes_exactly_where_least_squares_would_compromise():
    plain, ranked = Allocator(GONDOLA), Allocator(GONDOLA, priority=(0, 2, 5, 3, 4))
    assert plain.served == (3, 5)
    assert ranked.served == (0, 2, 3, 5)
    np.testing.assert_allclose(np.take(ranked.wrench(ranked.forces(TAU)), ranked.served), TAU[[0, 2, 3, 5]])


@pytest.mark.parametrize("priority", [None, (0, 2, 5, 3, 4)])
def test_a_weak_axis_is_left_alone(priority):
    close = [(x * 0.005, y, z) for x, y, z in QUAD]
    assert max(Allocator(close, priority=priority).forces(TAU)) > 5
    allocator = Allocator(close, priority=priority, cutoff=0.03)
    assert allocator.served == (0, 2, 3, 5)
    assert max(np.abs(allocator.forces(TAU))) < 0.2


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"positions": []}, "at least one"),
        ({"positions": [(0, 0, 0), (0, 0)]}, r"positions\[1\]"),
        ({"positions": [(0, math.nan, 0)]}, r"positions\[0\]"),
        ({"fixed_tilts": [None]}, "each of the 4"),
        ({"fixed_tilts": [None, math.inf, None, None]}, r"fixed_tilts\[1\]"),
        ({"priority": (0, 6)}, "priority"),
        ({"cutoff": 0}, "cutoff"),
    ],
)
def test_refusals_name_the_cause(arguments, named):
    with pytest.raises(ValueError, match=named):
        Allocator(**{"positions": QUAD} | arguments)
