"""A flight as a table: the columns of a pose table, and pulse1 to pulseN in microseconds."""

from pathlib import Path

import numpy as np

from blimpctl.errors import BlimpError
from blimpctl.tables.cells import Array
from blimpctl.tables.header import Column
from blimpctl.tables.recordings import Recording, read_recording
from blimpctl.tables.units import PULSE

_MOST_CHANNELS = 16
_RANGE_US = (400, 2600)  # what an airship file allows
_TITLES = "pwm{0} servo{0}raw fieldservo{0}raw output{0} channel{0} ch{0}"
_COLUMNS = tuple(
    Column(f"pulse{number}", tuple(_TITLES.format(number).split()), PULSE, required=False)
    for number in range(1, _MOST_CHANNELS + 1)
)


def read_flight(
    path: str | Path, channels: int, body: str | None = None, usual_units: str = "m"
) -> tuple[Recording, Array]:
    """The poses, and a row of pulses for each. A pulse is NaN in an empty cell, and 0 for no signal."""
    recording = read_recording(path, body, usual_units=usual_units, more=_COLUMNS)
    names = [column.name for column in _COLUMNS[:channels]]
    needed = f"this airship needs pulse1 to {names[-1]}: its motors, and then its servos"
    if missing := [name for name in names if name not in recording.more]:
        raise BlimpError(f"{path}: no column is called {missing[0]}; {needed}")
    for name, values in recording.more.items():
        if name in names and np.isnan(values).all():
            raise BlimpError(f"{path}: {name} has no value in any row")
        given = values[np.nan_to_num(values) != 0]
        if name not in names and len(given) and np.ptp(given):
            raise BlimpError(f"{path}: {name} is in use, but {needed}. Is this the airship that flew?")
        wrong = given[(given < _RANGE_US[0]) | (given > _RANGE_US[1])]
        if name in names and len(wrong):
            raise BlimpError(
                f"{path}: {name} is {wrong[0]:g} at {recording.times[values == wrong[0]][0]:.2f} s, which "
                "is no pulse width. Write microseconds: 1000 to 2000 for a motor, with 1500 as stop if it "
                "can reverse"
            )
    if recording.quaternions is None:
        raise BlimpError(f"{path}: there is no attitude; add the columns qw, qx, qy and qz")
    return recording, np.column_stack([recording.more[name] for name in names])
