# What the flight loop is handed. For type checkers only: it has no code, and does not go on the board.

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

Config: TypeAlias = dict[str, Any]
Fields: TypeAlias = tuple[Any, ...]
Vector: TypeAlias = tuple[float, float, float]
# Microseconds modulo 2**30.
Clock: TypeAlias = Callable[[], int]

class Source(Protocol):
    # Never blocks. Gives all that is waiting and fits; 0 if nothing is.
    def readinto(self, buffer: bytearray | memoryview, /) -> int: ...

class Link(Source, Protocol):
    # Never blocks; what cannot be sent is dropped.
    def write(self, data: bytearray, /) -> object: ...

class BoardLink(Link, Protocol):
    # Sleeps for at most this many milliseconds.
    @property
    def wait(self) -> Callable[[int], object]: ...
    # The end of the line that the board prints when asked over USB.
    def status(self) -> str: ...
    # Joins its network again if it has lost it. May stall the loop, so never in flight.
    def rejoin(self) -> None: ...

class Records(Protocol):
    # None if there is no such record. Raises ValueError if it cannot be trusted.
    def load(self, name: str, /) -> Any: ...
    def save(self, name: str, content: Any, /) -> None: ...

class Outputs(Protocol):
    # Microseconds for each channel. The list is reused.
    def write(self, pulses: list[int], /) -> object: ...
