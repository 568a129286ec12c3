"""The pose on its way to the board, in a thread that does nothing else."""

import math
import threading
import time
from collections import deque

from blimpctl.ground.budget import Rates
from blimpctl.ground.link import Link
from blimpctl.ground.sources.base import PoseSource, Sample

NO_POSITION = (math.nan,) * 3
RATE_WINDOW_S = 2.0


class Pace:
    """Lets events through at a mean rate, without dropping those that only come a little early."""

    def __init__(self, rate_hz: float) -> None:
        self._period, self._due = 1 / rate_hz, -math.inf

    def allows(self, now: float) -> bool:
        if now < self._due - self._period:
            return False
        self._due = max(self._due, now) + self._period
        return True


class PoseStream:
    """Sends each sample the moment it arrives or not at all, so none is ever queued.

    Unless `may_fly` is set, nothing is sent to an armed board.
    """

    def __init__(self, source: PoseSource, link: Link, rates: Rates) -> None:
        self.may_fly = False
        self.sample: Sample | None = None  # the newest that has a position
        self._source, self._link = source, link
        self._pose_pace, self._velocity_pace = Pace(rates.pose_hz), Pace(rates.velocity_hz)
        self._spare = Pace(max(2.0, rates.pose_hz / 10))
        self._sent: deque[tuple[float, float]] = deque(maxlen=1000)
        self._started_at = time.monotonic()
        self._seen_at = -math.inf
        self._failure = ""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="pose", daemon=True)
        self._thread.start()

    def age(self) -> float:
        """Seconds since the source last gave a position."""
        return time.monotonic() - self._seen_at

    def rate(self) -> float:
        """Poses sent each second, lately."""
        return len(self._recent()) / min(RATE_WINDOW_S, time.monotonic() - self._started_at + 1e-3)

    def clock_error(self) -> float:
        """Seconds that the samples' clock has lately gained on this computer's."""
        offsets = [stamp - sent for sent, stamp in self._recent()]
        return offsets[-1] - offsets[0] if offsets else 0.0

    def clock_pace(self) -> float:
        """How many of the samples' time units have lately passed in a second."""
        recent = self._recent()
        span = recent[-1][0] - recent[0][0] if recent else 0.0
        return (recent[-1][1] - recent[0][1]) / span if span else 1.0

    def problem(self) -> str:
        return self._failure or self._source.problem()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=2)

    def _recent(self) -> list[tuple[float, float]]:
        since = time.monotonic() - RATE_WINDOW_S
        return [pair for pair in self._sent.copy() if pair[0] > since]

    def _run(self) -> None:
        try:
            had_position = True
            while not self._stopping.is_set():
                sample = self._source.read(0.05)
                if sample is not None:
                    self._forward(sample, rare=sample.position is not None and not had_position)
                    had_position = sample.position is not None
        except Exception as error:  # the board's failsafe takes over, and the status says why
            self._failure = f"the pose source failed: {error!r}"

    def _forward(self, sample: Sample, rare: bool) -> None:
        link, now, stamp = self._link, time.monotonic(), int(sample.time * 1e6) % 2**64
        if sample.position is not None:
            self.sample, self._seen_at = sample, now
        if link.armed and not self.may_fly:
            return
        # Where most samples are attitude alone, a position must not be the one that is thinned out.
        if link.transport.congested() or not (
            self._pose_pace.allows(now) or (rare and self._spare.allows(now))
        ):
            return
        frames = [link.mav.att_pos_mocap_encode(stamp, sample.quaternion, *(sample.position or NO_POSITION))]
        if sample.velocity is not None and self._velocity_pace.allows(now):
            frames.append(link.mav.vision_speed_estimate_encode(stamp, *sample.velocity))
        if link.send(*frames):
            self._sent.append((now, sample.time))
