"""Missions: the reference that `sim` and `fly` follow."""

from blimpctl.ground.missions.build import build_trajectory
from blimpctl.ground.missions.player import Player
from blimpctl.ground.missions.trajectory import Trajectory

__all__ = ["Player", "Trajectory", "build_trajectory"]
