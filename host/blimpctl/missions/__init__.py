"""Missions: the reference that `sim` and `fly` follow."""

from blimpctl.missions.build import build_trajectory
from blimpctl.missions.check import Finding, check_mission
from blimpctl.missions.load import load_mission
from blimpctl.missions.player import Player
from blimpctl.missions.trajectory import Trajectory

__all__ = ["Finding", "Player", "Trajectory", "build_trajectory", "check_mission", "load_mission"]
