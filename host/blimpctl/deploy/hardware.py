"""The supported boards, and telling which one is attached."""

import re
from typing import Any, NamedTuple

from blimpctl.config.airship import Airship
from blimpctl.config.board import TITLES
from blimpctl.config.pins import PinError, check_pins
from blimpctl.deploy.compiler import mpy_version
from blimpctl.errors import BlimpError


class Hardware(NamedTuple):
    chip: str
    wireless: bool
    arch: str  # of the standard MicroPython build
    download: str  # the board's name at micropython.org

    @property
    def download_page(self) -> str:
        return f"https://micropython.org/download/{self.download}/"


BOARDS = {
    "pico": Hardware("RP2040", False, "armv6m", "RPI_PICO"),
    "pico-w": Hardware("RP2040", True, "armv6m", "RPI_PICO_W"),
    "pico2": Hardware("RP2350", False, "armv7emsp", "RPI_PICO2"),
    "pico2-w": Hardware("RP2350", True, "armv7emsp", "RPI_PICO2_W"),
    "esp32": Hardware("ESP32", True, "xtensawin", "ESP32_GENERIC"),
    "esp32-s3": Hardware("ESP32-S3", True, "xtensawin", "ESP32_GENERIC_S3"),
    "esp32-c3": Hardware("ESP32-C3", True, "rv32imc", "ESP32_GENERIC_C3"),
}
# By the code in bits 10 to 13 of sys.implementation._mpy.
ARCHITECTURES = {4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}


def board_type(facts: dict[str, Any]) -> str:
    """The type of the attached board, from what its MicroPython says."""
    machine = facts["machine"]
    if facts["runtime"] != "micropython":
        raise BlimpError(f"The board runs {facts['runtime']}, not MicroPython. Run `blimpctl flash` first.")
    # Releases differ on the hyphen in ESP32-S3, and some builds add the package or the core to the name.
    chip = re.match(r"RP\d+|ESP32([SCHP][1-9])?", machine.rpartition(" with ")[2].replace("-", ""))
    for name, board in BOARDS.items():
        if chip and (board.chip.replace("-", ""), board.wireless) == (chip[0], facts["wireless"]):
            return name
    raise BlimpError(f'"{machine}" is not supported. These are: {", ".join(TITLES.values())}.')


def check_board(facts: dict[str, Any], airship: Airship) -> None:
    """Refuse a board of another type than the file's, or whose image keeps some of its pins for PSRAM."""
    machine, expected, found = facts["machine"], airship.board.type, board_type(facts)
    if found != expected:
        raise BlimpError(
            f'The airship file is for the {TITLES[expected]}, but the board says it is "{machine}". Set '
            f'type = "{found}" under [board], or flash the image from {BOARDS[expected].download_page}'
        )
    if "SPIRAM" in machine:
        psram = "octal" if "Octal" in machine else "quad"
        try:
            check_pins(
                airship.model_copy(update={"board": airship.board.model_copy(update={"psram": psram})})
            )
        except PinError as error:
            raise BlimpError(f'The board says it is "{machine}", so psram = "{psram}":\n{error}') from None


def architecture(facts: dict[str, Any]) -> str:
    """What to compile for. Refuses a MicroPython that could not load the result."""
    loads, emitted = (facts["mpy"] & 0xFF, facts["mpy"] >> 8 & 3), mpy_version()
    if loads != emitted:
        cure = "Run `blimpctl flash` to update it." if loads < emitted else "Run `pip install -U mpy-cross`."
        raise BlimpError(
            f"The board's MicroPython {facts['version']} loads .mpy format {loads[0]}.{loads[1]}, "
            f"and mpy-cross writes {emitted[0]}.{emitted[1]}. {cure}"
        )
    arch = ARCHITECTURES.get(facts["mpy"] >> 10 & 15)
    if arch is None:
        raise BlimpError("The board's MicroPython was built without native code. Run `blimpctl flash`.")
    return arch
