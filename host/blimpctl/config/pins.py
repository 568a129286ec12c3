"""Wiring mistakes that the airship file alone reveals."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple, Protocol

from blimpctl.config.board import TITLES, Board, Link
from blimpctl.config.engine import Engine
from blimpctl.config.safety import Battery
from blimpctl.errors import BlimpError

PICO_HEADER = {*range(23), 26, 27, 28}
PICO_ANALOGUE = (26, 27, 28)
# With no radio chip, GPIO 25 drives the board's LED and GPIO 29 reads a third of its supply.
PICO_INTERNAL = {("board.led_pin", 25), ("battery.pin", 29)}
# By UART. Each RX pin is the one after a TX pin.
PICO_TX = {0: (0, 12, 16, 28), 1: (4, 8, 20)}

ESP32_INPUT_ONLY = range(34, 40)
ESP32_FLASH = range(6, 12)
ESP32_CONSOLE = (1, 3)
ESP32_PINS = {*range(20), 21, 22, 23, 25, 26, 27, *range(32, 40)}
ESP32_ADC1 = range(32, 40)
ESP32_ADC2 = (0, 2, 4, 12, 13, 14, 15, 25, 26, 27)
WIRELESS = ("pico-w", "pico2-w", "esp32")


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


class Use(NamedTuple):
    key: str
    pin: int
    rate_hz: int | None = None  # for PWM


def check_pins(airship: Wired, complete: bool = False) -> None:
    """Raise PinError listing every fault. With `complete`, an output with no pin is one too."""
    uses, missing = _uses(airship)
    on_this_chip = _esp32_faults if airship.board.type == "esp32" else _pico_faults
    faults = [f"{key}: is missing; give the GPIO number it is wired to" for key in missing if complete]
    if airship.link.kind == "wifi" and airship.board.type not in WIRELESS:
        title = TITLES[airship.board.type]
        faults.append(f'link.kind: a {title} has no Wi-Fi; set board.type or use "serial"')
    faults += [
        f"{second.key}: GPIO {second.pin} is already used by {first.key}"
        for first, second in combinations(uses, 2)
        if first.pin == second.pin
    ]
    faults += on_this_chip(airship, uses)
    if faults:
        raise PinError("\n".join(faults))


def _uses(airship: Wired) -> tuple[list[Use], list[str]]:
    uses, missing = [], []
    if airship.link.kind == "serial":
        uses += [Use("link.tx_pin", airship.link.tx_pin), Use("link.rx_pin", airship.link.rx_pin)]
    if airship.board.led_pin is not None:
        uses.append(Use("board.led_pin", airship.board.led_pin))
    if airship.battery:
        uses.append(Use("battery.pin", airship.battery.pin))
    for number, engine in enumerate(airship.engines, 1):
        outputs = {"esc": engine.esc, "servo": engine.servo} if engine.tilts else {"esc": engine.esc}
        for kind, output in outputs.items():
            key = f"engines[{number}].{kind}.pin"
            if output.pin is None:
                missing.append(key)
            else:
                uses.append(Use(key, output.pin, output.rate_hz))
    return uses, missing


def _either(pins: object) -> str:
    return str(pins).strip("()[]")


def _pico_faults(airship: Wired, uses: list[Use]) -> Iterator[str]:
    board = airship.board.type
    for key, pin, _ in uses:
        if (key, pin) in PICO_INTERNAL and board not in WIRELESS:
            continue
        if pin not in PICO_HEADER:
            yield (
                f"{key}: a {TITLES[board]} has no pin for GPIO {pin}; use 0 to 22 or 26 to 28 "
                "(the GP number, not the position on the header)"
            )
        elif key == "battery.pin" and pin not in PICO_ANALOGUE:
            yield f"{key}: GPIO {pin} cannot measure a voltage; use one of {_either(PICO_ANALOGUE)}"
    if airship.link.kind == "serial":
        yield from _pico_uart_faults(airship.link.uart, airship.link.tx_pin, airship.link.rx_pin)
    yield from _pico_pwm_faults([use for use in uses if use.rate_hz and use.pin in PICO_HEADER])


def _pico_uart_faults(uart: int, tx: int, rx: int) -> Iterator[str]:
    if uart not in PICO_TX:
        yield f"link.uart: a Pico has UARTs 0 and 1, not {uart}"
        return
    for role, pin, offset in (("tx", tx, 0), ("rx", rx, 1)):
        allowed = [first + offset for first in PICO_TX[uart] if first + offset in PICO_HEADER]
        if pin not in allowed:
            other = f", or set link.uart = {1 - uart}" if pin - offset in PICO_TX[1 - uart] else ""
            yield (
                f"link.{role}_pin: GPIO {pin} cannot be {role.upper()} of UART {uart}; "
                f"use one of {_either(allowed)}{other}"
            )


def _pico_pwm_faults(outputs: list[Use]) -> Iterator[str]:
    """Eight slices, each with one rate and two channels, repeat every 16 pins."""
    for first, second in combinations(outputs, 2):
        pwm_slice = first.pin // 2 % 8
        if first.pin == second.pin or second.pin // 2 % 8 != pwm_slice:
            continue
        pair = f"{second.key}: GPIO {second.pin} and GPIO {first.pin} ({first.key})"
        if first.pin % 2 == second.pin % 2:
            channel = f"{pwm_slice}{'AB'[first.pin % 2]}"
            yield f"{pair} share PWM channel {channel} and would carry the same pulse; move one"
        elif first.rate_hz != second.rate_hz:
            yield (
                f"{pair} share PWM slice {pwm_slice}, which cannot run at both {second.rate_hz} Hz "
                f"and {first.rate_hz} Hz; give them one rate_hz or move one"
            )


def _esp32_faults(airship: Wired, uses: list[Use]) -> Iterator[str]:
    wifi = airship.link.kind == "wifi"
    if not wifi and airship.link.uart == 0:
        yield "link.uart: an ESP32 keeps UART 0 for USB; use uart = 2, tx_pin = 17 and rx_pin = 16"
    for key, pin, _ in uses:
        if pin not in ESP32_PINS:
            yield f"{key}: an ESP32 has no GPIO {pin}"
        elif pin in ESP32_FLASH:
            yield f"{key}: GPIO 6 to 11 are wired to an ESP32's flash; choose another pin"
        elif pin in ESP32_CONSOLE:
            yield f"{key}: GPIO 1 and 3 carry an ESP32's USB console; choose another pin"
        elif key == "battery.pin":
            if pin not in ESP32_ADC1 and (wifi or pin not in ESP32_ADC2):
                when = " while Wi-Fi is on" if pin in ESP32_ADC2 else ""
                yield f"{key}: GPIO {pin} cannot measure a voltage{when}; use 32 to 39"
        elif pin in ESP32_INPUT_ONLY and key != "link.rx_pin":
            yield f"{key}: GPIO 34 to 39 of an ESP32 are inputs only; choose another pin"
