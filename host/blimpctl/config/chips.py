"""What each chip's pins can do, from its data sheet and from MicroPython's port for it."""

from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

from blimpctl.config.board import TITLES, Board, Link

PICO_HEADER = {*range(23), 26, 27, 28}
PICO_ANALOGUE = (26, 27, 28)
# With no radio chip, GPIO 25 drives the board's LED and GPIO 29 reads a third of its supply.
PICO_INTERNAL = {("board.led_pin", 25), ("battery.pin", 29)}
# By UART. Each RX pin is the one after a TX pin.
PICO_TX = {0: (0, 12, 16, 28), 1: (4, 8, 20)}


class Use(NamedTuple):
    key: str
    pin: int
    rate_hz: int | None  # for PWM
    brushed: bool  # so it has a pull-down, and a high level runs a motor


class Esp32(NamedTuple):
    pins: Collection[int]
    flash: range
    console: tuple[int, ...]
    psram: dict[str, Collection[int]]
    input_only: Collection[int]
    adc1: range
    adc2: Collection[int]  # the radio takes this converter for itself
    # Strapping pins are read at reset. These must be low then, and these high, for the chip to start.
    low_at_reset: tuple[int, ...]
    high_at_reset: tuple[int, ...]
    # The chip pulls these up or moves them while it starts.
    restless: tuple[int, ...]
    uarts: tuple[int, ...]
    spare_for_uart: tuple[int, int]
    pwm_channels: int
    pwm_timers: int


ESP32S = {
    "esp32": Esp32(
        pins={*range(20), 21, 22, 23, 25, 26, 27, *range(32, 40)},
        flash=range(6, 12),
        console=(1, 3),
        psram={"quad": (16, 17)},
        input_only=range(34, 40),
        adc1=range(32, 40),
        adc2=(0, 2, 4, 12, 13, 14, 15, 25, 26, 27),
        low_at_reset=(12,),
        high_at_reset=(0,),
        restless=(5, 14, 15),
        uarts=(1, 2),
        spare_for_uart=(19, 18),
        pwm_channels=16,
        pwm_timers=8,
    ),
    "esp32-s3": Esp32(
        pins={*range(22), *range(26, 49)},
        flash=range(26, 33),
        console=(19, 20, 43, 44),
        psram={"octal": range(33, 38)},
        input_only=(),
        adc1=range(1, 11),
        adc2=range(11, 21),
        low_at_reset=(45, 46),
        high_at_reset=(0,),
        restless=(),
        uarts=(1, 2),
        spare_for_uart=(5, 6),
        pwm_channels=8,
        pwm_timers=4,
    ),
    "esp32-c3": Esp32(
        pins=range(22),
        flash=range(11, 18),
        console=(18, 19, 20, 21),
        psram={},
        input_only=(),
        adc1=range(5),
        adc2=(),  # GPIO 5 is on it, but a fault in the chip makes its readings unreliable
        low_at_reset=(),
        high_at_reset=(2, 8, 9),
        restless=(),
        uarts=(1,),
        spare_for_uart=(6, 7),
        pwm_channels=6,
        pwm_timers=4,
    ),
}


def _listed(pins: Collection[int], last: str = ",") -> str:
    if isinstance(pins, range):
        return f"{pins[0]} to {pins[-1]}"
    *others, final = map(str, pins)
    return f"{', '.join(others)}{last} {final}" if others else final


def pico_faults(board: Board, link: Link, uses: list[Use]) -> Iterator[str]:
    for key, pin, *_ in uses:
        if (key, pin) in PICO_INTERNAL and not board.type.endswith("-w"):
            continue
        if pin not in PICO_HEADER:
            yield (
                f"{key}: a {TITLES[board.type]} has no pin for GPIO {pin}; use 0 to 22 or 26 to 28 "
                "(the GP number, not the position on the header)"
            )
        elif key == "battery.pin" and pin not in PICO_ANALOGUE:
            yield f"{key}: GPIO {pin} cannot measure a voltage; use one of {_listed(PICO_ANALOGUE)}"
    if link.kind == "serial":
        yield from _pico_uart_faults(link.uart, link.tx_pin, link.rx_pin)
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
                f"use one of {_listed(allowed)}{other}"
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
            key = "pwm_hz" if first.brushed else "rate_hz"
            cure = f"give them one {key} or move one" if first.brushed == second.brushed else "move one"
            yield (
                f"{pair} share PWM slice {pwm_slice}, which cannot run at both {second.rate_hz} Hz "
                f"and {first.rate_hz} Hz; {cure}"
            )


def esp32_faults(board: Board, link: Link, uses: list[Use]) -> Iterator[str]:
    chip, title = ESP32S[board.type], TITLES[board.type]
    if link.kind == "serial" and link.uart not in chip.uarts:
        why = "keeps UART 0 for USB" if link.uart == 0 else f"has no UART {link.uart}"
        tx, rx = chip.spare_for_uart
        yield f"link.uart: an {title} {why}; use uart = {chip.uarts[-1]}, tx_pin = {tx} and rx_pin = {rx}"
    for use in uses:
        if fault := _taken(board, use.pin) or _unsuited(board, link, use):
            yield f"{use.key}: {fault}"
    rates = [use.rate_hz for use in uses if use.rate_hz]
    if len(rates) > chip.pwm_channels:
        hint = "; a bridge with direction_pin needs one, and with reverse_pin two" * any(
            "reverse_pin" in use.key for use in uses
        )
        yield f"engines: an {title} has {chip.pwm_channels} PWM channels, and these need {len(rates)}{hint}"
    if len(set(rates)) > chip.pwm_timers:
        yield (
            f"engines: an {title} makes {chip.pwm_timers} PWM rates at once, and these have "
            f"{len(set(rates))}; give more of them the same rate_hz or pwm_hz"
        )


def _taken(board: Board, pin: int) -> str:
    """Why this pin serves nothing at all, or ""."""
    chip, title = ESP32S[board.type], TITLES[board.type]
    if pin not in chip.pins:
        return f"an {title} has no GPIO {pin}"
    for pins, job in (
        (chip.flash, f"are wired to an {title}'s flash"),
        (chip.console, f"carry an {title}'s USB console"),
        (chip.psram.get(board.psram, ()), f"are wired to this {title}'s PSRAM"),
    ):
        if pin in pins:
            return f"GPIO {_listed(pins, ' and')} {job}; choose another pin"
    return ""


def _unsuited(board: Board, link: Link, use: Use) -> str:
    chip, title, pin = ESP32S[board.type], TITLES[board.type], use.pin
    battery, driven = use.key == "battery.pin", use.key in ("battery.pin", "link.rx_pin")
    if battery and pin not in chip.adc1 and (link.kind != "serial" or pin not in chip.adc2):
        when = f" while {'Wi-Fi' if link.kind == 'wifi' else 'ESP-NOW'} is on" if pin in chip.adc2 else ""
        return f"GPIO {pin} cannot measure a voltage{when}; use {_listed(chip.adc1)}"
    if pin in chip.input_only and not driven:
        return f"GPIO {_listed(chip.input_only)} of an {title} are inputs only; choose another pin"
    strapping = f"GPIO {pin} is a strapping pin: an {title} may not start, or take a new image, unless it is"
    if driven and pin in chip.low_at_reset:
        part = "battery" if battery else "radio"
        return f"{strapping} low at reset, and the {part} holds it high; choose another pin"
    if (battery or use.brushed) and pin in chip.high_at_reset:
        part = "divider" if battery else "pull-down"
        return f"{strapping} high at reset, and the {part} can hold it low; choose another pin"
    if use.brushed and pin in chip.restless:
        return f"GPIO {pin} goes high while an {title} starts, which would run the motor; choose another pin"
    return ""
