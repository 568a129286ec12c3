"""Pulse widths to pins: as they are for ESCs and servos, and as a duty cycle for brushed motors."""

from machine import PWM, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.ports import Config


def _setter(output: "Config") -> "Callable[[int], object]":
    """It takes nanoseconds. Until then the pin is low: left unset, an ESP32 starts at half duty."""
    if "brushed" not in output:
        return PWM(Pin(output["pin"]), freq=output["rate_hz"], duty_u16=0).duty_ns
    from blimpboard.hardware.brushed import Brushed

    return Brushed(output).set


class PwmOutputs:
    # How long after one write the next is sure to be taken.
    settle_ms = 0

    def __init__(self, outputs: "list[Config]") -> None:
        self._setters = [_setter(output) for output in outputs]

    def write(self, pulses: "list[int]") -> None:
        """Every channel, every time: Ctrl-C can land anywhere, so no memory of the last write is safe."""
        channel = 0
        for setter in self._setters:
            setter(pulses[channel] * 1000)
            channel += 1  # noqa: SIM113 (enumerate allocates)
