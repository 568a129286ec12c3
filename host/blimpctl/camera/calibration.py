"""The lens, from pictures of a board held at several angles."""

import math
import re

import cv2
import numpy as np

from blimpctl.camera.tags import Picture
from blimpctl.config.base import validate
from blimpctl.config.camera import Lens
from blimpctl.errors import BlimpError
from blimpctl.frames import Array

SQUARES = (10, 7)
SQUARE_M = 0.025
MARK_M = 0.018
# Not the airship's family of tags, so that a board left in view is never taken for the airship.
BOARD_FAMILY = cv2.aruco.DICT_5X5_100

LEAST_VIEWS = 8
_ENOUGH_VIEWS = 25
_MOST_VIEWS = 60
_LEAST_CORNERS = 20
_NEW_VIEW = 0.04  # of the picture's width: how far the corners must be from those of every view kept
_STILL_PX = 3.0  # between frames of a video; a moving board is bent by the rolling shutter
_GRID = (4, 3)
_ENOUGH_COVER = 0.9
_WORST_ERROR_PX = 1.0
_WORST_FOCAL = 0.01  # standard deviation, as a share: 3 cm of range at 3 m
_LEAST_TURN_RAD = math.radians(20)  # between the two views whose tilts differ most


def printed_board() -> cv2.aruco.CharucoBoard:
    return cv2.aruco.CharucoBoard(SQUARES, SQUARE_M, MARK_M, cv2.aruco.getPredefinedDictionary(BOARD_FAMILY))


class Calibration:
    """Collects views of the printed board, or of a plain `chessboard` with inner corners such as "9x6"."""

    def __init__(self, chessboard: str | None = None) -> None:
        self.views: list[Array] = []  # each corner of the board, NaN if it is not seen
        self._size = (0, 0)
        self._before: Array | None = None
        self._detector = None if chessboard else cv2.aruco.CharucoDetector(printed_board())
        self._shape = _shape(chessboard) if chessboard else (SQUARES[0] - 1, SQUARES[1] - 1)
        across, down = self._shape
        self._board = np.array([(x, y, 0) for y in range(down) for x in range(across)], dtype=np.float32)

    def offer(self, picture: Picture, moving: bool) -> Array | None:
        """The board's corners, if it is seen. The view is kept if it is new and, in a video, still."""
        size = (picture.shape[1], picture.shape[0])
        if self.views and size != self._size:
            sizes = "{} x {} and {} x {}".format(*self._size, *size)
            raise BlimpError(f"the pictures are of two resolutions, {sizes}; a calibration holds for one")
        self._size, corners = size, self._corners(picture)
        before, self._before = self._before, corners
        if corners is None:
            return None
        still = not moving or (before is not None and _apart(corners, before) < _STILL_PX)
        if still and all(_apart(corners, view) > _NEW_VIEW * size[0] for view in self.views):
            self.views.append(corners)
        return corners

    def cover(self) -> float:
        """The share of the picture that the board has visited."""
        if not self.views:
            return 0.0
        points = np.concatenate(self.views)
        cells = (points[np.isfinite(points[:, 0])] / self._size * _GRID).astype(int)
        return len(np.unique(cells, axis=0)) / math.prod(_GRID)

    def covered(self) -> bool:
        return self.cover() >= _ENOUGH_COVER

    def enough(self) -> bool:
        count = len(self.views)
        return count >= _MOST_VIEWS or (count >= _ENOUGH_VIEWS and self.covered())

    def solve(self) -> tuple[Lens, float]:
        """The lens, and the RMS error of the corners in pixels."""
        if len(self.views) < LEAST_VIEWS:
            raise BlimpError(
                f"the board was seen in {len(self.views)} different places, and {LEAST_VIEWS} are needed. "
                "Hold it nearer, in good light, and pause at each place"
            )
        errors = self._fit(self.views)[-1].ravel()
        views = [
            view for view, error in zip(self.views, errors, strict=True) if error < 3 * np.median(errors)
        ]
        error, matrix, distortion, turns, _, spread, _, _ = self._fit(views)
        if not error < _WORST_ERROR_PX * max(1, self._size[0] / 1280):
            raise BlimpError(
                f"no lens fits these views: the corners are {error:.1f} pixels out. Glue the board to "
                "something flat, and turn off the camera's autofocus and any zoom that follows faces"
            )
        normals = np.array([cv2.Rodrigues(turn)[0][:, 2] for turn in turns])
        turned = np.abs(normals @ normals.T).min() < math.cos(_LEAST_TURN_RAD)
        if not (turned and spread.ravel()[0] < _WORST_FOCAL * matrix[0, 0]):
            raise BlimpError("these views do not show the focal length: tip the board 30° to each side too")
        lens = {
            "size_px": self._size,
            "focal_px": matrix.diagonal()[:2].round(2).tolist(),
            "centre_px": matrix[:2, 2].round(2).tolist(),
            "distortion": distortion.ravel().round(5).tolist(),
        }
        return validate(lens, Lens, "the calibration failed"), error

    def _fit(self, views: list[Array]) -> tuple:
        """k3 is left at 0 unless the board has been everywhere: it runs wild where there are no corners."""
        seen = [np.isfinite(view[:, 0]) for view in views]
        pixels = [view[mask].astype(np.float32) for view, mask in zip(views, seen, strict=True)]
        flags = cv2.CALIB_USE_LU | (0 if self.cover() == 1 else cv2.CALIB_FIX_K3)
        boards = [self._board[mask] for mask in seen]
        try:
            return cv2.calibrateCameraExtended(
                boards, pixels, self._size, np.eye(3), np.zeros(5), flags=flags
            )
        except cv2.error:
            raise BlimpError("no lens fits these views: show the whole board, at several angles") from None

    def _corners(self, picture: Picture) -> Array | None:
        corners = np.full((len(self._board), 2), np.nan)
        if self._detector:
            found, numbers, _, _ = self._detector.detectBoard(picture)
            if numbers is None or len(numbers) < _LEAST_CORNERS:
                return None
            corners[numbers.ravel().astype(int)] = found.reshape(-1, 2)
            return corners
        whole, found = cv2.findChessboardCornersSB(picture, self._shape)
        return found.reshape(-1, 2).astype(float) if whole else None


def _apart(one: Array, other: Array) -> float:
    distances = np.linalg.norm(one - other, axis=1)
    shared = distances[np.isfinite(distances)]
    return float(shared.mean()) if len(shared) else math.inf


def _shape(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d\d?)\s*[x×,*]\s*(\d\d?)\s*", text.lower())
    if not found or min(int(found[1]), int(found[2])) < 3:
        raise BlimpError(f"--chessboard {text!r}: count the inner corners each way, as in 9x6")
    return int(found[1]), int(found[2])
