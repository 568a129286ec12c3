"""What the 3D view draws: the room, the airship and each flight's path."""

from typing import Any

import numpy as np

from blimpctl.logs.record import Flight, Run
from blimpctl.logs.shape import shape_of
from blimpctl.report.outcome import is_simplified
from blimpctl.report.page import short_numbers


def scene(run: Run, flights: list[Flight]) -> dict[str, Any] | None:
    tracks = [_track(flight, max(400, 3000 // len(flights))) for flight in flights]
    if not tracks or not all(track["t"] for track in tracks):
        return None
    shape = vars(shape_of(run.config))
    return (
        shape
        | {"tracks": tracks}
        | ({"engines": [], "floor": None, "fence": None} if is_simplified(run) else {})
    )


def _track(flight: Flight, points: int) -> dict[str, Any]:
    rows = np.flatnonzero(np.isfinite(np.hstack([flight.position, flight.quaternion])).all(axis=1))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(points, len(rows))).astype(int))]
    digits = {"t": 6, "position": 5, "reference": 5, "quaternion": 4, "thrust": 2, "tilt": 3}
    return {name: short_numbers(getattr(flight, name)[rows], count) for name, count in digits.items()}
