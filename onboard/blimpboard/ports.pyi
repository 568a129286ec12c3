# What the flight loop is handed. For type checkers only: it has no code, and does not go on the board.

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

Config: TypeAlias = dict[str, Any]
Fields: TypeAlias = tuple[Any, ...]
Vector: TypeAlias = tuple[float, float, float]
# Microseconds modulo 2**30.
Clock: TypeAlias = Callable[[], int]
# Asked each tick for slow work, to be done as soon as the outputs are written.
Pause: TypeAlias = Callable[[], Callable[[], object] | None]

class Source(Protocol):
    # Never blocks. Gives all that is waiting and fits; 0 if nothing is.
    def readinto(self, buffer: bytearray | memoryview, /) -> int: ...

class Link(Source, Protocol):
    # Never blocks; what cannot be sent is dropped.
    def write(self, data: bytearray, /) -> object: ...

class Outputs(Protocol):
    # Microseconds for each channel. The list is reused.
    def write(self, pulses: list[int], /) -> object: ...
