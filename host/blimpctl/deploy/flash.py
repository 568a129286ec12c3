"""`blimpctl flash`: choose the board and the image of MicroPython for it."""

from collections.abc import Callable
from pathlib import Path

from blimpctl.config.airship import Airship
from blimpctl.config.board import TITLES
from blimpctl.config.chips import ESP32S
from blimpctl.deploy import esp, uf2
from blimpctl.deploy.drives import boot_drives, chip_behind
from blimpctl.deploy.hardware import BOARDS
from blimpctl.deploy.images import Image, download_image, read_image
from blimpctl.deploy.ports import attached, find_port, find_radio
from blimpctl.errors import BlimpError

Say = Callable[[str], None]


def flash(
    airship: Airship | None,
    file: Path | None = None,
    drive: Path | None = None,
    port: str | None = None,
    radio: bool = False,
    say: Say = print,
) -> None:
    """The airship file says what the board is. Without one, or for the radio, the board is asked."""
    image = read_image(file) if file else None
    if radio:
        for_esp32 = True
    elif airship:
        for_esp32 = airship.board.type in ESP32S
    elif image:
        for_esp32 = image.data.startswith(esp.MAGIC)
    elif port or drive or boot_drives() or attached("esp32"):
        for_esp32 = bool(port) or not (drive or boot_drives())
    else:
        raise BlimpError(
            "No board is waiting for MicroPython. Hold a Pico's BOOTSEL button while you plug it in, or plug "
            "in an ESP32, with a cable that carries data."
        )
    if for_esp32:
        _flash_esp32(airship, image, port, radio, say)
    else:
        _flash_pico(airship, image, drive, say)


def _flash_pico(airship: Airship | None, image: Image | None, chosen: Path | None, say: Say) -> None:
    if airship and image:
        _require(airship.board.type, uf2.chip_of(image), f"{image.name} is for")
    drive = uf2.find_drive(chosen)
    if image is None and airship:
        _require(airship.board.type, str(chip_behind(drive)), "The attached board has")
        image = download_image(airship.board.type, "none", say)
    elif image is None:
        plain = next(name for name, board in BOARDS.items() if board.chip == chip_behind(drive))
        say(f"Taking it for a {TITLES[plain]}. If it is a {TITLES[plain]} W, name your airship file.")
        image = download_image(plain, "none", say)
    uf2.copy_image(image, drive, say)


def _flash_esp32(
    airship: Airship | None, image: Image | None, chosen: str | None, radio: bool, say: Say
) -> None:
    board = airship.board if airship and not radio else None
    image_type = esp.type_of(image) if image else None
    if board and image and image_type:
        _require(board.type, BOARDS[image_type].chip, f"{image.name} is for")
    port = find_port(chosen, airship) if board else find_radio(chosen, airship)
    say(f"Looking at the board on {port.device}")
    erase = not esp.runs_micropython(port)
    if image is None:
        image = (
            download_image(board.type, board.psram, say)
            if board
            else download_image(esp.detect_type(port), "none", say)
        )
    esp.write_image(image, port, erase, say)


def _require(board_type: str, chip: str, subject: str) -> None:
    board = BOARDS[board_type]
    if chip != board.chip:
        raise BlimpError(
            f"{subject} an {chip}, but the airship file names the {TITLES[board_type]}, "
            f"whose images are at {board.download_page}"
        )
