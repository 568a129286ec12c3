"""Steady wind, gusts, and the draughts of a room."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from blimpctl.config.base import Vector
from blimpctl.config.flaws import Flaws
from blimpctl.config.scenario import Wind
from blimpctl.sim.plant import STEP_S, Plant

_GOLDEN_TURN = math.pi * (3 - math.sqrt(5))
_WAVES = 12  # on each axis
_STEPS_A_LOOK = 10  # the draught changes so slowly that a straight line joins looks this far apart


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


class Draught:
    """Air that varies in space and time: on each axis, a sum of waves that travel in random directions."""

    def __init__(self, flaws: Flaws, rng: np.random.Generator) -> None:
        direction = rng.standard_normal((3, _WAVES, 3))
        direction /= np.linalg.norm(direction, axis=2, keepdims=True)
        self._wave_vector = math.tau / flaws.air_length_m * rng.uniform(0.5, 1.5, (3, _WAVES, 1)) * direction
        self._frequency = math.tau / flaws.air_time_s * rng.uniform(0.5, 1.5, (3, _WAVES))
        self._phase = rng.uniform(0, math.tau, (3, _WAVES))
        rms = np.array([flaws.air_level_m_s, flaws.air_level_m_s, flaws.air_upright_m_s])
        self._amplitude = rms * math.sqrt(2 / _WAVES)

    def at(self, position: Sequence[float], time: float) -> Vector:
        angle = self._wave_vector @ position + self._frequency * time + self._phase
        north, east, down = (self._amplitude * np.sin(angle).sum(axis=1)).tolist()
        return north, east, down

    def felt_by(self, plant: Plant, rest: Iterator[Vector]) -> Iterator[Vector]:
        """At each step from the start, the draught where the airship is, added to the `rest` of the wind."""
        time, ahead = 0.0, _STEPS_A_LOOK * STEP_S
        north, east, down = self.at(plant.p, time)
        while True:
            time += ahead
            coming = self.at([p + v * ahead for p, v in zip(plant.p, plant.v, strict=True)], time)
            dn, de, dd = ((b - a) / _STEPS_A_LOOK for a, b in zip((north, east, down), coming, strict=True))
            for _, (n, e, d) in zip(range(_STEPS_A_LOOK), rest, strict=False):
                north, east, down = north + dn, east + de, down + dd
                yield n + north, e + east, d + down
