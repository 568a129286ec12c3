"""What a motion asks of an airship, and what its engines can give.

The airship is level and in still air. Unless it can push sideways, its nose points inside a turn until the
drag of its hull and fins balances across it. That sideslip brings on the Munk moment.
"""

from typing import NamedTuple

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.drive import servo_groups, unit_wrenches
from blimpctl.config.engine import Engine
from blimpctl.config.hull import GRAVITY, Hull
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
        engines = airship.engines
        low, high = np.transpose([engine.tilt_limits for engine in engines])
        tilts = np.linspace(low, high, 91)
        units = unit_wrenches(tilts, engines)[..., [0, 2, 5]]
        arm = max(0.01, np.abs(units[..., 2]).max())
        edge = np.linspace(-1, 1, _DIRECTIONS)
        cube = np.stack(np.meshgrid(edge, edge, edge), axis=-1).reshape(-1, 3)
        normals = cube[np.abs(cube).max(axis=1) == 1] / (1, 1, arm)
        # A convex set is known by how far it reaches in each direction, and the engines' reaches add up.
        along = units @ normals.T
        most, back = np.transpose(
            [(data["max_thrust"], data["max_reverse"]) for data in map(Engine.for_core, engines)]
        )
        pushes = np.maximum(along * most[:, None], -along * back[:, None])
        groups = servo_groups(engines) + [[i] for i, engine in enumerate(engines) if not engine.tilts]
        reach = np.abs(normals) @ slack + sum(pushes[:, group].sum(axis=1).max(axis=0) for group in groups)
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
    speed, along, across = level_parts(v, a)
    inward, side = np.abs(across), np.sign(across)
    turn_rate = inward / speed

    def fins(surge: Array, sway: Array) -> tuple[Array, Array]:
        """Their force into the turn, and their moment against it."""
        force, moment = np.zeros((2, len(v)))
        for fin in (fin for fin in hull.fins if fin.axis == 1):
            slide = sway - fin.position[0] * turn_rate
            push = (fin.lift * surge + fin.drag * np.abs(slide)) * slide
            force, moment = force + push, moment - fin.position[0] * push
        return force, moment

    # Across the hull, with no thrust: m_x·u·r = drag(v), where u = V·cos β and v = V·sin β.
    low, high = np.zeros(len(v)), np.full(len(v), np.pi / 2)
    for _ in range(16):
        middle = (low + high) / 2
        surge, sway = speed * np.cos(middle), speed * np.sin(middle)
        short = _drag(hull, 1, sway) + fins(surge, sway)[0] < mass[0] * inward * np.cos(middle)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    surge, sway = speed * np.cos(low), speed * np.sin(low)

    forward = mass[0] * along * np.cos(low) + mass[1] * sway * turn_rate + _drag(hull, 0, surge)
    moment = _drag(hull, 5, turn_rate) + fins(surge, sway)[1] - (mass[1] - mass[0]) * surge * sway
    wrench = np.column_stack([forward, _down(hull, v, a), side * moment])
    return Demand(wrench, low, turn_rate, *_munk(hull, surge))


def demand_at_any_heading(airship: Airship, v: Array, a: Array) -> Demand:
    """The same for an airship that pushes sideways, with the worst heading. Its level force comes first."""
    hull = airship.hull
    mass, speed = np.diag(hull.mass_matrix), level_parts(v, a)[0]
    fins = [(fin, fin.drag * speed**2) for fin in hull.fins if fin.axis == 1]
    drag = np.maximum(_drag(hull, 0, speed), _drag(hull, 1, speed) + sum(force for _, force in fins))
    level = np.hypot(*(mass[:2].max() * a[:, :2] + (drag / speed)[:, None] * v[:, :2]).T)
    moment = abs(mass[1] - mass[0]) * speed**2 / 2 + sum(abs(fin.position[0]) * force for fin, force in fins)
    none = np.zeros(len(v))
    return Demand(np.column_stack([level, _down(hull, v, a), moment]), none, none, *_munk(hull, speed))


def _drag(hull: Hull, axis: int, speed: Array) -> Array:
    return (hull.linear_drag[axis] + hull.quadratic_drag[axis] * np.abs(speed)) * speed


def _down(hull: Hull, v: Array, a: Array) -> Array:
    return hull.mass_matrix[2, 2] * a[:, 2] + _drag(hull, 2, v[:, 2]) - (hull.mass - hull.displaced) * GRAVITY


def _munk(hull: Hull, surge: Array) -> tuple[Array, Array]:
    """The upset and the veer. A fin astern takes its lift times its arm off the Munk moment."""
    mass = np.diag(hull.mass_matrix)
    yaw, pitch = (
        max(
            0.0,
            mass[axis] - mass[0] + sum(fin.lift * fin.position[0] for fin in hull.fins if fin.axis == axis),
        )
        for axis in (1, 2)
    )
    return pitch * surge**2 / hull.stiffness, surge * np.sqrt(yaw / mass[5])
