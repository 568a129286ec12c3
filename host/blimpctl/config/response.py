"""What the board's check of the airship's response allows for, worked out from the airship file."""

import math
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.drive import unit_wrenches
from blimpctl.config.engine import Engine
from blimpctl.config.hull import AIR_DENSITY, FIN_LIFT_SLOPE, GRAVITY

PERIOD_S = 0.2  # of the check's row in the loop's table
_STEERED = (0, 1, 2, 5)
# The air of a room: how fast it may move (m/s), and how fast that may change (m/s²).
_DRAUGHT, _GUST = 0.1, 0.008
# The usual speed (m/s) and swing (rad), which set how much each axis counts in naming an engine.
_CRUISE, _SWING = 0.1, 0.005
# The true drag may be this many times the file's.
_DRAG = 2.0
# Fins that the file leaves out: their area over the product of the semi-axes, and their arm in half lengths.
_FIN_AREA, _FIN_ARM = 0.35, 0.8
# This share of each engine's thrust may go astray, by unequal motors and crooked mounts.
_ASTRAY = 0.12
# The heaviness may differ from the file's by this share of what the engines can lift.
_BALLAST = 0.5
# An airship that rests on the floor may be heavier than its file says by this share of its weight.
_RESTING = 0.01


def response_plan(airship: Airship) -> dict[str, Any]:
    """Flat lists for blimpboard/flight/response.py and culprit.py. Forces are given as accelerations."""
    hull, engines = airship.hull, airship.engines
    mass = np.diag(hull.mass_matrix).copy()
    # In a swing the hull also moves sideways, which hides part of the inertia.
    mass[3:5] = 1 / np.diag(np.linalg.inv(hull.mass_matrix))[3:5]
    springs = -hull.displaced * GRAVITY * hull.buoyancy_centre[2] / mass[3:5]
    # The most that a newton of each engine does on each axis.
    tilts = np.transpose([np.linspace(*engine.tilt_limits, 9) for engine in engines])
    reach = np.abs(unit_wrenches(tilts, engines)).max(axis=0) / mass
    allowances = np.array([_allowance(airship, axis, mass, reach) for axis in _STEERED])
    usual = np.zeros(6)
    usual[list(_STEERED)] = allowances[:, :4] @ [1, 0, _CRUISE, _CRUISE**2]
    usual[3:5] = _SWING * springs
    level, upright = (
        unit_wrenches([tilt] * len(engines), engines) / mass / usual for tilt in (0, math.pi / 2)
    )
    lag = airship.estimator.latency_s + max(engine.lag_s for engine in engines)
    return {
        "axes": _rounded(1 / mass, springs),
        "allowances": _rounded(*allowances),
        "limits": _rounded(
            airship.mass.heaviness_g / 1000 * GRAVITY / mass[2],
            _BALLAST * reach[:, 2] @ [engine.max_thrust_n for engine in engines],
            _RESTING * hull.mass * GRAVITY / mass[2],
            1 + round(lag / PERIOD_S),  # in periods; the acceleration is that of the sample before the newest
        ),
        "scales": _rounded(1 / usual),
        "patterns": _rounded(*map(_patterns, engines, level, upright)),
        "names": [engine.name and f" ({engine.name})" for engine in engines],
    }


def _allowance(airship: Airship, axis: int, mass: np.ndarray, reach: np.ndarray) -> list[float]:
    """The unexplained acceleration that a sound airship may show on one axis, as the factors of

    1, the summed thrust, the speed, its square, and the speed times the rate of turn; and then,
    against the motion only, of the speed along this axis and of its square.
    """
    hull, (a, b, _) = airship.hull, airship.envelope.semi_axes
    linear, quadratic = _DRAG * hull.linear_drag[axis], _DRAG * hull.quadratic_drag[axis]
    fin = max([AIR_DENSITY / 2 * FIN_LIFT_SLOPE * _FIN_AREA * a * b] + [plate.lift for plate in hull.fins])
    keel, arm = abs(mass[1] - mass[0]), _FIN_ARM * a
    if axis == 5:
        # Munk's moment is largest at 45° of sideslip. The fins' is opposed to it, but either may be absent.
        square, spin = max(0.7 * keel, 0.7 * fin * arm), fin * arm * arm
        least = square * _DRAUGHT**2 + mass[5] * _GUST / a
        by_speed = 2 * square * _DRAUGHT
    else:
        square, spin = (0.0, keel) if axis == 0 else (0.3 * fin, keel + fin * arm if axis == 1 else 0.0)
        draught = _DRAUGHT / 2 if axis == 2 else _DRAUGHT
        least = (linear + quadratic * draught) * draught / 2 + mass[axis] * _GUST
        by_speed = (quadratic / 2 + square) * draught
    astray = _ASTRAY * (reach[:, axis].max() if axis == 5 else 1 / mass[axis])
    rest = np.array([by_speed, square, spin, linear, quadratic]) / mass[axis]
    return [least / mass[axis], astray, *rest]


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
