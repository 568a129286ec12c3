"""What every format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from blimpctl.tables.cells import Array, read_numbers
from blimpctl.tables.poses import WXYZ, XYZ
from blimpctl.tables.sheet import Grid, Row, Sheet, shown
from blimpctl.tables.table import Table

_LONGEST_S = 86_400.0


@dataclass(frozen=True)
class Recording:
    """One body's poses, in seconds from the first row and in metres, but still in the file's own axes."""

    format: str
    body: str | None
    axes: str | None
    """The axes that this format has unless its user chose others."""
    times: Array
    positions: Array
    quaternions: Array | None
    """(N, 4), w first; None if the file has no attitude."""
    tracked: NDArray[np.bool_]
    """False where the body was not seen; those rows are NaN."""
    more: dict[str, Array] = field(default_factory=dict)
    """Other columns that were asked for, by name."""


def assemble(
    table: Table,
    times: Array,
    quaternions: Array | None,
    about: tuple[str, str | None, str | None],
    zero_is_lost: bool = False,
    more: Sequence[str] = (),
) -> Recording:
    """Check a table's poses; `about` is the format, the body and the axes."""
    table.require(~np.isnan(times), "there is no time")
    steps = np.diff(times, prepend=times[0])
    table.require(steps >= 0, "the time goes back")
    table.require(times - times[0] <= _LONGEST_S, "the recording runs past the limit of 24 hours")
    positions = table.stack(XYZ)
    farthest = np.abs(positions).max(axis=1)
    table.require(~(farthest > 1e8), "the position is too far away to be real")
    tracked = ~np.isnan(farthest)
    if zero_is_lost:
        tracked &= farthest > 0
    if quaternions is not None:
        length = np.linalg.norm(np.clip(quaternions, -9, 9), axis=1)
        tracked &= length > 0
        table.require(~tracked | (np.abs(length - 1) < 0.05), "the quaternion's length is not 1")
        quaternions = quaternions / np.where(tracked, length, np.nan)[:, None]
    if not tracked.any():
        raise table.sheet.error(None, "the body is not tracked in any row")
    positions[~tracked] = np.nan
    # Real recordings repeat a time stamp now and then.
    keep = np.diff(times, prepend=-np.inf) > 0
    if keep.sum() < 0.9 * len(keep) - 1:
        table.require(
            keep, "the time repeats, as in many other rows; was it rounded, or are there two bodies?"
        )
    attitude = None if quaternions is None else quaternions[keep]
    others = {name: table[name][keep] for name in more if name in table}
    return Recording(*about, times[keep] - times[0], positions[keep], attitude, tracked[keep], others)


def frame_rate(grid: Grid, row: Row, position: int) -> float:
    rate = read_numbers(grid, [row.line], [[row.cell(position)]], ["the frame rate"])[0].values[0]
    if not 1 <= rate <= 10_000:
        raise grid.sheet.error(row.line, f"{shown(row.cell(position))} is not a frame rate")
    return float(rate)


def from_angles(angles: Array, order: str | None) -> Array:
    """Quaternions of angles about x, y and z, turned in `order` about the moving axes.

    With no order, each row is a rotation vector. Rows with a NaN stay NaN.
    """
    from scipy.spatial.transform import Rotation

    known = np.nan_to_num(angles)
    if order is None:
        rotation = Rotation.from_rotvec(known)
    else:
        rotation = Rotation.from_euler(order.upper(), known[:, [XYZ.index(axis) for axis in order]])
    return np.where(
        np.isnan(angles.sum(axis=1, keepdims=True)), np.nan, np.roll(rotation.as_quat(), 1, axis=1)
    )


def attitude_of(table: Table, order: str | None) -> Array:
    """The attitude in a table whose columns qx, qy and qz are angles unless there is a qw."""
    return table.stack(WXYZ) if "qw" in table else from_angles(table.stack(WXYZ[1:]), order)


def choose_body(sheet: Sheet, names: Sequence[str], wanted: str | None) -> str:
    listed = ", ".join(map(shown, names[:30]))
    if not names:
        raise sheet.error(None, "there is no rigid body in this export; export it again with rigid bodies")
    if wanted is None and len(names) > 1:
        raise sheet.error(None, f"there are several bodies; set body to one of {listed}")
    if wanted is None or wanted in names:
        return wanted or names[0]
    alike = [name for name in names if name.casefold() == wanted.strip().casefold()]
    # Either half of Vicon's "subject:segment" will do.
    alike = alike or [name for name in names if wanted.strip().casefold() in name.casefold().split(":")]
    if len(alike) != 1:
        raise sheet.error(None, f"there is no body called {shown(wanted)}; the names are {listed}")
    return alike[0]
