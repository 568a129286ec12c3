"""What a 720p webcam sees of printed sheets and of a hull, in a room.

The room is drawn once. Each frame draws the hull's outline, and casts rays only at the pixels near a sheet.
There, light is blurred by the lens and by motion, then gets noise, gamma, sharpening and JPEG compression.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from blimpctl.camera.calibration import SQUARE_M, SQUARES, printed_board
from blimpctl.camera.geometry import SQUARE, Optics, Placement
from blimpctl.camera.tags import FAMILY, Box, Picture
from blimpctl.config.camera import Lens
from blimpctl.frames import Array

# 72 degrees across, with barrel distortion that moves the corners by 40 pixels.
LENS = Lens(
    size_px=(1280, 720), focal_px=(921, 923), centre_px=(648, 352), distortion=(-0.13, 0.07, 8e-4, -6e-4, 0)
)
_INK, _PAPER, _HULL = 0.05, 0.9, 0.45  # reflectance
_LIGHT = np.array([-0.3, 0.4, -0.87])  # towards the lamp
_BORDER = 12  # pixels round a sheet, for its blur
_GRAINS = 6  # frames of noise, used in turn away from the sheets


@dataclass(frozen=True)
class Quality:
    blur_px: float = 0.9  # the lens's standard deviation
    exposure_s: float = 0.02
    noise: float = 4.0  # grey levels at mid-grey, before sharpening
    gain: float = 1.0  # above 1.2, white paper in the light is clipped
    sharpening: float = 0.4
    jpeg: int = 80


class Sheet(NamedTuple):
    """A print that faces along its frame's x axis."""

    place: Placement
    size_m: tuple[float, float]
    ink: np.ndarray  # reflectance


class Hull(NamedTuple):
    place: Placement
    semi_axes: Array


@cache
def _tag_ink(number: int) -> np.ndarray:
    tag = cv2.aruco.generateImageMarker(cv2.aruco.getPredefinedDictionary(FAMILY), number, 6 * 12)
    return _reflectance(np.pad(tag, 12, constant_values=255))


def _reflectance(grey: np.ndarray) -> np.ndarray:
    return (_INK + (_PAPER - _INK) * grey / 255).astype(np.float32)


def tag_sheet(number: int, place: Placement, size_m: float) -> Sheet:
    return Sheet(place, (size_m * 8 / 6, size_m * 8 / 6), _tag_ink(number))


def board_sheet(place: Placement) -> Sheet:
    across, down = SQUARES
    board = printed_board().generateImage((across * 175, down * 175))
    board = cv2.resize(board, None, fx=0.4, fy=0.4, interpolation=cv2.INTER_AREA)
    size = ((across + 1) * SQUARE_M, (down + 1) * SQUARE_M)
    return Sheet(place, size, _reflectance(np.pad(board, 35, constant_values=255)))


@cache
def _ray_map(lens: Lens) -> np.ndarray:
    """The ray of each pixel, and of a rim of 8 round the picture. It is smooth enough to interpolate."""
    columns, rows = (np.arange(-2, size // 8 + 2) * 8 + 3.5 for size in lens.size_px)
    coarse = Optics(lens).rays(np.stack(np.meshgrid(columns, rows), axis=-1)).astype(np.float32)
    return cv2.resize(coarse, None, fx=8, fy=8, interpolation=cv2.INTER_LINEAR)[8:-8, 8:-8]


@cache
def _panorama() -> np.ndarray:
    """Furniture, doors and posters all round, as boxes: 4 pixels to a degree."""
    rng = np.random.default_rng(0)
    room = np.full((720, 1440), 0.3, dtype=np.float32)
    for size in np.geomspace(160, 6, 1500):
        left, top = rng.integers((1440, 720))
        width, height = (size * rng.uniform(0.2, 1, 2) + 1).astype(int)
        room[top : top + height, left : left + width] = rng.uniform(0.15, 0.8) ** 2
    return room


class Renderer:
    def __init__(
        self,
        camera: Placement,
        fixed: Sequence[Sheet] = (),
        quality: Quality = Quality(),
        lens: Lens = LENS,
        seed: int = 0,
    ) -> None:
        self.camera, self._quality, self._optics = camera, quality, Optics(lens)
        self._rng = np.random.default_rng(seed)
        self._rays = _ray_map(lens)
        rays = self._rays[8:-8, 8:-8]
        north, east, down = (
            row[0] + row[1] * rays[..., 0] + row[2] * rays[..., 1] for row in camera.rotation
        )
        angles = (np.arctan2(east, north) + math.pi, np.arctan2(down, np.hypot(north, east)) + math.pi / 2)
        columns, rows = ((4 * np.degrees(angle)).astype(np.float32) for angle in angles)
        self._room = cv2.remap(_panorama(), columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        for sheet in fixed:
            if box := self._box([sheet]):
                self._room[box[1] : box[3], box[0] : box[2]] = self._cast(box, [sheet], None)
        self._blurred = cv2.GaussianBlur(self._room, (0, 0), quality.blur_px)
        self._grains: dict[int, tuple[Picture, Picture]] = {}
        self._count = 0

    def frame(
        self, sheets: Sequence[Sheet] = (), hull: Hull | None = None, velocity: Sequence[float] = (0, 0, 0)
    ) -> Picture:
        """`velocity` is that of the sheets, in the room."""
        room, skin = self._grain()
        picture = room.copy()
        if hull and len(outline := self._outline(hull)) > 2:
            mask = cv2.fillConvexPoly(np.zeros_like(picture), outline, 255)
            cv2.copyTo(skin, mask, picture)
        facing = [s for s in sheets if s.place.rotation[:, 0] @ (self.camera.position - s.place.position) > 0]
        if box := self._box(facing):
            light = cv2.GaussianBlur(self._cast(box, facing, hull), (0, 0), self._quality.blur_px)
            light = cv2.filter2D(light, -1, self._smear(facing[0].place.position, np.array(velocity)))
            picture[box[1] : box[3], box[0] : box[2]] = self._develop(light)
        return picture

    def _grain(self) -> tuple[Picture, Picture]:
        self._count += 1
        turn = self._count % _GRAINS
        if turn not in self._grains:
            skin = self._develop(np.full((80, 160), _HULL, dtype=np.float32))
            height, width = self._room.shape
            skin = np.tile(skin, (height // 80 + 1, width // 160 + 1))[:height, :width].copy()
            self._grains[turn] = (self._develop(self._blurred), skin)
        return self._grains[turn]

    def _box(self, sheets: Sequence[Sheet], margin: int = _BORDER) -> Box | None:
        seen = self.camera.inverse
        points = [seen.place(sheet.place).carry(SQUARE * (1, *sheet.size_m)) for sheet in sheets]
        pixels = self._optics.pixels(np.concatenate(points)) if points else np.full((1, 2), np.nan)
        if np.isnan(pixels).all():
            return None
        low, high = np.nanmin(pixels, axis=0), np.nanmax(pixels, axis=0)
        border = margin + (high - low).max() * (1 if np.isnan(pixels).any() else 0.04)
        low, high = np.maximum(low - border, 0), np.minimum(high + border, self._optics.size)
        return int(low[0]), int(low[1]), int(high[0]), int(high[1])

    def _outline(self, hull: Hull) -> np.ndarray:
        """On the unit sphere that the hull is a stretch of, the camera's tangents touch in a circle."""
        eye = hull.place.inverse.carry(self.camera.position) / hull.semi_axes
        _, a, b = np.linalg.svd(eye[None])[2]
        angles = np.linspace(0, math.tau, 48, endpoint=False)[:, None]
        rim = eye / (eye @ eye) + math.sqrt(max(0.0, 1 - 1 / float(eye @ eye))) * (
            np.cos(angles) * a + np.sin(angles) * b
        )
        pixels = self._optics.pixels(self.camera.inverse.place(hull.place).carry(rim * hull.semi_axes))
        return pixels[np.isfinite(pixels[:, 0])].round().astype(np.int32)

    def _cast(self, box: Box, sheets: Sequence[Sheet], hull: Hull | None) -> np.ndarray:
        """The light in a box, from four rays a pixel if the box is small."""
        left, top, right, bottom = box
        fine = 2 if bottom - top < 400 else 1
        rays = self._rays[top + 7 : bottom + 9, left + 7 : right + 9]
        rays = cv2.resize(rays, None, fx=fine, fy=fine, interpolation=cv2.INTER_LINEAR)[
            fine:-fine, fine:-fine
        ]
        room = self._room[top:bottom, left:right]
        light = cv2.resize(room, None, fx=fine, fy=fine, interpolation=cv2.INTER_NEAREST)
        hull_depth = np.full(light.shape, np.inf, dtype=np.float32)
        if hull:  # only in the rows where it is seen
            (rows,) = np.nonzero((self._hull_depth(rays[::8, ::8].copy(), hull) < np.inf).any(axis=1))
            if len(rows):
                band = slice(max(8 * rows[0] - 8, 0), 8 * rows[-1] + 8)
                hull_depth[band] = self._hull_depth(rays[band], hull)
                light[band][hull_depth[band] < np.inf] = _HULL
        for sheet in sorted(sheets, key=lambda s: -math.dist(s.place.position, self.camera.position)):
            place = self.camera.inverse.place(sheet.place)
            height, width = sheet.ink.shape
            across = -place.rotation[:, 1] * sheet.size_m[0] / width
            down = place.rotation[:, 2] * sheet.size_m[1] / height
            first = place.position - across * (width - 1) / 2 - down * (height - 1) / 2
            to_texels = np.linalg.inv(np.column_stack([across, down, first])[[1, 2, 0]])
            x, y, x_end, y_end = fine * (
                np.array(self._box([sheet], 2) or box) - (left, top, left, top)
            ).clip(0)
            part = np.s_[y:y_end, x:x_end]
            texels = cv2.perspectiveTransform(rays[part], to_texels)
            covered = cv2.inRange(texels, (-0.5, -0.5), (width - 0.5, height - 0.5)) > 0
            covered &= hull_depth[part] > place.position[0]
            np.clip(texels, 0, max(width, height) - 1.001, out=texels)
            ink = cv2.remap(
                sheet.ink, texels[..., 0], texels[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
            )
            shade = float(0.65 + 0.35 * sheet.place.rotation[:, 0] @ _LIGHT)
            np.copyto(light[part], ink * shade, where=covered)
        return cv2.resize(light, room.shape[::-1], interpolation=cv2.INTER_AREA)

    def _hull_depth(self, rays: np.ndarray, hull: Hull) -> np.ndarray:
        """How far ahead of the camera each ray meets the hull."""
        camera = hull.place.inverse.place(self.camera)
        eye = camera.position / hull.semi_axes
        ways = cv2.transform(rays, (camera.rotation / hull.semi_axes[:, None])[:, [1, 2, 0]])
        squares, towards = cv2.transform(ways * ways, np.ones((1, 3))), cv2.transform(ways, -eye[None])
        reach = towards * towards - squares * float(eye @ eye - 1)
        return np.where((reach > 0) & (towards > 0), (towards - np.sqrt(np.abs(reach))) / squares, np.inf)

    def _smear(self, position: Array, velocity: Array) -> np.ndarray:
        """The kernel of the motion during the exposure."""
        ends = position + np.outer([-0.5, 0.5], velocity) * self._quality.exposure_s
        motion = np.nan_to_num(np.diff(self._optics.pixels(self.camera.inverse.carry(ends)), axis=0)[0])
        half = int(np.abs(motion).max() / 2) + 1
        track = np.outer(np.linspace(-0.5, 0.5, 8 * half), motion)
        shares = np.maximum(0, 1 - np.abs(track[:, :, None] - np.arange(-half, half + 1)))
        return shares[:, 1].T @ shares[:, 0] / len(track)

    def _develop(self, light: np.ndarray) -> Picture:
        """From light to what the computer gets. After gamma, shot noise is alike at every level."""
        quality = self._quality
        grey = 255 * cv2.pow(np.maximum(light * quality.gain, 0), 1 / 2.2)
        grey = np.minimum(grey + quality.noise * self._rng.standard_normal(grey.shape, dtype=np.float32), 255)
        soft = cv2.GaussianBlur(grey, (0, 0), 1.2)
        sharp = cv2.addWeighted(grey, 1 + quality.sharpening, soft, -quality.sharpening, 0, dtype=cv2.CV_8U)
        jpeg = cv2.imencode(".jpg", sharp, [cv2.IMWRITE_JPEG_QUALITY, quality.jpeg])[1]
        return np.asarray(cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE))
