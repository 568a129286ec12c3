"""One engine of an airship file: where it sits, what it can do, and how it is wired."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.base import Positive, Section, Vector, plain_key, suggest
from blimpctl.config.outputs import Motor, Output

# What an engine takes over from the one whose servo it shares.
_SERVO_KEYS = ("azimuth_deg", "tilt_range_deg", "tilt_offset_deg", "tilt_rate_rad_s", "servo_gear", "servo")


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

    def for_core(self, strength: float = 1.0) -> dict[str, Any]:
        if self.polynomial is not None:
            return {"polynomial": [strength * term for term in self.polynomial]}
        return {"throttle": list(self.throttle or ()), "thrust": [strength * f for f in self.thrust_n or ()]}


class Engine(Section):
    """It pushes along Rz(azimuth) (cos tilt, 0, sin tilt), in body axes."""

    name: str = Field("", max_length=40)
    position_m: Vector
    max_thrust_n: float = Field(ge=0.001, le=1000)
    reversible: bool = False
    max_reverse_thrust_n: float | None = Field(None, ge=0.0001, le=1000)
    strength: float = Field(1.0, ge=0.1, le=10)
    lag_s: float = Field(0.1, ge=0, le=2)
    # Small motors stop below about 6% of throttle.
    idle_throttle: float = Field(0.07, ge=0, le=0.3)
    azimuth_deg: float = Field(0.0, ge=-360, le=360)
    tilt_range_deg: tuple[float, float] | None = None
    fixed_tilt_deg: float | None = Field(None, ge=-180, le=180)
    tilt_offset_deg: float = Field(0.0, ge=-45, le=45)
    tilt_rate_rad_s: Positive = Field(6.0, le=1000)
    servo_gear: float = Field(1.0, ge=0.1, le=10)
    servo_of: int | str | None = None
    thrust_curve: Curve | None = None
    esc: Motor = Motor()
    servo: Output = Output()

    @model_validator(mode="before")
    @classmethod
    def _shared_servo_is_described_once(cls, data: Any) -> Any:
        given = {plain_key(k) for k, v in data.items() if v is not None} if isinstance(data, Mapping) else ()
        for key in (*_SERVO_KEYS, "fixed_tilt_deg"):
            if key in given and "servo_of" in given:
                raise ValueError(f"with servo_of, the engine that it names sets the tilt; remove {key} here")
        return data

    @model_serializer(mode="wrap")
    def _as_written(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {k: v for k, v in dump(self).items() if self.servo_of is None or k not in _SERVO_KEYS}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.servo_of is None and (self.tilt_range_deg is None) == (self.fixed_tilt_deg is None):
            raise ValueError(
                "give either tilt_range_deg = [low, high] or, with no servo, fixed_tilt_deg; "
                "an engine on another one's servo has servo_of instead"
            )
        if self.tilt_range_deg is not None:
            low, high = self.tilt_range_deg
            if not (-360 <= low < high <= 360 and 10 <= high - low <= 360):
                raise ValueError("tilt_range_deg must be [low, high] in degrees, 10 to 360 apart")
        elif self.servo.pin is not None:
            raise ValueError("a fixed engine has no servo; remove servo, or give tilt_range_deg")
        if self.esc.reversed and not self.reversible:
            raise ValueError("esc.reversed needs a reversible ESC; swap two motor wires instead")
        if self.max_reverse_thrust_n is not None and not self.reversible:
            raise ValueError("max_reverse_thrust_n needs reversible = true")
        return self

    @property
    def tilts(self) -> bool:
        """Whether a servo turns it, be that its own or another engine's."""
        return self.tilt_range_deg is not None

    @property
    def has_servo(self) -> bool:
        """Whether a servo's channel belongs to it."""
        return self.tilts and self.servo_of is None

    @property
    def tilt_limits(self) -> tuple[float, float]:
        """In radians, with the offset; both are the same for a fixed engine."""
        low, high = self.tilt_range_deg or (self.fixed_tilt_deg or 0.0,) * 2
        return math.radians(low + self.tilt_offset_deg), math.radians(high + self.tilt_offset_deg)

    @property
    def tilt_rate(self) -> float:
        """In rad/s at the engine, which is after the gears."""
        return self.tilt_rate_rad_s * self.servo_gear

    @property
    def azimuth(self) -> float:
        return math.radians(self.azimuth_deg)

    def for_core(self) -> dict[str, Any]:
        """Plain data in SI units. The thrusts and the curve include `strength`."""
        most = self.strength * self.max_thrust_n
        most_back = self.strength * (self.max_reverse_thrust_n or self.max_thrust_n)
        curve: dict[str, Any] = (
            self.thrust_curve.for_core(self.strength)
            if self.thrust_curve
            else {"polynomial": [0.0, 0.0, most]}
        )
        if most_back != most:
            curve["reverse"] = most_back / most
        thrust = ThrustCurve(curve).thrust
        return {
            "position": list(self.position_m),
            "azimuth": self.azimuth,
            "max_thrust": min(most, thrust(1.0)),
            "max_reverse": min(most_back, -thrust(-1.0)) if self.reversible else 0.0,
            "reversible": self.reversible,
            "tilt_min": self.tilt_limits[0],
            "tilt_max": self.tilt_limits[1],
            "tilt_rate": self.tilt_rate,
            "lag": self.lag_s,
            "curve": curve,
        }


def servo_owner(engines: Sequence[Engine], index: int) -> int:
    """The index of the engine whose table describes this one's servo: its own, unless it has `servo_of`."""
    named = engines[index].servo_of
    if named is None:
        return index
    word, place = str(named).strip().lower(), f"engine {index + 1}'s servo_of"
    found = [i for i, engine in enumerate(engines) if word == engine.name.strip().lower()]
    found = found or [i for i in range(len(engines)) if word == str(i + 1)]
    if len(found) > 1:
        raise ValueError(f"{place}: several engines are named {named!r}; give the number of one")
    if not found:
        known = [engine.name or str(i + 1) for i, engine in enumerate(engines) if engine.has_servo]
        hint = suggest(word, known) if known else "give one of them tilt_range_deg"
        raise ValueError(f"{place}: there is no engine {named!r}; {hint}")
    if not engines[found[0]].has_servo:
        raise ValueError(f"{place}: engine {named!r} has no servo of its own; name one with tilt_range_deg")
    return found[0]


def with_shared_servos(engines: Sequence[Engine]) -> tuple[Engine, ...]:
    """Every engine on another's servo gets that servo's description, so that each can be read alone."""
    owners = [engines[servo_owner(engines, index)] for index in range(len(engines))]
    return tuple(
        engine if engine is owner else engine.model_copy(update={k: getattr(owner, k) for k in _SERVO_KEYS})
        for engine, owner in zip(engines, owners, strict=True)
    )
