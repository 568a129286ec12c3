"""Trackers that lie. Each lie is a function of the true sample, and of the one at which it began."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from blimpctl.frames import from_euler, multiply
from blimpctl.sim.sensors import Measurement
from tools.mishaps.trial import Trial


def _tell(trial: Trial, lie: Callable[[Measurement, Measurement], Measurement]) -> None:
    first: list[Measurement] = []

    def tamper(sample: Measurement) -> Measurement:
        if not first:
            first.append(sample)
        return lie(sample, first[0])

    trial.world.tamper = tamper


def _shaken(trial: Trial, sample: Measurement, noise: float, turn: float = 0.0) -> tuple[float, ...]:
    roll, pitch, yaw = (trial.random.gauss(0, noise) for _ in range(3))
    return tuple(multiply(sample.quaternion, from_euler(roll, pitch, yaw + turn)))


def _other_body(trial: Trial, away: Callable[[float], np.ndarray], noise: float, attitude: bool) -> None:
    """`away` gives its place and its turn at each time, from where and when the airship was lost."""

    def lie(sample: Measurement, first: Measurement) -> Measurement:
        *way, turn = away(sample.time - first.time).tolist()
        position = [
            x + by + trial.random.gauss(0, noise) for x, by in zip(first.position or (), way, strict=True)
        ]
        shaken = _shaken(trial, first, noise, turn)
        return sample._replace(position=position, quaternion=shaken if attitude else sample.quaternion)

    _tell(trial, lie)


def parked(
    distance: float, noise: float = 0.0003, attitude: bool = True, speed: float = 0.0
) -> Callable[[Trial], None]:
    """The tracker reports a body this far from the airship, at rest or going away at a steady speed."""

    def disturb(trial: Trial) -> None:
        direction = np.array([*trial.direction(), 0])
        _other_body(trial, lambda time: (distance + speed * time) * direction, noise, attitude)

    return disturb


def coasting(trial: Trial) -> None:
    """The tracker has lost the body, and reports it as going on at a steady 0.02 to 0.3 m/s."""
    parked(0, attitude=trial.random.random() < 0.5, speed=trial.random.uniform(0.02, 0.3))(trial)


def wandering(trial: Trial) -> None:
    """It reports a body that sways by up to 0.3 m and 0.3 rad, in 6 to 30 s, from where the airship was."""
    uniform = trial.random.uniform
    reach, pace = np.transpose([(uniform(-0.3, 0.3), math.tau / uniform(6, 30)) for _ in range(4)])
    _other_body(trial, lambda time: reach * np.sin(pace * time), 0.001, True)


def stuck_axis(*axes: int, noises: Sequence[float] = (0.0, 0.0003, 0.001)) -> Callable[[Trial], None]:
    """One of these axes hangs, with no noise, a little, or as much as it had. The rest is true."""

    def disturb(trial: Trial) -> None:
        noise, axis = trial.random.choice(noises), trial.random.choice(axes)

        def lie(sample: Measurement, first: Measurement) -> Measurement:
            position, stuck = list(sample.position or ()), first.position or ()
            position[axis] = stuck[axis] + trial.random.gauss(0, noise)
            return sample._replace(position=position)

        _tell(trial, lie)

    return disturb


def stuck_attitude(trial: Trial) -> None:
    """As when too few markers are seen to give one."""
    noise = trial.random.choice([0.0, 0.002])
    _tell(trial, lambda sample, first: sample._replace(quaternion=_shaken(trial, first, noise)))


def turned(over_s: float) -> Callable[[Trial], None]:
    """The heading is reported a quarter or a half turn out, at once or by degrees."""

    def disturb(trial: Trial) -> None:
        angle = trial.random.choice([-0.5, 0.5, 1.0]) * math.pi

        def lie(sample: Measurement, first: Measurement) -> Measurement:
            turn = from_euler(0, 0, angle * min(1.0, (sample.time - first.time + 1e-9) / (over_s + 1e-9)))
            return sample._replace(quaternion=tuple(multiply(sample.quaternion, turn)))

        _tell(trial, lie)

    return disturb


def mirrored(trial: Trial) -> None:
    """One axis has the wrong sign, about the start. The attitude is mirrored with it, or is not."""
    axis, whole = trial.random.randrange(3), trial.random.random() < 0.5
    signs = [1, *(1 if each == axis or not whole else -1 for each in range(3))]

    def lie(sample: Measurement, first: Measurement) -> Measurement:
        position, start = list(sample.position or ()), first.position or ()
        position[axis] = 2 * start[axis] - position[axis]
        return sample._replace(position=position, quaternion=np.multiply(sample.quaternion, signs).tolist())

    _tell(trial, lie)


def late(trial: Trial) -> None:
    """A queue fills before the poses are stamped, until they are 0.5 to 2 s old."""
    delay = trial.random.uniform(0.5, 2)
    queue: deque[Measurement] = deque()

    def lie(sample: Measurement, first: Measurement) -> Measurement:
        queue.append(sample)
        while queue[0].time < sample.time - min(delay, 0.5 * (sample.time - first.time)):
            queue.popleft()
        return queue[0]._replace(time=sample.time)

    _tell(trial, lie)
