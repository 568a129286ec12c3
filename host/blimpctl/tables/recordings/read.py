"""Tell the formats apart by their content."""

from collections.abc import Sequence
from pathlib import Path

from blimpctl.tables.header import Column
from blimpctl.tables.recordings import motive, plain, qualisys, vicon
from blimpctl.tables.recordings.recording import Recording
from blimpctl.tables.sheet import Sheet

RECORDING_LIMIT_BYTES = 512 * 2**20
_TRACKERS = ((motive.find, motive.read), (vicon.find, vicon.read), (qualisys.find, qualisys.read))


def read_recording(
    path: str | Path,
    body: str | None = None,
    units: str | None = None,
    usual_units: str = "m",
    angles: bool = True,
    more: Sequence[Column] = (),
) -> Recording:
    """One body's poses; `body` picks among several.

    `units` is the user's word for this file's length unit, and must agree with any that the file names.
    The rest is for plain tables: `usual_units` serves when neither names a unit, without `angles` the columns
    of roll, pitch and yaw are left unread, and `more` are other columns to read.
    """
    sheet = Sheet(path, RECORDING_LIMIT_BYTES)
    for find, read in _TRACKERS:
        if grid := find(sheet):
            return read(grid, body, units)
    return plain.read(sheet, units, usual_units, angles, more)


def is_recording(path: str | Path) -> bool:
    """True for a tracker's export, or a table of times, positions and attitudes."""
    sheet = Sheet(path, RECORDING_LIMIT_BYTES)
    return (
        any(find(sheet) for find, _ in _TRACKERS)
        or bool(plain.known_format(sheet))
        or plain.has_attitude(sheet)
    )
