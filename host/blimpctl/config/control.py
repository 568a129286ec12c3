"""The [control] and [estimator] tables of an airship file."""

from typing import Any, Literal, Self

from pydantic import create_model, model_validator
from pydantic.fields import Field

from blimpcore.law import SlidingModeLaw
from blimpcore.settings import PARAMS
from blimpctl.config.base import Section, Vector

ControllerName = Literal["tracking", "paper", "pid"]
RANGES = {name: (low, high) for name, _, low, high in PARAMS}
DEFAULTS = {name: default for name, default, _, _ in PARAMS}


def _parameter(name: str) -> Any:
    return Field(DEFAULTS[name], ge=RANGES[name][0], le=RANGES[name][1])


def _gain_table(title: str, prefix: str) -> Any:
    """A table with a key for each parameter with this prefix. A key left out is derived from the airship."""
    fields: dict[str, Any] = {
        name.removeprefix(prefix).lower(): (float | None, Field(None, ge=low, le=high))
        for name, (low, high) in RANGES.items()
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
            low, high = RANGES[name]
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
