"""What every pose source provides."""

import time
from typing import NamedTuple, Protocol

from blimpctl.errors import BlimpError

Vector = tuple[float, ...]


class Sample(NamedTuple):
    """One measurement. `time` is when it was taken, in seconds of `time.monotonic`."""

    time: float
    position: Vector | None  # None: attitude only
    quaternion: Vector  # w, x, y, z
    velocity: Vector | None = None  # in the world's axes


class PoseSource(Protocol):
    """A stream of samples. The station takes them in NED metres, with the body as FRD."""

    def read(self, timeout: float) -> Sample | None:
        """The newest sample not yet read, waiting at most `timeout` seconds for one."""

    def problem(self) -> str:
        """Why no samples come, and what to do about it."""

    def close(self) -> None: ...


def wait_for_pose(source: PoseSource, timeout: float) -> Sample:
    """The next sample that has a position."""
    deadline = time.monotonic() + timeout
    while (left := deadline - time.monotonic()) > 0:
        sample = source.read(min(left, 0.1))
        if sample is not None and sample.position is not None:
            return sample
    raise BlimpError(f"no pose: {source.problem()}")
