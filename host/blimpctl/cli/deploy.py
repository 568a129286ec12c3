"""`blimpctl deploy`."""

from pathlib import Path
from typing import Annotated

import typer

PortOption = Annotated[
    str | None, typer.Option(help="The board's USB port, such as /dev/ttyACM0 or COM4. Default: find it.")
]
RadioOption = Annotated[
    bool, typer.Option("--radio", help="The board is the desktop's ESP-NOW radio, not the airship's.")
]


def command(
    airship: Annotated[str, typer.Argument(help="An airship file, or a bundled airship's name.")],
    port: PortOption = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List what would change, and stop.")] = False,
    bundle: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files to a new folder, to copy by hand.")
    ] = None,
    radio: RadioOption = False,
) -> None:
    """Put the firmware and an airship's settings on a board over USB.

    Copies what has changed, checks it, restarts the board and waits for the firmware to answer.
    Refuses an armed board. Saved parameters and your own files stay.

    \b
    Examples:
      blimpctl deploy my-airship.toml
      blimpctl deploy my-airship.toml --port COM4 --dry-run
      blimpctl deploy my-airship.toml --bundle board-files
      blimpctl deploy my-airship.toml --radio
    """
    import shlex

    from blimpctl.config.airship import load_airship
    from blimpctl.deploy.install import deploy, deploy_to_folder
    from blimpctl.errors import BlimpError

    if bundle and port:
        raise BlimpError("--bundle writes to a folder and --port to a board; give one of them")
    if bundle:
        deploy_to_folder(load_airship(airship), bundle, dry_run, radio=radio)
        return
    deploy(load_airship(airship), port, dry_run, radio=radio)
    if not dry_run:
        print(f"Next, with the propellers off, check the wiring: blimpctl check {shlex.quote(airship)}")
