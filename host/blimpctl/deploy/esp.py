"""Putting MicroPython on an ESP32, through Espressif's esptool."""

import re
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from blimpctl.deploy.connection import ArmedError, borrowed
from blimpctl.deploy.images import Image
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError

# An image begins with a bootloader, whose header holds this byte and, at 12, the number of its chip.
MAGIC = b"\xe9"
CHIP_NUMBERS = {0: "esp32", 5: "esp32-c3", 9: "esp32-s3"}
BOOTLOADER_AT = {"esp32": 0x1000, "esp32-c3": 0, "esp32-s3": 0}
# The partition table, which the application alone (.app-bin) lacks.
TABLE_AT, TABLE_MAGIC = 0x8000, b"\xaa\x50"
BAUD = 460800
HOLD_BOOT = "If it could not connect, hold the board's BOOT button while you plug it in, and try again."


def type_of(image: Image) -> str:
    """The type of board that an image of MicroPython is for."""
    name, data = image
    found = CHIP_NUMBERS.get(struct.unpack_from("<H", data, 12)[0]) if len(data) > TABLE_AT else None
    if not (
        found and data.startswith(MAGIC) and data.startswith(TABLE_MAGIC, TABLE_AT - BOOTLOADER_AT[found])
    ):
        raise BlimpError(
            f"{name}: not a whole image for an ESP32, S3 or C3, which takes no UF2 but the .bin file."
        )
    if b"MicroPython" not in data:
        raise BlimpError(f"{name}: not MicroPython, or cut short.")
    return found


def runs_micropython(port: Port) -> bool:
    """Raises ArmedError rather than take a board away from its motors."""
    try:
        with borrowed(port):
            return True
    except ArmedError:
        raise
    except BlimpError:
        return False


def detect_type(port: Port) -> str:
    done = _esptool(port, "--after", "no-reset", "read-mac", capture=True)
    found = re.search(r"Connected to (ESP[\w-]+)", done.stdout)
    if done.returncode or not found:
        raise BlimpError(f"esptool found no ESP32 on {port.device}:\n{done.stdout.strip()}\n{HOLD_BOOT}")
    name = found[1].lower()
    if name not in BOOTLOADER_AT:
        raise BlimpError(f"The board has an {found[1]}. These are supported: ESP32, ESP32-S3, ESP32-C3.")
    return name


def write_image(image: Image, port: Port, erase: bool, say: Callable[[str], None]) -> None:
    """Whatever else was in the flash must be erased, or MicroPython takes it for a damaged file system."""
    board_type = type_of(image)
    say(f"{'Erasing the board' if erase else 'Keeping its files'}, and writing {Path(image.name).name}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "micropython.bin")
        file.write_bytes(image.data)
        write = ["write-flash", *["--erase-all"] * erase, hex(BOOTLOADER_AT[board_type]), str(file)]
        done = _esptool(port, "--chip", board_type.replace("-", ""), "--baud", str(BAUD), *write)
    if done.returncode:
        raise BlimpError(f"esptool failed with status {done.returncode}; see its messages above. {HOLD_BOOT}")
    say("MicroPython is on the board. Unplug it and plug it in again.")


def _esptool(port: Port, *words: str, capture: bool = False) -> subprocess.CompletedProcess[str]:
    output = subprocess.PIPE if capture else None
    command = [sys.executable, "-m", "esptool", "--port", port.device, *words]
    return subprocess.run(
        command, stdout=output, stderr=subprocess.STDOUT if capture else None, text=True, errors="replace"
    )
