"""The status LED. A pattern is ten tenths of a second, lowest bit first."""

from machine import Pin

WAITING = 0b0000000001
READY = 0b0000011111
ARMED = 0b1111111111
LOCKED = 0b0101010101


class Led:
    def __init__(self, pin: "int | str") -> None:
        self._pin = Pin(pin, Pin.OUT)
        self._lit = -1

    def show(self, pattern: int, step: int) -> None:
        lit = pattern >> step & 1
        # A Pico W's LED is on the radio chip, which is slow to reach.
        if lit != self._lit:
            self._lit = lit
            self._pin.value(lit)
