"""ESC and servo pulses."""

from machine import PWM, Pin

from blimpcore.compat import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.ports import Config


class PwmOutputs:
    # How long after one write the next is sure to be taken.
    settle_ms = 0

    def __init__(self, outputs: "list[Config]") -> None:
        # No pulse until the first write. Left unset, an ESP32 starts at half duty.
        self._setters = [
            PWM(Pin(output["pin"]), freq=output["rate_hz"], duty_u16=0).duty_ns for output in outputs
        ]

    @micropython.native
    def write(self, pulses: "list[int]") -> None:
        """Every channel, every time: Ctrl-C can land anywhere, so no memory of the last write is safe."""
        setters, channel = self._setters, 0
        for pulse in pulses:
            setters[channel](pulse * 1000)
            channel += 1  # noqa: SIM113 (enumerate allocates)
