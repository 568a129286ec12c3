"""MicroPython's own images, from a file or from micropython.org."""

import http.client
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from blimpctl.config.chips import ESP32S
from blimpctl.deploy.hardware import BOARDS
from blimpctl.errors import BlimpError

SITE = "https://micropython.org/resources/firmware/"
# The newest release that the firmware has been run on.
RELEASE = "20260406-v1.28.0"
# An ESP32-S3's standard image finds quad PSRAM by itself.
VARIANTS = {("esp32", "quad"): "-SPIRAM", ("esp32-s3", "octal"): "-SPIRAM_OCT"}
SIZE_LIMIT = 32 * 2**20
PATIENCE_S = 30.0


class Image(NamedTuple):
    name: str
    data: bytes


def read_image(path: Path) -> Image:
    with path.open("rb") as file:
        data = file.read(SIZE_LIMIT + 1)
    if len(data) > SIZE_LIMIT:
        raise BlimpError(f"{path}: over {SIZE_LIMIT >> 20} MB, which no image of MicroPython is.")
    return Image(str(path), data)


def download_image(board_type: str, psram: str, say: Callable[[str], None]) -> Image:
    kind = "bin" if board_type in ESP32S else "uf2"
    name = f"{BOARDS[board_type].download}{VARIANTS.get((board_type, psram), '')}-{RELEASE}.{kind}"
    say(f"Downloading {SITE}{name}")
    try:
        with urllib.request.urlopen(SITE + name, timeout=PATIENCE_S) as response:
            data = response.read(SIZE_LIMIT)
            if response.length:
                raise OSError("it was cut short")
    except (OSError, http.client.HTTPException) as error:
        raise BlimpError(
            f"The download failed: {error}. Try again, or fetch {name} from "
            f"{BOARDS[board_type].download_page} and give it with --image."
        ) from None
    return Image(name, data)
