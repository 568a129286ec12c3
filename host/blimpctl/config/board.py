"""The [board], [link], [safety] and [battery] tables of an airship file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, model_validator

from blimpboard.flight.settings import PARAMS
from blimpctl.config.base import Section

# What messages call each type of board.
TITLES = {"pico": "Pico", "pico-w": "Pico W", "pico2": "Pico 2", "pico2-w": "Pico 2 W", "esp32": "ESP32"}
_RANGES = {name: (default, low, high) for name, default, low, high in PARAMS}


def _parameter(name: str) -> Any:
    """A field with the default and range of the board's parameter `name`."""
    default, low, high = _RANGES[name]
    return Field(default, ge=low, le=high)


Pin = Annotated[int, Field(ge=0, le=48)]
_Coordinate = Annotated[float, Field(ge=_RANGES["FENCE_MIN_X"][1], le=_RANGES["FENCE_MIN_X"][2])]
_Corner = tuple[_Coordinate, _Coordinate, _Coordinate]


class Board(Section):
    type: Literal["pico", "pico-w", "pico2", "pico2-w", "esp32"] = "pico"
    # None is a Pico's own LED, and no LED on an ESP32.
    led_pin: Pin | None = None
    esc_arming_s: float = Field(2.0, ge=0, le=30)
    watchdog_s: float = Field(1.0, ge=0.5, le=8)


class Link(Section):
    kind: Literal["serial", "wifi"] = "serial"
    # Where the desktop finds the airship: "/dev/ttyUSB0", "COM3" or "udp:HOST:PORT".
    address: str | None = None
    system_id: int = Field(1, ge=1, le=254)
    # None signs on Wi-Fi only.
    signing: bool | None = None
    uart: int = Field(0, ge=0, le=2)
    tx_pin: Pin = 0
    rx_pin: Pin = 1
    baud: int = Field(115200, ge=9600, le=3_000_000)
    ssid: str | None = Field(None, min_length=1, max_length=32)
    password: SecretStr | None = None
    udp_port: int = Field(14550, ge=1, le=65535)

    @model_validator(mode="after")
    def _names_its_network(self) -> Self:
        if self.kind == "wifi" and self.ssid is None:
            raise ValueError('a Wi-Fi link needs ssid = "the name of the network"')
        return self

    @property
    def signed(self) -> bool:
        """Whether a deploy gives the board a signing key."""
        return self.kind == "wifi" if self.signing is None else self.signing


class Safety(Section):
    coast_s: float = _parameter("COAST_S")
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
