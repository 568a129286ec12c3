"""Recorded motion: OptiTrack Motive and Vicon Tracker exports, TUM trajectories and plain pose tables."""

from blimpctl.tables.recordings.read import is_recording, read_recording
from blimpctl.tables.recordings.recording import Recording

__all__ = ["Recording", "is_recording", "read_recording"]
