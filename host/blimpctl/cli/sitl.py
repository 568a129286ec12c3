"""blimpctl sitl"""

from typing import Annotated

import typer

from blimpctl.cli.fly import LiveOption


def command(
    airship: Annotated[
        str, typer.Argument(help="An airship's file or name, or a scenario for its wind, noise and start.")
    ] = "reference",
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="Where the firmware takes MAVLink.  [default: 127.0.0.1:14560]"
        ),
    ] = None,
    serial: Annotated[bool, typer.Option("--serial", help="Use a pseudo-terminal in place of UDP.")] = False,
    pose: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where pose is served.  [default: 127.0.0.1:14561]"),
    ] = None,
    external: Annotated[
        bool,
        typer.Option("--external", help="Run the firmware alone, unsigned, for a simulator of your own."),
    ] = False,
    ideal: Annotated[
        bool, typer.Option("--ideal", help="Perfect parts, with no draught and no floor.")
    ] = False,
    live: LiveOption = False,
) -> None:
    """Run the real firmware on MicroPython against the simulated airship, for `blimpctl fly` to fly.

    The airship has the flaws of real parts, in a room with a draught, unless a scenario says otherwise.
    While it is disarmed, each motor or servo that moves is named here, as `blimpctl check` needs.

    \b
    Examples:
      blimpctl sitl
      blimpctl sitl my-airship.toml --serial
      blimpctl sitl --listen 127.0.0.1:14550 --external
    """
    from blimpctl.errors import BlimpError
    from blimpctl.ground.address import SITL_LINK_PORT, SITL_POSE_PORT, parse_address
    from blimpctl.sitl.serve import serve, serve_alone

    if serial and listen is not None:
        raise BlimpError("choose one of --listen and --serial")
    if external and (live or pose is not None):
        raise BlimpError("--external runs no simulated airship, so there is nothing for --live or --pose")
    link = None if serial else parse_address(listen, SITL_LINK_PORT)
    if external:
        serve_alone(airship, link)
    else:
        serve(airship, link, parse_address(pose, SITL_POSE_PORT), live, ideal)
