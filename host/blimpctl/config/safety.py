"""The [safety] and [battery] tables of an airship file, and the board's parameters that they set."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from blimpboard.flight.settings import PARAMS
from blimpctl.config.base import Section
from blimpctl.config.board import Pin

_RANGES = {name: (default, low, high) for name, default, low, high in PARAMS}


def _parameter(name: str) -> Any:
    """A field with the default and range of the board's parameter `name`."""
    default, low, high = _RANGES[name]
    return Field(default, ge=low, le=high)


_Coordinate = Annotated[float, Field(ge=_RANGES["FENCE_MIN_X"][1], le=_RANGES["FENCE_MIN_X"][2])]
_Corner = tuple[_Coordinate, _Coordinate, _Coordinate]


class Safety(Section):
    coast_s: float = _parameter("COAST_S")
    pose_wait_s: float = _parameter("POSE_WAIT_S")
    manual_without_pose: bool = False
    stray_m: float = _parameter("STRAY_M")
    setpoint_timeout_s: float = _parameter("SETPOINT_S")
    max_tilt_deg: float = _parameter("MAX_TILT_DEG")
    fence_min_m: _Corner = (_RANGES["FENCE_MIN_X"][0],) * 3
    fence_max_m: _Corner = (_RANGES["FENCE_MAX_X"][0],) * 3
    fence_margin_m: float = _parameter("FENCE_MARGIN")
    return_speed_m_s: float = _parameter("RETURN_SPEED")
    land_speed_m_s: float = _parameter("LAND_SPEED")
    floor_z_m: float = _parameter("FLOOR_Z")

    @model_validator(mode="after")
    def _fence_has_an_inside(self) -> Self:
        for axis, low, high in zip("xyz", self.fence_min_m, self.fence_max_m, strict=True):
            if low >= high:
                hint = "; z points down, so the ceiling is the minimum" if axis == "z" else ""
                raise ValueError(f"fence_min_m must be below fence_max_m in {axis} ({low:g}, {high:g}){hint}")
        return self

    @field_validator("stray_m")
    @classmethod
    def _room_to_fly(cls, value: float) -> float:
        if 0 < value < 0.5:
            raise ValueError("under 0.5 m a draught would stop the motors; 0 turns the check off")
        return value


class Battery(Section):
    pin: Pin
    # Battery volts per volt at the pin.
    divider: float = Field(ge=1, le=50)
    low_v: float = Field(gt=0, le=_RANGES["BATT_LOW_V"][2])
    # Zero never cuts the motors.
    critical_v: float = _parameter("BATT_CRIT_V")

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        if self.critical_v >= self.low_v:
            raise ValueError("critical_v must be below low_v")
        if self.low_v / self.divider > 3.3:
            raise ValueError(
                "low_v / divider is over 3.3 V, which would destroy the pin; use a larger divider"
            )
        return self


def safety_parameters(safety: Safety, battery: Battery | None, tracked: bool = True) -> dict[str, float]:
    values = {name: default for name, default, _, _ in PARAMS} | {
        "COAST_S": safety.coast_s,
        "POSE_WAIT_S": safety.pose_wait_s,
        "HAS_TRACKER": float(tracked),
        "MANUAL_NO_POSE": float(safety.manual_without_pose),
        "STRAY_M": safety.stray_m,
        "SETPOINT_S": safety.setpoint_timeout_s,
        "MAX_TILT_DEG": safety.max_tilt_deg,
        "FENCE_MARGIN": safety.fence_margin_m,
        "RETURN_SPEED": safety.return_speed_m_s,
        "LAND_SPEED": safety.land_speed_m_s,
        "FLOOR_Z": safety.floor_z_m,
    }
    for axis, low, high in zip("XYZ", safety.fence_min_m, safety.fence_max_m, strict=True):
        values |= {f"FENCE_MIN_{axis}": low, f"FENCE_MAX_{axis}": high}
    if battery:
        values |= {"BATT_LOW_V": battery.low_v, "BATT_CRIT_V": battery.critical_v}
    return values
