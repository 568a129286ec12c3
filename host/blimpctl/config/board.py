"""The [board] and [link] tables of an airship file."""

from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, model_validator

from blimpctl.config.base import Section

# What messages call each type of board.
TITLES = {"pico": "Pico", "pico-w": "Pico W", "pico2": "Pico 2", "pico2-w": "Pico 2 W", "esp32": "ESP32"}
Pin = Annotated[int, Field(ge=0, le=48)]


class Board(Section):
    type: Literal["pico", "pico-w", "pico2", "pico2-w", "esp32"] = "pico"
    loop_hz: int = Field(100, ge=25, le=100)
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
