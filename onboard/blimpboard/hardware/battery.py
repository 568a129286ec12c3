"""Battery voltage through a resistor divider."""

from machine import ADC, Pin


class Battery:
    def __init__(self, pin: int, divider: float) -> None:
        adc = ADC(Pin(pin))
        if hasattr(adc, "read_uv"):
            # An ESP32: its converter is not linear, and read_uv applies the factory's calibration.
            adc.atten(ADC.ATTN_11DB)
            self._read, self._scale = adc.read_uv, divider * 1e-6
        else:
            self._read, self._scale = adc.read_u16, divider * 3.3 / 65535

    def volts(self) -> float:
        return self._read() * self._scale
