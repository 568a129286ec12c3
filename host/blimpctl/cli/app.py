"""The table of commands. Each module imports its heavy dependencies only when it runs."""

import importlib
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

COMMANDS = (
    *("sim", "init", "mission", "tune", "compare", "campaign"),
    *("sitl", "fly", "params", "report", "fit", "export", "replay"),
    *("flash", "deploy", "selftest", "check", "calibrate", "camera", "key"),
)


class _InOrderOfUse(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)


app = typer.Typer(
    cls=_InOrderOfUse,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"blimpctl {version('blimpctl')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An autopilot for small airships: simulate, tune, deploy and fly.

    \b
    Examples:
      blimpctl sim paper-exp1
      blimpctl init my-airship
      blimpctl sitl my-airship.toml
      blimpctl fly --help
    """


def _summary(help_text: str) -> str:
    """The first line, given as the short help so that the list wraps it and does not cut it off."""
    return help_text.partition("\n")[0]


for _name in COMMANDS:
    _module = importlib.import_module(f"blimpctl.cli.{_name}")
    if hasattr(_module, "app"):
        app.add_typer(_module.app, name=_name, short_help=_summary(_module.app.info.help))
    else:
        app.command(_name, short_help=_summary(_module.command.__doc__ or ""))(_module.command)
