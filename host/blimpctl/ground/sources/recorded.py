"""A recording, played in real time as if its tracker were live."""

import time
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.frames import Frame
from blimpctl.ground.sources.base import Sample
from blimpctl.tables.recordings import read_recording


class RecordedSource(ABC):
    """Its poses are not those of any airship now, so it must never arm one."""

    @property
    @abstractmethod
    def ended(self) -> bool: ...


class TakeSource(RecordedSource):
    """A tracker's export. The axes are those that [pose] states, or else the usual ones of its format."""

    def __init__(self, path: Path, pose: Pose, raw: bool = False) -> None:
        recording = read_recording(path, pose.body, usual_units=pose.units)
        if recording.quaternions is None:
            raise BlimpError(f"{path}: has no attitude, so it can be a mission but not a pose source")
        stated = "axes" in pose.model_fields_set
        self.axes = pose.axes if stated else recording.axes or pose.axes
        frame = Frame() if raw else Frame(self.axes, "m", pose.marker_offset_m, pose.marker_rotation_deg)
        self._positions, self._quaternions = frame.pose(recording.positions, recording.quaternions)
        self._path, self._times, self._tracked = path, recording.times, recording.tracked
        self._start: float | None = None
        self._next = 0

    @property
    def ended(self) -> bool:
        return self._next >= len(self._times)

    def read(self, timeout: float) -> Sample | None:
        now = time.monotonic()
        if self._start is None:
            self._start = now
        wait = np.inf if self.ended else self._start + self._times[self._next] - now
        time.sleep(min(max(wait, 0.0), timeout))
        if wait > timeout:
            return None
        due = int(np.searchsorted(self._times, time.monotonic() - self._start, side="right"))
        row = max(due - 1, self._next)
        self._next = row + 1
        if not self._tracked[row]:
            return None
        position, quaternion = self._positions[row].tolist(), self._quaternions[row].tolist()
        return Sample(self._start + float(self._times[row]), tuple(position), tuple(quaternion))

    def problem(self) -> str:
        return f"{self._path} has ended" if self.ended else f"the body is not tracked here in {self._path}"

    def close(self) -> None:
        self._next = len(self._times)
