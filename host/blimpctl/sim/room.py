"""The floor and the ceiling, as heights at which the centre of mass is stopped."""

import math

import numpy as np

from blimpctl.config.base import Vector
from blimpctl.config.hull import Hull
from blimpctl.config.scenario import Scenario
from blimpctl.sim.plant import Plant

# The envelope gives like a spring. At 0.3 m/s it is pressed in by about a centimetre, and hardly bounces.
_SPRING_RAD_S, _DAMPING = 15.0, 0.5
_FRICTION = 0.4
# Friction takes at least this long to stop a slide, which keeps a 10 ms step stable.
_GRIP_S = 0.1


class Room:
    """The floor is where the airship file says that a landing ends. Without one, its z is infinite."""

    def __init__(self, scenario: Scenario) -> None:
        flaws, ground = scenario.flaw_sizes, scenario.true_airship.safety.floor_z_m
        self.floor_z = ground if flaws.floor else math.inf
        self.ceiling_z = ground - flaws.ceiling_m if flaws.ceiling_m else -math.inf

    def contact(self, plant: Plant, hull: Hull) -> tuple[Vector, Vector]:
        """The force and the moment on an airship that touches either, in world axes."""
        z, (north, east, down) = plant.p[2], plant.v
        into, depth = (1, z - self.floor_z) if z >= self.floor_z else (-1, self.ceiling_z - z)
        squeeze = _SPRING_RAD_S * (_SPRING_RAD_S * depth + 2 * _DAMPING * into * down)
        pressure = float(hull.mass_matrix[2, 2]) * max(0.0, squeeze)
        grip = min(hull.mass / _GRIP_S, _FRICTION * pressure / (math.hypot(north, east) + 1e-9))
        # The patch that touches is taken as a fifth of the radius of gyration, and resists a spin.
        twist = grip * hull.inertia[2] / hull.mass / 25 * plant.rates[2]
        return (-grip * north, -grip * east, -into * pressure), (0.0, 0.0, -twist)

    def first_touch(self, z: np.ndarray) -> tuple[int, str] | None:
        """The first of these heights that is at or past the floor or the ceiling, and which of the two."""
        outside = np.flatnonzero((z >= self.floor_z) | (z <= self.ceiling_z))
        if not len(outside):
            return None
        return int(outside[0]), "floor" if z[outside[0]] >= self.floor_z else "ceiling"
