"""The reference of a simulated flight, sampled a block at a time."""

from collections.abc import Sequence

import numpy as np

from blimpctl.config.scenario import Scenario
from blimpctl.missions import Player, Trajectory

Setpoint = tuple[Sequence[float], Sequence[float], Sequence[float]]


class Reference:
    """The mission itself or, with `start.lead_in`, the mission after a lead-in as `blimpctl fly` plays it."""

    def __init__(self, scenario: Scenario, trajectory: Trajectory, start: Sequence[float]) -> None:
        mission = scenario.mission
        self._trajectory = trajectory
        self._player = None
        if scenario.start.lead_in:
            self._player = Player(trajectory, start, mission.speed_m_s, mission.acceleration_m_s2)

    def sample(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Position, velocity and acceleration, each (N, 3). Times must not go back between calls."""
        if self._player is None:
            return self._trajectory.sample(times)
        rows = np.array([self._player.setpoint(time) for time in times.tolist()])
        return rows[:, 0], rows[:, 1], rows[:, 2]
