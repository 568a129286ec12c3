"""Building missions, and checking sampled motion against itself."""

import numpy as np

from blimpctl.config.mission import Mission
from blimpctl.missions import build_trajectory


def build(**keys):
    return build_trajectory(Mission(**keys))


def sizes(vectors):
    return np.linalg.norm(vectors, axis=1)


def assert_consistent(p, v, a, step):
    """Velocity adds up to position, and acceleration to velocity; so neither has a jump."""
    for value, rate, tolerance in ((p, v, 1e-3), (v, a, 5e-3)):
        summed = np.cumsum((rate[1:] + rate[:-1]) / 2 * step, axis=0)
        np.testing.assert_allclose(value[1:] - value[0], summed, atol=tolerance)
