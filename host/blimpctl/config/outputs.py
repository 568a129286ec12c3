"""How a motor or a servo is wired to the board."""

from typing import Self

from pydantic import Field, model_validator

from blimpctl.config.base import Section


class Output(Section):
    """A PWM output. A servo's three pulses are the low end, middle and high end of its tilt range."""

    pin: int | None = Field(None, ge=0, le=48)
    min_us: int = Field(1000, ge=400, le=2600)
    centre_us: int = Field(1500, ge=400, le=2600)
    max_us: int = Field(2000, ge=400, le=2600)
    reversed: bool = False
    rate_hz: int = Field(50, ge=40, le=490)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.min_us < self.centre_us < self.max_us:
            raise ValueError("needs min_us < centre_us < max_us; to swap the direction set reversed = true")
        if self.max_us >= 1e6 / self.rate_hz:
            raise ValueError(f"a pulse of {self.max_us} µs does not fit at {self.rate_hz} Hz; lower rate_hz")
        return self
