"""What the flight loop is handed. Imported by type checkers only."""

from collections.abc import Callable
from typing import Any, Protocol

Config = dict[str, Any]
Fields = tuple[Any, ...]
Vector = tuple[float, float, float]
# Microseconds modulo 2**30.
Clock = Callable[[], int]


class Source(Protocol):
    def readinto(self, buffer: bytearray | memoryview, /) -> int:
        """Never blocks; 0 if nothing is waiting."""


class Link(Source, Protocol):
    def write(self, data: bytearray, /) -> object:
        """Never blocks; what cannot be sent is dropped."""


class Outputs(Protocol):
    def write(self, pulses: list[int], /) -> object:
        """Microseconds for each channel. The list is reused."""
