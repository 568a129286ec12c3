"""`blimpctl fit`."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

_QUIET_S = 2.0  # between lines of progress that do not overwrite each other


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    terminal, last = sys.stderr.isatty(), -_QUIET_S

    def show(text: str) -> None:
        nonlocal last
        if terminal:
            print(f"\r{text:<70.70}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - last > _QUIET_S:
            last = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal:
            print(f"\r{'':<70}\r", end="", file=sys.stderr)


def command(
    airship: Annotated[str, typer.Argument(help="Your airship file. The results are written into it.")],
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Logs, or tables of time,x,y,z,qw,qx,qy,qz,pulse1..pulseN."),
    ],
    axes: Annotated[
        str | None,
        typer.Option(metavar="A", help="The tables' axes: ned, z-up, y-up or enu. Default: tried."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the results, but leave the file alone.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the plots.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object in place of the tables.")
    ] = False,
) -> None:
    """Fit an airship file to flights, and write it back if it predicts them better.

    It finds heaviness, trim, the markers' place, delay, the engines, added mass, inertia, drag and fins.
    The bundled mission `identify` shows it the most.

    \b
    Examples:
      blimpctl fit my-airship.toml out/identify-20250101-120000/log.mcap
      blimpctl fit my-airship.toml monday.csv tuesday.csv --axes z-up --dry-run
    """
    import json

    from blimpctl.config.airship import load_airship
    from blimpctl.config.base import DATA, locate
    from blimpctl.config.edit import update_toml
    from blimpctl.fit import show
    from blimpctl.fit.run import fit
    from blimpctl.fit.takes import read_takes
    from blimpctl.frames import Frame
    from blimpctl.logs.files import find_log
    from blimpctl.outdir import output_folder, require_writable, unused
    from blimpctl.report.summary import print_tables

    path = locate("airship", airship)
    vehicle = load_airship(path)
    Frame(axes or "ned")
    require_writable(out)
    with _progress() as progress:
        takes = []
        # A flight named twice would be tested on itself.
        distinct = list({log.resolve(): log for log in map(find_log, logs)}.values())
        for number, log in enumerate(distinct, 1):
            progress(f"reading flight {number} of {len(distinct)}")
            takes += read_takes(log, vehicle, axes)
        result = fit(vehicle, takes, progress)

    if not result.better:
        kept = "is left as it was, since the fit does not predict clearly better"
    elif path.resolve().is_relative_to(DATA.resolve()):
        kept = "is bundled, and is left as it was; make your own copy with `blimpctl init`"
    else:
        kept = "is left as it was (--dry-run)" if dry_run else ""
    # The results are printed whatever becomes of the files.
    written, page = False, None
    try:
        plots = unused(output_folder(f"{vehicle.name}-fit", out) / "fit.html")
        show.write_plots(result, plots)
        page = str(plots)
        if not kept:
            update_toml(path, result.changes)
            written = True
    finally:
        if as_json:
            print(json.dumps(show.as_json(result) | {"written": written, "report": page}))
        else:
            print_tables(vehicle.name, show.tables(result))
    if not as_json:
        done = "now has the fitted values. Tune it, and deploy it again before you fly"
        print(f"\nPlots: {page}\n{airship} {kept or done}.")
