"""The core's configuration, worked out from an airship."""

from typing import Any

import numpy as np

from blimpcore.control.tracking import lead_delta
from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship
from blimpctl.config.base import Vector
from blimpctl.config.control import DEFAULTS, GAIN_PREFIXES, RANGES
from blimpctl.config.gains import starting_gains
from blimpctl.config.hull import GRAVITY
from blimpctl.config.mixer_plan import plan


def core_config(airship: Airship) -> dict[str, Any]:
    """What `Pilot` is built from, as plain data."""
    control, estimator = airship.control, airship.estimator
    engines, served = plan([engine.for_core() for engine in airship.engines])
    for engine in engines:
        engine["inverse"] = [_rounded(row) for row in engine["inverse"]]
    model = _model(airship, engines, served)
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
    return lead_delta(airship.envelope.length_m) if controller == "tracking" else airship.control.paper.delta


def _model(airship: Airship, engines: list[dict[str, Any]], served: tuple[int, ...]) -> dict[str, Any]:
    hull, paper = airship.hull, airship.control.paper
    matrix = hull.mass_matrix
    mass = np.diag(matrix).copy()
    # In a swing the hull also moves sideways, which hides part of the inertia.
    mass[3:5] = 1 / np.diag(np.linalg.inv(matrix))[3:5]
    return {
        "mass": _rounded(mass),
        "linear_drag": _rounded(hull.linear_drag),
        "quadratic_drag": _rounded(hull.quadratic_drag),
        "authority": _rounded(_authority(engines, served)),
        "served": list(served),
        "stiffness": _rounded([-hull.displaced * GRAVITY * hull.buoyancy_centre[2]])[0],
        "pivot": _rounded([matrix[1, 3] / matrix[1, 1]])[0],
        "heaviness": _rounded([airship.mass.heaviness_g / 1000 * GRAVITY])[0],
        "length": airship.envelope.length_m,
        "lag": max(engine.lag_s for engine in airship.engines),
        "m_hat": None if isinstance(paper.m_hat, float) else [list(row) for row in paper.law().m_hat],
    }


def _authority(engines: list[dict[str, Any]], served: tuple[int, ...]) -> list[float]:
    """On each axis, the demand at which the first engine reaches its limit; 0 for an axis not served."""
    load = np.array([np.hypot(*engine["inverse"]) / engine["max_thrust"] for engine in engines])
    return [1 / load[:, axis].max() if axis in served else 0.0 for axis in range(6)]


def _rounded(values: Any) -> list[float]:
    """Six figures, so that the same file gives the same configuration on every desktop."""
    return [float(f"{value:.6g}") for value in values]
