"""A recording as a path to follow."""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, median_filter

from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.frames import Frame
from blimpctl.missions.trajectory import Source, Trajectory
from blimpctl.tables.recordings import read_recording
from blimpctl.tables.table import warn

_STEP_S = 0.02
_LONG_GAP_S = 2.0
_JUMP_STEPS = 3.0  # usual steps from its neighbours, for a point to be a jump


def recorded_trajectory(mission: Mission) -> Trajectory:
    """The tracked point's path, smoothed. Starting and ending at rest adds 3 × smoothing_s at each end."""
    recording = read_recording(mission.file or "", mission.body, mission.units, angles=False)
    times = recording.times[recording.tracked]
    source = Source(recording.format, mission.axes or recording.axes or "ned", float(times[-1] - times[0]))
    points = Frame(source.axes).points(recording.positions[recording.tracked])
    if len(times) < 2:
        raise BlimpError(f"{mission.file}: one tracked row is not a path")
    gaps = np.diff(times)
    if gaps.max() > max(_LONG_GAP_S, 3 * np.median(gaps)):
        start = times[gaps.argmax()]
        warn(f"{mission.file}: not tracked for {gaps.max():.1f} s from {start:.1f} s; bridged by a line")
    if np.median(gaps) < 0.15:
        # A tracker that takes other markers for the body jumps away for a frame or two.
        ends, points = points[[0, -1]], median_filter(points, size=(5, 1), mode="mirror")
        # The median also draws each end in by a step, so an end that is no jump is put back.
        near = _JUMP_STEPS * np.median(np.linalg.norm(np.diff(points, axis=0), axis=1))
        for at in (0, -1):
            points[at] = ends[at] if math.dist(ends[at], points[at]) < near else points[at]

    margin = 3 * mission.smoothing_s
    t = _STEP_S * np.arange(math.ceil((times[-1] - times[0] + 2 * margin) / _STEP_S) + 1)
    even = np.column_stack([np.interp(t, times - times[0] + margin, axis) for axis in points.T])
    smooth = gaussian_filter1d(even, mission.smoothing_s / _STEP_S, axis=0, mode="nearest", truncate=3.0)
    if mission.start_m is not None:
        smooth += mission.start_m - smooth[0]
    path = CubicSpline(t, smooth, bc_type="clamped")
    legs = ((0.0, "the recording"),)
    return Trajectory(lambda t: (path(t), path(t, 1), path(t, 2)), float(t[-1]), legs, source=source)
