"""The CSV export of Vicon Tracker and Nexus.

A section has its name, the frame rate, a row with a name over each object's first column, a row of titles
after "Frame, Sub Frame", and a row of units. Tracker's "Objects" and Nexus's "Segments" have RX, RY, RZ, TX,
TY and TZ; "Trajectories" are single markers, with X, Y and Z. Only the first section is read.
"""

import re
from itertools import takewhile

from blimpctl.tables.cells import is_number
from blimpctl.tables.header import Column, Place
from blimpctl.tables.poses import XYZ, length_column
from blimpctl.tables.recordings.recording import Recording, assemble, attitude_of, choose_body, frame_rate
from blimpctl.tables.sheet import Grid, Row, Sheet, key, shown
from blimpctl.tables.table import extract
from blimpctl.tables.units import ANGLE

_OBJECT = re.compile(r"(?:global angle\s*(?:\((?P<style>[^)]*)\))?)?\s*(?P<name>.*)", re.I | re.S)
_POSES = ("objects", "segments", "trajectories")
_SECTIONS = (*_POSES, "joints", "devices", "events", "modeloutputs")


def find(sheet: Sheet) -> Grid | None:
    return sheet.find(lambda row: {"frame", "subframe"} <= set(map(key, row.cells[:256])))


def read(grid: Grid, body: str | None, units: str | None) -> Recording:
    if [key(cell) for cell in grid.header.cells[:2]] != ["frame", "subframe"]:
        raise grid.sheet.error(grid.header.line, "Frame and Sub Frame must be the first columns, as exported")
    rate = _frame_rate(grid)
    name, style, found = _object_columns(grid, body)
    turns = [axis for axis in "wxyz" if f"r{axis}" in found]
    order = _euler_order(grid, style) if len(turns) == 3 else None

    columns = [Column("frame")]
    places = {"frame": Place(0, grid.header.cell(0), None)}
    for axis in XYZ:
        columns.append(length_column(axis))
        places[axis] = Place(found[axis], grid.header.cell(found[axis]), None)
    for axis in turns:
        columns.append(Column(f"q{axis}", units={} if "rw" in found else ANGLE))
        places[f"q{axis}"] = Place(found[f"r{axis}"], f"R{axis.upper()}", None)
    first = next(grid.body(), grid.header)
    if is_number(first.cell(0)):
        raise grid.sheet.error(first.line, "the row of units (rad, mm) under the titles is missing")
    rows = takewhile(
        lambda row: row.cells[0][:1].isdigit() or key(row.cells[0]) not in _SECTIONS, grid.body()
    )
    table = extract(grid, rows, columns, places, dict.fromkeys(XYZ, units), gaps=True)
    if len(turns) == 3 and None in (table.units[f"q{axis}"] for axis in XYZ):
        raise grid.sheet.error(first.line, "the rotation has no unit (rad or deg)")
    program = "Tracker" if key(grid.above[-3].cell(0)) == "objects" else "Nexus"
    attitude = attitude_of(table, order) if turns else None
    about = (f"Vicon {program} CSV", name, "z-up")
    return assemble(table, table["frame"] / rate, attitude, about, zero_is_lost=True)


def _frame_rate(grid: Grid) -> float:
    if len(grid.above) < 3 or key(grid.above[-3].cell(0)) not in _POSES:
        raise grid.sheet.error(
            grid.header.line,
            "a Vicon export must open with Objects, Segments or Trajectories, the rate and the names",
        )
    return frame_rate(grid, grid.above[-2], 0)


def _object_columns(grid: Grid, body: str | None) -> tuple[str, str, dict[str, int]]:
    """The object's name, its style of rotation, and its columns by title."""
    names: Row = grid.above[-1]
    starts = [i for i, cell in enumerate(names.cells) if cell]
    objects: dict[str, tuple[str, dict[str, int]]] = {}
    for start, end in zip(starts, [*starts[1:], len(grid.header.cells)], strict=True):
        found = {grid.header.cell(i).lower().removeprefix("t"): i for i in range(start, end)}
        match = _OBJECT.fullmatch(names.cells[start])
        if match and found.keys() >= set(XYZ) and len(found.keys() & {"rx", "ry", "rz"}) in (0, 3):
            objects.setdefault(_once(match["name"]), (match["style"] or "", found))
    name = choose_body(grid.sheet, list(objects), body and _once(body))
    return name, *objects[name]


def _once(name: str) -> str:
    """Tracker writes an object's name twice, as "name:name"."""
    return ":".join(dict.fromkeys(part.strip() for part in name.split(":")))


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
