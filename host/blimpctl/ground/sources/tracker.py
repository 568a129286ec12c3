"""Turns a tracker's own numbers into NED and FRD, and notices when it is only repeating itself."""

import time

from blimpctl.frames import Frame
from blimpctl.ground.sources.base import PoseSource, Sample


class Tracker:
    """With no `frame`, samples pass unconverted."""

    def __init__(self, source: PoseSource, frame: Frame | None, frozen_s: float, kind: str) -> None:
        self.kind = kind
        self._source, self._frame, self._frozen_s = source, frame, frozen_s
        self._last: tuple[object, ...] = ()
        self._changed_at = 0.0
        self._frozen_at: float | None = None

    def read(self, timeout: float) -> Sample | None:
        sample = self._source.read(timeout)
        if sample is None or self._is_frozen(sample):
            return None
        return sample if self._frame is None else convert(sample, self._frame)

    def problem(self) -> str:
        if self._frozen_at is None or time.monotonic() - self._frozen_at > 1.5:
            return self._source.problem()
        return (
            "the tracker repeats one pose to the last digit, as some do when they lose a body "
            "(if yours is that steady, set frozen_s = 0 in [pose])"
        )

    def close(self) -> None:
        self._source.close()

    def _is_frozen(self, sample: Sample) -> bool:
        now, pose = time.monotonic(), (sample.position, sample.quaternion)
        if pose != self._last:
            self._last, self._changed_at = pose, now
        self._frozen_at = now if 0 < self._frozen_s < now - self._changed_at else None
        return self._frozen_at is not None


def convert(sample: Sample, frame: Frame) -> Sample:
    p, q = frame.pose(sample.position or (0.0, 0.0, 0.0), sample.quaternion)
    # Off the centre of mass, a turn shows as a velocity. The board then does better from position alone.
    velocity = None if sample.velocity is None or frame.has_offset else frame.points(sample.velocity)
    return Sample(
        sample.time,
        None if sample.position is None else tuple(p.tolist()),
        tuple(q.tolist()),
        None if velocity is None else tuple(velocity.tolist()),
    )
