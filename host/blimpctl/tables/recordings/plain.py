"""Pose tables with a row of titles, and TUM trajectories, which need none."""

from dataclasses import replace

import numpy as np

from blimpctl.tables.cells import Array
from blimpctl.tables.header import find_header, match
from blimpctl.tables.poses import ANGLES, ATTITUDE_COLUMNS, WXYZ, XYZ, length_column, time_column
from blimpctl.tables.recordings.recording import Recording, assemble, from_angles
from blimpctl.tables.sheet import SPACES, Sheet, key
from blimpctl.tables.table import Table, headless_grid, read_table

_COLUMNS = (replace(time_column(required=True), assumed=None), *map(length_column, XYZ), *ATTITUDE_COLUMNS)
_TUM = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")
_SUSPECT_STEP = 2.0


def is_tum(sheet: Sheet) -> bool:
    """Eight numbers between commas do not count: other data sets order them differently."""
    grid = find_header(sheet, _COLUMNS)
    if grid is None:
        return headless_grid(sheet, _TUM, (SPACES,)) is not None
    return key("".join(grid.header.cells)) == "".join(_TUM)


def has_attitude(sheet: Sheet) -> bool:
    grid = find_header(sheet, _COLUMNS)
    cells = grid.header.cells if grid else []
    return sum(match(column, cell) is not None for column in ATTITUDE_COLUMNS for cell in cells) >= 3


def read(sheet: Sheet, units: str | None, usual_units: str) -> Recording:
    tum = is_tum(sheet)
    columns = [replace(c, assumed=usual_units) if c.name in XYZ and not tum else c for c in _COLUMNS]
    table = read_table(sheet, columns, dict.fromkeys(XYZ, units), gaps=True, headless=_TUM if tum else ())
    about = ("TUM trajectory", None, "z-up") if tum else ("pose table", None, None)
    return assemble(table, table["time"] if tum else _seconds(table), _attitude(table), about)


def _seconds(table: Table) -> Array:
    """A time with no unit is in seconds, unless it is plainly a Unix time in a smaller unit."""
    times = table["time"]
    if table.units["time"] is not None or len(times) < 2:
        return times
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if 1e9 < times[0] / per_second < 4e9:
            return times / per_second
    step = np.median(np.diff(times))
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
