"""Putting MicroPython on a Pico: a UF2 file, copied onto its boot drive."""

import os
import struct
import time
from collections.abc import Callable
from pathlib import Path

from blimpctl.deploy.drives import boot_drives, chip_behind
from blimpctl.deploy.images import Image
from blimpctl.deploy.ports import attached
from blimpctl.errors import BlimpError

RESTART_S = 20.0
# Two magic numbers, flags, address, size, block number, blocks in all, family, data, a third magic number.
BLOCK = struct.Struct("<8I476sI")
MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
FAMILIES = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350"}


def chip_of(image: Image) -> str:
    """The chip that a whole UF2 file of MicroPython is for."""
    name, data = image
    if not data.startswith(struct.pack("<2I", *MAGIC[:2])):
        raise BlimpError(f"{name}: not a UF2 image. A Pico takes the .uf2 file from micropython.org.")
    blocks = list(BLOCK.iter_unpack(data[: len(data) - len(data) % BLOCK.size]))
    ours = [block for block in blocks if block[7] in FAMILIES]
    damaged = len(data) % BLOCK.size or any((*block[:2], block[9]) != MAGIC for block in blocks)
    if damaged or (ours and len(ours) < ours[0][6]):
        raise BlimpError(f"{name}: cut short or damaged; download it again.")
    if not ours or b"MicroPython" not in b"".join(block[8][: block[4]] for block in ours):
        raise BlimpError(f"{name}: not MicroPython for a Pico.")
    return FAMILIES[ours[0][7]]


def find_drive(chosen: Path | None) -> Path:
    if chosen and not chip_behind(chosen):
        raise BlimpError(f"{chosen}: not a Pico's boot drive (it would hold INFO_UF2.TXT).")
    drives = [chosen] if chosen else boot_drives()
    if not drives:
        raise BlimpError(
            "No Pico is waiting for an image. Hold its BOOTSEL button while you plug it in. "
            "If no drive appears by itself, mount it and name it with --drive."
        )
    if len(drives) > 1:
        raise BlimpError(f"More than one Pico is waiting: {', '.join(map(str, drives))}. Use --drive.")
    return drives[0]


def copy_image(image: Image, drive: Path, say: Callable[[str], None]) -> None:
    if (chip := chip_of(image)) != chip_behind(drive):
        raise BlimpError(
            f"{image.name} is for an {chip}, but the attached board has an {chip_behind(drive)}."
        )
    before = attached("pico")
    say(f"Copying {Path(image.name).name} to {drive}")
    try:
        with (drive / "firmware.uf2").open("wb") as file:
            file.write(image.data)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        if chip_behind(drive):  # the board leaves on the last block, sometimes before the write returns
            raise
    deadline = time.monotonic() + RESTART_S
    while not (new := [port for port in attached("pico") if port not in before]):
        if time.monotonic() > deadline:
            raise BlimpError("The image was copied, but MicroPython has not appeared. Replug the board.")
        time.sleep(0.2)
    say(f"MicroPython is running on {new[0].device}.")
