"""What every mission becomes: position, velocity and acceleration as functions of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Motion = tuple[Array, Array, Array]
Curve = Callable[[Array], Motion]

_ENDLESS_SPAN_S = 160.0


class Source(NamedTuple):
    """How a mission's file was read."""

    format: str
    axes: str
    recorded_s: float | None = None


@dataclass(frozen=True)
class Trajectory:
    """A curve in NED metres. It starts at t = 0 and rests at its end after `duration`."""

    curve: Curve
    duration: float | None = None
    legs: Sequence[tuple[float, str]] = ((0.0, "the path"),)
    """The start time and name of each part, in order."""
    period: float | None = None
    """For an endless curve, the time after which it shows nothing new."""
    pace: float = 1.0
    """How many times faster it runs than its mission was drawn."""
    source: Source | None = None

    def sample(self, t: ArrayLike) -> Motion:
        """Position, velocity and acceleration, each of shape (N, 3), at N times in seconds."""
        times = np.atleast_1d(np.asarray(t, dtype=float))
        inside = np.clip(times, 0.0, self.duration)
        p, v, a = self.curve(inside)
        moving = (inside == times)[:, None]
        return p, v * moving, a * moving

    def at_pace(self, pace: float) -> "Trajectory":
        """The same path with every speed multiplied by `pace`."""
        return Trajectory(
            lambda t: retimed(self.curve(t * pace), pace, 0.0),
            None if self.duration is None else self.duration / pace,
            [(start / pace, name) for start, name in self.legs],
            None if self.period is None else self.period / pace,
            self.pace * pace,
            self.source,
        )

    def span(self, duration: float | None = None) -> float:
        """How much of it a flight of `duration` covers; without one, enough of it to judge it by."""
        ends = [end for end in (duration, self.duration) if end is not None]
        return min(ends) if ends else self.period or _ENDLESS_SPAN_S


def retimed(motion: Motion, rate: Array | float, rate_change: Array | float) -> Motion:
    """The motion along a curve whose own clock runs at `rate` times real time."""
    p, v, a = motion
    r, dr = np.reshape(rate, (-1, 1)), np.reshape(rate_change, (-1, 1))
    return p, v * r, a * r**2 + v * dr


def braking_time(curve: Curve, t: float, acceleration: float) -> float:
    """How long it takes to come to rest from the curve's speed at time t."""
    return float(np.linalg.norm(curve(np.array([t]))[1])) / acceleration


def stopping(curve: Curve, end: float, acceleration: float) -> tuple[Curve, float]:
    """The curve slowed to rest at the point it would pass at time `end`, and the time that takes."""
    ramp = min(braking_time(curve, end, acceleration), 2 * end)
    if ramp < 1e-9:
        return curve, end
    begin = end - ramp / 2

    def slowed(t: Array) -> Motion:
        into = np.maximum(t - begin, 0.0)
        return retimed(curve(t - into**2 / (2 * ramp)), 1 - into / ramp, (into > 0) / -ramp)

    return slowed, begin + ramp
