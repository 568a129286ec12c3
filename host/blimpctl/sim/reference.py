"""The reference of a simulated flight, sampled a block at a time."""

import math
from collections.abc import Iterator, Sequence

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
        player, first, last = self._player, float(times[0]), float(times[-1])
        if _under_way(player, first, last):
            return self._trajectory.sample(times - first + player.mission_time(first))
        rows = np.array([player.setpoint(time) for time in times.tolist()])
        return rows[:, 0], rows[:, 1], rows[:, 2]


def lead_in_times(scenario: Scenario, trajectory: Trajectory) -> tuple[int, int]:
    """From the farthest start: when the mission begins, and how late its clock then runs, in seconds."""
    start, mission = scenario.start, scenario.mission
    first = trajectory.sample(np.zeros(1))[0][0]
    away = abs(start.behind_m) if start.position_m is None else math.dist(start.position_m, first)
    farthest = first - (away + math.sqrt(3) * start.spread_m, 0, 0)
    player = Player(trajectory, farthest, mission.speed_m_s, mission.acceleration_m_s2)
    begins = next(t for t in _seconds(0) if player.phase(t) != "lead-in")
    steady = next(t for t in _seconds(begins) if player.done(t) or _under_way(player, t, t + 1))
    return begins, math.ceil(steady - player.mission_time(steady))


def _seconds(first: int) -> Iterator[int]:
    """Every second at first, and then in steps of 1%, so that a lead-in of days is soon found."""
    while True:
        yield first
        first += 1 + first // 100


def _under_way(player: Player, first: float, last: float) -> bool:
    """Whether the mission's clock runs at full speed between these times."""
    began = player.mission_time(first)  # The first time that a player is given is its start.
    return last > first and player.mission_time(last) - began > last - first - 1e-9
