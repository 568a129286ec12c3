"""How a motor or a servo is wired to the board."""

from typing import Literal, Self

from pydantic import Field, model_validator

from blimpctl.config.base import Section

# A brushed motor has no pulses at its pins. Everything above the pins still speaks of these.
NOMINAL_US = (1000, 1500, 2000)


class Output(Section):
    """A PWM output. A servo's three pulses are the low end, middle and high end of its tilt range."""

    pin: int | None = Field(None, ge=0, le=48)
    min_us: int = Field(NOMINAL_US[0], ge=400, le=2600)
    centre_us: int = Field(NOMINAL_US[1], ge=400, le=2600)
    max_us: int = Field(NOMINAL_US[2], ge=400, le=2600)
    reversed: bool = False
    rate_hz: int = Field(50, ge=40, le=490)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.min_us < self.centre_us < self.max_us:
            raise ValueError("needs min_us < centre_us < max_us; to swap the direction set reversed = true")
        if self.max_us >= 1e6 / self.rate_hz:
            raise ValueError(f"a pulse of {self.max_us} µs does not fit at {self.rate_hz} Hz; lower rate_hz")
        return self

    @property
    def pin_hz(self) -> int:
        """The rate of the PWM at the pin."""
        return self.rate_hz

    @property
    def period_s(self) -> float:
        """How long a new command can wait for the pin to take it."""
        return 1 / self.pin_hz


class Motor(Output):
    """An ESC, or a brushed motor on a MOSFET or an H-bridge, whose `pin` carries the duty cycle.

    A bridge has a second PWM input (`reverse_pin`) or a level that picks the way (`direction_pin`).
    """

    driver: Literal["esc", "mosfet", "h-bridge"] = "esc"
    reverse_pin: int | None = Field(None, ge=0, le=48)
    direction_pin: int | None = Field(None, ge=0, le=48)
    # Above hearing, and slow enough for the gate of a small MOSFET.
    pwm_hz: int = Field(20_000, ge=100, le=100_000)
    # The duty at which the motor starts to turn. Throttle is spread over the duties above it.
    dead_band: float = Field(0.0, ge=0, le=0.6)
    # A bridge coasts this long before it drives the other way, and takes as long again to reach full duty.
    reversal_s: float = Field(0.05, ge=0, le=1)

    @model_validator(mode="after")
    def _suits_its_driver(self) -> Self:
        unused = {
            "esc": ("reverse_pin", "direction_pin", "pwm_hz", "dead_band", "reversal_s"),
            "mosfet": (
                "reverse_pin",
                "direction_pin",
                "reversal_s",
                "min_us",
                "centre_us",
                "max_us",
                "rate_hz",
            ),
            "h-bridge": ("min_us", "centre_us", "max_us", "rate_hz"),
        }
        for key in unused[self.driver]:
            if getattr(self, key) != Motor.model_fields[key].default:
                others = " or ".join(f'"{driver}"' for driver, keys in unused.items() if key not in keys)
                instead = "; a brushed motor's rate is pwm_hz" if key == "rate_hz" else ""
                raise ValueError(f'{key} is for driver = {others}, and this one is "{self.driver}"{instead}')
        if self.reverse_pin is not None and self.direction_pin is not None:
            raise ValueError(
                "a bridge has either reverse_pin (a second PWM input) or direction_pin, not both"
            )
        return self

    @property
    def brushed(self) -> bool:
        return self.driver != "esc"

    @property
    def pin_hz(self) -> int:
        return self.pwm_hz if self.brushed else self.rate_hz
