"""The USB drive that a Pico's boot ROM shows when it is blank, or when BOOTSEL is held."""

import string
import sys
from pathlib import Path

CHIPS = {"RPI-RP2": "RP2040", "RP2350": "RP2350"}


def chip_behind(drive: Path) -> str | None:
    try:
        info = (drive / "INFO_UF2.TXT").read_text(errors="replace")
    except OSError:
        return None
    return next((chip for board, chip in CHIPS.items() if f"Board-ID: {board}" in info), None)


def mount_points() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:/") for letter in string.ascii_uppercase[3:]]
    if sys.platform == "darwin":
        return sorted(Path("/Volumes").iterdir())
    mounts = [line.split() for line in Path("/proc/mounts").read_text(errors="replace").splitlines()]
    return [Path(mount[1].replace(r"\040", " ")) for mount in mounts if mount[2] in ("vfat", "msdos")]


def boot_drives() -> list[Path]:
    return [drive for drive in mount_points() if chip_behind(drive)]
