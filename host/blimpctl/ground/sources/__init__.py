"""Pose sources behind one interface, and the choice between them."""

import os
from pathlib import Path
from typing import get_args

from blimpctl.config.airship import Airship
from blimpctl.config.pose import Pose, Source
from blimpctl.errors import BlimpError
from blimpctl.frames import Frame
from blimpctl.ground.address import SITL_POSE_PORT, TRACKER_PORT, listen, parse_address
from blimpctl.ground.sources.absent import NoSource
from blimpctl.ground.sources.base import PoseSource, Sample, wait_for_pose
from blimpctl.ground.sources.mocap import MocapSource, library_options
from blimpctl.ground.sources.optitrack import OptiTrackSource
from blimpctl.ground.sources.recorded import TakeSource
from blimpctl.ground.sources.sim import SimSource
from blimpctl.ground.sources.tracker import Tracker
from blimpctl.ground.sources.udp import UdpSource
from blimpctl.missions.trajectory import Trajectory

__all__ = ["PoseSource", "Sample", "open_source", "out_of_view", "wait_for_pose"]

_VIDEOS = (".mp4", ".avi", ".mov", ".mkv", ".webm")


def open_source(pose: Pose, override: str | None = None, raw: bool = False) -> PoseSource:
    """The table's source, or `override`: KIND, KIND:ADDRESS or a recording's path.

    With `raw`, samples keep the tracker's own axes and units.
    """
    kind: str = pose.source
    address = pose.address
    if override is not None:
        kind, _, written = override.partition(":")
        kind = kind.lower()
        if kind not in get_args(Source):
            return _recording(override, pose, raw)
        address = written or (pose.address if kind == pose.source else None)
    if kind == "none":
        return NoSource()
    if kind == "camera":
        return _camera(pose, address, raw)
    if kind == "sim":
        return SimSource(parse_address(address, SITL_POSE_PORT))
    source: PoseSource
    if kind == "udp":
        source = UdpSource(listen(parse_address(address, TRACKER_PORT)), pose.body)
    elif pose.units != "m":
        raise BlimpError(f'[pose] units = "{pose.units}": {kind} always arrives in metres; remove the line')
    elif not address:
        raise BlimpError(f'[pose] source = "{kind}" needs address = "...", the computer that runs it')
    elif kind == "optitrack":
        source = OptiTrackSource(address, pose.options, pose.body)
    else:
        source = MocapSource(kind, library_options(kind, address, pose.options), pose.body)
    return Tracker(source, None if raw else pose.frame, pose.frozen_s, kind)


def out_of_view(source: PoseSource, airship: Airship, trajectory: Trajectory, duration: float | None) -> str:
    """Where a mission would leave a webcam's view; "" if it would not, or if the source is no webcam."""
    if not (isinstance(source, Tracker) and source.kind == "camera"):
        return ""
    from blimpctl.camera.volume import Volume

    return Volume(airship).warning(trajectory, duration)


def _camera(pose: Pose, address: str | None, raw: bool) -> PoseSource:
    from blimpctl.ground.sources.camera import CameraSource, VideoSource  # OpenCV is an extra

    address, frame = os.path.expanduser(address or "0"), Frame() if raw else pose.for_camera().frame
    if os.path.isfile(address):
        return VideoSource(pose, address, frame)
    return Tracker(CameraSource(pose, address, frame), None, pose.frozen_s, "camera")


def _recording(name: str, pose: Pose, raw: bool) -> PoseSource:
    path = Path(os.path.expanduser(name))
    if not path.is_file():
        kinds = ", ".join(get_args(Source))
        raise BlimpError(f"pose source {name!r} is neither a recording's file nor one of: {kinds}")
    if path.suffix.lower() in _VIDEOS:
        return _camera(pose, name, raw)
    return TakeSource(path, pose, raw)
