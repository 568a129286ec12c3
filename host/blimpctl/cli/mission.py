"""`blimpctl mission`."""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    airship: Annotated[str, typer.Argument(help="An airship file, or a bundled name.")],
    mission: Annotated[
        str, typer.Argument(help="A mission or scenario, a waypoint table, a recording or a Python file.")
    ],
    speed: Annotated[float | None, typer.Option(help="Cruise speed, m/s.")] = None,
    pace: Annotated[float | None, typer.Option(help="Multiply every speed by this.")] = None,
    axes: Annotated[str | None, typer.Option(help="The file's axes: ned, z-up, y-up or enu.")] = None,
    units: Annotated[str | None, typer.Option(help="The file's length unit, if it names none.")] = None,
    body: Annotated[str | None, typer.Option(help="Which rigid body of a recording.")] = None,
    duration: Annotated[float | None, typer.Option(help="Check this many seconds.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the path in this new file: .html (3D), .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Preview a mission and check it against an airship.

    Checks thrust, turn rate and geofence, and exits with 1 if a leg fails.

    \b
    Examples:
      blimpctl mission reference figure-eight
      blimpctl mission my-airship.toml route.csv --speed 0.15 --plot route.html
      blimpctl mission my-airship.toml take.csv --body Blimp --pace 0.5
    """
    from blimpctl.config.airship import load_airship
    from blimpctl.errors import BlimpError
    from blimpctl.missions import build_trajectory, check_mission, load_mission, preview

    if duration is not None and not 0 < duration <= 1e6:
        raise BlimpError("--duration must be more than 0 and at most 1,000,000 seconds")
    if plot is not None and plot.exists():
        raise BlimpError(f"{plot}: already exists; give --plot a new name")
    vehicle = load_airship(airship)
    # A user's function may print, and standard output is for the result alone.
    with contextlib.redirect_stdout(sys.stderr):
        plan = load_mission(mission, speed_m_s=speed, pace=pace, axes=axes, units=units, body=body)
        trajectory = build_trajectory(plan)
        findings = check_mission(trajectory, vehicle, duration)
        summary = preview.summarise(plan, trajectory, findings, vehicle, duration)
        if plot is not None:
            preview.write_plot(plot, trajectory, findings, vehicle, duration)
    print(json.dumps(summary) if as_json else preview.as_text(summary, findings, vehicle))
    if findings:
        raise typer.Exit(1)
