"""Two minutes of flight that show `blimpctl fit` all that it needs, within a small room.

The path is a figure-eight at a changing speed, for drag, fins and turns both ways. On top of it the airship
bobs at three rates: slowly for drag and heaviness, faster for added mass, and quickly for the delay.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from blimpctl.config.mission import Mission
from blimpctl.frames import from_euler, rotate
from blimpctl.missions.trajectory import Array, Trajectory

_LONG_S, _RAMP_S = 120.0, 10.0
_BOBS_FROM_S = 20.0  # by then the board has learnt how heavy the airship is, and where its thrust must point
_LAPS = 1.5  # more would ask a large airship to swing its nose round too quickly
_WIDTH = 0.4  # of the length
_SURGE, _SURGE_S = 0.15, 13.0  # the share by which the speed changes, and how often
_BOBS = ((0.22, 17.0), (0.04, 6.1), (0.003, 2.3))  # m and s; no period is a multiple of another


def identify_trajectory(mission: Mission) -> Trajectory:
    """It starts and ends at rest at `start_m`, and keeps within `radius_m` of it."""
    t = np.linspace(0, _LONG_S, 2401)

    def fade(start: float) -> Array:
        ramp = np.clip(np.minimum(t - start, _LONG_S - t) / _RAMP_S, 0, 1)
        return ramp**2 * (3 - 2 * ramp)

    rate = fade(0) * (1 + _SURGE * np.sin(math.tau * t / _SURGE_S))
    angle = math.tau * _LAPS * np.cumsum(rate) / rate.sum()
    level = mission.radius_m * np.array([np.sin(angle), _WIDTH * np.sin(2 * angle)])
    bob = fade(_BOBS_FROM_S) * sum(height * np.sin(math.tau * t / period) for height, period in _BOBS)
    points = rotate(from_euler(0, 0, math.radians(mission.heading_deg)), np.column_stack([*level, -bob]))
    path = CubicSpline(t, points + (mission.start_m or 0.0), bc_type="clamped")
    return Trajectory(lambda t: (path(t), path(t, 1), path(t, 2)), _LONG_S, ((0.0, "the identification"),))
