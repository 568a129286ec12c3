"""The outputs of an ESP32, whose PWM takes only one new width in each period.

Depending on the ESP-IDF version, a second one is lost, or blocks until the period is over.
"""

import time

from blimpboard.hardware.pwm import PwmOutputs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.ports import Config

_time: "Any" = time
_MASK = 0x3FFFFFFF


class LedcOutputs(PwmOutputs):
    # Two periods at the lowest rate that an airship file allows.
    settle_ms = 50

    def __init__(self, outputs: "list[Config]") -> None:
        super().__init__(outputs)
        # Not a whole period: a loop at the outputs' own rate would then lose every tick that came early.
        self._periods = [800_000 // output["rate_hz"] for output in outputs]
        self._written = [_time.ticks_us()] * len(outputs)
        _time.sleep_ms(self.settle_ms)

    def write(self, pulses: "list[int]") -> None:
        """A channel that is not ready is left for a later call. An unchanged width is written too."""
        now = _time.ticks_us()
        for channel, pulse in enumerate(pulses):
            if (now - self._written[channel]) & _MASK >= self._periods[channel]:
                self._written[channel] = now
                self._setters[channel](pulse * 1000)
