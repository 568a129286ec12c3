"""Between the room and the picture. A ray is (right, down) at one metre ahead of the lens."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from blimpctl.config.camera import Lens, Tag
from blimpctl.frames import Array, from_euler, rotate, to_euler

# A tag faces along its x axis, with z down. These are its corners as ArUco orders them: clockwise from the
# top left, for a side of 1.
SQUARE = np.array([[0, 1, -1], [0, -1, -1], [0, -1, 1], [0, 1, 1]]) / 2
_UNDISTORTION = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-3)


class Placement(NamedTuple):
    """Where one frame is in another. A camera's frame is forward, right, down, like an airship's."""

    position: Array
    rotation: Array  # 3 x 3

    @classmethod
    def from_degrees(cls, position: ArrayLike, angles: ArrayLike) -> "Placement":
        return cls(np.array(position, dtype=float), rotate(from_euler(*np.radians(angles)), np.eye(3)).T)

    @property
    def quaternion(self) -> Array:
        return np.roll(Rotation.from_matrix(self.rotation).as_quat(), 1)

    @property
    def degrees(self) -> Array:
        return np.degrees(to_euler(self.quaternion))

    @property
    def inverse(self) -> "Placement":
        return Placement(-self.position @ self.rotation, self.rotation.T)

    def carry(self, points: ArrayLike) -> Array:
        """Points of this frame, in the outer one."""
        return np.asarray(points) @ self.rotation.T + self.position

    def place(self, inner: "Placement") -> "Placement":
        return Placement(self.carry(inner.position), self.rotation @ inner.rotation)

    def moved(self, step: Array) -> "Placement":
        """Shifted by step[:3], and turned by the rotation vector step[3:6], in the outer frame's axes."""
        return Placement(self.position + step[:3], cv2.Rodrigues(step[3:6])[0] @ self.rotation)

    def angle_to(self, other: "Placement") -> float:
        return float(np.arccos(np.clip((np.sum(self.rotation * other.rotation) - 1) / 2, -1, 1)))


def corners_of(tag: Tag) -> Array:
    assert tag.size_m is not None
    return Placement.from_degrees(tag.position_m, tag.rotation_deg).carry(SQUARE * tag.size_m)


class Optics:
    def __init__(self, lens: Lens) -> None:
        (fx, fy), (cx, cy) = lens.focal_px, lens.centre_px
        self.size, self.focal = lens.size_px, (fx + fy) / 2
        self._matrix = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        self._distortion = np.array(lens.distortion)
        width, height = self.size
        self._widest = np.abs(self.rays([[0, 0], [width, 0], [0, height], [width, height]])).max(axis=0)

    def rays(self, pixels: ArrayLike) -> Array:
        points = np.asarray(pixels, dtype=float)
        arguments = (points.reshape(-1, 1, 2), self._matrix, self._distortion)
        # OpenCV 4 takes a stopping rule only under the longer name, and OpenCV 5 only under the shorter.
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
        rays = undistort(*arguments, R=None, P=None, criteria=_UNDISTORTION)
        return np.asarray(rays, dtype=float).reshape(points.shape)

    def pixels(self, points: Array) -> Array:
        """Of points in the camera's frame; NaN for those that are not in the picture."""
        flat = points.reshape(-1, 3)
        # Far outside the picture, the distortion's polynomial folds points back into it.
        ahead = (np.abs(flat[:, 1:]) < flat[:, :1] * self._widest * 1.1).all(axis=1)
        still = np.zeros(3)
        projected = cv2.projectPoints(flat[:, [1, 2, 0]].copy(), still, still, self._matrix, self._distortion)
        pixels = np.asarray(projected[0], dtype=float).reshape(-1, 2)
        pixels[~(ahead & (pixels >= 0).all(axis=1) & (pixels < self.size).all(axis=1))] = np.nan
        return pixels.reshape(*points.shape[:-1], 2)


def square_placements(rays: Array, size_m: float) -> list[Placement]:
    """The two places, in the camera's frame, where a flat tag looks like this: each mirrors the other."""
    # OpenCV's square has x right, y up and z out of its face, and its camera looks along z.
    from_opencv, to_opencv = np.eye(3)[[2, 0, 1]], np.array([[0, -1, 0], [0, 0, -1], [1, 0, 0]])
    square = SQUARE @ to_opencv.T * size_m
    _, turns, shifts, _ = cv2.solvePnPGeneric(
        square, rays.reshape(4, 1, 2), np.eye(3), np.zeros(5), flags=cv2.SOLVEPNP_IPPE_SQUARE
    )
    return [
        Placement(from_opencv @ shift.ravel(), from_opencv @ cv2.Rodrigues(turn)[0] @ to_opencv)
        for turn, shift in zip(turns, shifts, strict=True)
        if np.isfinite(turn).all() and np.isfinite(shift).all()
    ]
