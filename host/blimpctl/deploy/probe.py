"""Runs on the board for `blimpctl selftest`, sent as text. It must stay valid MicroPython.

The deployed flight loop is armed and flown on made-up signed messages. It is given no pins and no
flash, so nothing moves and nothing is saved.
"""

import gc
import json
import math
import time

from blimpboard import messages
from blimpboard.loop import FlightLoop
from blimpboard.mavlink import Encoder
from blimpboard.runner import Runner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time
_MASK = 0x3FFFFFFF
_ARM = 400
_WARM_UP_TICKS = 60


class Rehearsal(Runner):
    """The loop's clock stands still while messages are made, and jumps over idle time."""

    def __init__(self, config: dict, ticks: int) -> None:
        key = bytes(range(32))
        config["secrets"]["key"] = key.hex()
        config["board"]["esc_arming_s"] = 0
        values = config["params"]
        self.centre = [(values["FENCE_MIN_" + axis] + values["FENCE_MAX_" + axis]) / 2 for axis in "XYZ"]
        self.encode = Encoder(255, 190, key).encode
        self.pending = b""
        self.shift = self.count = self.written = 0
        self.last = _WARM_UP_TICKS + ticks
        self.restart_counters()
        super().__init__(FlightLoop(config, self, self, self.clock), self.clock)

    def restart_counters(self) -> None:
        self.began, self.idle_us, self.gap_us = self.clock(), 0, 0

    def clock(self) -> int:
        return _time.ticks_add(_time.ticks_us(), self.shift)

    def idle(self, us: int) -> None:
        self.shift += us
        self.idle_us += us

    def readinto(self, buffer: "Any") -> int:
        count = len(self.pending)
        buffer[:count], self.pending = self.pending, b""
        return count

    def write(self, data: "Any") -> None:
        """Stands in for both the radio and the outputs, which come as a list."""
        if isinstance(data, list):
            now = self.clock()
            self.gap_us, self.written = max(self.gap_us, (now - self.written) & _MASK), now

    def chores(self, ticks: int) -> None:
        paused = _time.ticks_us()
        self.count += 1
        self.pending += self.next_messages()
        self.shift -= _time.ticks_diff(_time.ticks_us(), paused)
        if self.count == _WARM_UP_TICKS:
            self.restart_counters()
        self.running = self.count < self.last

    def next_messages(self) -> bytes:
        (x, y, z), t = self.centre, self.count / 100
        x += 0.05 * math.sin(t)
        frames = self.encode(messages.ATT_POS_MOCAP, self.clock(), 0.9987, 0.01, 0.02, 0.045, x, y, z)
        if self.count % 10 == 0 and self.loop.armed:
            ahead = (x + 0.3, y + 0.1, z - 0.1, 0.1, 0.02, 0, 0, 0, 0, 0, 0)
            frames += self.encode(messages.SET_POSITION_TARGET_LOCAL_NED, 0, *(ahead + (0xC00, 0, 0, 1)))
        elif self.count % 10 == 0:
            frames += self.encode(messages.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, _ARM, 0, 0, 0)
        return bytes(frames)


def rehearse(config_path: str, ticks: int) -> dict:
    with open(config_path) as file:
        rehearsal = Rehearsal(json.load(file), ticks)
    rehearsal.run()
    busy_us = ((rehearsal.clock() - rehearsal.began) & _MASK) - rehearsal.idle_us
    gc.collect()
    return {
        "problem": "" if rehearsal.loop.armed else rehearsal.loop.supervisor.reason or "it did not arm",
        "mean_ms": busy_us / ticks / 1000,
        "gap_ms": rehearsal.gap_us / 1000,
        "free_kb": gc.mem_free() / 1000,  # type: ignore[attr-defined]
    }
