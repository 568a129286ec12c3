"""The supported boards, and telling which one is attached."""

import re
from typing import Any, NamedTuple

from blimpctl.config.board import TITLES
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
}
# By the code in bits 10 to 13 of sys.implementation._mpy.
ARCHITECTURES = {4: "armv6m", 5: "armv7m", 6: "armv7em", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}


def check_board(facts: dict[str, Any], expected: str) -> str:
    """Refuse a board that is not of the `expected` type or cannot load our code; return its architecture."""
    machine = facts["machine"]
    if facts["runtime"] != "micropython":
        raise BlimpError(f"The board runs {facts['runtime']}, not MicroPython. Run `blimpctl flash` first.")
    chip = re.sub(r"-RISCV$", "", machine.rpartition(" with ")[2])
    found = [name for name, board in BOARDS.items() if board[:2] == (chip, facts["wireless"])]
    if not found:
        raise BlimpError(f'"{machine}" is not supported. These are: {", ".join(TITLES.values())}.')
    if found != [expected]:
        raise BlimpError(
            f'The airship file is for the {TITLES[expected]}, but the board says it is "{machine}". Set '
            f'type = "{found[0]}" under [board], or flash the image from {BOARDS[expected].download_page}'
        )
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
