"""The tracker: what it reports of the true state, how often, and with what error."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from blimpctl.config.scenario import Sensors
from blimpctl.sim.plant import STEP_S, Plant


class Measurement(NamedTuple):
    time: float  # when it was measured
    position: Sequence[float] | None
    quaternion: Sequence[float]
    velocity: Sequence[float] | None  # world
    rates: Sequence[float] | None  # body


class Tracker:
    def __init__(self, sensors: Sensors, rng: np.random.Generator) -> None:
        self._sensors = sensors
        self._noise = _noise(sensors, rng)
        rates = (sensors.rate_hz, sensors.position_rate_hz, sensors.velocity_rate_hz)
        self._periods = [1 / (rate or sensors.rate_hz) for rate in rates]
        self._due = [0.0, 0.0, 0.0]

    def _is_due(self, which: int, time: float) -> bool:
        if time + 0.5 * STEP_S < self._due[which]:
            return False
        self._due[which] += self._periods[which]
        return True

    def measure(self, plant: Plant, time: float) -> Measurement | None:
        if not self._is_due(0, time):
            return None
        nx, ny, nz, a, b, c, nu, nv, nw, *rate_noise = next(self._noise)
        px, py, pz, w, x, y, z = plant.state[:7]
        # q ⊗ (1, a, b, c): a small turn in body axes
        quaternion = (
            w - x * a - y * b - z * c,
            x + w * a + y * c - z * b,
            y + w * b + z * a - x * c,
            z + w * c + x * b - y * a,
        )
        if self._sensors.attitude_noise_rad > 0.005:
            size = (1 + a * a + b * b + c * c) ** 0.5
            quaternion = (
                quaternion[0] / size,
                quaternion[1] / size,
                quaternion[2] / size,
                quaternion[3] / size,
            )
        position = (px + nx, py + ny, pz + nz) if self._is_due(1, time) else None
        velocity = rates = None
        if self._sensors.velocity != "none" and self._is_due(2, time):
            vx, vy, vz = plant.v
            velocity = (vx + nu, vy + nv, vz + nw)
            if self._sensors.velocity == "full":
                rates = [rate + noise for rate, noise in zip(plant.gamma[3:], rate_noise, strict=True)]
        return Measurement(time, position, quaternion, velocity, rates)


def _noise(sensors: Sensors, rng: np.random.Generator) -> Iterator[list[float]]:
    half_angle = sensors.attitude_noise_rad / 2
    sizes = np.repeat(
        [sensors.position_noise_m, half_angle, sensors.velocity_noise_m_s, sensors.rate_noise_rad_s], 3
    )
    while True:
        block = sizes * rng.standard_normal((500, 12))
        block[:, :3] += sensors.position_error_m * rng.uniform(-1, 1, (500, 3))
        yield from block.tolist()
