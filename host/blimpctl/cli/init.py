"""blimpctl init"""

import shlex
from typing import Annotated

import typer


def command(
    name: Annotated[
        str, typer.Argument(help="The airship's name, which also names the files.")
    ] = "my-airship",
) -> None:
    """Write a commented airship file and a scenario for it.

    \b
    Examples:
      blimpctl init
      blimpctl init lab/zeppelin
    """
    from blimpctl.config.starter import write_starter

    airship, scenario = write_starter(name)
    print(f"Wrote {airship} and {scenario}.")
    word = shlex.quote(f"./{scenario}" if str(scenario).startswith("-") else str(scenario))
    print(f"Put your airship's measurements in the first, then: blimpctl sim {word}")
