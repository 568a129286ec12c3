"""The USB console, read without blocking."""

import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Console:
    def __init__(self) -> None:
        self._poller: "Any" = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)

    def read(self) -> "bytes | None":
        """One byte; None if there is none yet, and empty once the input is closed."""
        for _ in self._poller.ipoll(0):
            return sys.stdin.buffer.read(1)
        return None
