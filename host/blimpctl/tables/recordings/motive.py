"""OptiTrack Motive's CSV export, format 1.2 and later.

A row of settings comes first. Then rows of type, name, ID and quantity stand over "Frame, Time, X, Y...".
Motive has labelled those rows in the first cell, in the second, or not at all, and some versions add more.
"""

from blimpctl.tables.header import Column, Place
from blimpctl.tables.poses import XYZ, length_column, time_column
from blimpctl.tables.recordings.recording import Recording, assemble, attitude_of, choose_body
from blimpctl.tables.sheet import Grid, Row, Sheet, key, shown
from blimpctl.tables.table import extract
from blimpctl.tables.units import ANGLE, LENGTH


def find(sheet: Sheet) -> Grid | None:
    grid = sheet.find(lambda row: key(row.cell(0)) == "frame" and key(row.cell(1)) in ("time", "timeseconds"))
    marked = grid and any(key(row.cell(0)) == "formatversion" or _is_quantities(row) for row in grid.above)
    return grid if marked else None


def read(grid: Grid, body: str | None, units: str | None) -> Recording:
    settings = _settings(grid)
    name, found = _body_columns(grid, body)
    order = None if ("rotation", "w") in found else settings.get("rotationtype", "")
    if order is not None and sorted(order) != list(XYZ):
        raise grid.sheet.error(1, "the Rotation Type does not give the order of the Euler angles")
    unit = settings.get("lengthunits")
    if (unit is None and units is None) or (unit is not None and unit not in LENGTH):
        raise grid.sheet.error(
            1, "the Length Units are missing or unknown; export with the header, or set units"
        )

    columns = [time_column(required=True)]
    places = {"time": Place(1, grid.header.cell(1), "s")}
    for axis in XYZ:
        columns.append(length_column(axis))
        places[axis] = Place(found["position", axis], f"Position {axis.upper()}", unit)
    for axis in XYZ if order else "wxyz":
        columns.append(Column(f"q{axis}", units=ANGLE if order else {}))
        places[f"q{axis}"] = Place(
            found["rotation", axis], f"Rotation {axis.upper()}", "deg" if order else None
        )
    table = extract(grid, grid.body(), columns, places, dict.fromkeys(XYZ, units), gaps=True)
    about = ("Motive CSV", name, "y-up")
    return assemble(table, table["time"], attitude_of(table, order), about, zero_is_lost=True)


def _settings(grid: Grid) -> dict[str, str]:
    """Each cell of the settings row against the next, so that a comma in the take's notes does no harm."""
    cells = next((row.cells for row in grid.above if key(row.cell(0)) == "formatversion"), [])
    return {key(name): key(value) for name, value in zip(cells, cells[1:], strict=False)}


def _is_quantities(row: Row) -> bool:
    return key(row.cell(2)) in ("rotation", "position")


def _body_columns(grid: Grid, body: str | None) -> tuple[str, dict[tuple[str, str], int]]:
    """The body's name, and its column for each quantity and axis."""
    rows = [row for row in grid.above if key(row.cell(0)) != "formatversion" and row.cell(2)]
    if not any(grid.header.cells[2:]):
        choose_body(grid.sheet, [], body)
    if len(rows) < 3 or not _is_quantities(rows[-1]):
        raise grid.sheet.error(
            grid.header.line, "the rows of type, name and quantity above this one are missing"
        )
    labelled = {key(row.cell(0) + row.cell(1)): row for row in rows}
    types, names = labelled.get("type", rows[0]), labelled.get("name", rows[1])
    indices = [i for i, cell in enumerate(types.cells) if key(cell) == "rigidbody"]
    name = choose_body(grid.sheet, list(dict.fromkeys(names.cell(i) for i in indices)), body)
    own = [((key(rows[-1].cell(i)), key(grid.header.cell(i))), i) for i in indices if names.cell(i) == name]
    for wanted in ((quantity, axis) for quantity in ("position", "rotation") for axis in XYZ):
        count = sum(title == wanted for title, _ in own)
        if count != 1:
            raise grid.sheet.error(names.line, f"{shown(name)} has {count} columns for {' '.join(wanted)}")
    return name, dict(own)
