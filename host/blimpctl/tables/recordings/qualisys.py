"""Qualisys Track Manager's TSV export, of rigid bodies (6D) or of markers (3D).

Rows of a name and its value come first, the names of the bodies or markers among them. The row of titles and
the columns "Frame" and "Time" are optional. A body has X, Y and Z in mm, three angles in an order that its
user chose, a residual, and the rotation matrix by columns.
"""

from collections.abc import Iterator
from itertools import chain, dropwhile

import numpy as np

from blimpctl.tables.cells import Array, is_number
from blimpctl.tables.header import Column, Place
from blimpctl.tables.poses import XYZ, length_column
from blimpctl.tables.recordings.recording import Recording, assemble, choose_body, frame_rate
from blimpctl.tables.sheet import Grid, Row, Sheet, key, shown
from blimpctl.tables.table import Table, extract

_WIDTHS = {"bodynames": 16, "markernames": 3}
_MATRIX = tuple(f"Rot[{number}]" for number in range(9))
_MATRIX_AFTER_X = 7


def find(sheet: Sheet) -> Grid | None:
    return sheet.find(lambda row: key(row.cell(0)) in _WIDTHS)


def read(grid: Grid, body: str | None, units: str | None) -> Recording:
    names, width = grid.header.filled[1:], _WIDTHS[key(grid.header.cell(0))]
    name = choose_body(grid.sheet, names, body)
    rows: Iterator[Row] = dropwhile(
        lambda row: not is_number(row.filled[0]) and not _starts(row), grid.body()
    )
    first = next(rows, None)
    if first is None:
        raise grid.sheet.error(grid.header.line, "there are no rows of numbers under this header")
    if starts := _starts(first):
        header = first
    else:
        header, rows = Row(first.line - 1, [""] * len(first.cells)), chain([first], rows)
        filled = [index for index, cell in enumerate(first.cells) if cell]
        lead = len(filled) - width * len(names)
        starts = filled[lead::width] if lead in (0, 2) else []
    if len(starts) != len(names):
        raise grid.sheet.error(
            first.line, f"these are not the columns of {', '.join(map(shown, names[:30]))}"
        )

    x = starts[names.index(name)]
    columns = [length_column(axis) for axis in XYZ]
    places = {axis: Place(x + i, axis.upper(), "mm") for i, axis in enumerate(XYZ)}
    others = {title: x + _MATRIX_AFTER_X + i for i, title in enumerate(_MATRIX) if width > 3}
    for title, position in (others | ({"Time": 1} if starts[0] == 2 else {})).items():
        columns.append(Column(title))
        places[title] = Place(position, title, None)
    below = Grid(grid.sheet, grid.separator, [], header)
    table = extract(below, rows, columns, places, dict.fromkeys(XYZ, units), gaps=True)
    times = table["Time"] if "Time" in table else np.arange(len(table.lines)) / _rate(grid)
    attitude = _attitude(table) if others else None
    return assemble(table, times, attitude, ("Qualisys TSV", name, "z-up"), zero_is_lost=True)


def _starts(row: Row) -> list[int]:
    """Where a row of titles has "X" or "name X", with Y and Z after it."""
    ends = [cell[-1:].lower() for cell in row.cells]
    return [index for index in range(len(ends)) if tuple(ends[index : index + 3]) == XYZ]


def _rate(grid: Grid) -> float:
    row = next((row for row in grid.above if key(row.cell(0)) == "frequency"), None)
    if row is None:
        raise grid.sheet.error(None, "there is no FREQUENCY and no Time column; export with time data")
    return frame_rate(grid, row, 1)


def _attitude(table: Table) -> Array:
    """QTM writes zeros for a body that it lost."""
    from scipy.spatial.transform import Rotation

    matrices = np.clip(np.nan_to_num(table.stack(_MATRIX)), -9, 9).reshape(-1, 3, 3).transpose(0, 2, 1)
    seen = np.abs(table.stack(_MATRIX)).max(axis=1) > 0
    table.require(~seen | (np.abs(np.linalg.det(matrices) - 1) < 0.1), "Rot[0] to Rot[8] are not a rotation")
    matrices[~seen] = np.eye(3)
    return np.where(seen[:, None], np.roll(Rotation.from_matrix(matrices).as_quat(), 1, axis=1), np.nan)
