"""The core's configuration, worked out from an airship."""

from typing import Any

import numpy as np

from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship
from blimpctl.config.authority import planned
from blimpctl.config.base import Vector
from blimpctl.config.control import DEFAULTS, GAIN_PREFIXES, RANGES
from blimpctl.config.gains import starting_gains
from blimpctl.config.hull import GRAVITY


def core_config(airship: Airship) -> dict[str, Any]:
    """What `Pilot` is built from, as plain data."""
    control, estimator = airship.control, airship.estimator
    engines, abilities = planned(airship)
    model = _model(airship) | abilities
    # A hull swings about its pivot, so a level force has that much more leverage.
    model["lever"] = _rounded(np.add(model["lever"], (-model["pivot"], model["pivot"])))
    params = dict(DEFAULTS)
    for name, value in starting_gains(model, engines, estimator.latency_s).items():
        params[name] = float(f"{min(max(value, RANGES[name][0]), RANGES[name][1]):.3g}")
    for table, prefix in GAIN_PREFIXES.items():
        params |= {prefix + key.upper(): value for key, value in getattr(control, table) if value is not None}
    params |= control.paper.params() | {
        "CTL_KIND": float(CONTROLLERS.index(control.controller)),
        "MIX_PRELOAD": control.preload,
        "EST_LATENCY": estimator.latency_s,
        "EST_JUMP": estimator.jump_m,
        "EST_ATT_BW": estimator.attitude_bandwidth_rad_s,
        "EST_ACC_NOISE": estimator.acceleration_noise_m_s2,
        "EST_VEL_NOISE": estimator.velocity_noise_m_s,
        "EST_WIND_NOISE": estimator.wind_noise_m_s,
    }
    return {"params": params, "model": model, "engines": engines}


def law_delta(airship: Airship, controller: str) -> Vector:
    """Where this controller wants (pe, ke, oe). One without the law is shown against the paper's δ."""
    return (0.0, 0.0, 0.0) if controller == "tracking" else airship.control.paper.delta


def _model(airship: Airship) -> dict[str, Any]:
    hull, paper = airship.hull, airship.control.paper
    matrix = hull.mass_matrix
    mass = np.diag(matrix).copy()
    # In a swing the hull also moves sideways, which hides part of the inertia.
    mass[3:5] = 1 / np.diag(np.linalg.inv(matrix))[3:5]
    return {
        "mass": _rounded(mass),
        "linear_drag": _rounded(hull.linear_drag),
        "quadratic_drag": _rounded(hull.quadratic_drag),
        "stiffness": _rounded([hull.stiffness])[0],
        "pivot": _rounded([matrix[1, 3] / matrix[1, 1]])[0],
        "heaviness": _rounded([airship.mass.heaviness_g / 1000 * GRAVITY])[0],
        "length": airship.envelope.length_m,
        "lag": max(engine.lag_s for engine in airship.engines),
        "m_hat": None if isinstance(paper.m_hat, float) else [list(row) for row in paper.law().m_hat],
    }


def _rounded(values: Any) -> list[float]:
    """Six figures, so that the same file gives the same configuration on every desktop."""
    return [float(f"{value:.6g}") for value in values]
