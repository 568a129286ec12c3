"""Putting MicroPython itself on a board: a UF2 file onto a Pico's boot drive, or else mpflash."""

import os
import shutil
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from blimpctl.config.airship import Airship
from blimpctl.config.board import TITLES
from blimpctl.deploy.drives import boot_drives, chip_behind
from blimpctl.deploy.hardware import BOARDS
from blimpctl.deploy.ports import attached, find_port
from blimpctl.errors import BlimpError

IMAGE_LIMIT = 32 * 2**20
RESTART_S = 20.0
# Two magic numbers, flags, address, size, block number, blocks in all, family, data, a third magic number.
BLOCK = struct.Struct("<8I476sI")
MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
FAMILIES = {0xE48BFF56: "RP2040", 0xE48BFF59: "RP2350", 0xE48BFF5A: "RP2350"}


def read_image(path: Path) -> tuple[bytes, str]:
    """A whole UF2 file of MicroPython, and the chip that it is for."""
    with path.open("rb") as file:
        data = file.read(IMAGE_LIMIT + 1)
    if len(data) > IMAGE_LIMIT or not data.startswith(struct.pack("<2I", *MAGIC[:2])):
        raise BlimpError(f"{path}: not a UF2 image. A Pico takes the .uf2 file from micropython.org.")
    blocks = list(BLOCK.iter_unpack(data[: len(data) - len(data) % BLOCK.size]))
    ours = [block for block in blocks if block[7] in FAMILIES]
    damaged = len(data) % BLOCK.size or any((*block[:2], block[9]) != MAGIC for block in blocks)
    if damaged or (ours and len(ours) < ours[0][6]):
        raise BlimpError(f"{path}: cut short or damaged; download it again.")
    if not ours or b"MicroPython" not in b"".join(block[8][: block[4]] for block in ours):
        raise BlimpError(f"{path}: not MicroPython for a Pico.")
    return data, FAMILIES[ours[0][7]]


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


def copy_image(image: Path, board_type: str | None, chosen: Path | None, say: Callable[[str], None]) -> None:
    if board_type == "esp32":
        raise BlimpError("An ESP32 takes no UF2 image. Leave out --image, and mpflash will do the work.")
    data, chip = read_image(image)
    if board_type and BOARDS[board_type].chip != chip:
        page = BOARDS[board_type].download_page
        raise BlimpError(f"{image} is for an {chip}; a {TITLES[board_type]} needs {page}")
    drive = find_drive(chosen)
    if chip_behind(drive) != chip:
        raise BlimpError(f"{image} is for an {chip}, but the attached board has an {chip_behind(drive)}.")
    before = attached("pico")
    say(f"Copying {image.name} to {drive}")
    try:
        with (drive / "firmware.uf2").open("wb") as file:
            file.write(data)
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


def run_mpflash(airship: Airship | None, port: str | None, drive: Path | None) -> None:
    if airship is None:
        raise BlimpError("Name your airship file, which says what the board is, or give --image FILE.uf2.")
    board_type = airship.board.type
    board = BOARDS[board_type]
    program = shutil.which("mpflash") or shutil.which("mpflash", path=Path(sys.executable).parent)
    if not program:
        by_hand = "follow the steps at" if board_type == "esp32" else "pass --image the .uf2 file from"
        raise BlimpError(
            f"Either `pip install mpflash`, which downloads MicroPython, or {by_hand} {board.download_page}"
        )
    # Left to choose, mpflash would flash every board it can see.
    if board_type == "esp32":
        target = ["--serial", find_port(port, airship).device]
    else:
        target = ["--volume", str(find_drive(drive))]
    if status := subprocess.call([program, "flash", "--board", board.download, *target]):
        raise BlimpError(f"mpflash failed with status {status}; see its messages above.")
