"""Flight by hand: the keys and the gamepad as sticks, sent from a thread that waits for nothing else."""

import math
import threading
import time
from contextlib import suppress

from blimpctl.errors import BlimpError
from blimpctl.ground.console.gamepad import Gamepad
from blimpctl.ground.sources.base import Vector
from blimpctl.ground.station import Station

HELP = "arrows: forward, back and turn   u, d: climb, sink\nz, x: sideways   +, -: trim the lift"
# Each key's stick (forward, right, up, yaw) and the way that it moves it.
_KEYS = {"up": (0, 1), "down": (0, -1), "x": (1, 1), "z": (1, -1)}
_KEYS |= {"u": (2, 1), "d": (2, -1), "right": (3, 1), "left": (3, -1)}
_TRIMS = {"+": 0.05, "=": 0.05, "-": -0.05}
# A terminal does not say when a key is let go. A press holds its stick until the key starts to repeat, and
# each repeat holds it until the next.
_PRESS_S, _REPEAT_S = 0.7, 0.25
# A gamepad's stick pushed this far takes over from any other mode.
_TAKE_OVER = 0.4


class Sticks:
    def __init__(self, station: Station, gamepad: Gamepad | None = None) -> None:
        self.position: Vector | None = (0.0,) * 4  # None while the gamepad is gone
        self._station, self._gamepad = station, gamepad
        self._held = [(0, -math.inf)] * 4  # each stick's way, and when its key last came
        self._until = [0.0] * 4
        self._trim = 0.0
        self._let_go = True

    def press(self, key: str) -> bool:
        """True if the key is a stick's."""
        now = time.monotonic()
        if key in _TRIMS:
            self._trim = min(max(self._trim + _TRIMS[key], -1.0), 1.0)
        elif key in _KEYS:
            axis, way = _KEYS[key]
            repeated = self._held[axis][0] == way and now - self._held[axis][1] < _REPEAT_S
            self._held[axis], self._until[axis] = (way, now), now + (_REPEAT_S if repeated else _PRESS_S)
        return key in _TRIMS or key in _KEYS

    def take_over(self) -> None:
        """Returns at once, so that the sticks flow while the board is asked."""

        def ask() -> None:
            try:
                self._station.take_over()
            except BlimpError as error:
                self._station.recorder.note(str(error))

        if not (self._station.steering and self._station.link.mode == "MANUAL"):
            threading.Thread(target=ask, name="take over", daemon=True).start()

    def run(self, done: threading.Event) -> None:
        while not done.wait(1 / self._station.stick_hz):
            with suppress(BlimpError):  # without sticks the board holds or stops by itself
                self.send()

    def send(self) -> None:
        pad = self._gamepad.sticks() if self._gamepad else (0.0,) * 4
        if (pad is None) != (self.position is None):
            self._station.recorder.note("the gamepad is gone" if pad is None else "the gamepad is back")
        if pad is None:
            self.position = None
            return
        # Only a fresh push takes over, so that a stick still held does not undo a return from the fence.
        pushed = max(map(abs, pad)) > _TAKE_OVER
        if pushed and self._let_go:
            self.take_over()
        self._let_go = not any(pad) or (self._let_go and not pushed)
        now = time.monotonic()
        keys = [way * (now < until) for (way, _), until in zip(self._held, self._until, strict=True)]
        parts = zip(pad, keys, (0, 0, self._trim, 0), strict=True)
        self.position = tuple(min(max(sum(part), -1.0), 1.0) for part in parts)
        if self._station.steering:
            self._station.steer(*self.position)
