"""The tracker: what it reports of the true state, how often, and with what error."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from blimpctl.config.pose import Pose
from blimpctl.config.scenario import Sensors
from blimpctl.frames import from_euler, multiply, rotate
from blimpctl.sim.actual import Actual
from blimpctl.sim.plant import STEP_S, Plant, into_body


class Measurement(NamedTuple):
    time: float  # when it was measured
    position: Sequence[float] | None
    quaternion: Sequence[float]
    velocity: Sequence[float] | None  # world
    rates: Sequence[float] | None  # body


class Tracker:
    """It sees the markers where they really are, and the ground corrects for where `told` says they are."""

    def __init__(self, sensors: Sensors, actual: Actual, told: Pose, rng: np.random.Generator) -> None:
        self._velocity = sensors.velocity
        true = actual.airship.pose
        # The reported attitude is the true one followed by this turn.
        undo = from_euler(*np.radians(told.marker_rotation_deg)) * (1, -1, -1, -1)
        self._turn = multiply(from_euler(*np.radians(true.marker_rotation_deg)), undo).tolist()
        self._offsets = true.marker_offset_m, told.marker_offset_m
        self._off_centre = any(true.marker_offset_m + told.marker_offset_m)
        self._lever = (true.marker_offset_m - rotate(self._turn, told.marker_offset_m)).tolist()
        noise_rad = max(sensors.attitude_noise_rad, actual.flaws.marker_noise_rad)
        self._errors = itertools.chain.from_iterable(self._draw(sensors, noise_rad, rng))
        rates = (sensors.rate_hz, sensors.position_rate_hz, sensors.velocity_rate_hz)
        self._periods = [1 / (rate or sensors.rate_hz) for rate in rates]
        self._due = [-0.5 * STEP_S] * 3

    def _draw(
        self, sensors: Sensors, noise_rad: float, rng: np.random.Generator
    ) -> Iterator[list[list[float]]]:
        """Blocks of rows: position (3), the turn (4), the lever in body axes (3), velocity and rates (6)."""
        sizes = [
            sensors.position_noise_m,
            noise_rad / 2,
            sensors.velocity_noise_m_s,
            sensors.rate_noise_rad_s,
        ]
        true, told = self._offsets
        while True:
            block = np.repeat(sizes, 3) * rng.standard_normal((500, 12))
            block[:, :3] += sensors.position_error_m * rng.uniform(-1, 1, (500, 3))
            shake = np.column_stack([np.ones(500), block[:, 3:6]])
            turn = multiply(shake / np.linalg.norm(shake, axis=1, keepdims=True), self._turn)
            lever = true - rotate(turn, told) if any(told) else np.tile(true, (500, 1))
            yield np.column_stack([block[:, :3], turn, lever, block[:, 6:]]).tolist()

    def measure(self, plant: Plant, time: float) -> Measurement | None:
        due, periods = self._due, self._periods
        if time < due[0]:
            return None
        due[0] += periods[0]
        nx, ny, nz, k, a, b, c, lx, ly, lz, nu, nv, nw, n_roll, n_pitch, n_yaw = next(self._errors)
        px, py, pz, w, x, y, z = plant.pose
        # q ⊗ (k, a, b, c): a turn in body axes
        quaternion = (
            w * k - x * a - y * b - z * c,
            x * k + w * a + y * c - z * b,
            y * k + w * b + z * a - x * c,
            z * k + w * c + x * b - y * a,
        )
        position = velocity = rates = None
        if time >= due[1]:
            due[1] += periods[1]
            if self._off_centre:
                lx, ly, lz = into_body((-w, x, y, z), (lx, ly, lz))
                px, py, pz = px + lx, py + ly, pz + lz
            position = (px + nx, py + ny, pz + nz)
        if self._velocity != "none" and time >= due[2]:
            due[2] += periods[2]
            vx, vy, vz = plant.v
            if self._off_centre:
                (p, q, r), (lx, ly, lz) = plant.rates, self._lever
                sx, sy, sz = into_body((-w, x, y, z), (q * lz - r * ly, r * lx - p * lz, p * ly - q * lx))
                vx, vy, vz = vx + sx, vy + sy, vz + sz
            velocity = (vx + nu, vy + nv, vz + nw)
            if self._velocity == "full":
                p, q, r = into_body(self._turn, plant.rates)
                rates = (p + n_roll, q + n_pitch, r + n_yaw)
        return tuple.__new__(Measurement, (time, position, quaternion, velocity, rates))  # twice as fast
