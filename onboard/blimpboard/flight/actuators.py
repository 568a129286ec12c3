"""Throttle and tilt to pulse widths, and the timed tests that move one output on the bench."""

from blimpcore.compat import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from blimpboard.ports import Config


def _ends(output: "Config") -> "tuple[int, int, int]":
    low, centre, high = output["min_us"], output["centre_us"], output["max_us"]
    return (high, centre, low) if output["reversed"] else (low, centre, high)


def _lines(zero: int, low: int, high: int, middle: float, reach: float) -> "tuple[Any, ...]":
    """Gain and offset above `middle`, then the same below it, or None if they are the same.

    pulse = (int(value * gain) + offset) >> 4: one float operation, and rounding in sixteenths.
    """
    up, down = 16 * (high - zero) / reach, 16 * (zero - low) / reach
    below = (middle, down, round(16 * zero + 8 - middle * down)) if low != zero and down != up else None
    return up, round(16 * zero + 8 - middle * up), below


def stop_pulse(output: "Config", engine: "Config") -> int:
    return output["centre_us"] if engine["reversible"] else output["min_us"]


class Actuators:
    """Channels are the motors in engine order, then the servos. A shared servo follows its owner's tilt."""

    def __init__(self, config: "Config") -> None:
        self.motors = len(config["engines"])
        self.pulses = []
        # The channels under test, each with its pulse and the time at which that ends.
        self.tests: "dict[int, tuple[int, int]]" = {}
        self._escs = []
        self._servos = []
        for channel, output in enumerate(config["outputs"]):
            index = output["engine"]
            engine = config["engines"][index]
            low, zero, high = _ends(output)
            limits = (channel, index, output["min_us"], output["max_us"])
            if channel < self.motors:
                zero = stop_pulse(output, engine)
                self._escs.append(limits + _lines(zero, low, high, 0.0, 1.0))
            else:
                reach = (engine["tilt_max"] - engine["tilt_min"]) / 2
                self._servos.append(limits + _lines(zero, low, high, engine["tilt_min"] + reach, reach))
            self.pulses.append(zero)
        self._stop = self.pulses[: self.motors]

    def drive(self, throttle: "Sequence[float]", tilt: "Sequence[float]") -> None:
        """A NaN or an infinity raises, which stops the motors."""
        _convert(self._escs, throttle, self.pulses)
        _convert(self._servos, tilt, self.pulses)

    def rest(self, tilt: "Sequence[float]", ms: int) -> None:
        self.stop_motors()
        _convert(self._servos, tilt, self.pulses)
        for channel, (pulse, until) in list(self.tests.items()):
            if ms < until:
                self.pulses[channel] = pulse
            else:
                del self.tests[channel]

    def stop_motors(self) -> None:
        """Allocates nothing, so it works when memory has run out."""
        for channel in range(self.motors):
            self.pulses[channel] = self._stop[channel]

    def pulse_for(self, motor: int, throttle: float) -> int:
        pulses = self.pulses[:]
        _convert([self._escs[motor]], [throttle] * self.motors, pulses)
        return pulses[motor]

    def test_motor(self, motor: int, us: int, end: int) -> None:
        for channel in range(self.motors):
            self.tests.pop(channel, None)
        self.tests[motor] = (us, end)

    def motor_under_test(self) -> bool:
        return any(channel < self.motors for channel in self.tests)


@micropython.native
def _convert(outputs: "Sequence[tuple]", values: "Sequence[float]", pulses: "list[int]") -> None:
    whole = int
    for channel, index, least, most, gain, offset, below in outputs:
        value = values[index]
        if below and value < below[0]:
            _, gain, offset = below
        pulse = (whole(value * gain) + offset) >> 4
        pulses[channel] = least if pulse < least else most if pulse > most else pulse
