"""blimpctl sim"""

from pathlib import Path
from typing import Annotated

import typer

_DATA = Path(__file__).parent.parent / "data"


def complete_scenario(typed: str) -> list[str]:
    names = [path.stem for path in (_DATA / "scenarios").glob("*.toml")] + [
        str(p) for p in Path().glob("*.toml")
    ]
    return sorted(name for name in names if name.startswith(typed))


def _refuse_other_kinds(name: str) -> None:
    """An airship or a path is a natural thing to give `sim`, so the refusal has the command that flies it."""
    import shlex

    from blimpctl.config.base import bundled_names, kind_of
    from blimpctl.errors import BlimpError

    if not Path(name).exists() and name.lower() not in bundled_names("scenario") + bundled_names("airship"):
        # The loader would suggest a file whose name was only begun, so see first that it would take it.
        name = next(
            (near for near in (f"{name}.toml", f"{name}.txt", f"{name}.toml.txt") if Path(near).is_file()),
            name,
        )
    path, quoted = Path(name), shlex.quote(name)
    if path.is_file() and path.suffix.lower() in (".csv", ".tsv", ".tum", ".py"):
        raise BlimpError(
            f"{name} is not a scenario. To fly it as a mission: blimpctl sim hold --mission {quoted}"
        )
    if kind_of(path) == "airship" if path.is_file() else name.lower() in bundled_names("airship"):
        beside = path.with_name(f"{path.stem}-scenario.toml")
        words = shlex.quote(str(beside)) if beside.is_file() else f"figure-eight --airship {quoted}"
        raise BlimpError(f"{name} is an airship, and sim takes a scenario. Try: blimpctl sim {words}")


def command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario file, or a bundled name.", autocompletion=complete_scenario)
    ],
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="tracking, paper, pid, or FILE.py:Class.")
    ] = None,
    flights: Annotated[int | None, typer.Option(metavar="N", help="How many flights.")] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The same seed repeats a run exactly.")
    ] = None,
    airship: Annotated[
        str | None, typer.Option(metavar="FILE", help="Fly this airship in place of the scenario's.")
    ] = None,
    mission: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Fly the whole of this mission, as `blimpctl fly` would."),
    ] = None,
    truth: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Build the simulated airship from this file, unknown to the board."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the log and the report.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object in place of the table.")
    ] = False,
    live: Annotated[bool, typer.Option("--live", help="Watch the first flight in 3D, in real time.")] = False,
) -> None:
    """Fly a scenario in simulation, and write a log and a report.

    Bundled, with real parts in moving air: room-hold, room-eight, room-exp1.
    With perfect parts: paper-sim, paper-exp1, paper-exp2, pose-only, heavy, draught, hold, helix,
    figure-eight.

    \b
    Examples:
      blimpctl sim paper-exp1 --controller paper
      blimpctl sim room-hold --airship small --flights 4
      blimpctl sim my-airship-scenario.toml --seed 7 --json
    """
    import contextlib
    import json
    import sys

    from blimpctl.config.scenario import load_scenario
    from blimpctl.logs.mcapfile import write_run
    from blimpctl.outdir import output_folder, require_writable, unused
    from blimpctl.report import summary
    from blimpctl.report.flight import write_report
    from blimpctl.sim.console import run_with_progress
    from blimpctl.sim.run import Simulation, adapted

    # A user's controller or mission may print, and standard output is for the result alone.
    with contextlib.redirect_stdout(sys.stderr):
        _refuse_other_kinds(scenario)
        loaded = adapted(load_scenario(scenario), airship, mission, truth)
        simulation = Simulation(loaded, controller, flights, seed)
        require_writable(out)
        run = run_with_progress(simulation, live)
    folder = output_folder(loaded.name, out)
    log = unused(folder / "log.mcap")
    report = unused(folder / f"report{log.stem.removeprefix('log')}.html")
    write_run(log, run)
    write_report(run, report)
    if as_json:
        print(json.dumps(summary.as_json(run) | {"log": str(log), "report": str(report)}))
    else:
        summary.print_summary(run)
        print(f"\nReport: {report}\nLog:    {log}")
