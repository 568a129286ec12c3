"""Missions: the reference that `sim` and `fly` follow."""

from blimpctl.ground.missions.build import build_trajectory
from blimpctl.ground.missions.check import Finding, check_mission
from blimpctl.ground.missions.load import load_mission
from blimpctl.ground.missions.player import Player
from blimpctl.ground.missions.trajectory import Trajectory

__all__ = ["Finding", "Player", "Trajectory", "build_trajectory", "check_mission", "load_mission"]
