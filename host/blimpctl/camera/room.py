"""The floor tag: it places the camera in the room, and later shows whether the camera has stayed there."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from blimpctl.camera.geometry import SQUARE, Optics, Placement
from blimpctl.camera.solve import place_of_tag
from blimpctl.camera.tags import Box, Finder, Picture, Sighting, box_round, measure, pattern
from blimpctl.config.camera import FLOOR_TAG, Camera, Lens
from blimpctl.errors import BlimpError
from blimpctl.frames import Array

ON_THE_FLOOR = Placement.from_degrees((0, 0, 0), (0, 90, 180))  # face up, with its top to the north
_EVERY_PIXEL = 40_000
_HEIGHT_SLACK_M = 0.015  # of a tape held to a lens
_SIZE_SLACK = 0.015  # "fit to page" shrinks a print by 3% or more
_CHECK_EVERY_S = 0.25
_MOVED_RAD = math.radians(0.5)  # 2.6 cm at 3 m
_THUMBNAIL = (160, 90)
_TILE = 15
_LEAST_TEXTURE = 1.5  # grey levels, RMS, in a tile of the thumbnail
_SAME_TILE = 0.8  # correlation
_SAME_ROOM = 0.3  # the share of tiles that people and the airship leave unchanged

_AGAIN = "Put it back, or run `blimpctl camera origin` again"


def calibrated(camera: Camera) -> Lens:
    if camera.lens is None:
        raise BlimpError("the camera's lens is not calibrated: run `blimpctl camera lens` with this airship")
    return camera.lens


def standing(camera: Camera) -> Placement:
    if camera.position_m is None:
        raise BlimpError("the room has no origin yet: run `blimpctl camera origin` with this airship")
    return Placement.from_degrees(camera.position_m, camera.rotation_deg)


def require_size(lens: Lens, picture: Picture) -> None:
    """Scaling the calibration would be a guess: at another size, many cameras crop their sensor."""
    if picture.shape[::-1] != lens.size_px:
        now, then = ("{} x {}".format(*size) for size in (picture.shape[::-1], lens.size_px))
        raise BlimpError(
            f"the resolution has changed: the pictures are {now}, and the lens was calibrated at {then}. "
            "Is this the same camera? If so, run `blimpctl camera lens` again"
        )


def find_origin(camera: Camera, pictures: Sequence[Picture], height_m: float | None = None) -> Placement:
    """Where the camera stands. `height_m`, from a tape, is the one length that can check the print's size."""
    lens, size = calibrated(camera), camera.floor_tag_size_m
    for picture in pictures:
        require_size(lens, picture)
    optics, finder = Optics(lens), Finder()
    still = np.median(pictures, axis=0).astype(np.uint8)
    first, last, rough = (_floor_tag(finder, picture) for picture in (pictures[0], pictures[-1], still))
    if first and last and _shift(first.corners, last.corners) > _MOVED_RAD * optics.focal:
        raise BlimpError("the camera or the floor tag moved while it was measured; keep both still")
    sighting = rough and measure(still, pattern(FLOOR_TAG), rough.corners, _EVERY_PIXEL)
    if not sighting:
        raise BlimpError(
            f"the floor tag (tag {FLOOR_TAG}) is not clearly in view: bring it nearer, or tip the camera down"
        )
    tag = place_of_tag(optics, Placement(np.zeros(3), np.eye(3)), sighting, size)
    if tag is None:
        raise BlimpError("the floor tag is too small in the picture to show the level: bring it nearer")
    place = ON_THE_FLOOR.place(tag.inverse)
    height = -place.position[2]
    if height_m is not None and abs(height - height_m) > _HEIGHT_SLACK_M + _SIZE_SLACK * height_m:
        raise BlimpError(
            f"the tags seem printed at the wrong size: the floor tag puts the lens {height:.2f} m up, not "
            f"{height_m:g} m, so its black square is about {1000 * size * height_m / height:.0f} mm, not "
            f"{1000 * size:.0f}. Print at 100%, or measure both kinds of tag and write floor_tag_size_m and "
            "tag_size_m in [pose.camera]. If the size is right, see that the tag lies flat"
        )
    return place


def _floor_tag(finder: Finder, picture: Picture, box: Box | None = None) -> Sighting | None:
    return finder.find(picture, {FLOOR_TAG}, box).sightings.get(FLOOR_TAG)


def _shift(corners: Array, others: Array) -> float:
    return float(np.linalg.norm(corners - others, axis=1).mean())


class Watch:
    """While something hides the floor tag, the rest of the room vouches for the camera."""

    def __init__(self, camera: Camera, finder: Finder) -> None:
        self._finder, self._optics = finder, Optics(calibrated(camera))
        tag = standing(camera).inverse.place(ON_THE_FLOOR)
        self._corners = self._optics.pixels(tag.carry(SQUARE * camera.floor_tag_size_m))
        if np.isnan(self._corners).any():
            raise BlimpError("[pose.camera] does not face the floor tag: run `blimpctl camera origin` again")
        self._room: Array | None = None
        self._checked_at = -math.inf
        self._problem = ""

    def require_unmoved(self, picture: Picture, time: float) -> None:
        if abs(time - self._checked_at) > _CHECK_EVERY_S:
            self._checked_at, self._problem = time, self._check(picture)
        if self._problem:
            raise BlimpError(self._problem)

    def _check(self, picture: Picture) -> str:
        near = box_round(self._corners, np.ptp(self._corners, axis=0).max(), picture)
        found = measure(picture, pattern(FLOOR_TAG), self._corners) or _floor_tag(self._finder, picture, near)
        if not found and self._room is not None and _alike(self._room, _tiles(picture)):
            return ""
        found = found or _floor_tag(self._finder, picture)
        if not found and self._room is None:
            return f"the floor tag is not in view: it is covered, or the camera has been moved. {_AGAIN}"
        if not found:
            return f"the camera has been moved or covered: the room looks different. {_AGAIN}"
        angle = math.atan(_shift(found.corners, self._corners) / self._optics.focal)
        if angle > _MOVED_RAD:
            self._room = None
            return f"the camera has been moved by {math.degrees(angle):.1f}°, or the floor tag has. {_AGAIN}"
        self._room = _tiles(picture)
        return ""


def _tiles(picture: Picture) -> Array:
    """The fine detail of a thumbnail, which a change of light leaves alone: one row for each tile."""
    small = cv2.resize(picture, _THUMBNAIL, interpolation=cv2.INTER_AREA).astype(float)
    detail = (small - cv2.blur(small, (5, 5)))[:, : _THUMBNAIL[0] // _TILE * _TILE]
    return detail.reshape(-1, _TILE, detail.shape[1] // _TILE, _TILE).swapaxes(1, 2).reshape(-1, _TILE**2)


def _alike(before: Array, now: Array) -> bool:
    textured = before.std(axis=1) > _LEAST_TEXTURE
    before, now = before[textured], now[textured]
    same = (before * now).mean(axis=1) > _SAME_TILE * before.std(axis=1) * now.std(axis=1)
    return bool(same.sum() > _SAME_ROOM * len(same))
