import shutil
import time
from pathlib import Path

import cv2
import pytest

from blimpctl.camera import capture
from tools.camera.stage import Stage


@pytest.fixture(scope="session")
def stage():
    return Stage()


@pytest.fixture
def ship(tmp_path, monkeypatch):
    """Its camera and tags are those of `stage`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    return Path(shutil.copy(Path(__file__).with_name("data") / "webcam-v1.toml", tmp_path / "ship.toml"))


class Device:
    """Stands in for cv2.VideoCapture on Linux. `scene` gives each picture, or None while it gives none."""

    def __init__(self):
        self.scene, self.asked, self.taken = lambda: None, {}, []

    def isOpened(self):
        return True

    def set(self, key, value):
        self.asked[key] = value

    def get(self, key):
        return 1000 * self.taken[-1]

    def read(self):
        self.taken.append(time.monotonic())
        picture = self.scene()
        time.sleep(1 / 30)
        return picture is not None, picture

    def release(self):
        pass


@pytest.fixture
def device(tmp_path, monkeypatch):
    """Camera 0. No frame is too old, however loaded the computer."""
    (tmp_path / "video0").touch()
    monkeypatch.setattr(capture, "DEVICES", tmp_path)
    monkeypatch.setattr(capture, "_STALE_S", 1000)
    monkeypatch.setattr(capture, "_REOPEN_S", 0.01)
    device = Device()
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: device)
    return device
