"""blimpctl compare"""

from typing import Annotated

import typer

from blimpctl.cli.sim import complete_scenario

# These are shared with `tune` and `campaign`.
Names = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[AIRSHIP] [SCENARIO]...", help="Files or bundled names.", autocompletion=complete_scenario
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=256, help="Processes to use; by default one a core.")
]
Dask = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Fly on this Dask scheduler's workers; 'local' starts one."),
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The same seed repeats the result exactly.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the tables.")]


def command(
    names: Names = None,
    controller: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="tracking, paper, pid or FILE.py:Class; repeat for each. Default: all three."
        ),
    ] = None,
    flights: Annotated[int | None, typer.Option(metavar="N", help="Flights of each scenario.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="In place of each scenario's seed.")] = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Put controllers side by side: error, servo travel and energy on the same flights.

    With no names it flies the bundled scenarios, and with only an airship, six courses sized to it.

    \b
    Examples:
      blimpctl compare paper-exp1 --flights 4
      blimpctl compare my-airship.toml --flights 2
      blimpctl compare helix --controller tracking --controller mine.py:Mine
    """
    import json

    from blimpcore.settings import CONTROLLERS
    from blimpctl.studies import console
    from blimpctl.studies.compare import BENCHMARK, compare
    from blimpctl.studies.courses import choose_scenarios
    from blimpctl.studies.workers import open_workers

    changes = {key: value for key, value in (("flights", flights), ("seed", seed)) if value is not None}
    with console.progress_line() as progress, open_workers(workers) as mapper:
        scenarios = [scenario.changed(**changes) for scenario in choose_scenarios(names or BENCHMARK)]
        rows = compare(scenarios, controller or CONTROLLERS, mapper, progress)
    if as_json:
        print(json.dumps({"rows": rows}))
    else:
        console.print_comparison(rows)
