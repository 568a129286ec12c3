"""What a motion asks of an airship, and what its engines can give.

The airship is level and in still air. It cannot push sideways, so in a turn its nose points inside the path
until the hull's own drag balances across it. That sideslip brings on the Munk moment.
"""

from typing import NamedTuple

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.hull import GRAVITY
from blimpctl.missions.trajectory import Array

_DIRECTIONS = 13  # along each edge of a cube round the origin


class Demand(NamedTuple):
    wrench: Array
    """(N, 3): forward force, downward force and yaw moment."""
    sideslip: Array
    turn_rate: Array
    upset: Array
    """The Munk moment in pitch as a share of the pendulum's, which holds the hull level below 1."""
    veer: Array
    """The rate, per second, at which the Munk moment makes a small error of heading grow."""


class Authority:
    """The forces and yaw moments that the engines can make together, within their thrust and tilt."""

    def __init__(self, airship: Airship, slack: Array) -> None:
        """`slack` is a shortfall, on each of the three axes, that is too small to matter."""
        engines = [engine.for_core() for engine in airship.engines]
        arm = max(0.01, *(abs(engine["position"][1]) for engine in engines))
        edge = np.linspace(-1, 1, _DIRECTIONS)
        cube = np.stack(np.meshgrid(edge, edge, edge), axis=-1).reshape(-1, 3)
        normals = cube[np.abs(cube).max(axis=1) == 1] / (1, 1, arm)
        # A convex set is known by how far it reaches in each direction, and the engines' reaches add up.
        reach = np.abs(normals) @ slack
        for engine in engines:
            tilts = np.linspace(engine["tilt_min"], engine["tilt_max"], 91)
            along = np.array([np.cos(tilts), np.sin(tilts), -engine["position"][1] * np.cos(tilts)])
            pushes = np.abs(normals @ along) if engine["reversible"] else np.maximum(normals @ along, 0)
            reach += engine["max_thrust"] * pushes.max(axis=1)
        self._faces = (normals / reach[:, None]).T

    def load(self, wrench: Array) -> Array:
        """The share of the engines' thrust that each row needs: 1 is all of it."""
        parts = np.array_split(wrench, len(wrench) // 500 + 1)
        return np.concatenate([(part @ self._faces).max(axis=1) for part in parts])


def level_parts(v: Array, a: Array) -> tuple[Array, Array, Array]:
    """Level speed, and acceleration along the path and to its right."""
    speed = np.hypot(v[:, 0], v[:, 1]) + 1e-9
    along, across = v[:, 0] * a[:, 0] + v[:, 1] * a[:, 1], v[:, 0] * a[:, 1] - v[:, 1] * a[:, 0]
    return speed, along / speed, across / speed


def demand(airship: Airship, v: Array, a: Array) -> Demand:
    """The demand of each world velocity and acceleration, taking each turn as steady."""
    hull = airship.hull
    mass = np.diag(hull.mass_matrix)

    def drag(axis: int, speed: Array) -> Array:
        return (hull.linear_drag[axis] + hull.quadratic_drag[axis] * np.abs(speed)) * speed

    speed, along, across = level_parts(v, a)
    inward, side = np.abs(across), np.sign(across)
    turn_rate = inward / speed

    # Across the hull, with no thrust: m_x·u·r = drag(v), where u = V·cos β and v = V·sin β.
    low, high = np.zeros(len(v)), np.full(len(v), np.pi / 2)
    for _ in range(16):
        middle = (low + high) / 2
        short = drag(1, speed * np.sin(middle)) < mass[0] * inward * np.cos(middle)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    surge, sway = speed * np.cos(low), speed * np.sin(low)

    forward = mass[0] * along * np.cos(low) + mass[1] * sway * turn_rate + drag(0, surge)
    down = mass[2] * a[:, 2] + drag(2, v[:, 2]) - (hull.mass - hull.displaced) * GRAVITY
    munk = (mass[1] - mass[0]) * surge * sway
    wrench = np.column_stack([forward, down, side * (drag(5, turn_rate) - munk)])
    upset = (mass[2] - mass[0]) * surge**2 / (hull.displaced * GRAVITY * -hull.buoyancy_centre[2])
    return Demand(wrench, low, turn_rate, upset, surge * np.sqrt((mass[1] - mass[0]) / mass[5]))
