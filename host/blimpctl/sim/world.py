"""Everything outside the board: the airship, the air, the tracker and the radio's delay and loss."""

import dataclasses
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from blimpctl.config.drive import Engines
from blimpctl.config.hull import Hull
from blimpctl.config.scenario import Scenario, Start, Truth
from blimpctl.errors import BlimpError
from blimpctl.frames import from_euler
from blimpctl.missions import Trajectory, build_trajectory
from blimpctl.sim.plant import STEP_S, Plant
from blimpctl.sim.sensors import Measurement, Tracker
from blimpctl.sim.wind import gusts, steady_wind


class World:
    """The same scenario, seed and flight number always give the same world."""

    def __init__(self, scenario: Scenario, seed: int, flight: int = 0) -> None:
        start_rng, sensor_rng, gust_rng, self._loss_rng = (
            np.random.default_rng([seed, flight, stream]) for stream in range(4)
        )
        self.trajectory = build_trajectory(scenario.mission)
        wind = steady_wind(scenario.wind, seed, flight)
        self._gusts = gusts(scenario.wind, wind, gust_rng) if scenario.wind.gust_m_s else None
        hull = true_hull(scenario.airship.hull, scenario.truth, flight)
        self.plant = Plant(hull, *starting_pose(scenario.start, self.trajectory, start_rng), wind)
        self.engines = Engines(scenario.airship.engines, STEP_S, scenario.truth.thrust_scale)
        self._tracker = Tracker(scenario.sensors, sensor_rng)
        self._loss = scenario.radio.loss
        self.delay_steps = round(scenario.radio.delay_s / STEP_S)
        self._in_transit: deque[Measurement | None] = deque([None] * self.delay_steps)
        self._steps = 0
        self.time = 0.0

    def step(self, pulses: Sequence[int], held: bool = False) -> None:
        """Advance 10 ms. While `held`, as by a handler before the flight, only the engines move."""
        self._steps += 1
        self.time = self._steps * STEP_S
        self.engines.step(pulses)
        if not held:
            self.plant.step(self.engines.wrench, next(self._gusts) if self._gusts else None)
            if not -1e9 < self.plant.state[0] < 1e9:
                raise BlimpError("the simulation blew up; check the airship's drag, inertia and thrust")

    def measure(self) -> Measurement | None:
        """Call once a step: the sample that reaches the board now, if any."""
        self._in_transit.append(self._tracker.measure(self.plant, self.time))
        sample = self._in_transit.popleft()
        return None if self._loss and self.loses_packet() else sample

    def loses_packet(self) -> bool:
        return self._loss > 0 and self._loss_rng.random() < self._loss


def true_hull(hull: Hull, truth: Truth, flight: int) -> Hull:
    """`mass_scale` changes the inertia and the lift alike, so it leaves the heaviness as it was."""
    ballast = truth.heaviness_g[flight % len(truth.heaviness_g)] / 1000
    displaced = hull.displaced * truth.mass_scale
    return dataclasses.replace(
        hull,
        mass=displaced + hull.mass - hull.displaced + ballast,
        displaced=displaced,
        mass_matrix=hull.mass_matrix * truth.mass_scale + np.diag([ballast] * 3 + [0] * 3),
        linear_drag=tuple(truth.drag_scale * drag for drag in hull.linear_drag),
        quadratic_drag=tuple(truth.drag_scale * drag for drag in hull.quadratic_drag),
    )


def starting_pose(
    start: Start, trajectory: Trajectory, rng: np.random.Generator
) -> tuple[list[float], list[float]]:
    path = trajectory.sample(np.array([0.0, 0.01, 0.1, 1.0, 3.0, 10.0, 30.0]))[0]
    moves = [step for step in path[1:] - path[0] if math.hypot(*step[:2]) > 1e-4]
    course = math.atan2(moves[0][1], moves[0][0]) if moves else 0.0
    yaw = course if start.yaw_deg is None else math.radians(start.yaw_deg)
    position = path[0] - start.behind_m * np.array([math.cos(course), math.sin(course), 0])
    if start.position_m is not None:
        position = np.array(start.position_m)
    position = position + start.spread_m * rng.uniform(-1, 1, 3)
    yaw += start.yaw_spread_rad * rng.uniform(-1, 1)
    roll, pitch = start.tilt_spread_rad * rng.uniform(-1, 1, 2)
    return position.tolist(), list(from_euler(roll, pitch, yaw))
