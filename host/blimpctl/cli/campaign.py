"""blimpctl campaign"""

from pathlib import Path
from typing import Annotated

import typer

from blimpctl.cli.compare import AsJson, Dask, Names, Seed, Workers


def command(
    names: Names = None,
    flights: Annotated[int, typer.Option(metavar="N", min=1, max=20_000, help="How many flights.")] = 200,
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="tracking, paper, pid, or FILE.py:Class.")
    ] = None,
    seed: Seed = 0,
    margins: Annotated[
        bool, typer.Option(help="Also push delay, loss, thrust and mass until it fails.")
    ] = True,
    fleet: Annotated[
        bool, typer.Option("--fleet", help="Fly another random airship each time, of 0.6 to 6 m.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the results. A campaign there is resumed.")
    ] = None,
    workers: Workers = None,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Fly many perturbed airships, and report the spread, the margins and each failure.

    Mass, drag and thrust vary by 30%, delay up to 150 ms and loss up to 30%, from any starting pose.
    It flies the scenarios named, or else six courses sized to the airship, with real parts in moving air.
    It exits with 1 if a flight diverges or oscillates.

    \b
    Examples:
      blimpctl campaign my-airship.toml
      blimpctl campaign paper-exp1 --flights 20 --no-margins
      blimpctl campaign reference --flights 1000 --out out/thousand --dask local
      blimpctl campaign --fleet --flights 1000
    """
    import json
    import sys

    from blimpctl.errors import BlimpError
    from blimpctl.outdir import output_folder
    from blimpctl.studies import console
    from blimpctl.studies.campaign import Campaign, shell_line
    from blimpctl.studies.courses import choose_scenarios
    from blimpctl.studies.workers import open_workers

    if fleet and names:
        raise BlimpError(f"--fleet draws its own airships and courses; leave out {' '.join(names)}")
    with console.progress_line() as progress:
        campaign = Campaign(
            None if fleet else choose_scenarios(names or ()), flights, seed, controller, margins
        )
        with open_workers(workers, dask) as mapper:
            folder = output_folder("campaign", out)
            again = "run it again" if out else f"run it again with {shell_line(['--out', str(folder)])}"
            print(f"Results go to {folder}. To resume after an interruption, {again}.", file=sys.stderr)
            summary = campaign.run(folder, mapper, progress)
    if as_json:
        print(json.dumps(summary))
    else:
        console.print_campaign(summary)
    if summary["failed"]:
        raise typer.Exit(1)
