"""Steady wind and gusts."""

import math
from collections.abc import Iterator

import numpy as np

from blimpctl.config.base import Vector
from blimpctl.config.scenario import Wind
from blimpctl.sim.plant import STEP_S

_GOLDEN_TURN = math.pi * (3 - math.sqrt(5))


def steady_wind(wind: Wind, seed: int, flight: int) -> Vector:
    """The air's velocity. With no bearing given, steps of the golden angle spread any number of flights."""
    if wind.from_deg is None:
        bearing = np.random.default_rng(seed).uniform(0, math.tau) + flight * _GOLDEN_TURN
    else:
        bearing = math.radians(wind.from_deg)
    return (-wind.speed_m_s * math.cos(bearing), -wind.speed_m_s * math.sin(bearing), 0.0)


def gusts(wind: Wind, steady: Vector, rng: np.random.Generator) -> Iterator[Vector]:
    """The wind at each step: white noise through two equal lags, so that the air's acceleration is finite."""
    share = 2 * STEP_S / wind.gust_time_s
    kick = wind.gust_m_s * 2 / math.sqrt(share)
    rough = smooth = [0.0, 0.0, 0.0]
    while True:
        for noise in (kick * rng.standard_normal((500, 3))).tolist():
            rough = [a + share * (b - a) for a, b in zip(rough, noise, strict=True)]
            smooth = [a + share * (b - a) for a, b in zip(smooth, rough, strict=True)]
            yield (steady[0] + smooth[0], steady[1] + smooth[1], steady[2] + smooth[2])
