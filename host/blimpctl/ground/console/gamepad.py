"""A gamepad's sticks and buttons, through pygame-ce in a process of its own."""

import importlib.util
import json
import math
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from blimpctl.errors import BlimpError
from blimpctl.ground.preflight import Check
from blimpctl.ground.sources.base import Vector

HELP = "gamepad: B KILL   A sticks   X hold   Y land   Start motors off"
WORKER = [sys.executable, "-P", str(Path(__file__).with_name("gamepad_worker.py"))]
# A button acts as this key.
KEYS = {"B": "k", "A": "m", "X": "p", "Y": "l", "START": "q"}
# A stick at rest reads up to this share of its travel.
DEAD_ZONE = 0.12
# Sticks that were last reported longer ago than this are not sent to the airship.
_FRESH_S = 0.5
_START_S = 20.0
# A gamepad that is plugged in is found this soon after SDL has started.
_FINDING_S = 1.0


class Gamepad:
    """`on_key` is called at once for each button pressed, from a thread that waits for nothing else."""

    def __init__(self) -> None:
        if importlib.util.find_spec("pygame") is None:
            raise BlimpError("a gamepad needs the `gamepad` extra: pip install pygame-ce")
        self.on_key: Callable[[str], None] = lambda key: None
        self._state: dict = {}
        self._heard_at = -math.inf
        self._last_words = ""
        self._worker = subprocess.Popen(
            WORKER,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=True,  # Ctrl-C is for `fly`, which stops the motors first
        )
        self._reader = threading.Thread(target=self._read, name="gamepad", daemon=True)
        self._reader.start()

    def sticks(self) -> Vector | None:
        """Forward, right, up and yaw from -1 to 1, or None if there is no gamepad now."""
        state = self._state
        if "sticks" not in state or time.monotonic() - self._heard_at > _FRESH_S:
            return None
        return tuple(
            math.copysign(min(max(abs(value) - DEAD_ZONE, 0) / (1 - DEAD_ZONE), 1), value)
            for value in state["sticks"]
        )

    def check(self) -> Check:
        """Its line of the checklist."""
        _wait(lambda: self._state or not self._reader.is_alive(), _START_S)
        _wait(self.sticks, _FINDING_S)
        sticks, state = self.sticks(), self._state
        if sticks is not None and any(sticks):
            return Check("gamepad", False, f"{state['name']}: let go of both sticks before arming")
        if sticks is not None:
            return Check("gamepad", True, f"{state['name']}; B kills the motors")
        if state.get("unknown"):
            advice = "put its mapping in the variable SDL_GAMECONTROLLERCONFIG"
            return Check("gamepad", False, f"SDL does not know the layout of {state['unknown'][0]}; {advice}")
        if state and self._reader.is_alive():
            return Check("gamepad", False, "none is connected; plug one in or pair it")
        return Check("gamepad", False, f"pygame does not run: {self._last_words or 'it says nothing'}")

    def close(self) -> None:
        with self._worker:
            self._worker.kill()
            self._reader.join()

    def _read(self) -> None:
        for line in self._worker.stdout or ():
            if not line.startswith('{"pressed"'):
                self._last_words = line.strip() or self._last_words
            elif line.endswith("}\n"):
                self._state, self._heard_at = json.loads(line), time.monotonic()
                for button in self._state["pressed"]:
                    self.on_key(KEYS[button])


def _wait(condition: Callable[[], object], timeout: float) -> None:
    deadline = time.monotonic() + timeout
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
