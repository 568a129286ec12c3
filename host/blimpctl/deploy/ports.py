"""Finding a board's USB port, and saying why one will not open."""

import os
from dataclasses import dataclass

import serial
from serial.tools.list_ports import comports

from blimpctl.config.airship import Airship
from blimpctl.config.board import TITLES
from blimpctl.config.chips import ESP32S
from blimpctl.deploy.drives import boot_drives
from blimpctl.errors import BlimpError
from blimpctl.ground.transport import explain_port_error

PICO_MICROPYTHON = (0x2E8A, 0x0005)
# Espressif, and the makers of the USB bridges on ESP32 boards: Silicon Labs, WCH and FTDI.
ESP32_VENDORS = (0x303A, 0x10C4, 0x1A86, 0x0403)


class NoBoardError(BlimpError):
    """Nothing that runs MicroPython is attached."""


@dataclass(frozen=True)
class Port:
    device: str
    serial_number: str | None = None

    def locate(self) -> str:
        """A board may come back from a reset under another device name."""
        same = [p.device for p in comports() if self.serial_number and p.serial_number == self.serial_number]
        return same[0] if len(same) == 1 else self.device


def attached(board_type: str | None, radio: str | None = None) -> list[Port]:
    """The ports that may be a board of this type. The desktop's `radio` can look just like an ESP32."""
    ports = [p for p in sorted(comports()) if not radio or p.device not in (radio, os.path.realpath(radio))]
    picos = [p for p in ports if (p.vid, p.pid) == PICO_MICROPYTHON]
    if board_type in ESP32S or (board_type is None and not picos):
        return [Port(p.device) for p in ports if p.vid in ESP32_VENDORS]
    return [Port(p.device, p.serial_number) for p in picos]


def find_radio(chosen: str | None, airship: Airship | None) -> Port:
    """The desktop's ESP-NOW radio: the port chosen, or the link's address, or else the only ESP32."""
    named = chosen or (airship.link.address if airship else None)
    return Port(named) if named else _only_board("esp32", None)


def find_port(chosen: str | None, airship: Airship | None) -> Port:
    if chosen:
        return next((port for port in attached("pico") if port.device == chosen), Port(chosen))
    return _only_board(airship.board.type, airship.link.address) if airship else _only_board(None, None)


def _only_board(board_type: str | None, radio: str | None) -> Port:
    ports = attached(board_type, radio)
    if len(ports) == 1:
        return ports[0]
    if ports:
        names = ", ".join(port.device for port in ports)
        raise BlimpError(f"More than one board is attached: {names}. Choose one with --port.")
    if boot_drives():
        raise NoBoardError("The Pico is waiting for MicroPython. Run `blimpctl flash` first.")
    others = [f"{p.device} ({p.description})" for p in sorted(comports()) if p.vid is not None]
    title = TITLES[board_type] if board_type else "board"
    # An ESP32 has a port whatever it runs.
    blank = "" if board_type in ESP32S else "; a new board needs `blimpctl flash` first"
    raise NoBoardError(
        f"No {title} found. Plug it in with a cable that carries data{blank}."
        + (f" If it is one of these, name it with --port: {', '.join(others)}." if others else "")
    )


def explain_refusal(device: str) -> str:
    """mpremote drops the reason that a port would not open, so ask for it again."""
    try:
        serial.serial_for_url(device, exclusive=True).close()
    except (OSError, ValueError) as error:
        return f"{device}: {explain_port_error(error)}"
    return f"{device} was busy a moment ago. Try again."
