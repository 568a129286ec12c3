"""The flight loop on CPython, with a link, outputs and a clock that the simulator holds."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from blimpboard.link.mavlink import FRAMES_PER_POLL
from blimpboard.loop import FlightLoop

STEP_US = 10_000
ControllerFactory = Callable[[dict[str, float], Any], Any]
_Reader = tuple[Callable[[bytes], Any], Callable[[Any], object]]  # unpack a payload; handle its fields


class Board(Protocol):
    """Whatever runs the firmware in lockstep with the simulator."""

    @property
    def pulses(self) -> Sequence[int]: ...

    def tick(self, uplink: bytes, /) -> bytes:
        """Run for 10 ms with these bytes arriving; return the bytes sent."""


class DesktopBoard:
    """It is also the loop's link."""

    def __init__(self, config: dict[str, Any], controller: ControllerFactory | None = None) -> None:
        self.now = self._wait_us = 0
        self._arriving: Any = b""
        self._leaving = b""
        self._pins = _Pins()
        self.loop = FlightLoop(config, self, self._pins, lambda: self.now, controller=controller)
        self.pulses = self._pins.pulses

    def readinto(self, buffer: bytearray | memoryview) -> int:
        data = self._arriving
        if not data:
            return 0
        count = min(len(data), len(buffer))
        buffer[:count], self._arriving = data[:count], data[count:]
        return count

    def write(self, data: bytes | bytearray) -> None:
        self._leaving += data

    def tick(self, uplink: Any) -> bytes:
        self._arriving += uplink
        self._leaving = b""
        self.now = (self.now + STEP_US) & 0x3FFFFFFF
        self._wait_us -= STEP_US
        if self._wait_us < 0:
            self._wait_us += self.loop.period_us
            self.loop.tick()
            self.pulses = self._pins.pulses
        return self._leaving


class BareBoard(DesktopBoard):
    """It takes a `BareUplink`'s messages, and sends only heartbeats and replies. The flight is the same."""

    def __init__(self, config: dict[str, Any], controller: ControllerFactory | None = None) -> None:
        super().__init__(config, controller)
        self._arriving = ()
        self._readers: dict[int, _Reader] = {}
        self._receiver, telemetry = self.loop.endpoint.receiver, self.loop.telemetry
        telemetry.trace.pulse_ms = 0
        # The heartbeat is the first stream.
        telemetry.periods[1:] = [0] * (len(telemetry.periods) - 1)

    def readinto(self, buffer: bytearray | memoryview) -> int:
        due, receiver = self._arriving, self._receiver
        self._arriving = ()
        if len(due) > FRAMES_PER_POLL:
            due, self._arriving = due[:FRAMES_PER_POLL], due[FRAMES_PER_POLL:]
        for source, ident, payload in due:
            unpack, handler = self._readers.get(ident) or self._reader(ident, len(payload))
            receiver.frames += 1
            receiver.source = source
            handler(unpack(payload))
        return 0

    def _reader(self, ident: int, given: int) -> _Reader:
        _, layout, size, handler = self._receiver.entry(ident)
        unpack, missing = struct.Struct(layout).unpack_from, bytes(max(0, size - given))
        self._readers[ident] = ((lambda payload: unpack(payload + missing)) if missing else unpack), handler
        return self._readers[ident]


class _Pins:
    pulses: Sequence[int] = ()

    def write(self, pulses: Sequence[int]) -> None:
        self.pulses = pulses
