"""blimpctl tune"""

from typing import Annotated

import typer

from blimpctl.cli.compare import AsJson, Dask, Seed, Workers
from blimpctl.cli.sim import complete_scenario


def command(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="AIRSHIP [SCENARIO]...", help="Files or bundled names.", autocompletion=complete_scenario
        ),
    ],
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="tracking or pid; by default the airship's.")
    ] = None,
    generations: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="More is slower and better.")
    ] = 15,
    population: Annotated[
        int, typer.Option(metavar="N", min=4, max=1000, help="Candidates a generation; each flies once.")
    ] = 36,
    seed: Seed = 0,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the gains and leave the file alone.")
    ] = False,
    workers: Workers = None,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Tune an airship's gains in simulation, and write them to its file if they do better on unseen flights.

    It flies the scenarios named, or else six courses sized to the airship, with real parts in moving air.
    Bundled files are not changed.

    \b
    Examples:
      blimpctl tune my-airship.toml
      blimpctl tune my-airship.toml my-airship-scenario.toml hold --generations 30
      blimpctl tune small --controller pid
    """
    import dataclasses
    import json

    from blimpctl.config.base import DATA
    from blimpctl.config.edit import update_toml
    from blimpctl.errors import BlimpError
    from blimpctl.studies import console
    from blimpctl.studies.courses import choose_scenarios, split_names
    from blimpctl.studies.tune import Effort, Tuner
    from blimpctl.studies.workers import open_workers

    with console.progress_line() as progress:
        scenarios = choose_scenarios(names)
        path = split_names(names)[0]
        if path is None:
            raise BlimpError(
                f"{names[0]} is a scenario; name the airship too, as in `tune AIRSHIP {names[0]}`"
            )
        tuner = Tuner(scenarios, controller, Effort(generations, population), seed)
        with open_workers(workers, dask) as mapper:
            tuned = tuner.run(mapper, progress)

    # The gains are printed whatever becomes of the file, so that the minutes spent are never lost.
    written = False
    try:
        if tuned.better and not dry_run and not path.resolve().is_relative_to(DATA.resolve()):
            update_toml(path, {("control", tuned.controller, key): gain for key, gain in tuned.gains.items()})
            written = True
    finally:
        if as_json:
            print(json.dumps(dataclasses.asdict(tuned) | {"written": written}))
        else:
            console.print_tuning(tuned, path, written)
