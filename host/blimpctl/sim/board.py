"""The flight loop on CPython, with a link, outputs and a clock that the simulator holds."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from blimpboard.loop import FlightLoop

STEP_US = 10_000
ControllerFactory = Callable[[dict[str, float], Any], Any]


class Board(Protocol):
    """Whatever runs the firmware in lockstep with the simulator."""

    @property
    def pulses(self) -> Sequence[int]: ...

    def tick(self, uplink: bytes, /) -> bytes:
        """Run for 10 ms with these bytes arriving; return the bytes sent."""


class _Wire:
    def __init__(self) -> None:
        self.arriving = self.leaving = b""

    def readinto(self, buffer: bytearray | memoryview) -> int:
        data = self.arriving
        if not data:
            return 0
        count = min(len(data), len(buffer))
        buffer[:count], self.arriving = data[:count], data[count:]
        return count

    def write(self, data: bytes | bytearray) -> None:
        self.leaving += data


class DesktopBoard:
    def __init__(self, config: dict[str, Any], controller: ControllerFactory | None = None) -> None:
        self.pulses: Sequence[int] = ()
        self.now = self._wait_us = 0
        self._wire = _Wire()
        self.loop = FlightLoop(config, self._wire, self, lambda: self.now, controller=controller)

    def write(self, pulses: Sequence[int]) -> None:
        self.pulses = pulses

    def tick(self, uplink: bytes) -> bytes:
        wire = self._wire
        wire.arriving += uplink
        wire.leaving = b""
        self.now = (self.now + STEP_US) & 0x3FFFFFFF
        self._wait_us -= STEP_US
        if self._wait_us < 0:
            self._wait_us += self.loop.period_us
            self.loop.tick()
        return wire.leaving
