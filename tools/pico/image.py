"""The contents of the emulated Pico's ROM and flash."""

import os
import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from blimpctl.errors import BlimpError

NO_IMAGE = (
    "needs MicroPython for the Pico: download a .uf2 from https://micropython.org/download/RPI_PICO/ "
    "and set BLIMPCTL_UF2 to its path"
)
FLASH_START = 0x10000000
FILES_OFFSET = 0xA0000
BLOCK_BYTES = 4096
BLOCKS = 352


def have_image() -> bool:
    return bool(os.environ.get("BLIMPCTL_UF2"))


def image_path() -> Path:
    if not have_image():
        raise BlimpError(f"The emulated Pico {NO_IMAGE}.")
    path = Path(os.environ["BLIMPCTL_UF2"])
    if not path.is_file():
        raise BlimpError(f"BLIMPCTL_UF2 names {path}, which is not a file.")
    return path


def rom_image() -> bytes:
    from rp2040py.device.bootrom import BOOTROM_B1

    return struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1)


def filesystem_image(files: Mapping[str, bytes]) -> bytes:
    from littlefs import LittleFS

    # MicroPython mounts version 2.0 of the format whichever littlefs it was built with.
    volume = LittleFS(block_size=BLOCK_BYTES, block_count=BLOCKS, prog_size=256, disk_version=0x20000)
    for name, content in files.items():
        if "/" in name:
            volume.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
        with volume.open(name, "wb") as file:
            file.write(content)
    return bytes(volume.context.buffer)


def flash_image(files: Mapping[str, bytes]) -> bytes:
    flash = bytearray(b"\xff" * FILES_OFFSET)
    uf2 = image_path().read_bytes()
    for block in range(0, len(uf2), 512):
        address, size = struct.unpack_from("<II", uf2, block + 12)
        start = address - FLASH_START
        flash[start : start + size] = uf2[block + 32 : block + 32 + size]
    return bytes(flash) + filesystem_image(files)
