import math

import numpy as np
import pytest

from blimpcore.control.level_law import LevelLaw
from blimpcore.law import SlidingModeLaw

LEVEL = (1, 0, 0, 0, 1, 0, 0, 0, 1)


def test_it_is_the_papers_law_at_a_level_attitude():
    rng = np.random.default_rng(0)
    for _ in range(200):
        k_p, k_k, layer_p, layer_k, rho_u, rho_w, rho_r = rng.uniform(0.05, 3, 7).tolist()
        full = SlidingModeLaw((k_p, k_k, 1), (1.1, 1e-4, 0.5), (rho_u, 0, rho_w, 1, 1, rho_r), None, 1.0)
        full.layer = (layer_p, layer_k, math.inf)
        level = LevelLaw((k_p, k_k), (1.1, 1e-4), (layer_p, layer_k), (rho_u, rho_w, rho_r))
        y, z, u, w, r = (rng.standard_normal(5) * 10.0 ** rng.integers(-3, 1)).tolist()
        tau = full.wrench((0, 0, 0), LEVEL, (u, 0, w, 0, 0, r), (1.2, y, z), (0, 0, 0))
        assert level.wrench(1.2, y, z, u, w, r) == pytest.approx(
            (tau[0], tau[2], tau[5]), rel=1e-9, abs=1e-12
        )
        assert (level.pe, level.ke) == pytest.approx(full.errors[:2])


def test_dead_ahead_it_asks_for_no_turn():
    law = LevelLaw((0.1, 1), (1, 1e-4), (0.2, 0.2), (1, 1, 1))
    assert law.wrench(1, 0, 0, 0, 0, 0) == (0, 0, 0)
