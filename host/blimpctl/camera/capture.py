"""Pictures from a camera, a stream, a video or photographs, each with the time when it was taken."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from blimpctl.camera.tags import Picture
from blimpctl.config.pose import without_password
from blimpctl.errors import BlimpError

Size = tuple[int, int]

DEFAULT_SIZE = (1280, 720)
DEVICES = Path("/dev") if sys.platform == "linux" else None
PHOTOGRAPHS = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".webp", ".pgm")
_RATE_HZ = 30
_PATIENCE_S = 5.0
_STALE_S = 0.25  # an older frame is no use to a flight
_REOPEN_S = 0.5
_SAME_CLOCK_S = 10.0


class Shot(NamedTuple):
    picture: Picture
    time: float  # the driver's stamp, in seconds of time.monotonic, or failing that the moment of arrival


class Feed:
    """A thread takes every frame as it comes and keeps only the newest, so that none ever waits in a queue.

    A video file is played in real time. A camera that stops is opened again until it is back.
    """

    def __init__(self, address: str, size: Size) -> None:
        self.address, self.ended = address, False
        self._name, self._size, self._problem = without_password(address), size, ""
        capture = _open(address, size)
        self._shot: Shot | None = None
        self._change = threading.Condition()
        self._stopping = threading.Event()
        work = self._play if os.path.isfile(address) else self._watch
        self._thread = threading.Thread(target=work, args=(capture,), name="camera", daemon=True)
        self._thread.start()

    def newest(self, timeout: float) -> Shot | None:
        """Each frame is given at most once."""
        with self._change:
            self._change.wait_for(lambda: self._shot is not None, timeout)
            shot, self._shot = self._shot, None
        return shot if shot and time.monotonic() - shot.time < _STALE_S else None

    def problem(self) -> str:
        """For when no frames come."""
        return self._problem or f"camera {self._name} sends no fresh pictures"

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=_PATIENCE_S)

    def _publish(self, shot: Shot) -> None:
        with self._change:
            self._shot = shot
            self._change.notify()

    def _play(self, capture: cv2.VideoCapture) -> None:
        start = time.monotonic()
        with contextlib.closing(_video(capture)) as shots:
            for picture, when in shots:
                # A computer too slow to decode in real time plays more slowly.
                start = max(start, time.monotonic() - when - _STALE_S / 2)
                if self._stopping.wait(start + when - time.monotonic()):
                    return
                self._publish(Shot(picture, start + when))
        self._problem, self.ended = f"{self.address} has ended", True

    def _watch(self, capture: cv2.VideoCapture) -> None:
        while not self._stopping.is_set():
            if shot := _take(capture):
                self._problem = ""
                self._publish(shot)
                continue
            self._problem = f"camera {self._name} has stopped sending pictures: is it unplugged?"
            capture.release()
            if not self._stopping.wait(_REOPEN_S):
                with contextlib.suppress(BlimpError):
                    capture = _open(self.address, self._size)
        capture.release()


def shots(inputs: Sequence[str], size: Size) -> Generator[Shot]:
    """For setting up: every frame of some videos and photographs, or the newest ones of a camera."""
    if not recorded(inputs):
        with contextlib.closing(Feed(inputs[0], size)) as feed:
            heard_at = time.monotonic()
            while time.monotonic() - heard_at < _PATIENCE_S:
                if shot := feed.newest(_PATIENCE_S):
                    yield shot
                    heard_at = time.monotonic()
            raise BlimpError(feed.problem())
    for number, name in enumerate(inputs):
        if not is_photograph(name):
            yield from _video(_open(name, size))
        elif (picture := _photograph(name)) is None:
            raise BlimpError(f"{name}: not a picture that OpenCV can read")
        else:
            yield Shot(picture, float(number))


def recorded(inputs: Sequence[str]) -> bool:
    return len(inputs) > 1 or os.path.isfile(inputs[0])


def is_photograph(name: str) -> bool:
    return name.lower().endswith(PHOTOGRAPHS)


def _photograph(name: str) -> Picture | None:
    """From bytes, because imread cannot open every name on Windows."""
    data = np.fromfile(name, dtype=np.uint8)
    return cv2.imdecode(data, cv2.IMREAD_GRAYSCALE | cv2.IMREAD_IGNORE_ORIENTATION) if len(data) else None


def _video(capture: cv2.VideoCapture) -> Generator[Shot]:
    try:
        before = -1.0
        while (picture := _grey(capture)) is not None:
            when = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            before = when if when > before else before + 1 / _RATE_HZ
            yield Shot(picture, before)
    finally:
        capture.release()


def _take(capture: cv2.VideoCapture) -> Shot | None:
    """Linux stamps a frame on the monotonic clock as it comes in. Other stamps are on other clocks."""
    if (picture := _grey(capture)) is None:
        return None
    now, stamp = time.monotonic(), capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
    return Shot(picture, stamp if 0 <= now - stamp < _SAME_CLOCK_S else now)


def _grey(capture: cv2.VideoCapture) -> Picture | None:
    try:
        got, picture = capture.read()
    except cv2.error:  # a damaged frame
        return None
    if not got:
        return None
    return picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def _open(address: str, size: Size) -> cv2.VideoCapture:
    if address.isdecimal() and len(address) < 4 or Path(address).is_char_device():
        return _open_device(address, size)
    if "://" not in address and not os.path.exists(address):
        if DEVICES and Path(address).is_relative_to(DEVICES):
            raise _missing(address)
        raise BlimpError(f"{address}: no such video file. For a camera, give its number, such as 0")
    wait = int(1000 * _PATIENCE_S)
    limits = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, wait, cv2.CAP_PROP_READ_TIMEOUT_MSEC, wait]
    capture = cv2.VideoCapture(address, cv2.CAP_FFMPEG, limits)
    if not capture.isOpened():
        cause = "no stream answers there" if "://" in address else "not a video that OpenCV can read"
        raise BlimpError(f"{without_password(address)}: {cause}")
    return capture


def _open_device(address: str, size: Size) -> cv2.VideoCapture:
    which = int(address) if address.isdecimal() else address
    if DEVICES:
        device = DEVICES / f"video{which}" if isinstance(which, int) else Path(which)
        if not device.exists():
            raise _missing(address)
        if not os.access(device, os.R_OK | os.W_OK):
            raise BlimpError(
                f"{device}: you may not use this camera; join the group `video`, and log in again"
            )
    capture = cv2.VideoCapture(which, cv2.CAP_V4L2 if DEVICES else cv2.CAP_ANY)
    if not capture.isOpened() and not DEVICES:
        raise _missing(address)
    # Over USB 2, most webcams reach 30 frames a second at 720p only with compression.
    capture.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
    capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
    capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
    capture.set(cv2.CAP_PROP_FPS, _RATE_HZ)
    capture.set(cv2.CAP_PROP_AUTOFOCUS, 0)  # focusing changes the focal length
    if not any(_grey(capture) is not None for _ in range(3)):  # some cameras start with an empty frame
        capture.release()
        raise BlimpError(
            f"camera {address} is busy: it is there, but gives no pictures. Close the program that has it "
            "(a video call, a browser, another blimpctl), or try another number"
        )
    return capture


def _missing(address: str) -> BlimpError:
    if not DEVICES:
        hint = "Plug it in, try another number, and see that this terminal is allowed to use cameras"
    elif others := sorted(path.name.removeprefix("video") for path in DEVICES.glob("video*")):
        hint = f"This computer has {', '.join(others)}"
    else:
        hint = "This computer has none: plug one in"
    return BlimpError(f"there is no camera {address}. {hint}")
