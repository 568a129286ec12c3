"""Find tags in a picture, and measure their corners to a small part of a pixel.

Range comes from a tag's size, and at 3 m a quarter of a pixel on that size is 3 cm. Blur and bright light
move a black square's edges inward by more than that. So ArUco only finds and names each tag, and the corners
come from a fit of its whole blurred pattern, whose inner edges face both ways.
"""

import math
from collections.abc import Container
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from blimpctl.errors import BlimpError
from blimpctl.frames import Array

Picture = np.ndarray  # grey, 8 bits
Box = tuple[int, int, int, int]  # left, top, right, bottom

FAMILY = cv2.aruco.DICT_4X4_50
_SMALLEST_PX = 10  # a tag's mean side
_LEAST_LIKENESS = 0.75  # correlation
_GAMMA = 2.2  # a camera's, which lets blur thin a tag's black lines
_OUTLINE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], dtype=np.float32)
_MARGIN = 0.5  # cells of the white paper that take part in the fit
_MOST_PIXELS = 900  # in a tag; a larger one is averaged down to this
_SHARPEST_PX = 0.5  # a pixel's own width blurs an edge this much
_MOST_STEPS = 8
_SETTLED_PX = 0.03
_LEAST_CONTRAST = 15  # grey levels
_WORST_MISFIT = 0.16  # RMS, as a share of the contrast
_WORST_CELL = 0.25  # the mean misfit of any one cell, likewise: another tag, or something in front
_WORST_BLUR = 0.6  # the width of an edge, as a share of a cell; beyond it neighbouring cells run together
_NOISE_FLOOR_PX = 0.03  # what the model of the blur leaves unexplained, however clean the picture
_SHARED_NOISE = 4  # compression and blur make the noise of this many pixels as one


class Sighting(NamedTuple):
    corners: Array  # 4 x 2, in pixels
    covariance: Array  # 8 x 8


class Found(NamedTuple):
    sightings: dict[int, Sighting]
    passed_over: set[int]  # tags that were read, but are not wanted or could not be measured


@cache
def pattern(number: int, family: int = FAMILY) -> Array:
    """The tag's cells, border included: 1 for black."""
    dictionary = cv2.aruco.getPredefinedDictionary(family)
    return (cv2.aruco.generateImageMarker(dictionary, number, dictionary.markerSize + 2) == 0).astype(float)


class Finder:
    """ArUco finds the dark squares. It reads them cell by cell, which fails on a small, soft tag, so those
    that it gives up on are compared whole with a blurred copy of every tag.
    """

    def __init__(self, family: int = FAMILY) -> None:
        settings = cv2.aruco.DetectorParameters()
        settings.adaptiveThreshWinSizeMin = settings.adaptiveThreshWinSizeMax = 11
        settings.polygonalApproxAccuracyRate = 0.05
        settings.minMarkerDistanceRate = 0.05
        dictionary = cv2.aruco.getPredefinedDictionary(family)
        self._detector = cv2.aruco.ArucoDetector(dictionary, settings)
        tags = [pattern(number, family) for number in range(len(dictionary.bytesList))]
        turned = [np.rot90(cells, -turns) for cells in tags for turns in range(4)]
        codes = [cv2.GaussianBlur(np.kron(1 - cells, np.ones((2, 2))), (0, 0), 0.6) for cells in turned]
        self._codes = np.array([_unit(code[2:-2, 2:-2]) for code in codes])
        self._family, self._side = family, len(codes[0])

    def find(self, picture: Picture, wanted: Container[int], box: Box | None = None) -> Found:
        left, top, right, bottom = box or (0, 0, picture.shape[1], picture.shape[0])
        part = picture[top:bottom, left:right]
        squares, numbers, unread = self._detector.detectMarkers(part)
        read = [] if numbers is None else [int(number) for number in numbers.ravel()]
        guessed = filter(None, (self._read(part, square.reshape(4, 2)) for square in unread))
        sightings: dict[int, Sighting] = {}
        for number, square in (*zip(read, squares, strict=True), *guessed):
            rough = square.reshape(4, 2) + np.array([left, top], dtype=float)
            if number in wanted and (new := measure(picture, pattern(number, self._family), rough)):
                old = sightings.setdefault(number, new)
                if np.abs(old.corners - new.corners).max() > _SMALLEST_PX:
                    raise BlimpError(
                        f"tag {number} is in view twice: take away the spare print, or the mirror"
                    )
        return Found(sightings, set(read) - sightings.keys())

    def _read(self, part: Picture, square: np.ndarray) -> tuple[int, np.ndarray] | None:
        if cv2.arcLength(square, closed=True) < 4 * _SMALLEST_PX:
            return None
        side = self._side
        outline = side * _OUTLINE - np.float32(0.5)
        grey = cv2.warpPerspective(part, cv2.getPerspectiveTransform(square, outline), (side, side))
        flat = grey**_GAMMA
        code = flat[2:-2, 2:-2]
        if code.mean() < flat.mean():  # the border is not dark
            return None
        likeness = self._codes @ _unit(code)
        number, turns = divmod(int(likeness.argmax()), 4)
        return (number, np.roll(square, -turns, axis=0)) if likeness.max() > _LEAST_LIKENESS else None


def _unit(patch: np.ndarray) -> Array:
    change = patch.ravel() - patch.mean()
    return change / (math.sqrt(change @ change) + 1e-9)


def box_round(points: Array, margin: float, picture: Picture) -> Box:
    low = np.maximum(points.min(axis=0) - margin, 0)
    high = np.minimum(points.max(axis=0) + margin + 1, picture.shape[::-1])
    return int(low[0]), int(low[1]), int(high[0]), int(high[1])


def measure(picture: Picture, cells: Array, rough: Array, most_pixels: int = _MOST_PIXELS) -> Sighting | None:
    """Fit the pattern near these corners. None if it is not there, is partly hidden or is blurred."""
    try:
        with np.errstate(all="ignore"):
            return _Fit(picture, cells, rough, most_pixels).run()
    except np.linalg.LinAlgError:
        return None


class _Fit:
    """Gauss-Newton on 13 unknowns: the homography from picture to cells (8), the width of an edge along each
    of the tag's axes (2), and the grey level as a quadratic in the share of black (3), which takes up gamma.
    """

    def __init__(self, picture: Picture, cells: Array, rough: Array, most_pixels: int) -> None:
        self._count = count = len(cells)
        self._outline = count * _OUTLINE
        self._edges = np.arange(count + 1, dtype=np.float32)[:, None]
        # The pattern is a sum of steps: one at each crossing of two cell edges, with this height.
        self._heights = np.diff(np.diff(np.pad(cells, 1), axis=0), axis=1).astype(np.float32)
        sides = np.linalg.norm(rough - np.roll(rough, 1, axis=0), axis=1)
        self._centre, self._scale = rough.mean(axis=0), float(sides.max()) + 1e-6
        self._shrink = max(1, round(math.sqrt(cv2.contourArea(rough.astype(np.float32)) / most_pixels)))
        local = ((rough - self._centre) / self._scale).astype(np.float32)
        self._homography = np.asarray(cv2.getPerspectiveTransform(local, self._outline), dtype=float)
        self._points, self._grey = self._pixels(picture, rough)

    def _pixels(self, picture: Picture, rough: Array) -> tuple[np.ndarray, np.ndarray]:
        """Those on the tag and its margin: rows of x, y and 1, and their grey levels."""
        shrink = self._shrink
        left, top, right, bottom = box_round(rough, 2 * _MARGIN * self._scale / self._count, picture)
        width, height = (right - left) // shrink, (bottom - top) // shrink
        if min(width, height) < self._count:
            return np.empty((3, 0)), np.empty(0)
        patch = picture[top : top + height * shrink, left : left + width * shrink].astype(np.float32)
        grey = cv2.resize(patch, (width, height), interpolation=cv2.INTER_AREA).ravel()
        points = np.ones((3, height, width), dtype=np.float32)
        start = np.array([left, top]) + (shrink - 1) / 2 - self._centre
        points[0] = (start[0] + shrink * np.arange(width)) / self._scale
        points[1] = ((start[1] + shrink * np.arange(height)) / self._scale)[:, None]
        mapped = self._homography @ points.reshape(3, -1)
        inside = (np.abs(mapped[:2] / mapped[2] - self._count / 2) < self._count / 2 + _MARGIN).all(axis=0)
        return points.reshape(3, -1)[:, inside], grey[inside]

    def run(self) -> Sighting | None:
        grey = self._grey
        if len(grey) < 2 * self._count**2:
            return None
        cells_per_pixel = np.hypot(*self._homography[:2, :2].T) / self._scale
        sharpest = _SHARPEST_PX * self._shrink * cells_per_pixel
        widths = 1.5 * self._shrink * cells_per_pixel
        levels = np.array([grey.max(), grey.min() - grey.max(), 0.0])
        corners = self._corners()
        for _ in range(_MOST_STEPS):
            model, slopes = self._model(widths, levels)
            misfit = grey - model
            slopes[8:10][(widths <= sharpest) & (slopes[8:10] @ misfit < 0)] = 0  # held at their limit
            normal = (slopes @ slopes.T).astype(float)
            normal += np.diag(1e-4 * normal.diagonal() + 1e-6)
            step = np.linalg.solve(normal, slopes @ misfit)
            self._homography += np.append(step[:8], 0).reshape(3, 3)
            widths = np.maximum(widths * np.exp(np.clip(step[8:10], -0.5, 0.5)), sharpest)
            levels += step[10:]
            before, corners = corners, self._corners()
            if not -levels[1] > _LEAST_CONTRAST:
                return None
            if np.abs(corners - before).max() < _SETTLED_PX * self._shrink:
                break
        variance, contrast = float(misfit @ misfit) / len(grey), -levels[1]
        fits = math.sqrt(variance) < _WORST_MISFIT * contrast and widths.min() < _WORST_BLUR
        if not (fits and self._worst_cell(misfit) < _WORST_CELL * contrast):
            return None
        return Sighting(corners, self._covariance(corners, np.linalg.inv(normal)[:8, :8] * variance))

    def _model(self, widths: Array, levels: Array) -> tuple[np.ndarray, np.ndarray]:
        """The grey level of each pixel, and its slope in each unknown. A blurred step is a tanh."""
        points, (white, linear, curved) = self._points, levels.tolist()
        mapped = self._homography.astype(np.float32) @ points
        uv = mapped[:2] / mapped[2]
        width = widths.astype(np.float32)[:, None]
        past = (uv[:, None] - self._edges) / width[:, None]
        steps = np.tanh(past)
        rises = 0.5 - 0.5 * steps * steps
        steps = 0.5 + 0.5 * steps
        across = np.stack([self._heights.T @ steps[1], self._heights @ steps[0]])
        black = (across[0] * steps[0]).sum(axis=0)
        grey = black * (1 - black)
        rises *= across
        gain = linear + curved * (1 - 2 * black)
        by_uv = gain * rises.sum(axis=1) / width / mapped[2]
        slopes = np.empty((13, len(black)), dtype=np.float32)
        slopes[0:3], slopes[3:6] = by_uv[0] * points, by_uv[1] * points
        slopes[6:8] = -(by_uv * uv).sum(axis=0) * points[:2]
        slopes[8:10] = -gain * (rises * past).sum(axis=1)
        slopes[10], slopes[11], slopes[12] = 1, black, grey
        return white + linear * black + curved * grey, slopes

    def _worst_cell(self, misfit: np.ndarray) -> float:
        mapped = self._homography @ self._points
        u, v = np.clip(mapped[:2] / mapped[2], 0, self._count - 1).astype(int)
        cells = v * self._count + u
        return float(np.abs(np.bincount(cells, misfit) / (np.bincount(cells) + 1)).max())

    def _corners(self) -> Array:
        local = cv2.perspectiveTransform(self._outline[None], np.linalg.inv(self._homography))[0]
        return local.astype(float) * self._scale + self._centre

    def _covariance(self, corners: Array, of_homography: Array) -> Array:
        """A corner moves so as to undo what a change of the homography does to its cell coordinates."""
        slopes = []
        for (x, y), (u, v) in zip((corners - self._centre) / self._scale, self._outline, strict=True):
            by_homography = [[x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y]]
            by_position = self._homography[:2, :2] - np.outer([u, v], self._homography[2, :2])
            slopes.append(np.linalg.solve(by_position, by_homography) * self._scale)
        slope = np.concatenate(slopes)
        floor = (_NOISE_FLOOR_PX * self._shrink) ** 2
        return _SHARED_NOISE * slope @ of_homography @ slope.T + floor * np.eye(8)
