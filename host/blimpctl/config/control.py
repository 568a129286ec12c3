"""The [control] and [estimator] tables, and the core's configuration that follows from an airship."""

from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import create_model, model_validator
from pydantic.fields import Field

from blimpcore.law import SlidingModeLaw
from blimpcore.mixer_plan import plan
from blimpcore.settings import CONTROLLERS, PARAMS
from blimpcore.tracking import lead_delta
from blimpctl.config.base import Section, Vector
from blimpctl.config.gains import starting_gains
from blimpctl.config.hull import GRAVITY

if TYPE_CHECKING:
    from blimpctl.config.airship import Airship

ControllerName = Literal["tracking", "paper", "pid"]
_RANGES = {name: (low, high) for name, _, low, high in PARAMS}
_DEFAULTS = {name: default for name, default, _, _ in PARAMS}


def _parameter(name: str) -> Any:
    return Field(_DEFAULTS[name], ge=_RANGES[name][0], le=_RANGES[name][1])


def _gain_table(title: str, prefix: str) -> Any:
    """A table with a key for each parameter with this prefix. A key left out is derived from the airship."""
    fields: dict[str, Any] = {
        name.removeprefix(prefix).lower(): (float | None, Field(None, ge=low, le=high))
        for name, (low, high) in _RANGES.items()
        if name.startswith(prefix)
    }
    return create_model(title, __base__=Section, __module__=__name__, **fields)


GAIN_PREFIXES = {"tracking": "TRK_", "pid": "PID_"}
Tracking = _gain_table("Tracking", GAIN_PREFIXES["tracking"])
Pid = _gain_table("Pid", GAIN_PREFIXES["pid"])


class Paper(Section):
    """The arguments of SlidingModeLaw. The defaults are those of the paper's experiments."""

    k: Vector = (0.1, 0.2, 0.2)
    delta: Vector = (0.2, 0.01, 0.01)
    rho: tuple[float, float, float, float, float, float] = (0.06, 0, 0.015, 0.003, 0.003, 0.03)
    epsilon: Vector = (0.1, 0.1, 0.1)
    m_hat: float | tuple[float, ...] | tuple[tuple[float, ...], ...] = 10.0

    @model_validator(mode="after")
    def _meets_the_conditions(self) -> Self:
        self.law()
        for name, value in self.params().items():
            low, high = _RANGES[name]
            if not low <= value <= high:
                raise ValueError(f"{name.removeprefix('PAP_').lower()} must be from {low:g} to {high:g}")
        return self

    def law(self) -> SlidingModeLaw:
        return SlidingModeLaw(self.k, self.delta, self.rho, self.epsilon, self.m_hat)

    def params(self) -> dict[str, float]:
        groups = (("K", "PKO", self.k), ("DELTA", "PKO", self.delta), ("EPS", "PKO", self.epsilon))
        params = {
            f"PAP_{group}_{letter}": float(value)
            for group, letters, values in (*groups, ("RHO", "UVWPQR", self.rho))
            for letter, value in zip(letters, values, strict=True)
            if letter != "V"
        }
        return params | {"PAP_M_HAT": self.m_hat if isinstance(self.m_hat, float) else 1.0}


class Control(Section):
    controller: ControllerName = "tracking"
    preload: float = _parameter("MIX_PRELOAD")
    paper: Paper = Paper()
    tracking: Tracking = Tracking()  # type: ignore[valid-type]
    pid: Pid = Pid()  # type: ignore[valid-type]


class Estimator(Section):
    latency_s: float = _parameter("EST_LATENCY")
    jump_m: float = _parameter("EST_JUMP")
    attitude_bandwidth_rad_s: float = _parameter("EST_ATT_BW")
    acceleration_noise_m_s2: float = _parameter("EST_ACC_NOISE")
    velocity_noise_m_s: float = _parameter("EST_VEL_NOISE")
    wind_noise_m_s: float = _parameter("EST_WIND_NOISE")


def core_config(airship: "Airship") -> dict[str, Any]:
    """What `Pilot` is built from, as plain data."""
    control, estimator = airship.control, airship.estimator
    engines, served = plan([engine.for_core() for engine in airship.engines])
    for engine in engines:
        engine["inverse"] = [_rounded(row) for row in engine["inverse"]]
    model = _model(airship, engines, served)
    params = dict(_DEFAULTS)
    for name, value in starting_gains(model, engines, estimator.latency_s).items():
        params[name] = float(f"{min(max(value, _RANGES[name][0]), _RANGES[name][1]):.3g}")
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


def law_delta(airship: "Airship", controller: str) -> Vector:
    """Where this controller wants (pe, ke, oe). One without the law is shown against the paper's δ."""
    return lead_delta(airship.envelope.length_m) if controller == "tracking" else airship.control.paper.delta


def _model(airship: "Airship", engines: list[dict[str, Any]], served: tuple[int, ...]) -> dict[str, Any]:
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
