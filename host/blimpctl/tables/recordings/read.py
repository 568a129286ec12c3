"""Tell the formats apart by their content."""

from pathlib import Path

from blimpctl.tables.recordings import motive, plain, vicon
from blimpctl.tables.recordings.recording import Recording
from blimpctl.tables.sheet import Sheet

RECORDING_LIMIT_BYTES = 512 * 2**20


def read_recording(
    path: str | Path, body: str | None = None, units: str | None = None, usual_units: str = "m"
) -> Recording:
    """One body's poses; `body` picks among several.

    `units` is the user's word for this file's length unit, and must agree with any that the file names.
    `usual_units` serves for a plain table when neither names one.
    """
    sheet = Sheet(path, RECORDING_LIMIT_BYTES)
    if grid := motive.find(sheet):
        return motive.read(grid, body, units)
    if grid := vicon.find(sheet):
        return vicon.read(grid, body, units)
    return plain.read(sheet, units, usual_units)


def is_recording(path: str | Path) -> bool:
    """True for a tracker's export, or a table of times, positions and attitudes."""
    sheet = Sheet(path, RECORDING_LIMIT_BYTES)
    return bool(motive.find(sheet) or vicon.find(sheet)) or plain.is_tum(sheet) or plain.has_attitude(sheet)
