"""The log of a flight in progress. The disk is only ever touched from a thread of its own."""

import contextlib
import json
import math
import os
import threading
from collections import deque
from pathlib import Path
from typing import Any

from blimpctl.errors import BlimpError
from blimpctl.logs.container import Topics, topic_name
from blimpctl.logs.foxglove import Foxglove
from blimpctl.logs.frames import Decoder, kind_of
from blimpctl.logs.shape import Shape, shape_of

FLUSH_S = 0.5  # what a kill can lose
_BACKLOG = 200_000  # entries held while the disk stalls: over ten minutes of frames
_CLOSE_S = 10.0


class LogWriter:
    """Opening fails loudly. After that nothing raises or waits: a fault ends the log and is kept in `error`.

    Times are seconds on any one clock. The log's zero is `origin`, which is now, or else the first time.
    """

    def __init__(
        self, path: str | Path, kind: str, name: str, config: dict[str, Any], origin: float | None = None
    ) -> None:
        self.path = Path(path)
        self.error: str | None = None
        self._decoders = {"up": Decoder(), "down": Decoder()}
        self._fields: dict[str, dict[str, Any]] = {}
        self._waiting: deque[tuple[float, str, Any]] = deque()
        self._origin = origin
        self._closing = threading.Event()
        try:
            self._file = self.path.open("xb")
            self._topics = Topics(self._file, {"kind": kind, "name": name, "config": config})
            self._topics.flush()
        except OSError as error:
            raise BlimpError(f"{path}: the log cannot be started: {error.strerror}") from None
        self._foxglove = Foxglove(self._topics, 0)
        self._shape: Shape | None = shape_of(config)
        self._text = ""
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)
        self._thread.start()

    def frame(self, t: float, direction: str, data: bytes) -> None:
        """Bytes sent to the airship ("up") or received from it ("down")."""
        self._put(t, direction, bytes(data))

    def event(self, t: float, text: str) -> None:
        self._put(t, "event", text)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_S)
        if self._thread.is_alive():
            self.error = f"{self.path}: the disk does not answer; the end of the log may be missing"

    def _put(self, t: float, kind: str, value: Any) -> None:
        if self.error or self._closing.is_set():
            return
        if len(self._waiting) >= _BACKLOG:
            self.error = f"{self.path}: logging stopped: the disk does not keep up"
            return
        self._waiting.append((t, kind, value))

    def _run(self) -> None:
        try:
            while not self._closing.wait(FLUSH_S):
                self._drain()
            self._drain()
            self._topics.finish()
            self._file.close()
        except Exception as error:  # the flight goes on whatever becomes of its log
            self.error = f"{self.path}: logging stopped: {getattr(error, 'strerror', None) or error}"
            self._waiting.clear()
            with contextlib.suppress(OSError):
                self._file.close()

    def _drain(self) -> None:
        for _ in range(len(self._waiting)):
            t, kind, value = self._waiting.popleft()
            self._origin = t if self._origin is None else self._origin
            t -= self._origin
            if self._shape:
                self._foxglove.scene(t, self._shape)
                self._shape = None
            if kind == "event":
                self._topics.event(0, t, value)
                self._foxglove.log(t, value)
                continue
            self._topics.frame(0, t, kind, value)
            for message in self._decoders[kind].feed(value):
                self._add_decoded(t, kind, message)
                self._add_for_foxglove(t, message)
        self._topics.flush()
        os.fsync(self._file.fileno())

    def _add_decoded(self, t: float, direction: str, message: Any) -> None:
        """A copy that viewers can plot."""
        kind = message.get_type()
        if kind == "SETUP_SIGNING":
            return
        values = {name: _plain(getattr(message, name)) for name in message.get_fieldnames()}
        if kind not in self._fields:
            self._fields[kind] = {name: _schema(value) for name, value in values.items()}
        topic = topic_name(0, f"mavlink/{direction}/{kind_of(message)}")
        self._topics.add(topic, f"mavlink.{kind}", self._fields[kind], t, json.dumps(values))

    def _add_for_foxglove(self, t: float, message: Any) -> None:
        kind = message.get_type()
        if kind in ("ATT_POS_MOCAP", "ODOMETRY"):
            self._foxglove.pose(t, (message.x, message.y, message.z), message.q)
        elif kind == "POSITION_TARGET_LOCAL_NED":
            self._foxglove.reference(t, (message.x, message.y, message.z))
        elif kind == "STATUSTEXT":  # a long text comes in chunks, and ends with the first that is not full
            self._text = (self._text if message.chunk_seq else "") + message.text
            if not message.id or len(message.text) < message.array_lengths[1]:
                self._foxglove.log(t, f"board: {self._text}")


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | bytes | bytearray):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _schema(value: Any) -> dict[str, Any]:
    if isinstance(value, list):
        return {"type": "array", "items": {"type": "number"}}
    return {"type": "string" if isinstance(value, str) else "number"}
