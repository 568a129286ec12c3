"""`blimpctl check`."""

from typing import Annotated

import typer

from blimpctl.cli.fly import LinkOption, PoseOption


def command(
    airship: Annotated[str, typer.Argument(help="The airship file that was deployed.")],
    only: Annotated[
        list[str] | None, typer.Option(metavar="STEP", help="link, servos, motors or pose; may be repeated.")
    ] = None,
    link: LinkOption = None,
    pose: PoseOption = None,
    power: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=20,
            metavar="PERCENT",
            help="Throttle of the motor test. Default: 12, or a little above idle.",
        ),
    ] = None,
    distance: Annotated[
        float, typer.Option(min=0.3, max=10, metavar="M", help="How far you will carry the airship.")
    ] = 1.0,
) -> None:
    """Check the link, each servo and motor, and the tracker, with the propellers off.

    Asks what moved, and has you carry the airship a few steps. Prints the lines of the airship file that
    fix what it finds, and exits with status 1 if it found anything. After Ctrl-C it prints what it has
    found so far, and exits with 130.

    \b
    Examples:
      blimpctl check my-airship.toml
      blimpctl check my-airship.toml --only link --link /dev/ttyUSB0
      blimpctl check my-airship.toml --only pose
    """
    from blimpctl.bringup.check import Check, chosen_steps
    from blimpctl.bringup.dialogue import Dialogue
    from blimpctl.config.airship import load_airship

    steps = chosen_steps(only or [])
    check = Check(load_airship(airship), Dialogue())
    try:
        if set(steps) - {"pose"}:
            check.board(steps, link, power and power / 100)
        if "pose" in steps:
            check.pose(pose, distance)
    except KeyboardInterrupt:
        check.dialogue.say("\nStopped before the end. A step that is not listed as passed has not passed.")
        raise typer.Exit(130) from None
    finally:
        check.conclude()
    raise typer.Exit(1 if check.faults else 0)
