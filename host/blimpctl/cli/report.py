"""`blimpctl report`."""

from pathlib import Path
from typing import Annotated

import typer

LogArgument = Annotated[
    Path, typer.Argument(help="An .mcap log of sim, sitl or fly, or the folder it is in.")
]
BesideOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Where to write. Default: beside the log.")
]


def command(
    log: LogArgument,
    out: BesideOption = None,
    json_only: Annotated[
        bool, typer.Option("--json", help="Print one JSON object and nothing else.")
    ] = False,
) -> None:
    """Make the table and the HTML report of a log.

    A log that was cut off gives a report of what it holds. An earlier report is not overwritten.

    \b
    Examples:
      blimpctl report out/my-airship-20260101-120000
      blimpctl report flight.mcap --out reports --json
    """
    import json

    from blimpctl.logs.files import find_log, folder_for
    from blimpctl.logs.mcapfile import cut_off_warning, read_log
    from blimpctl.outdir import unused
    from blimpctl.report.flight import write_report
    from blimpctl.report.summary import as_json, print_summary

    log = find_log(log)
    run = read_log(log)
    typer.echo(cut_off_warning(run), err=True, nl=False)
    path = unused(folder_for(log, out) / "report.html")
    write_report(run, path)
    if json_only:
        print(json.dumps(as_json(run) | {"log": str(log), "report": str(path)}))
    else:
        print_summary(run)
        print(f"\nReport: {path}")
