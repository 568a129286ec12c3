"""Recorded motion: the exports of OptiTrack, Vicon, Qualisys and ROS, data sets, and plain pose tables."""

from blimpctl.tables.recordings.read import is_recording, read_recording
from blimpctl.tables.recordings.recording import Recording

__all__ = ["Recording", "is_recording", "read_recording"]
