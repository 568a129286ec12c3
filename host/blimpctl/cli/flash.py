"""`blimpctl flash`."""

from pathlib import Path
from typing import Annotated

import typer

from blimpctl.cli.deploy import PortOption, RadioOption


def command(
    airship: Annotated[str | None, typer.Argument(help="The airship file that names the board.")] = None,
    image: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .uf2 or .bin file from micropython.org.")
    ] = None,
    drive: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The Pico's boot drive. Default: find it.")
    ] = None,
    port: PortOption = None,
    radio: RadioOption = False,
) -> None:
    """Put MicroPython on a new board, or update it.

    Hold a Pico's BOOTSEL button while you plug it in. The image is downloaded from micropython.org,
    unless you give one. An ESP32 that is not running MicroPython is erased first.

    \b
    Examples:
      blimpctl flash my-airship.toml
      blimpctl flash --radio
      blimpctl flash --image RPI_PICO-20260406-v1.28.0.uf2
    """
    from blimpctl.config.airship import load_airship
    from blimpctl.deploy.flash import flash

    if airship and not image and airship.lower().endswith((".uf2", ".bin")):
        image, airship = Path(airship), None
    flash(load_airship(airship) if airship else None, image, drive, port, radio)
