"""Everything outside the board: the airship, the air, the room, the tracker and the radio."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from blimpctl.config.base import Vector
from blimpctl.config.scenario import Scenario, Start
from blimpctl.errors import BlimpError
from blimpctl.frames import from_euler
from blimpctl.missions import Trajectory, build_trajectory
from blimpctl.sim.actual import draw
from blimpctl.sim.engines import Engines
from blimpctl.sim.plant import STEP_S, Plant, into_body
from blimpctl.sim.radio import Radio
from blimpctl.sim.room import Room
from blimpctl.sim.sensors import Measurement, Tracker
from blimpctl.sim.wind import Draught, gusts, steady_wind


class World:
    """The same scenario, seed and flight number always give the same world.

    `actual` holds the flaws that were drawn for it. To disturb a flight, use `push`, `engines.kill` and
    `engines.jam`, or set `tamper` to a function that alters each of the tracker's samples or returns None.
    """

    def __init__(self, scenario: Scenario, seed: int, flight: int = 0) -> None:
        start_rng, sensor_rng, gust_rng, loss_rng, draught_rng = (
            np.random.default_rng([seed, flight, stream]) for stream in range(5)
        )
        self.actual = actual = draw(scenario, seed, flight)
        flaws = actual.flaws
        self.trajectory = build_trajectory(scenario.mission)
        self.room = Room(scenario)
        position, quaternion = starting_pose(scenario.start, self.trajectory, start_rng)
        position[2] = min(max(position[2], self.room.ceiling_z), self.room.floor_z)

        steady = steady_wind(scenario.wind, seed, flight)
        self._wind: Iterator[Vector] | None = None
        if scenario.wind.gust_m_s:
            self._wind = gusts(scenario.wind, steady, gust_rng)
        if flaws.air_level_m_s or flaws.air_upright_m_s:
            draught = Draught(flaws, draught_rng)
            north, east, down = np.add(steady, draught.at(position, 0))
            self.plant = Plant(actual.hull, position, quaternion, (north, east, down))
            self._wind = draught.felt_by(self.plant, self._wind or itertools.repeat(steady))
        else:
            self.plant = Plant(actual.hull, position, quaternion, steady)

        self.engines = Engines(actual, scenario.duration_s)
        self._tracker = Tracker(scenario.sensors, actual, scenario.airship.pose, sensor_rng)
        self.tamper: Callable[[Measurement], Measurement | None] | None = None
        self._poses: Radio[Measurement] = Radio(actual, loss_rng)
        # For all else that the ground sends.
        self.radio: Radio[Any] = Radio(actual, loss_rng)
        self._push: tuple[float, Sequence[float], Sequence[float]] | None = None
        self.steps = 0
        self.time = 0.0

    def push(self, force: Sequence[float], seconds: float, moment: Sequence[float] = (0, 0, 0)) -> None:
        """Push as a hand would, from now on. Both are in world axes, at the centre of mass."""
        self._push = (self.time + seconds, force, moment)

    def step(self, pulses: Sequence[int], held: bool = False) -> None:
        """Advance 10 ms. While `held`, as by a handler before the flight, only the engines move."""
        self.steps += 1
        self.time = self.steps * STEP_S
        wrench = self.engines.step(pulses, held)
        if held:
            return
        plant, room = self.plant, self.room
        if not room.ceiling_z < plant.pose[2] < room.floor_z:
            wrench = self._with(wrench, *room.contact(plant, self.actual.hull))
        if self._push:
            wrench = self._with(wrench, *self._push[1:])
            if self.time + STEP_S / 2 > self._push[0]:
                self._push = None
        plant.step(wrench, next(self._wind) if self._wind else None)
        if not -1e9 < plant.pose[0] < 1e9:
            raise BlimpError("the simulation blew up; check the airship's drag, inertia and thrust")

    def _with(self, wrench: Sequence[float], force: Sequence[float], moment: Sequence[float]) -> list[float]:
        outside = into_body(self.plant.q, force) + into_body(self.plant.q, moment)
        return [a + b for a, b in zip(wrench, outside, strict=True)]

    def samples(self) -> Sequence[Measurement]:
        """Call once a step: the tracker's samples that reach the board now, the oldest first."""
        sample = self._tracker.measure(self.plant, self.time)
        if sample and self.tamper:
            sample = self.tamper(sample)
        if sample:
            self._poses.send(self.steps, sample)
        return self._poses.receive(self.steps)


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
