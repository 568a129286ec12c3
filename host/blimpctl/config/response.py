"""What the board's check of the airship's response allows for, worked out from the airship file."""

import math
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.drive import unit_wrenches
from blimpctl.config.engine import Engine
from blimpctl.config.flaws import ORDINARY
from blimpctl.config.hull import AIR_DENSITY, FIN_ARM, FIN_LIFT_SLOPE, GRAVITY

PERIOD_S = 0.2  # of the check's row in the loop's table
_STEERED = (0, 1, 2, 5)
# The air of a room: how fast it may move (m/s), and how fast that may change (m/s²).
_DRAUGHT, _GUST = 0.1, 0.008
_SWING = 0.005  # rad
_FIN_AREA = ORDINARY["fins"]["fin_area"]  # of fins that the file leaves out
# For each axis: the share of such air's effect that is always allowed for, and the share of the engines'
# summed thrust, at their longest arm. docs/internals.md says how they were chosen.
_BY_AIR = np.array([1.5, 0.35, 0.61, 1.07, 0.65, 1.21])
_BY_EFFORT = np.array([0.014, 0.102, 0.013, 0.007, 0.007, 0.026])
# The heaviness may differ from the file's by this share of what the engines can hold against.
_BALLAST = 0.5
# An airship that rests on the floor may be heavier than its file says by this share of its weight.
_RESTING = 0.01


def response_plan(airship: Airship) -> dict[str, Any]:
    """Flat lists for blimpboard/flight/response.py and its parts. Forces are given as accelerations."""
    hull, engines = airship.hull, airship.engines
    matrix = hull.mass_matrix
    mass = np.diag(matrix)
    springs = hull.stiffness / mass[3:5]
    ties = [matrix[row, column] / mass[row] for row, column in ((0, 4), (1, 3), (3, 1), (4, 0))]
    drags = [
        (hull.linear_drag[axis] / mass[axis], hull.quadratic_drag[axis] / mass[axis]) for axis in _STEERED
    ]
    tilts = np.transpose([np.linspace(*engine.tilt_limits, 9) for engine in engines])
    arm = np.abs(unit_wrenches(tilts, engines))[..., 3:].max()
    sinking = airship.mass.heaviness_g / 1000 * GRAVITY / mass[2]
    ends = [[engine.for_core()[end] for engine in engines] for end in ("max_thrust", "max_reverse")]
    heave = np.vstack([np.sin(tilts) * ends[0], -np.sin(tilts) * ends[1]])
    lag = airship.estimator.latency_s + max(engine.lag_s for engine in engines)
    return {
        "hull": _rounded(1 / mass, ties, springs, (mass[1] - mass[0]) / mass[[0, 1, 5]], *drags),
        "least": _rounded(_BY_AIR * _by_air(airship) / mass),
        "by_effort": _rounded(_BY_EFFORT * np.repeat([1, arm], 3) / mass),
        "ballast": _rounded(
            sinking,
            _RESTING * hull.mass * GRAVITY / mass[2],
            min(sinking, 0) - _BALLAST * heave.max(axis=0).sum() / mass[2],
            max(sinking, 0) - _BALLAST * heave.min(axis=0).sum() / mass[2],
            math.sqrt(mass[5] / mass[1]),
        ),
        # In periods. The acceleration is that of the sample before the newest.
        "delay": 1 + round(lag / PERIOD_S),
        "patterns": [_patterns(engine, mass) for engine in engines],
        "names": [engine.name and f" ({engine.name})" for engine in engines],
    }


def _by_air(airship: Airship) -> np.ndarray:
    """The wrench that a draught may leave unexplained, on a hull that moves about as fast itself."""
    hull, (a, b, _) = airship.hull, airship.envelope.semi_axes
    mass = np.diag(hull.mass_matrix)
    fin = max([AIR_DENSITY / 2 * FIN_LIFT_SLOPE * _FIN_AREA * a * b] + [plate.lift for plate in hull.fins])
    square = 2 * np.array(hull.quadratic_drag[:3]) + [0, fin, fin]
    forces = (hull.linear_drag[:3] + square * _DRAUGHT) * _DRAUGHT * [1, 1, 0.5] + mass[:3] * _GUST
    # Munk's moment and the fins' are opposed, and each is known roughly or not at all.
    yaw = 2 * max(abs(mass[1] - mass[0]), fin * FIN_ARM * a) * _DRAUGHT**2 + mass[5] * _GUST / a
    return np.hstack([forces, [_SWING * hull.stiffness] * 2, yaw])


def _patterns(engine: Engine, mass: np.ndarray) -> list[float]:
    """What a newton does at the tilt that comes last, and a quarter turn on if the engine can tilt."""
    tilt = 0.0 if engine.tilts else engine.tilt_limits[0]
    first, second = (unit_wrenches([tilt + turn], [engine])[0] / mass for turn in (0, math.pi / 2))
    return _rounded(first, second * engine.tilts, tilt)


def _rounded(*parts: Any) -> list[float]:
    """Four figures, so that the same file gives the same configuration on every desktop."""
    return [float(f"{round(value, 9):.4g}") + 0.0 for value in np.hstack(parts).tolist()]
