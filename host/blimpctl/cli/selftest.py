"""`blimpctl selftest`."""

from typing import Annotated

import typer

from blimpctl.cli.deploy import PortOption


def command(
    airship: Annotated[str | None, typer.Argument(help="An airship file, to help find its board.")] = None,
    port: PortOption = None,
) -> None:
    """Check the arithmetic and the loop's timing on the attached board.

    Tests the firmware and settings that were last deployed. No motor or servo moves.

    \b
    Examples:
      blimpctl selftest
      blimpctl selftest --port /dev/ttyUSB1
    """
    from blimpctl.config.airship import load_airship
    from blimpctl.deploy.ports import find_port
    from blimpctl.deploy.selftest import selftest

    selftest(find_port(port, load_airship(airship) if airship else None))
