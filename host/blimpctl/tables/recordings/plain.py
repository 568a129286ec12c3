"""Pose tables with a row of titles, those of ROS and EuRoC among them, and TUM trajectories."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from blimpctl.tables.cells import Array
from blimpctl.tables.header import FIELD_PATH, Column, find_header, match
from blimpctl.tables.poses import (
    ANGLES,
    ATTITUDE_COLUMNS,
    WXYZ,
    XYZ,
    doubt_metres,
    length_column,
    time_column,
)
from blimpctl.tables.recordings.recording import Recording, assemble, from_angles
from blimpctl.tables.sheet import SPACES, Sheet, key
from blimpctl.tables.table import Table, headless_grid, read_table

_COLUMNS = (replace(time_column(required=True), assumed=None), *map(length_column, XYZ), *ATTITUDE_COLUMNS)
_TUM = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")
_TUM_NAME = "TUM trajectory"
_ROS_MESSAGE = re.compile(r"(^|[./])(field|pose|point|transforms?\d*)[./]", re.I)
_SUSPECT_STEP = 2.0


def known_format(sheet: Sheet) -> str | None:
    """The format, if it is one of those that keep to ROS's conventions: metres, with z up."""
    grid = find_header(sheet, _COLUMNS)
    if grid is None:
        # Eight numbers between commas do not count: other data sets order them differently.
        return _TUM_NAME if headless_grid(sheet, _TUM, (SPACES,)) else None
    cells = grid.header.cells
    if key("".join(cells)) == "".join(_TUM):
        return _TUM_NAME
    if any(key(cell).startswith("prsrx") for cell in cells):
        return "EuRoC ground truth"
    # A bare "position.x" could be anybody's.
    paths = [cell for cell in cells if FIELD_PATH.fullmatch(cell[:200])]
    return "ROS topic" if any(_ROS_MESSAGE.search(path) for path in paths) else None


def has_attitude(sheet: Sheet) -> bool:
    grid = find_header(sheet, _COLUMNS)
    cells = grid.header.cells if grid else []
    return sum(match(column, cell) is not None for column in ATTITUDE_COLUMNS for cell in cells) >= 3


def read(
    sheet: Sheet, units: str | None, usual_units: str, angles: bool, more: Sequence[Column]
) -> Recording:
    known = known_format(sheet)
    columns = [
        replace(column, assumed=usual_units) if column.name in XYZ and not known else column
        for column in (*_COLUMNS, *more)
        if angles or column.name not in ANGLES
    ]
    tum = known == _TUM_NAME
    table = read_table(sheet, columns, dict.fromkeys(XYZ, units), gaps=True, headless=_TUM if tum else ())
    doubt_metres(table, XYZ)
    about = (known, None, "z-up") if known else ("pose table", None, None)
    times = table["time"] if tum else _seconds(table, nanoseconds=known is not None)
    return assemble(table, times, _attitude(table), about, more=[column.name for column in more])


def _seconds(table: Table, nanoseconds: bool) -> Array:
    """A time with no unit is in seconds, unless it is plainly a Unix time in a smaller unit.

    `nanoseconds` says that the format has those if it does not have seconds.
    """
    times = table["time"]
    if table.units["time"] is not None or len(times) < 2:
        return times
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if 1e9 < times[0] / per_second < 4e9:
            return times / per_second
    step = np.median(np.diff(times))
    if nanoseconds and step > 1e5:
        return times / 1e9
    if step >= _SUSPECT_STEP:
        raise table.sheet.error(
            None, f"the times are {step:g} apart, in no unit; call it time (s) or time (ms)"
        )
    return times


def _attitude(table: Table) -> Array | None:
    if any(name in table for name in WXYZ):
        if missing := [name for name in WXYZ if name not in table]:
            raise table.sheet.error(None, f"the quaternion has no column called {' or '.join(missing)}")
        return table.stack(WXYZ)
    given = [name for name in ANGLES if name in table]
    if not given:
        return None
    for name in given:
        if table.units[name] is None:
            raise table.sheet.error(None, f"{name} has no unit; call it {name} (deg) or {name} (rad)")
    level = np.zeros(len(table.lines))
    return from_angles(np.column_stack([table.columns.get(name, level) for name in ANGLES]), "zyx")
