"""The flight's log. No file is made until there is a flight, yet it starts with the moments before.

The terminal, the log and the report share its clock, which counts from the start of the log.
"""

import math
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from blimpctl.logs.writer import LogWriter
from blimpctl.outdir import output_folder, unused

# Ten seconds or so of frames.
LEAD_IN = 2000


class Recorder:
    def __init__(self) -> None:
        self._notes: deque[tuple[float, str]] = deque(maxlen=500)
        self._origin = math.inf
        self.count = 0  # of notes, ever
        self._writer: LogWriter | None = None
        self._early: deque[tuple[float, str, Any]] = deque(maxlen=LEAD_IN)
        self._lock = threading.Lock()

    @property
    def path(self) -> Path | None:
        return self._writer.path if self._writer else None

    @property
    def error(self) -> str | None:
        return self._writer.error if self._writer else None

    def start(self, folder: Path | None, kind: str, name: str, config: dict[str, Any]) -> None:
        if self._writer is not None:
            return
        path, origin = unused(output_folder(name, folder) / "log.mcap"), time.monotonic()
        writer = LogWriter(path, kind, name, config, origin)
        with self._lock:
            self._writer, self._origin = writer, origin
            while self._early:
                self._put(*self._early.popleft())

    def clock(self) -> float:
        """Seconds since the log was started, or 0 before that."""
        return max(time.monotonic() - self._origin, 0.0)

    def frame(self, t: float, direction: str, data: bytes) -> None:
        with self._lock:
            self._put(t, direction, data)

    def event(self, t: float, text: str) -> None:
        with self._lock:
            self._put(t, "event", text)

    def note(self, text: str) -> None:
        """An event that the operator is shown too."""
        self.event(time.monotonic(), text)
        self.show(text)

    def show(self, text: str) -> None:
        with self._lock:
            self._notes.append((self.clock(), text))
            self.count += 1

    def since(self, count: int) -> tuple[list[str], int]:
        """The notes after the first `count`, and the count to ask with next."""
        notes, count = self._since(count)
        return [text for _, text in notes], count

    def lines_since(self, count: int) -> tuple[list[str], int]:
        """The same, each with its time in front."""
        notes, count = self._since(count)
        return [f"{t:6.1f} s  {text}" for t, text in notes], count

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _since(self, count: int) -> tuple[list[tuple[float, str]], int]:
        with self._lock:
            return list(self._notes)[max(len(self._notes) - (self.count - count), 0) :], self.count

    def _put(self, t: float, kind: str, value: Any) -> None:
        if self._writer is None:
            self._early.append((t, kind, value))
        elif kind == "event":
            self._writer.event(t, value)
        else:
            self._writer.frame(t, kind, value)
