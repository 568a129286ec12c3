"""`blimpctl replay`."""

from typing import Annotated

import typer

from blimpctl.cli.report import BesideOption, LogArgument


def command(
    log: LogArgument,
    airship: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Use this airship file and its gains, not the logged ones."),
    ] = None,
    controller: Annotated[str | None, typer.Option(metavar="NAME", help="tracking, paper or pid.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter; may be repeated."),
    ] = None,
    out: BesideOption = None,
) -> None:
    """Run a logged flight through the current firmware, or other gains, and show the difference.

    The firmware gets the logged pose, setpoints and commands. The airship does not answer to the replayed
    outputs, so this shows what would have been commanded, not how it would have flown.

    \b
    Examples:
      blimpctl replay flight.mcap
      blimpctl replay flight.mcap --airship my-airship.toml
      blimpctl replay flight.mcap --controller paper --set PAP_K_P=0.2
    """
    from blimpctl.config.airship import load_airship
    from blimpctl.logs.files import find_log, folder_for
    from blimpctl.logs.mcapfile import cut_off_warning, read_log
    from blimpctl.outdir import unused
    from blimpctl.report.summary import headline, print_tables
    from blimpctl.studies import difference
    from blimpctl.studies.replay import parse_settings, replay

    values = parse_settings(settings or [], controller)
    other = load_airship(airship) if airship else None
    log = find_log(log)
    run = read_log(log)
    typer.echo(cut_off_warning(run), err=True, nl=False)
    result = replay(run, other, values)
    path = unused(folder_for(log, out) / "replay.html")
    difference.write_difference(result, path)
    print_tables(f"{run.name}: {headline(run)}", difference.tables(result))
    print(f"\nPlots: {path}")
