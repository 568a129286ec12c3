"""`blimpctl calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from blimpctl.cli.fly import LinkOption

app = typer.Typer(
    no_args_is_help=True,
    help="""Calibrate servos, ESCs and thrust, and write the results into the airship file.

    \b
    Examples:
      blimpctl calibrate servo my-airship.toml
      blimpctl calibrate esc my-airship.toml
      blimpctl calibrate thrust my-airship.toml readings.csv
    """,
)

_Airship = Annotated[str, typer.Argument(help="Your airship file. The results are written into it.")]
_Engine = Annotated[
    str | None, typer.Option(metavar="N", help="Numbers or names of engines, as in 1,2. Default: all.")
]
_DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the results, but leave the file as it is.")]


@app.command()
def servo(
    airship: _Airship, engine: _Engine = None, link: LinkOption = None, dry_run: _DryRun = False
) -> None:
    """Move each servo to the middle and the ends of its tilt range, and keep the pulses.

    \b
    Examples:
      blimpctl calibrate servo my-airship.toml
      blimpctl calibrate servo my-airship.toml --engine 2 --link COM3
    """
    from blimpctl.bringup.calibrate import Calibration
    from blimpctl.bringup.dialogue import Dialogue, chosen_engines
    from blimpctl.config.engine import servo_owner
    from blimpctl.errors import BlimpError

    job = Calibration(airship, Dialogue(), write=not dry_run)
    engines = job.airship.engines
    tilting = sorted(
        {servo_owner(engines, i) for i in chosen_engines(job.airship, engine) if engines[i].tilts}
    )
    if not tilting:
        raise BlimpError(f"{airship}: {'that engine has no' if engine else 'no engine has a'} servo")
    with job.bench(link) as outputs:
        job.dialogue.propellers_off()
        for index in tilting:
            job.servo(outputs, index)
    job.conclude()


@app.command()
def esc(
    airship: _Airship,
    engine: _Engine = None,
    teach: Annotated[bool, typer.Option("--teach", help="Teach each ESC the file's range instead.")] = False,
    link: LinkOption = None,
    dry_run: _DryRun = False,
) -> None:
    """Find the pulse at which each motor starts, and set "off" or the dead band from it. Propellers off.

    \b
    Examples:
      blimpctl calibrate esc my-airship.toml
      blimpctl calibrate esc my-airship.toml --teach --engine 1
    """
    from blimpctl.bringup.calibrate import Calibration
    from blimpctl.bringup.dialogue import Dialogue, chosen_engines
    from blimpctl.errors import BlimpError

    if teach and dry_run:
        raise BlimpError("--teach changes the ESC and not the file, so it has no --dry-run")
    job = Calibration(airship, Dialogue(), write=not (dry_run or teach))
    engines = chosen_engines(job.airship, engine)
    with job.bench(link) as outputs:
        job.dialogue.propellers_off()
        for index in engines:
            (job.teach if teach else job.esc)(outputs, index)
    job.conclude()


@app.command()
def thrust(
    airship: _Airship,
    readings: Annotated[Path, typer.Argument(help="A table with the columns throttle (%) and thrust (g).")],
    engine: _Engine = None,
    measure: Annotated[
        bool,
        typer.Option(
            "--measure", help="First run --engine on a scale, and write the table from your readings."
        ),
    ] = False,
    link: LinkOption = None,
    dry_run: _DryRun = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the plot.")] = None,
) -> None:
    """Fit a thrust curve to scale readings, and plot it.

    \b
    Examples:
      blimpctl calibrate thrust my-airship.toml readings.csv
      blimpctl calibrate thrust my-airship.toml readings.csv --measure --engine 1
    """
    from blimpctl.bringup.calibrate import Calibration, fit_thrust
    from blimpctl.bringup.dialogue import Dialogue, chosen_engines
    from blimpctl.errors import BlimpError

    job = Calibration(airship, Dialogue(), write=not dry_run)
    engines = chosen_engines(job.airship, engine)
    if measure:
        if engine is None or len(engines) > 1:
            raise BlimpError("--measure runs one motor at full power; say which with --engine")
        if readings.exists():
            raise BlimpError(f"{readings}: exists already; give --measure a new name")
        with job.bench(link) as outputs:
            job.measure(outputs, engines[0], readings)
    fit_thrust(job, readings, engines, out)
    job.conclude()
