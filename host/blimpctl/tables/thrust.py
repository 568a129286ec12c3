"""Readings from a thrust stand or a kitchen scale."""

from pathlib import Path

import numpy as np

from blimpctl.tables.cells import Array
from blimpctl.tables.header import Column
from blimpctl.tables.table import Table, read_table
from blimpctl.tables.units import FORCE, PULSE

_FULL_COUNTS = (255, 1023, 4095, 65535)  # of a PWM timer with 8, 10, 12 and 16 bits
_COUNTS = {f"0{full}": 1 / full for full in _FULL_COUNTS} | {"u16": 1 / 65535}
_SHARES = {"%": 0.01, "percent": 0.01, "pct": 0.01, "0100": 0.01, "fraction": 1.0, "01": 1.0}
_THROTTLE_UNITS = {**_SHARES, **PULSE, **_COUNTS}
_PULSE_RANGE_US = (500.0, 2500.0)
_COLUMNS = (
    Column(
        "throttle",
        ("pwm", "pulse", "pulsewidth", "esc", "escsignal", "signal", "command", "gas", "duty", "dutycycle"),
        _THROTTLE_UNITS,
    ),
    Column("thrust", ("force", "weight", "scale", "reading", "scalereading", "schub"), FORCE),
)


def read_thrust_table(
    path: str | Path,
    esc_us: tuple[float, float] | None = None,
    throttle_unit: str | None = None,
    thrust_unit: str | None = None,
) -> tuple[Array, Array]:
    """Throttle as a fraction (negative in reverse) and thrust in newtons, in the file's order.

    `esc_us` is the pulse for motor off and for full thrust, needed if throttle is a pulse width.
    The two units stand in for those that the header does not name.
    """
    table = read_table(path, _COLUMNS, {"throttle": throttle_unit, "thrust": thrust_unit})
    if table.units["thrust"] is None:
        raise table.sheet.error(
            None, "thrust has no unit; put it in the title, as in thrust (g) or thrust (N)"
        )
    throttle = _as_fraction(table, esc_us)
    table.require(
        np.abs(throttle) <= 1 + 1e-9, "the throttle is beyond full; check its unit and the ESC's range"
    )
    return np.clip(throttle, -1, 1), table["thrust"]


def _as_fraction(table: Table, esc_us: tuple[float, float] | None) -> Array:
    values, unit = table["throttle"], table.units["throttle"]
    is_pulse = (values >= _PULSE_RANGE_US[0]) & (values <= _PULSE_RANGE_US[1])
    top = float(np.abs(values).max())
    if unit in PULSE or (unit is None and is_pulse.all()):
        table.require(is_pulse, "the throttle is not a pulse width between 500 and 2500 us")
        if esc_us is None:
            raise table.sheet.error(None, "throttle is a pulse width, but the ESC's range is not known")
        off, full = esc_us
        one_way = 2 * off - full < _PULSE_RANGE_US[0]  # no pulse is left for full reverse
        return np.maximum((values - off) / (full - off), 0.0 if one_way else -np.inf)
    if unit is not None and top <= 0.01:
        raise table.sheet.error(
            None, "throttle never passes 1 %; if it runs from 0 to 1, call it throttle (0-1)"
        )
    if unit is not None or top <= 1:
        return values
    # A table that stops short of full could be in any of these, or in a servo library's 0 to 180.
    if top == 100 or top in _FULL_COUNTS or top - 1 in _FULL_COUNTS:
        return values / top
    if _FULL_COUNTS[-1] / 2 < top < _FULL_COUNTS[-1]:
        return values / _FULL_COUNTS[-1]
    titles = "throttle (%), throttle (0-1), throttle (us), or give its range, as in throttle (0-255)"
    raise table.sheet.error(None, f"throttle runs to {top:g} in no unit; call it {titles}")
