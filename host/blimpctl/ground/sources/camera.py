"""A webcam, or a video played in real time, and the printed tags that it sees."""

import math
import time

from blimpctl.camera.capture import DEFAULT_SIZE, Feed
from blimpctl.camera.tracker import TagTracker
from blimpctl.config.pose import Pose
from blimpctl.frames import Frame
from blimpctl.ground.sources.base import Sample
from blimpctl.ground.sources.recorded import RecordedSource

_SILENT_S = 0.5


class CameraSource:
    """`frame` turns the pose of the tags into that of the airship."""

    def __init__(self, pose: Pose, address: str, frame: Frame) -> None:
        self._delay_s, lens = pose.camera.delay_s, pose.camera.lens
        # First, because a camera that is not there makes any advice on setting it up useless.
        self._feed = Feed(address, lens.size_px if lens else DEFAULT_SIZE)
        try:
            self._tracker = TagTracker(pose)
        except BaseException:
            self._feed.close()
            raise
        self._frame = frame
        self._doubt, self._looked_at = "", -math.inf

    def read(self, timeout: float) -> Sample | None:
        shot = self._feed.newest(timeout)
        if shot is None:
            return None
        body, _, self._doubt = self._tracker.track(*shot)
        self._looked_at = time.monotonic()
        if body is None:
            return None
        position, quaternion = self._frame.pose(body.position, body.quaternion)
        return Sample(shot.time - self._delay_s, tuple(position.tolist()), tuple(quaternion.tolist()))

    def problem(self) -> str:
        if self._feed.ended and self._doubt:
            return f"{self._feed.problem()}, and in its last frame {self._doubt}"
        silent = time.monotonic() - self._looked_at > _SILENT_S
        return self._doubt if self._doubt and not silent else self._feed.problem()

    def close(self) -> None:
        self._feed.close()


class VideoSource(CameraSource, RecordedSource):
    @property
    def ended(self) -> bool:
        return self._feed.ended
