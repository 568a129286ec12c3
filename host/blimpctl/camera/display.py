"""What the camera sees, drawn over its picture, with maps of the volume in which it can track."""

import os
import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path

import cv2
import numpy as np

from blimpctl.camera.tags import Picture, Sighting
from blimpctl.camera.volume import Volume
from blimpctl.frames import Array
from blimpctl.outdir import output_folder

Image = np.ndarray  # blue, green, red
GREEN, AMBER, RED, BLUE = (90, 190, 60), (60, 190, 250), (50, 50, 220), (210, 120, 20)
_INK, _PAPER, _GRID = (40, 40, 40), (250, 250, 250), (215, 215, 215)
_SHADES = np.array([_PAPER, (170, 230, 255), (180, 230, 170)], dtype=np.uint8)  # no tag, one, two or more
_HEIGHT = 720
_MAP = 360
_COARSE = 3  # pixels of a map to each point that is worked out


def has_screen() -> bool:
    """Without one, OpenCV's Qt would end the process."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    return not any(line.split() == ["GUI:", "NONE"] for line in cv2.getBuildInformation().splitlines())


class Window:
    """It opens with the first image, and only if there is a screen."""

    def __init__(self, title: str, wanted: bool = True) -> None:
        self.wanted, self._title, self._open = wanted and has_screen(), title, False

    def show(self, image: Image) -> bool:
        """False once the user has pressed q or Escape, or has closed the window."""
        if not self.wanted:
            return True
        if not self._open:
            cv2.namedWindow(self._title, cv2.WINDOW_NORMAL | cv2.WINDOW_GUI_NORMAL)
            cv2.resizeWindow(self._title, 1200, 1200 * image.shape[0] // image.shape[1])
            self._open = True
        cv2.imshow(self._title, image)
        pressed = cv2.waitKey(1) & 0xFF
        try:
            return pressed not in b"qQ\x1b" and cv2.getWindowProperty(self._title, cv2.WND_PROP_VISIBLE) != 0
        except cv2.error:  # closed
            return False

    def fill(self, grey: int) -> None:
        if not self.show(np.full((90, 160), grey, dtype=np.uint8)):
            raise KeyboardInterrupt

    def close(self) -> None:
        if self._open:
            cv2.destroyAllWindows()
            cv2.waitKey(1)


def marked(
    picture: Picture, words: str, tags: Mapping[int, Sighting], dots: Iterable[Array] = (), good: bool = True
) -> Image:
    scale = _HEIGHT / len(picture)
    image: Image = cv2.cvtColor(cv2.resize(picture, None, fx=scale, fy=scale), cv2.COLOR_GRAY2BGR)
    colour = GREEN if good else RED
    for number, sighting in tags.items():
        corners = (scale * sighting.corners).round().astype(np.int32)
        cv2.polylines(image, [corners], True, colour, 2, cv2.LINE_AA)
        _write(image, str(number), (corners[:, 0].mean() - 5, corners[:, 1].min() - 8), colour, 0.6)
    for points in dots:
        for x, y in scale * points[np.isfinite(points[:, 0])]:
            cv2.circle(image, (int(x), int(y)), 2, AMBER, -1)
    lines = textwrap.wrap(words.replace("°", " deg"), image.shape[1] // 11)
    image[: 10 + 24 * len(lines)] //= 4
    for number, line in enumerate(lines, 1):
        _write(image, line, (10, 24 * number), _PAPER, 0.6)
    return image


def save(image: Image, path: Path | None) -> Path:
    path = path or output_folder("camera") / "view.png"
    path.write_bytes(cv2.imencode(path.suffix.lower(), image)[1].tobytes())
    return path


def _write(
    image: Image, words: str, at: Iterable[float], colour: tuple[int, ...], size: float = 0.45
) -> None:
    x, y = map(int, at)
    cv2.putText(image, words, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)


class Maps:
    """A plan at the level `down`, with north up, and an upright cut along the camera's line of sight."""

    def __init__(self, volume: Volume, down: float, path: Array | None) -> None:
        eye = volume.camera.position
        away = np.append(volume.camera.rotation[:2, 0], 0) + (1e-6, 0, 0)
        away /= np.linalg.norm(away)
        self._scale = _MAP / (1.5 * volume.reach_m)
        middle = eye + away * np.linalg.norm(volume.camera.rotation[:2, 0]) * volume.reach_m / 2
        # Each map's middle, and the directions of its right and its down.
        self._planes = [
            (np.append(middle[:2], down), np.array([[0, 1, 0], [-1, 0, 0]])),
            (np.append(middle[:2], -0.55 * volume.reach_m), np.array([away, [0, 0, 1]])),
        ]
        titles = (f"From above, {-down:.1f} m up. North is up.", "From the side. Squares are 1 m.")
        self._maps = [self._shaded(volume, index, title) for index, title in enumerate(titles)]
        for index, image in enumerate(self._maps):
            if path is not None:
                cv2.polylines(image, [self._at(index, path)], False, BLUE, 1, cv2.LINE_AA)
            for name, point in (("camera", eye), ("origin", np.zeros(3))):
                spot = self._at(index, point)
                cv2.drawMarker(image, spot.tolist(), _INK, cv2.MARKER_CROSS, 9)
                _write(image, name, spot + (6, 14), _INK)
        _write(self._maps[1], "Green: two tags in view. Yellow: one.", (8, 38), _INK)

    def beside(self, image: Image, position: Array | None) -> Image:
        maps = [each.copy() for each in self._maps]
        for index, each in enumerate(maps if position is not None else []):
            cv2.circle(each, self._at(index, np.asarray(position)).tolist(), 5, RED, -1, cv2.LINE_AA)
        return np.hstack([image, np.vstack(maps)])

    def _shaded(self, volume: Volume, index: int, title: str) -> Image:
        middle, axes = self._planes[index]
        steps = (np.arange(_COARSE // 2, _MAP, _COARSE) - _MAP / 2) / self._scale
        points = middle + np.stack(np.meshgrid(steps, steps), axis=-1) @ axes
        image = _SHADES[np.minimum(volume.fewest_tags(points), 2).astype(int)]
        image = cv2.resize(image, (_MAP, _MAP), interpolation=cv2.INTER_NEAREST)
        origin = self._at(index, np.zeros(3))
        x, y = (np.arange(start % self._scale, _MAP, self._scale).astype(int) for start in origin)
        image[:, x] = image[y] = _GRID
        if index:
            image[max(origin[1], 0) :] = _GRID
        image[0] = image[:, 0] = _INK
        _write(image, title, (8, 18), _INK)
        return image

    def _at(self, index: int, points: Array) -> np.ndarray:
        middle, axes = self._planes[index]
        return ((points - middle) @ axes.T * self._scale + _MAP / 2).clip(-1e6, 1e6).round().astype(np.int32)
