"""blimpctl init"""

import shlex
from typing import Annotated

import typer


def command(
    name: Annotated[
        str, typer.Argument(help="The airship's name, which also names the files.")
    ] = "my-airship",
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="AIRSHIP",
            help="Start from a bundled airship: bicopter, gondola, disc, small, large or reference.",
        ),
    ] = None,
    board: Annotated[
        str, typer.Option(metavar="TYPE", help="pico, pico-w, pico2, pico2-w, esp32, esp32-s3 or esp32-c3.")
    ] = "pico",
) -> None:
    """Write a commented airship file and a scenario for it.

    \b
    Examples:
      blimpctl init
      blimpctl init lab/zeppelin
      blimpctl init my-blimp --from bicopter --board esp32-s3
    """
    from blimpctl.config.starter import write_starter

    airship, scenario = write_starter(name, source, board)
    print(f"Wrote {airship} and {scenario}.")
    word = shlex.quote(f"./{scenario}" if str(scenario).startswith("-") else str(scenario))
    print(f"Put your airship's measurements in the first, then: blimpctl sim {word}")
