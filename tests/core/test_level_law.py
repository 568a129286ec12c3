import math

import numpy as np
import pytest

from blimpcore.control.level_law import Channel
from blimpcore.law import SlidingModeLaw

LEVEL = (1, 0, 0, 0, 1, 0, 0, 0, 1)


def test_the_channels_are_the_papers_law_for_a_level_hull_that_points_nearly_at_its_target():
    rng = np.random.default_rng(0)
    for _ in range(200):
        k_p, k_k, bandwidth, most, pe, delta = rng.uniform(0.25, 2, 6).tolist()
        u, v, r = (0.3 * rng.standard_normal(3)).tolist()
        y, layer = 1e-5 * rng.choice([-1, 1]), most / bandwidth
        # ke is the bearing over √2, which scales its gain and its layer.
        rho = (most, 0, 1, 1, 1, most * math.sqrt(2))
        full = SlidingModeLaw((k_p, k_k, 1), (delta, 1e-12, 0.5), rho, None, 1.0)
        full.layer = (layer, layer / math.sqrt(2), math.inf)
        tau = full.wrench((0, 0, 0), LEVEL, (u, -v, 0, 0, 0, r), (pe, y, 0), (0, 0, 0))
        channel = Channel(bandwidth, most)
        assert channel.push(k_p * (pe - delta) - u) == pytest.approx(tau[0], abs=2e-3)
        assert channel.push((k_k * y + v) / pe - r) == pytest.approx(tau[5], abs=2e-3)


def test_an_axis_with_no_authority_asks_for_nothing():
    assert Channel(1.0, 0.0).push(0.0) == Channel(1.0, 0.0).push(3.0) == 0
