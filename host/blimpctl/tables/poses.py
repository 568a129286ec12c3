"""The titles under which people and programs write time, position and attitude."""

from collections.abc import Sequence

import numpy as np

from blimpctl.tables.header import Column
from blimpctl.tables.table import Table, warn
from blimpctl.tables.units import ANGLE, LENGTH, TIME

XYZ = ("x", "y", "z")
WXYZ = ("qw", "qx", "qy", "qz")
ANGLES = ("roll", "pitch", "yaw")

# "p_RS_R_x" and "q_RS_w" are EuRoC's titles.
_POSITION_TITLES = "t{0} p{0} pos{0} {0}pos position{0} {0}position {0}coordinate poseposition{0} prsr{0}"
_QUATERNION_TITLES = "quat{0} quaternion{0} orientation{0} poseorientation{0} qrs{0}"
_LARGEST_ROOM_M = 30.0


def time_column(required: bool) -> Column:
    titles = (
        "t",
        "times",
        "timestamp",
        "stamp",
        "elapsed",
        "elapsedtime",
        "seconds",
        "zeit",
        "temps",
        "tiempo",
    )
    return Column("time", titles, TIME, "s", required)


def length_column(name: str, *aliases: str, required: bool = True) -> Column:
    more = tuple(_POSITION_TITLES.format(name).split()) if name in XYZ else ()
    return Column(name, (*aliases, *more), LENGTH, "m", required)


ATTITUDE_COLUMNS = (
    *(Column(name, tuple(_QUATERNION_TITLES.format(name[1]).split()), required=False) for name in WXYZ),
    *(Column(name, units=ANGLE, required=False) for name in ANGLES),
)


def doubt_metres(table: Table, names: Sequence[str]) -> None:
    """Warn if positions in no unit, taken as metres, would not fit a room."""
    bare = [name for name in names if name in table.assumed and table.units[name] == "m"]
    if bare and (farthest := np.nan_to_num(np.abs(table.stack(bare))).max()) > _LARGEST_ROOM_M:
        warn(
            f"{table.sheet.path}: the positions name no unit, and reach {farthest:g} if they are metres. "
            f"If they are centimetres or millimetres, put the unit in each title, as in {bare[0]} (cm), "
            'or set units = "cm" (--units cm)'
        )
