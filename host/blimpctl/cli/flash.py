"""`blimpctl flash`."""

from pathlib import Path
from typing import Annotated

import typer

from blimpctl.cli.deploy import PortOption


def command(
    airship: Annotated[str | None, typer.Argument(help="The airship file that names the board.")] = None,
    image: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A Pico's .uf2 file from micropython.org.")
    ] = None,
    drive: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The Pico's boot drive. Default: find it.")
    ] = None,
    port: PortOption = None,
) -> None:
    """Put MicroPython on a new board, or update it.

    Hold a Pico's BOOTSEL button while you plug it in. With --image, that file is copied to it.
    Without, mpflash (`pip install mpflash`) downloads and flashes the current release;
    that is also the way for an ESP32.

    \b
    Examples:
      blimpctl flash --image RPI_PICO-20250415-v1.25.0.uf2
      blimpctl flash my-airship.toml
    """
    from blimpctl.config.airship import load_airship
    from blimpctl.deploy.flash import copy_image, run_mpflash

    if airship and not image and airship.lower().endswith(".uf2"):
        image, airship = Path(airship), None
    loaded = load_airship(airship) if airship else None
    if image:
        copy_image(image, loaded.board.type if loaded else None, drive, print)
    else:
        run_mpflash(loaded, port, drive)
