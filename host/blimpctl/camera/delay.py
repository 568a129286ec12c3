"""The camera's delay: the screen flashes, and the frames show when."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from blimpctl.camera.capture import Feed
from blimpctl.errors import BlimpError

FLASHES = 20
# Each change comes after the last has been seen, at no fixed point in a frame, and under once a second.
_HOLD_S = (0.6, 0.8)
_LONGEST_S = 0.5
_LEAST_STEP = 4.0  # grey levels
_SPREAD_S = 0.04  # a frame and a refresh of the screen, either way


def flash(feed: Feed, show: Callable[[bool], object]) -> tuple[float, float]:
    """`show` makes the screen white or black. Returns the delay to a stamp, and from there to here."""
    changes, stamps, levels, waits = [], [], [], []
    for number, hold in enumerate(np.random.default_rng().uniform(*_HOLD_S, FLASHES + 1)):
        show(number % 2 == 1)
        changes.append(time.monotonic())
        while (left := changes[-1] + hold - time.monotonic()) > 0:
            if shot := feed.newest(left):
                waits.append(time.monotonic() - shot.time)
                stamps.append(shot.time)
                levels.append(float(shot.picture[::8, ::8].mean()))
    if len(stamps) < 4 * FLASHES:
        raise BlimpError(feed.problem())
    return delay_of(changes[1:], stamps, levels), float(np.median(waits))


def delay_of(changes: Sequence[float], stamps: Sequence[float], levels: Sequence[float]) -> float:
    """`changes` are to white, to black, and so on. Each is seen when its step in the level is half done.

    Only the frames next to the step count, because automatic exposure slowly undoes it.
    """
    times, delays = np.array(stamps), []
    for number, change in enumerate(changes):
        rising = np.array(levels) * (-1) ** number
        (near,) = np.nonzero((times[1:-2] > change - _SPREAD_S) & (times[1:-2] < change + _LONGEST_S))
        if len(near):
            first = near[np.argmax(rising[near + 2] - rising[near + 1])]
            around = np.maximum.accumulate(rising[first : first + 4])
            if around[-1] - around[0] > _LEAST_STEP:
                delays.append(
                    np.interp((around[0] + around[-1]) / 2, around, times[first : first + 4]) - change
                )
    middle = np.median(delays or [0])
    agreeing = [delay for delay in delays if abs(delay - middle) < _SPREAD_S]
    if len(agreeing) < 0.7 * len(changes):
        raise BlimpError(
            "the camera does not see the flashes. Point it at the screen from close by; for a laptop's own "
            "camera, hold white paper in front of the screen and the lens, and dim the room"
        )
    return max(0.0, float(np.mean(agreeing)))
