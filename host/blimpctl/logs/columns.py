"""The names and units of a flight's numbers, shared by the log, the CSV export and the report."""

import numpy as np

from blimpctl.logs.record import Flight

_XYZ = {"x": "m", "y": "m", "z": "m"}
WRENCH = {"fx": "N", "fy": "N", "fz": "N", "nx": "N m", "ny": "N m", "nz": "N m"}
VELOCITY = {"u": "m/s", "v": "m/s", "w": "m/s", "p": "rad/s", "q": "rad/s", "r": "rad/s"}


def groups(engines: int) -> dict[str, dict[str, str]]:
    """For each array of a Flight, the unit of each of its columns."""
    names = [f"engine{number + 1}" for number in range(engines)]
    return {
        "position": _XYZ,
        "quaternion": dict.fromkeys("wxyz", ""),
        "velocity": VELOCITY,
        "reference": _XYZ,
        "error": _XYZ,
        "aux_error": {"pe": "m", "ke": "", "oe": ""},
        "commanded": WRENCH,
        "delivered": WRENCH,
        "thrust": dict.fromkeys(names, "N"),
        "tilt": dict.fromkeys(names, "rad"),
        "estimates": {"wind_north": "m/s", "wind_east": "m/s", "heaviness": "N"},
        "heading": {"asked": "rad"},
    }


def matrix(flight: Flight) -> np.ndarray:
    """All of `groups`, side by side."""
    return np.column_stack([getattr(flight, name) for name in groups(0)])
