"""A brushed motor on a MOSFET or an H-bridge, driven by the nominal pulse that stands for its throttle."""

import time

from machine import PWM, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.ports import Config

_time: "Any" = time
_FULL = 65535
_MASK = 0x3FFFFFFF
_OFF, _FORWARD, _BACKWARD = 0, 1, -1


class Brushed:
    """Whole numbers only, so that it can stop the motor when memory has run out."""

    def __init__(self, output: "Config") -> None:
        wiring, rate = output["brushed"], output["rate_hz"]
        self._duty = PWM(Pin(output["pin"]), freq=rate, duty_u16=0).duty_u16
        reverse, direction = wiring["reverse_pin"], wiring["direction_pin"]
        self._reverse = None if reverse is None else PWM(Pin(reverse), freq=rate, duty_u16=0).duty_u16
        self._direction = None if direction is None else Pin(direction, Pin.OUT, value=0).value
        self._stop_us, self._span_us = wiring["stop_us"], output["max_us"] - wiring["stop_us"]
        self._least, self._reversal_ms = int(wiring["dead_band"] * _FULL), round(wiring["reversal_s"] * 1000)
        self._way = _OFF
        # For each way, when the motor was last driven so.
        self._driven = [(_time.ticks_ms() - 2 * self._reversal_ms) & _MASK] * 3

    def set(self, pulse_ns: int) -> None:
        self._driven[self._way] = now = _time.ticks_ms()
        offset = pulse_ns // 1000 - self._stop_us
        way = _FORWARD if offset > 0 else _BACKWARD
        duty = offset and self._least + way * offset * (_FULL - self._least) // self._span_us
        # Driven against its spin, a motor draws twice its stall current. So it coasts, then the duty rises.
        coasted = ((now - self._driven[-way]) & _MASK) - self._reversal_ms
        if coasted < self._reversal_ms:
            duty = min(duty, _FULL * coasted // self._reversal_ms) if coasted > 0 else 0
        self._way = way if duty else _OFF
        if self._reverse and way == _FORWARD:
            self._reverse(0)
            self._duty(duty)
        elif self._reverse:
            self._duty(0)
            self._reverse(duty)
        elif self._direction:
            if duty:
                self._direction(way == _BACKWARD)
            self._duty(duty)
        else:
            self._duty(duty if way == _FORWARD else 0)
