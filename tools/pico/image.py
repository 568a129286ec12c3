"""The contents of the emulated Pico's ROM and flash."""

import os
import re
import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from blimpctl.deploy.hardware import BOARDS
from blimpctl.errors import BlimpError

FLASH_START = 0x10000000
FLASH_BYTES = 2 * 2**20
BLOCK_BYTES = 4096


class Model(NamedTuple):
    variable: str  # names the image's file
    blocks: int  # of the file system, which lies at the end of the flash


MODELS = {"pico": Model("BLIMPCTL_UF2", 352), "pico-w": Model("BLIMPCTL_UF2_W", 212)}


def no_image(board: str = "pico") -> str:
    page, variable = BOARDS[board].download_page, MODELS[board].variable
    return f"needs MicroPython: download a .uf2 from {page} and set {variable} to its path"


NO_IMAGE = no_image()


def have_image(board: str = "pico") -> bool:
    return bool(os.environ.get(MODELS[board].variable))


def image_path(board: str = "pico") -> Path:
    if not have_image(board):
        raise BlimpError(f"The emulated Pico {no_image(board)}.")
    path = Path(os.environ[MODELS[board].variable])
    if not path.is_file():
        raise BlimpError(f"{MODELS[board].variable} names {path}, which is not a file.")
    return path


def rom_image() -> bytes:
    from rp2040py.device.bootrom import BOOTROM_B1

    return struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1)


def filesystem_image(files: Mapping[str, bytes], board: str = "pico") -> bytes:
    from littlefs import LittleFS

    # MicroPython mounts version 2.0 of the format whichever littlefs it was built with.
    blocks = MODELS[board].blocks
    volume = LittleFS(block_size=BLOCK_BYTES, block_count=blocks, prog_size=256, disk_version=0x20000)
    for name, content in files.items():
        if "/" in name:
            volume.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
        with volume.open(name, "wb") as file:
            file.write(content)
    return bytes(volume.context.buffer)


def _program(board: str) -> bytes:
    flash = bytearray(b"\xff" * (FLASH_BYTES - MODELS[board].blocks * BLOCK_BYTES))
    uf2 = image_path(board).read_bytes()
    for block in range(0, len(uf2), 512):
        address, size = struct.unpack_from("<II", uf2, block + 12)
        start = address - FLASH_START
        if start + size > len(flash):
            raise BlimpError(f"{image_path(board)} is for another board; this one {no_image(board)}.")
        flash[start : start + size] = uf2[block + 32 : block + 32 + size]
    return bytes(flash)


def micropython_version(board: str = "pico") -> str:
    found = re.search(rb"MicroPython v([\d.]+)", _program(board))
    return found[1].decode() if found else "of an unknown version"


def flash_image(files: Mapping[str, bytes], board: str = "pico") -> bytes:
    return _program(board) + filesystem_image(files, board)
