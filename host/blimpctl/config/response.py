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
# The usual speed (m/s) and swing (rad), which set how much each axis counts in naming an engine.
_CRUISE, _SWING = 0.1, 0.005
_FIN_AREA = ORDINARY["fins"]["fin_area"]  # of fins that the file leaves out
# This share of each engine's thrust may go astray, by unequal motors and crooked mounts.
_ASTRAY = 0.12
# One engine that pushes backwards leaves this much of its force unexplained, and more if it is stronger so.
_BACKWARDS = 1.7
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
    # The most that a newton of each engine does on each axis.
    tilts = np.transpose([np.linspace(*engine.tilt_limits, 9) for engine in engines])
    reach = np.abs(unit_wrenches(tilts, engines)).max(axis=0) / mass
    allowances = _allowances(airship, reach)
    usual = allowances[:, :4] @ [1, 0, _CRUISE, _CRUISE**2]
    usual[3:5] = _SWING * springs
    level, upright = (
        unit_wrenches([tilt] * len(engines), engines) / mass / usual for tilt in (0, math.pi / 2)
    )
    sinking = airship.mass.heaviness_g / 1000 * GRAVITY / mass[2]
    ends = [[engine.for_core()[end] for engine in engines] for end in ("max_thrust", "max_reverse")]
    heave = np.vstack([np.sin(tilts) * ends[0], -np.sin(tilts) * ends[1]])
    lag = airship.estimator.latency_s + max(engine.lag_s for engine in engines)
    return {
        "hull": _rounded(1 / mass, ties, springs, (mass[1] - mass[0]) / mass[[0, 1, 5]], *drags),
        "allowances": _rounded(*allowances),
        "limits": _rounded(
            sinking,
            _RESTING * hull.mass * GRAVITY / mass[2],
            1 + round(lag / PERIOD_S),  # in periods; the acceleration is that of the sample before the newest
            _BACKWARDS * max(most / (back or most) for most, back in zip(*ends, strict=True)),
            min(sinking, 0) - _BALLAST * heave.max(axis=0).sum() / mass[2],
            max(sinking, 0) - _BALLAST * heave.min(axis=0).sum() / mass[2],
        ),
        "scales": _rounded(1 / usual),
        "patterns": _rounded(*map(_patterns, engines, level, upright)),
        "names": [engine.name and f" ({engine.name})" for engine in engines],
    }


def _allowances(airship: Airship, reach: np.ndarray) -> np.ndarray:
    """The acceleration that draughts, fins and rough parts may leave unexplained, with a row for each axis.

    The columns multiply 1, the summed thrust, the speed, its square, and the speed times the rate of turn.
    """
    hull, (a, b, _) = airship.hull, airship.envelope.semi_axes
    mass, above = np.diag(hull.mass_matrix), -hull.buoyancy_centre[2]
    fin = max([AIR_DENSITY / 2 * FIN_LIFT_SLOPE * _FIN_AREA * a * b] + [plate.lift for plate in hull.fins])
    keel, arm = abs(mass[1] - mass[0]), FIN_ARM * a
    forces = np.zeros((6, 5))
    for axis, draught in enumerate((_DRAUGHT, _DRAUGHT, _DRAUGHT / 2)):
        linear, quadratic = hull.linear_drag[axis], hull.quadratic_drag[axis]
        # At 45° to the air, where they are greatest, a hull's side forces have half of the speed squared.
        square = 0.5 * fin if axis else 0.0
        least = (linear + quadratic * draught) * draught + mass[axis] * _GUST
        forces[axis] = (
            least,
            0,
            (quadratic + square) * draught,
            square,
            (keel / 2, keel / 2 + fin * arm, 0)[axis],
        )
    # Munk's moment and the fins' are opposed, and each is known roughly or not at all.
    square = 0.5 * max(keel, fin * arm)
    forces[5] = square * _DRAUGHT**2 + mass[5] * _GUST / a, 0, 2 * square * _DRAUGHT, square, fin * arm * arm
    # What pushes the envelope also leans it.
    forces[3], forces[4] = above * forces[1], above * forces[0] + forces[5]
    forces[3:5, 0] += 2 * _SWING * hull.stiffness
    forces[:3, 1] = _ASTRAY
    forces[3:, 1] = _ASTRAY * (reach[:, 3:] * mass[3:]).max()
    return forces / mass[:, None]


def _patterns(engine: Engine, level: np.ndarray, upright: np.ndarray) -> np.ndarray:
    """Two unit vectors that span all that the engine can do, then its level and upright force in them."""
    if not engine.tilts:
        first = math.cos(engine.tilt_limits[0]) * level + math.sin(engine.tilt_limits[0]) * upright
        first /= np.linalg.norm(first)
        return np.hstack([first, np.zeros(6), first @ level, first @ upright, 0])
    basis, parts = np.linalg.qr(np.column_stack([level, upright]))
    signs = np.sign(parts.diagonal())
    return np.hstack([*(basis * signs).T, (parts * signs[:, None])[np.triu_indices(2)]])


def _rounded(*parts: Any) -> list[float]:
    """Four figures, so that the same file gives the same configuration on every desktop."""
    return [float(f"{round(value, 9):.4g}") + 0.0 for value in np.hstack(parts).tolist()]
