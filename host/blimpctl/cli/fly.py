"""blimpctl fly"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

LinkOption = Annotated[
    str | None,
    typer.Option("--link", metavar="LINK", help="A serial port or udp:HOST:PORT, in place of the file's."),
]
PoseOption = Annotated[
    str | None,
    typer.Option(
        "--pose",
        metavar="SOURCE",
        help="In place of the file's: sim, udp:HOST:PORT, optitrack:HOST, vicon:HOST, qualisys:HOST, "
        "vrpn:HOST, camera, or a recording.",
    ),
]
LiveOption = Annotated[bool, typer.Option("--live", help="Show the airship in 3D.")]


class Ending(StrEnum):
    land = "land"
    hold = "hold"
    stop = "stop"


def command(
    airship: Annotated[str, typer.Argument(help="An airship's file or name, or a scenario.")],
    mission: Annotated[
        str | None,
        typer.Argument(help="A mission, waypoints, a recording or a scenario. Without one it holds."),
    ] = None,
    link: LinkOption = None,
    pose: PoseOption = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The most poses to send each second.")
    ] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="End this long after arming.")] = None,
    then: Annotated[
        Ending, typer.Option(case_sensitive=False, help="At the end: land, hold, or stop the motors.")
    ] = Ending.land,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Arm without asking; needs no terminal.")] = False,
    force: Annotated[
        bool,
        typer.Option("--force", help="Fly despite changed parameters, a poor link or the mission check."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and stream the pose, but never arm.")
    ] = False,
    release_kill: Annotated[
        bool, typer.Option("--release-kill", help="First release a latched kill.")
    ] = False,
    speed: Annotated[float | None, typer.Option(help="The mission's cruise speed, m/s.")] = None,
    pace: Annotated[float | None, typer.Option(help="Multiply the mission's speeds by this.")] = None,
    axes: Annotated[str | None, typer.Option(help="The mission file's axes: ned, z-up, y-up or enu.")] = None,
    units: Annotated[
        str | None, typer.Option(help="The mission file's length unit, if it names none.")
    ] = None,
    body: Annotated[str | None, typer.Option(help="Which body of a recorded mission to follow.")] = None,
    gamepad: Annotated[
        bool, typer.Option("--gamepad", help="Take the sticks and a kill button from a gamepad.")
    ] = False,
    live: LiveOption = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the log and the report.")
    ] = None,
) -> None:
    """Check, arm and fly a real airship, or the one that `blimpctl sitl` simulates.

    Space or k kills the motors. Ctrl-C stops them and closes the log. m gives you the sticks.

    \b
    Examples:
      blimpctl fly reference --pose sim
      blimpctl fly my-airship.toml waypoints.csv --link /dev/ttyUSB0
      blimpctl fly my-airship.toml --gamepad
      blimpctl fly my-airship.toml --yes --duration 60
      blimpctl fly my-airship.toml --dry-run --pose take.csv
    """
    from blimpctl.ground.console.session import Options, fly

    flags = (yes, force, dry_run, release_kill, live)
    options = Options(link, pose, rate, duration, then.value, *flags, out, gamepad)
    changes = {"speed_m_s": speed, "pace": pace, "axes": axes, "units": units, "body": body}
    raise typer.Exit(fly(airship, mission, options, **changes))
