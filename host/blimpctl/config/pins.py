"""Wiring mistakes that the airship file alone reveals."""

from collections.abc import Iterator
from itertools import combinations
from typing import Protocol

from blimpctl.config.board import TITLES, Board, Link
from blimpctl.config.chips import ESP32S, Use, esp32_faults, pico_faults
from blimpctl.config.engine import Engine
from blimpctl.config.safety import Battery
from blimpctl.errors import BlimpError


class PinError(BlimpError, ValueError):
    """Also a ValueError, so that it can be raised while a file is being validated."""


class Wired(Protocol):
    """The tables of an airship file that name pins."""

    @property
    def board(self) -> Board: ...
    @property
    def link(self) -> Link: ...
    @property
    def battery(self) -> Battery | None: ...
    @property
    def engines(self) -> tuple[Engine, ...]: ...


def check_pins(airship: Wired, complete: bool = False) -> None:
    """Raise PinError listing every fault. With `complete`, an output with no pin is one too."""
    wanted = list(_wanted(airship))
    uses = [Use(key, pin, rate, brushed) for key, pin, rate, brushed in wanted if pin is not None]
    faults = [_missing(key) for key, pin, *_ in wanted if complete and pin is None]
    faults += _radio_faults(airship.board.type, airship.link.kind)
    faults += [
        f"engines[{number}].esc.driver: one MOSFET drives a motor one way only; "
        'set reversible = false, or use "h-bridge"'
        for number, engine in enumerate(airship.engines, 1)
        if engine.reversible and engine.esc.driver == "mosfet"
    ]
    faults += [_shared(first, second) for first, second in combinations(uses, 2) if first.pin == second.pin]
    on_this_chip = esp32_faults if airship.board.type in ESP32S else pico_faults
    faults += on_this_chip(airship.board, airship.link, uses)
    if faults:
        raise PinError("\n".join(faults))


def _wanted(airship: Wired) -> Iterator[tuple[str, int | None, int | None, bool]]:
    """The fields of a `Use`, with None for a pin that is needed and not given."""
    if airship.link.kind == "serial":
        yield "link.tx_pin", airship.link.tx_pin, None, False
        yield "link.rx_pin", airship.link.rx_pin, None, False
    if airship.board.led_pin is not None:
        yield "board.led_pin", airship.board.led_pin, None, False
    if airship.battery:
        yield "battery.pin", airship.battery.pin, None, False
    for number, engine in enumerate(airship.engines, 1):
        motor, key = engine.esc, f"engines[{number}]"
        yield f"{key}.esc.pin", motor.pin, motor.pin_hz, motor.brushed
        if motor.direction_pin is not None:
            yield f"{key}.esc.direction_pin", motor.direction_pin, None, True
        elif motor.reverse_pin is not None or (motor.driver == "h-bridge" and engine.reversible):
            yield f"{key}.esc.reverse_pin", motor.reverse_pin, motor.pin_hz, True
        if engine.has_servo:
            yield f"{key}.servo.pin", engine.servo.pin, engine.servo.pin_hz, False


def _missing(key: str) -> str:
    other = ", or direction_pin if that input takes a level and not PWM" if "reverse_pin" in key else ""
    return f"{key}: is missing; give the GPIO number it is wired to{other}"


def _shared(first: Use, second: Use) -> str:
    servos = ".servo." in first.key and ".servo." in second.key
    hint = "; if one servo tilts both engines, give the second servo_of in place of a servo" if servos else ""
    return f"{second.key}: GPIO {second.pin} is already used by {first.key}{hint}"


def _radio_faults(board: str, kind: str) -> Iterator[str]:
    if kind == "wifi" and board in ("pico", "pico2"):
        yield f'link.kind: a {TITLES[board]} has no Wi-Fi; set board.type or use "serial"'
    if kind == "espnow" and board not in ESP32S:
        yield f"link.kind: only an ESP32 has ESP-NOW, and board.type names a {TITLES[board]}"
