"""The [board] and [link] tables of an airship file."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SecretStr, model_validator

from blimpctl.config.base import Section, plain_key
from blimpctl.config.outputs import Output

# What messages call each type of board.
TITLES = {
    "pico": "Pico",
    "pico-w": "Pico W",
    "pico2": "Pico 2",
    "pico2-w": "Pico 2 W",
    "esp32": "ESP32",
    "esp32-s3": "ESP32-S3",
    "esp32-c3": "ESP32-C3",
}
BoardType = Literal["pico", "pico-w", "pico2", "pico2-w", "esp32", "esp32-s3", "esp32-c3"]
Pin = Annotated[int, Field(ge=0, le=48)]

# The rates that boards with no floating-point unit keep up. Wi-Fi leaves a Pico W less heap, so it collects
# garbage twice as often. The C3's is assumed.
SLOW_BOARDS_HZ = {"pico": 50, "pico-w": 25, "esp32-c3": 50}
# A SiK radio as it is sold.
SIK_SETTINGS = {"baud": 57600, "air_rate_kbit_s": 64}
BITS_PER_BYTE = 10
# The two ends of such a radio take turns, and headers and pauses use nearly half of each turn.
AIR_SHARE = 0.25
# The desktop's ESP-NOW radio is on its USB console, which it must read a byte at a time.
CONSOLE_BAUD, CONSOLE_BYTES_PER_SECOND = 115200, 6000


class Board(Section):
    type: BoardType = "pico"
    psram: Literal["none", "quad", "octal"] = "none"
    loop_hz: int = Field(100, ge=25, le=100)
    # None is a Pico's own LED, and no LED on an ESP32.
    led_pin: Pin | None = None
    esc_arming_s: float = Field(2.0, ge=0, le=30)
    watchdog_s: float = Field(1.0, ge=0.5, le=8)

    @model_validator(mode="after")
    def _can_have_its_psram(self) -> Self:
        possible = {"esp32": ("none", "quad"), "esp32-s3": ("none", "quad", "octal")}.get(
            self.type, ("none",)
        )
        if self.psram not in possible:
            choices = " or ".join(f'"{kind}"' for kind in possible)
            raise ValueError(f'psram of the {TITLES[self.type]} can be {choices}, not "{self.psram}"')
        return self


def suitable_loop_hz(board_type: str, outputs: Iterable[Output]) -> int:
    """As fast as the board can keep up, but 100 only if every output takes new commands that often."""
    fast_outputs = all(output.period_s <= 1 / 100 for output in outputs)
    return SLOW_BOARDS_HZ.get(board_type, 100 if fast_outputs else 50)


class Link(Section):
    kind: Literal["serial", "wifi", "espnow"] = "serial"
    # Where the desktop finds the airship: "/dev/ttyUSB0", "COM3" or "udp:HOST:PORT".
    address: str | None = None
    system_id: int = Field(1, ge=1, le=254)
    # None signs on Wi-Fi and ESP-NOW.
    signing: bool | None = None
    radio: Literal["sik"] | None = None
    uart: int = Field(0, ge=0, le=2)
    tx_pin: Pin = 0
    rx_pin: Pin = 1
    baud: int = Field(115200, ge=9600, le=3_000_000)
    # Of a radio whose two directions share the air. None is one that keeps up with its baud rate.
    air_rate_kbit_s: int | None = Field(None, ge=16, le=10_000)
    ssid: str | None = Field(None, min_length=1, max_length=32)
    password: SecretStr | None = None
    udp_port: int = Field(14550, ge=1, le=65535)
    # MicroPython starts with the channels that every country allows.
    channel: int = Field(1, ge=1, le=11)

    @model_validator(mode="before")
    @classmethod
    def _as_its_radio_is_sold(cls, data: Any) -> Any:
        given = {plain_key(key): value for key, value in data.items()} if isinstance(data, Mapping) else {}
        if str(given.get("radio")).strip().lower() != "sik":
            return data
        return {key: value for key, value in SIK_SETTINGS.items() if key not in given} | dict(data)

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind == "wifi" and self.ssid is None:
            raise ValueError('a Wi-Fi link needs ssid = "the name of the network"')
        if self.kind != "serial" and (self.radio or self.air_rate_kbit_s):
            raise ValueError(f'radio and air_rate_kbit_s are for kind = "serial", not "{self.kind}"')
        if self.kind == "espnow" and self.baud != CONSOLE_BAUD:
            raise ValueError(f"the desktop's ESP-NOW radio always runs at {CONSOLE_BAUD} baud; remove baud")
        return self

    @property
    def signed(self) -> bool:
        """Whether a deploy gives the board a signing key."""
        return self.kind != "serial" if self.signing is None else self.signing

    @property
    def bytes_per_second(self) -> int | None:
        """What it carries in each direction. None is more than blimpctl can use."""
        if self.kind != "serial":
            return CONSOLE_BYTES_PER_SECOND if self.kind == "espnow" else None
        wire = self.baud // BITS_PER_BYTE
        return min(wire, round(self.air_rate_kbit_s * 1000 / 8 * AIR_SHARE)) if self.air_rate_kbit_s else wire
