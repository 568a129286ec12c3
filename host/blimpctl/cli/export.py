"""`blimpctl export`."""

from typing import Annotated

import typer

from blimpctl.cli.report import BesideOption, LogArgument


def command(
    log: LogArgument,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format", metavar="NAME", help="csv, tlog or mcap; may be repeated. Default: csv and tlog."
        ),
    ] = None,
    out: BesideOption = None,
) -> None:
    """Write a log as CSV, and as a .tlog for MAVLink tools.

    --format mcap writes a whole, indexed copy of a log that was cut off. Nothing is overwritten.

    \b
    Examples:
      blimpctl export out/my-airship-20260101-120000
      blimpctl export flight.mcap --format tlog --out exported
    """
    from blimpctl.logs.export import export
    from blimpctl.logs.files import find_log
    from blimpctl.logs.mcapfile import cut_off_warning

    run, written = export(find_log(log), formats or [], out)
    typer.echo(cut_off_warning(run), err=True, nl=False)
    for path in written:
        print(path)
