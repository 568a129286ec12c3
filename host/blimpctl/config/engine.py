"""One engine of an airship file: where it sits, what it can do, and how it is wired."""

import math
from typing import Any, Self

from pydantic import Field, model_validator

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.base import Positive, Section, Vector
from blimpctl.config.outputs import Output


class Curve(Section):
    """Thrust against throttle: a table, or a polynomial with its constant term first."""

    throttle: tuple[float, ...] | None = Field(None, max_length=64)
    thrust_n: tuple[float, ...] | None = Field(None, max_length=64)
    polynomial: tuple[float, ...] | None = Field(None, max_length=6)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        table = (self.throttle is not None) + (self.thrust_n is not None)
        if table != (0 if self.polynomial is not None else 2):
            raise ValueError("give either throttle and thrust_n, or polynomial")
        ThrustCurve(self.for_core())
        return self

    def for_core(self) -> dict[str, Any]:
        if self.polynomial is not None:
            return {"polynomial": list(self.polynomial)}
        return {"throttle": list(self.throttle or ()), "thrust": list(self.thrust_n or ())}


class Engine(Section):
    name: str = Field("", max_length=40)
    position_m: Vector
    max_thrust_n: float = Field(ge=0.001, le=1000)
    reversible: bool = False
    lag_s: float = Field(0.1, ge=0, le=2)
    tilt_range_deg: tuple[float, float] | None = None
    fixed_tilt_deg: float | None = Field(None, ge=-180, le=180)
    tilt_rate_rad_s: Positive = Field(6.0, le=1000)
    thrust_curve: Curve | None = None
    esc: Output = Output()
    servo: Output = Output()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.tilt_range_deg is None) == (self.fixed_tilt_deg is None):
            raise ValueError("give either tilt_range_deg = [low, high] or, with no servo, fixed_tilt_deg")
        if self.tilt_range_deg is not None:
            low, high = self.tilt_range_deg
            if not (-360 <= low < high <= 360 and 10 <= high - low <= 360):
                raise ValueError("tilt_range_deg must be [low, high] in degrees, 10 to 360 apart")
        elif self.servo.pin is not None:
            raise ValueError("a fixed engine has no servo; remove servo, or give tilt_range_deg")
        if self.esc.reversed and not self.reversible:
            raise ValueError("esc.reversed needs a reversible ESC; swap two motor wires instead")
        return self

    @property
    def tilts(self) -> bool:
        return self.tilt_range_deg is not None

    @property
    def tilt_limits(self) -> tuple[float, float]:
        """In radians; both are the same for a fixed engine."""
        low, high = self.tilt_range_deg or (self.fixed_tilt_deg or 0.0,) * 2
        return math.radians(low), math.radians(high)

    def for_core(self) -> dict[str, Any]:
        quadratic = {"polynomial": [0.0, 0.0, self.max_thrust_n]}
        curve = self.thrust_curve.for_core() if self.thrust_curve else quadratic
        return {
            "position": list(self.position_m),
            "max_thrust": min(self.max_thrust_n, ThrustCurve(curve).thrust(1.0)),
            "reversible": self.reversible,
            "tilt_min": self.tilt_limits[0],
            "tilt_max": self.tilt_limits[1],
            "tilt_rate": self.tilt_rate_rad_s,
            "lag": self.lag_s,
            "curve": curve,
        }
