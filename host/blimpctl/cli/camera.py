"""`blimpctl camera`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from blimpctl.errors import BlimpError

if TYPE_CHECKING:
    from blimpctl.bringup.webcam import Webcam

STEPS = ("tags", "lens", "delay", "origin", "learn", "view")


class _InOrderOfUse(typer.core.TyperGroup):
    def list_commands(self, ctx: object) -> list[str]:
        return list(STEPS)


app = typer.Typer(
    cls=_InOrderOfUse,
    no_args_is_help=True,
    help="""Set up a webcam and printed tags as the tracker. Needs the `camera` extra.

    \b
    Examples:
      blimpctl camera tags
      blimpctl camera lens my-airship.toml
      blimpctl camera delay my-airship.toml
      blimpctl camera origin my-airship.toml --height 0.75
      blimpctl camera view my-airship.toml
    """,
)

_Airship = Annotated[str, typer.Argument(help="Your airship file.")]
_Inputs = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[CAMERA]...",
        help="A camera's number, a stream's URL, a video, or photographs. Default: the file's camera, or 0.",
    ),
]


def _webcam(airship: str, inputs: list[str] | None) -> "Webcam":
    from blimpctl.bringup.dialogue import Dialogue
    from blimpctl.bringup.webcam import Webcam

    return Webcam(airship, inputs, Dialogue())


@app.command()
def tags(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The PDF to write.")] = Path("tags.pdf"),
    size: Annotated[float, typer.Option(metavar="MM", help="The black square of the airship's tags.")] = 80,
    paper: Annotated[str, typer.Option(metavar="NAME", help="a4 or letter.")] = "a4",
) -> None:
    """Write the pages to print: the airship's tags, the floor tag and the calibration board.

    \b
    Examples:
      blimpctl camera tags
      blimpctl camera tags --size 60 --paper letter --out small-tags.pdf
    """
    from blimpctl.camera.sheets import printable
    from blimpctl.config.camera import Camera
    from blimpctl.outdir import unused

    usual = Camera()
    if out.suffix.lower() != ".pdf":
        raise BlimpError(f"--out {out}: the pages are a PDF, so the name must end in .pdf")
    pages = printable(size, 1000 * usual.floor_tag_size_m, paper)
    out = unused(out)
    out.write_bytes(pages)
    print(f'Wrote {out}. Print it at 100% ("actual size"), and see that a tag measures {size:g} mm.')
    if size / 1000 != usual.tag_size_m:
        print(f"In the airship file, write:\n    [pose.camera]\n    tag_size_m = {size / 1000:g}")


@app.command()
def lens(
    airship: _Airship,
    camera: _Inputs = None,
    size: Annotated[
        str | None, typer.Option(metavar="WxH", help="The resolution to ask for. Default: 1280x720.")
    ] = None,
    chessboard: Annotated[
        str | None, typer.Option(metavar="9x6", help="Use a plain chessboard with these inner corners.")
    ] = None,
) -> None:
    """Calibrate the lens while you show it the printed board.

    \b
    Examples:
      blimpctl camera lens my-airship.toml
      blimpctl camera lens my-airship.toml 2 --size 1920x1080
      blimpctl camera lens my-airship.toml photos --chessboard 9x6
    """
    found = re.fullmatch(r"(\d{3,4})\s*[x×]\s*(\d{3,4})", (size or "").strip().lower())
    if size and not found:
        raise BlimpError(f"--size {size!r}: give the width and height in pixels, as in 1280x720")
    _webcam(airship, camera).lens((int(found[1]), int(found[2])) if found else None, chessboard)


@app.command()
def delay(airship: _Airship, camera: _Inputs = None) -> None:
    """Measure the camera's delay, by flashing the screen at it.

    \b
    Examples:
      blimpctl camera delay my-airship.toml
    """
    _webcam(airship, camera).delay()


@app.command()
def origin(
    airship: _Airship,
    camera: _Inputs = None,
    height: Annotated[
        float | None,
        typer.Option(
            min=0.05, max=20, metavar="M", help="Of the lens above the floor; checks the print's size."
        ),
    ] = None,
) -> None:
    """Set the room's origin and north from the tag on the floor.

    \b
    Examples:
      blimpctl camera origin my-airship.toml --height 0.75
    """
    _webcam(airship, camera).origin(height)


@app.command()
def learn(airship: _Airship, camera: _Inputs = None) -> None:
    """Measure where the tags are on the airship, while you turn it.

    \b
    Examples:
      blimpctl camera learn my-airship.toml
      blimpctl camera learn my-airship.toml turn.mp4
    """
    _webcam(airship, camera).learn()


@app.command()
def view(
    airship: _Airship,
    camera: _Inputs = None,
    mission: Annotated[
        str | None, typer.Option(metavar="FILE", help="Check that this stays in view.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a PNG or JPEG in place of opening a window.")
    ] = None,
    poses: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the poses as CSV.")] = None,
) -> None:
    """Show what the camera sees, and the volume in which it can track.

    Exits with status 1 if the airship was never tracked.

    \b
    Examples:
      blimpctl camera view my-airship.toml
      blimpctl camera view my-airship.toml --mission my-airship-scenario.toml
      blimpctl camera view my-airship.toml flight.mp4 --out view.png --poses flight.csv
    """
    if out and out.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        raise BlimpError(f"--out {out}: the name must end in .png or .jpg")
    if poses and poses.suffix.lower() != ".csv":
        raise BlimpError(f"--poses {poses}: the name must end in .csv")
    raise typer.Exit(0 if _webcam(airship, camera).view(mission, out, poses) else 1)
