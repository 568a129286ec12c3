"""What each key does."""

import queue
import re
import threading
from contextlib import suppress

from blimpctl.errors import BlimpError
from blimpctl.ground.console.sticks import Sticks
from blimpctl.ground.sources.base import Vector
from blimpctl.ground.station import Station

STEP_M = 0.5
HELP = (
    f"q motors off   l land   h home   m sticks\np pause   r resume   g go to   arrows, u, d move {STEP_M} m"
)
# North, east and down. The arrows are a map with north at the top.
_MOVES = {"up": (1, 0, 0), "down": (-1, 0, 0), "right": (0, 1, 0), "left": (0, -1, 0)}
_MOVES |= {"u": (0, 0, -1), "d": (0, 0, 1)}


class Controls:
    """`press` stops the motors or moves the sticks at once. `work` obeys the other keys, and may wait."""

    def __init__(self, station: Station, sticks: Sticks | None = None) -> None:
        self.sticks = sticks or Sticks(station)
        self.entry: str | None = None  # a go-to point being typed
        self.stopped = ""  # "kill" or "quit"
        self._station = station
        self._goal: Vector | None = None
        self._keys: queue.SimpleQueue[str] = queue.SimpleQueue()

    def press(self, key: str) -> None:
        if key == "k" or (key == " " and self.entry is None):
            self.stop("kill", "kill key")
        elif key == "q":
            self.stop("quit", "quit key")
        elif key == "m":
            self.entry = None
            self.sticks.take_over()
        elif self.entry is not None:
            self._type(self.entry, key)
        elif key == "g" and not self._station.by_hand:
            self.entry = ""
        elif not (self._station.link.mode == "MANUAL" and self.sticks.press(key)):
            self._keys.put(key)

    def push(self, key: str) -> None:
        """A gamepad's button, which is never part of a go-to that is being typed."""
        self.entry = None
        self.press(key)

    def work(self) -> None:
        while not self._keys.empty() and not self.stopped:
            try:
                self._obey(self._keys.get())
            except BlimpError as error:
                self._station.recorder.note(str(error))

    def stop(self, how: str, why: str) -> None:
        """Stop the motors now, whatever the other threads are waiting for."""

        def send() -> None:
            with suppress(BlimpError):  # the session asks again, and reports it
                self._station.kill() if how == "kill" else self._station.disarm()

        if self.stopped not in (how, "kill"):
            self.stopped = how
            threading.Thread(target=send, name=how, daemon=True).start()
            self._station.recorder.note(why)

    def _type(self, entry: str, key: str) -> None:
        if key in ("enter", "escape"):
            self.entry = None
            if key == "enter":
                self._keys.put(f"go {entry}")
        elif key == "backspace":
            self.entry = entry[:-1]
        elif len(key) == 1 and key.isprintable():
            self.entry = (entry + key)[:60]

    def _obey(self, key: str) -> None:
        station, goal = self._station, None
        actions = {"p": station.pause, "r": station.resume, "h": station.home, "l": station.land}
        if key in actions:
            actions[key]()
        elif key.startswith("go "):
            station.go_to(goal := parse_point(key[3:]))
        elif key in _MOVES:
            status = station.status()
            start = (status.mode == "TRACK" and self._goal) or status.reference or status.position or ()
            station.go_to(
                goal := tuple(x + STEP_M * step for x, step in zip(start, _MOVES[key], strict=False))
            )
        else:
            return
        self._goal = goal


def parse_point(text: str) -> Vector:
    """Three numbers. Where spaces or semicolons part them, a comma is the decimal mark."""
    bare = text.strip(" ()[]")
    words = re.split(r",?[\s;]+" if re.search(r"[\s;]", bare) else ",", bare)
    with suppress(ValueError):
        if len(words) == 3:
            return tuple(float(word.replace(",", ".")) for word in words)
    raise BlimpError(f"go-to takes north, east and down in metres, as in 1 0 -1.5, not {text!r}")
