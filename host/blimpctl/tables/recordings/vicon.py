"""Vicon Tracker's CSV export.

Its section "Objects" has the frame rate, a row of "Global Angle name:name" over each object's first column,
"Frame, Sub Frame, RX, RY, RZ, TX, TY, TZ" and a row of units. Other sections may follow.
"""

import re
from itertools import takewhile

from blimpctl.tables.cells import is_number, read_numbers
from blimpctl.tables.header import Column, Place
from blimpctl.tables.poses import XYZ, length_column
from blimpctl.tables.recordings.recording import Recording, assemble, attitude_of, choose_body
from blimpctl.tables.sheet import Grid, Row, Sheet, key, shown
from blimpctl.tables.table import extract
from blimpctl.tables.units import ANGLE

_OBJECT = re.compile(r"(?:global angle\s*(?:\((?P<style>[^)]*)\))?)?\s*(?P<name>[^:]*).*", re.I | re.S)
_SECTIONS = ("objects", "trajectories", "segments", "joints", "devices", "events", "modeloutputs")


def find(sheet: Sheet) -> Grid | None:
    return sheet.find(lambda row: [key(cell) for cell in row.cells[:2]] == ["frame", "subframe"])


def read(grid: Grid, body: str | None, units: str | None) -> Recording:
    rate = _frame_rate(grid)
    name, style, found = _object_columns(grid, body)
    order = None if "rw" in found else _euler_order(grid, style)

    columns = [Column("frame")]
    places = {"frame": Place(0, grid.header.cell(0), None)}
    for axis in XYZ:
        columns.append(length_column(axis))
        places[axis] = Place(found[f"t{axis}"], f"T{axis.upper()}", None)
    for axis in "wxyz" if "rw" in found else XYZ:
        columns.append(Column(f"q{axis}", units={} if "rw" in found else ANGLE))
        places[f"q{axis}"] = Place(found[f"r{axis}"], f"R{axis.upper()}", None)
    first = next(grid.body(), grid.header)
    if is_number(first.cell(0)):
        raise grid.sheet.error(first.line, "the row of units (rad, mm) under the titles is missing")
    rows = takewhile(
        lambda row: row.cells[0][:1].isdigit() or key(row.cells[0]) not in _SECTIONS, grid.body()
    )
    table = extract(grid, rows, columns, places, dict.fromkeys(XYZ, units), gaps=True)
    if "rw" not in found and None in (table.units[f"q{axis}"] for axis in XYZ):
        raise grid.sheet.error(first.line, "the rotation has no unit (rad or deg)")
    about = ("Vicon Tracker CSV", name, "z-up")
    return assemble(table, table["frame"] / rate, attitude_of(table, order), about, zero_is_lost=True)


def _frame_rate(grid: Grid) -> float:
    if len(grid.above) < 3 or key(grid.above[-3].cell(0)) != "objects":
        raise grid.sheet.error(
            grid.header.line, "a Vicon export must open with Objects, the rate and the names"
        )
    row = grid.above[-2]
    rate = read_numbers(grid, [row.line], [[row.cell(0)]], ["the frame rate"])[0].values[0]
    if not 1 <= rate <= 10_000:
        raise grid.sheet.error(row.line, f"{shown(row.cell(0))} is not a frame rate")
    return float(rate)


def _object_columns(grid: Grid, body: str | None) -> tuple[str, str, dict[str, int]]:
    """The object's name, its style of rotation, and its columns by title."""
    names: Row = grid.above[-1]
    starts = [i for i, cell in enumerate(names.cells) if cell]
    objects: dict[str, tuple[str, dict[str, int]]] = {}
    for start, end in zip(starts, [*starts[1:], len(grid.header.cells)], strict=True):
        found = {grid.header.cell(i).lower(): i for i in range(start, end)}
        match = _OBJECT.fullmatch(names.cells[start])
        if match and found.keys() >= {"rx", "ry", "rz", "tx", "ty", "tz"}:
            objects.setdefault(match["name"].strip(), (match["style"] or "", found))
    name = choose_body(grid.sheet, list(objects), body and body.split(":")[0])
    return name, *objects[name]


def _euler_order(grid: Grid, style: str) -> str | None:
    """None for Tracker's default, the helical angle: a rotation vector."""
    order = key(style).removeprefix("euler")
    if key(style) in ("", "helical"):
        return None
    if sorted(order) != list(XYZ):
        raise grid.sheet.error(
            grid.above[-1].line, f"rotations as {shown(style)} are not read; export quaternions"
        )
    return order
