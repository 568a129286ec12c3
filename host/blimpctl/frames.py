"""Rotations, and the one place where a tracker's axes, units and marker placement become NED and FRD.

Every function takes one sample or an array of samples: vectors are (..., 3), quaternions (..., 4), w first.
"""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blimpctl.errors import BlimpError

Array = NDArray[np.float64]
CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])


UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
DIRECTIONS = {
    "north": (1, 0, 0),
    "south": (-1, 0, 0),
    "east": (0, 1, 0),
    "west": (0, -1, 0),
    "down": (0, 0, 1),
    "up": (0, 0, -1),
}
# Where the tracker's x, y and z point. "North" is whichever level direction the user calls forward.
NAMED_AXES = {
    "ned": ("north", "east", "down"),
    "z-up": ("north", "west", "up"),
    "y-up": ("north", "up", "east"),
    "enu": ("east", "north", "up"),
}


def axis_directions(axes: str) -> tuple[str, ...]:
    """The directions of x, y and z, from a name such as "y-up" or a list such as "east,up,south"."""
    words = re.findall(r"[^\s,_-]+", axes.lower())
    for name, directions in NAMED_AXES.items():
        if "".join(words) == name.replace("-", ""):
            return directions
    known = len(words) == 3 and all(word in DIRECTIONS for word in words)
    if not known or len({tuple(map(abs, DIRECTIONS[word])) for word in words}) != 3:
        raise ValueError(
            f"unknown axes {axes!r}: use {', '.join(NAMED_AXES)}, or say where x, y and z point, "
            'as in "east,up,south"'
        )
    return tuple(words)


def metres_per(unit: str) -> float:
    if unit.strip().lower() not in UNITS:
        raise ValueError(f"unknown units {unit!r}: use {', '.join(UNITS)}")
    return UNITS[unit.strip().lower()]


def multiply(a: ArrayLike, b: ArrayLike) -> Array:
    """The Hamilton product: the rotation b, then a."""
    aw, ax, ay, az = np.moveaxis(np.asarray(a, dtype=float), -1, 0)
    bw, bx, by, bz = np.moveaxis(np.asarray(b, dtype=float), -1, 0)
    w = aw * bw - ax * bx - ay * by - az * bz
    x = aw * bx + ax * bw + ay * bz - az * by
    y = aw * by - ax * bz + ay * bw + az * bx
    z = aw * bz + ax * by - ay * bx + az * bw
    return np.stack([w, x, y, z], axis=-1)


def rotate(q: ArrayLike, vector: ArrayLike) -> Array:
    """A body vector in the world, for a unit quaternion."""
    q, v = np.asarray(q, dtype=float), np.asarray(vector, dtype=float)
    twist = 2 * np.cross(q[..., 1:], v)
    return v + q[..., :1] * twist + np.cross(q[..., 1:], twist)


def to_body(q: ArrayLike, vector: ArrayLike) -> Array:
    """A world vector in the body's axes: the inverse of `rotate`."""
    return rotate(np.asarray(q) * CONJUGATE, vector)


def from_euler(roll: ArrayLike, pitch: ArrayLike, yaw: ArrayLike) -> Array:
    """The quaternion of aerospace angles in radians: yaw, then pitch, then roll."""
    turns = []
    for axis, angle in zip(np.eye(3), (roll, pitch, yaw), strict=True):
        half = np.asarray(angle, dtype=float)[..., None] / 2
        turns.append(np.concatenate([np.cos(half), np.sin(half) * axis], axis=-1))
    return multiply(turns[2], multiply(turns[1], turns[0]))


def to_euler(q: ArrayLike) -> Array:
    """Roll, pitch and yaw in radians."""
    w, x, y, z = np.moveaxis(np.asarray(q, dtype=float), -1, 0)
    roll = np.arctan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1.0, 1.0))
    yaw = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return np.stack([roll, pitch, yaw], axis=-1)


class Frame:
    """A tracker's conventions, with the keys of the [pose] table.

    The tracker's identity attitude means level and facing north, unless `marker_rotation_deg` says otherwise.
    """

    def __init__(
        self,
        axes: str = "ned",
        units: str = "m",
        marker_offset_m: ArrayLike = (0.0, 0.0, 0.0),
        marker_rotation_deg: ArrayLike = (0.0, 0.0, 0.0),
    ) -> None:
        try:
            # A row vector in the tracker's axes times this matrix is the same vector in NED.
            self._axes = np.array([DIRECTIONS[word] for word in axis_directions(axes)], dtype=float)
            self._scale = metres_per(units)
        except ValueError as error:
            raise BlimpError(str(error)) from None
        # A rotation's axis is a pseudovector, so left-handed axes also change its sign.
        self._spin = self._axes * round(np.linalg.det(self._axes))
        self._offset = np.asarray(marker_offset_m, dtype=float)
        self.has_offset = bool(self._offset.any())
        self._body_to_marker = from_euler(*np.radians(marker_rotation_deg)) * CONJUGATE

    def points(self, points: ArrayLike) -> Array:
        """Points or velocities in NED metres. The marker's placement plays no part."""
        return np.asarray(points, dtype=float) @ self._axes * self._scale

    def attitude(self, quaternion: ArrayLike) -> Array:
        """The body's unit quaternion, FRD to NED. NaN where the tracker's has no length."""
        q = np.asarray(quaternion, dtype=float)
        with np.errstate(invalid="ignore", divide="ignore"):
            q = q / np.linalg.norm(q, axis=-1, keepdims=True)
        marker = np.concatenate([q[..., :1], q[..., 1:] @ self._spin], axis=-1)
        return multiply(marker, self._body_to_marker)

    def pose(self, position: ArrayLike, quaternion: ArrayLike) -> tuple[Array, Array]:
        """Position of the centre of mass, and attitude of the body."""
        q = self.attitude(quaternion)
        return self.points(position) - rotate(q, self._offset), q
