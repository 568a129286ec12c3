"""A trajectory in polynomial pieces, as Crazyswarm and uav_trajectories write it.

Each row is a piece: its duration, then the coefficients x^0, x^1, ... of each axis in the piece's own time.
"""

from pathlib import Path

import numpy as np
from scipy.interpolate import PPoly

from blimpctl.config.mission import Mission
from blimpctl.frames import Frame, metres_per
from blimpctl.missions.trajectory import Source, Trajectory, stopping
from blimpctl.tables.header import Column, find_header
from blimpctl.tables.poses import XYZ
from blimpctl.tables.sheet import Sheet
from blimpctl.tables.table import read_table
from blimpctl.tables.units import TIME

_POWERS = range(16)
_COLUMNS = (
    Column("duration", units=TIME, assumed="s"),
    *(Column(f"{axis}{power}", required=power < 2) for axis in XYZ for power in _POWERS),
)


def is_polynomial(path: Path) -> bool:
    return find_header(Sheet(path), _COLUMNS) is not None


def polynomial_trajectory(mission: Mission) -> Trajectory:
    """The yaw's coefficients are not used."""
    table = read_table(mission.file or "", _COLUMNS)
    durations = table["duration"]
    table.require((durations >= 1e-4) & (durations <= 1e6), "the duration must be from 0.0001 to 1,000,000 s")
    none = np.zeros(len(durations))
    terms = np.array([[table.columns.get(f"{axis}{power}", none) for axis in XYZ] for power in _POWERS])
    reach = (np.abs(terms).max(axis=1).clip(max=1e30) * durations ** np.array(_POWERS)[:, None]).max(axis=0)
    table.require(reach < 1e9, "the coefficients are too large to be real")
    axes = mission.axes or "z-up"
    terms = Frame(axes).points(terms.transpose(0, 2, 1)) * _metres(table.sheet, mission.units)
    if mission.start_m is not None:
        terms[0] += mission.start_m - terms[0, 0]
    knots = np.append(0.0, np.cumsum(durations))
    path = PPoly(terms[::-1], knots)
    legs = [(float(start), f"piece {number}") for number, start in enumerate(knots[:-1], 1)]
    curve, end = stopping(lambda t: (path(t), path(t, 1), path(t, 2)), knots[-1], mission.acceleration_m_s2)
    return Trajectory(curve, float(end), legs, source=Source("Crazyswarm polynomials", axes))


def _metres(sheet: Sheet, units: str | None) -> float:
    try:
        return metres_per(units or "m")
    except ValueError as error:
        raise sheet.error(None, str(error)) from None
