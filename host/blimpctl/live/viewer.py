"""The caller's end of the live view.

Rerun blocks when its viewer falls behind, so it runs in another process (`painter`). The caller only
appends to a short queue, whose oldest entries fall out when nobody takes them.
"""

import contextlib
import importlib.util
import json
import math
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from blimpctl.errors import BlimpError
from blimpctl.logs.shape import shape_of

if TYPE_CHECKING:
    from blimpctl.config.airship import Airship

READY = "ready"
_PERIOD_S = 0.05
_BACKLOG = 200
_CLOSE_S = 3.0
# Rerun sends no analytics when CI is set. Its other exporter is off unless TELEMETRY_ENABLED is true.
_PRIVATE = {"CI": "1", "TELEMETRY_ENABLED": "false"}


class Snapshot(NamedTuple):
    """One instant. World is NED, units are SI, and the quaternion is (w, x, y, z)."""

    t: float
    position: Sequence[float]
    quaternion: Sequence[float]
    reference: Sequence[float] | None = None
    thrust: Sequence[float] = ()
    tilt: Sequence[float] = ()
    mode: str = ""
    link: str = ""
    link_health: float | None = None  # the share of frames that arrive, 0 to 1


class Viewer:
    """Feeds JSON lines to a process. Whatever becomes of that process, `show` neither waits nor raises."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process
        self._waiting: deque[list[Any]] = deque(maxlen=_BACKLOG)
        self._shown_at = -math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._feed, name="live", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(self, snapshot: Snapshot) -> None:
        """Call at any rate: 20 snapshots are kept for each second of their own time."""
        if 0 <= snapshot.t - self._shown_at < 0.99 * _PERIOD_S:
            return
        self._shown_at = snapshot.t
        # Copied, because the simulator and the firmware reuse their lists.
        self._waiting.append([_copy(value) for value in snapshot])

    def close(self) -> None:
        """The window stays open, to be looked through."""
        self._closing.set()
        try:
            self._process.wait(_CLOSE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._thread.join(_CLOSE_S)

    def _feed(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while not self._closing.wait(_PERIOD_S / 2) or self._waiting:
                for _ in range(len(self._waiting)):
                    pipe.write(json.dumps(self._waiting.popleft(), default=float) + "\n")
                pipe.flush()


def _copy(value: Any) -> Any:
    return list(value) if hasattr(value, "__len__") and not isinstance(value, str) else value


def open_viewer(airship: "Airship") -> Viewer:
    """Open a Rerun window. This takes a second or two, so call it before flying."""
    if importlib.util.find_spec("rerun") is None:
        raise BlimpError('--live needs Rerun: run `pip install ".[live]"` in the blimpctl checkout')
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise BlimpError("--live needs a desktop, and neither DISPLAY nor WAYLAND_DISPLAY is set")
    shape = {"name": airship.name, **vars(shape_of({"airship": airship.model_dump(mode="json")}))}
    environment = {name: value for name, value in os.environ.items() if "RERUN_ANALYTICS" not in name}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "blimpctl.live.painter", json.dumps(shape)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=environment | _PRIVATE,
        start_new_session=True,  # Ctrl-C ends the flight, not the window
    )
    assert process.stdout is not None
    with process.stdout:
        answer = process.stdout.readline().strip()
    viewer = Viewer(process)
    if answer != READY:
        viewer.close()
        raise BlimpError(f"the live view did not open: {answer or 'Rerun could not be started'}")
    return viewer
