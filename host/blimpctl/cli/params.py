"""blimpctl params"""

from typing import TYPE_CHECKING, Annotated

import typer

from blimpctl.cli.fly import LinkOption

if TYPE_CHECKING:
    from blimpctl.config.airship import Airship
    from blimpctl.ground.link import Link

app = typer.Typer(
    no_args_is_help=True,
    help="""Read and change the parameters on the board.

    \b
    Examples:
      blimpctl params get my-airship.toml
      blimpctl params set my-airship.toml COAST_S=1.5
      blimpctl params diff my-airship.toml
    """,
)
AirshipArgument = Annotated[str, typer.Argument(help="An airship's file or name.")]


def _connect(name: str, address: str | None) -> "tuple[Airship, Link]":
    from blimpctl.ground.link import connect
    from blimpctl.ground.subject import load_subject

    airship, _ = load_subject(name)
    board = connect(airship, address)
    if board.simulated and address is None:
        typer.echo(f"Using the simulated board at {board.transport.name}.", err=True)
    return airship, board


@app.command("get")
def get(
    airship: AirshipArgument,
    names: Annotated[list[str] | None, typer.Argument(help="Without any, all are listed.")] = None,
    link: LinkOption = None,
) -> None:
    """Show the board's values and their ranges.

    \b
    Examples:
      blimpctl params get my-airship.toml
      blimpctl params get my-airship.toml COAST_S --link /dev/ttyUSB0
    """
    from blimpctl.ground import params

    wanted = [params.known_name(name) for name in names or ()]
    with _connect(airship, link)[1] as board:
        values = {name: params.read(board, name) for name in wanted} if wanted else params.read_all(board)
    for name, value in values.items():
        limits = "{:g} to {:g}".format(*params.RANGES[name]) if name in params.RANGES else ""
        print(f"{name:<17}{params.show(value):<14}{limits}".rstrip())


@app.command("set")
def set_(
    airship: AirshipArgument,
    settings: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...")],
    link: LinkOption = None,
) -> None:
    """Change values on a disarmed board, which saves them. The file stays as it is.

    \b
    Examples:
      blimpctl params set my-airship.toml COAST_S=1.5 FENCE_MIN_Z=-4
    """
    from blimpctl.ground import params

    values = params.parse_settings(settings)
    with _connect(airship, link)[1] as board:
        params.write_all(board, values)
    for name, value in values.items():
        print(f"{name} = {params.show(value)}")


@app.command("diff")
def diff(airship: AirshipArgument, link: LinkOption = None) -> None:
    """List where the board differs from the file. The exit status is 1 if it does.

    \b
    Examples:
      blimpctl params diff my-airship.toml
    """
    from blimpctl.ground import params

    loaded, board = _connect(airship, link)
    with board:
        found = params.differences(params.read_all(board), params.of_file(loaded))
    print(params.describe(found))
    raise typer.Exit(bool(found))


@app.command("push")
def push(airship: AirshipArgument, link: LinkOption = None) -> None:
    """Give the board the file's values, over the radio.

    \b
    Examples:
      blimpctl params push my-airship.toml
    """
    from blimpctl.ground import params

    loaded, board = _connect(airship, link)
    with board:
        found = params.push(board, loaded)
    for name, old, new in found:
        print(f"{name}: {params.show(old)} -> {params.show(new)}")
    print(params.describe([]))


@app.command("reset")
def reset(airship: AirshipArgument, link: LinkOption = None) -> None:
    """Make the board forget its saved values, and go back to those it was deployed with.

    \b
    Examples:
      blimpctl params reset my-airship.toml
    """
    from blimpctl.ground import params

    with _connect(airship, link)[1] as board:
        params.reset(board)
    print("The board is back to the values it was deployed with.")
