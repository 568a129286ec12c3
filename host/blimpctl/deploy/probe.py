"""Runs on the board for `blimpctl selftest`, sent as text. It must stay valid MicroPython.

The deployed flight loop is armed and flown on messages read from a file. It is given no pins and no
flash, so nothing moves and nothing is saved. Making no garbage here keeps its collections as in flight.
"""

import gc
import json
import time

from blimpboard.loop import FlightLoop
from blimpboard.runner import Runner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time
_MASK = 0x3FFFFFFF
PERIOD_US = 10_000  # of the script


class Rehearsal(Runner):
    """Also the loop's link and outputs. `script` holds, for each tick, a length byte and that many bytes."""

    def __init__(self, config: dict, script: "Any", warm_up: int) -> None:
        self.script, self.size, self.warm_up = script, bytearray(1), warm_up
        self.ticks = self.began = self.idle_us = self.gap_us = self.written = 0
        self.next_arrival = -1
        super().__init__(FlightLoop(config, self, self, _time.ticks_us), _time.ticks_us)

    def idle(self, us: int) -> None:
        before = _time.ticks_us()
        _time.sleep_us(us)
        self.idle_us += (_time.ticks_us() - before) & _MASK

    def chores(self, ticks: int) -> None:
        self.ticks += 1
        if self.ticks == self.warm_up:
            self.began, self.idle_us, self.gap_us = _time.ticks_us(), 0, 0

    def readinto(self, buffer: "Any") -> int:
        now = _time.ticks_us()
        if self.next_arrival < 0:
            self.next_arrival = (now - PERIOD_US // 2) & _MASK
        if (now - self.next_arrival) & _MASK > _MASK >> 1:
            return 0
        self.next_arrival = (self.next_arrival + PERIOD_US) & _MASK
        self.running = self.script.readinto(self.size) == 1
        return self.script.readinto(buffer, self.size[0])

    def write(self, data: "Any") -> None:
        """Pulses come as a list, and telemetry as bytes."""
        if isinstance(data, list):
            now = _time.ticks_us()
            self.gap_us, self.written = max(self.gap_us, (now - self.written) & _MASK), now


def _prepare(config_path: str, script: "Any", key: str, warm_up: int) -> Rehearsal:
    with open(config_path) as file:
        config = json.load(file)
    config["secrets"]["key"] = key
    config["board"]["esc_arming_s"] = 0
    config["link"]["system_id"] = 1
    for axis in "XYZ":
        config["params"]["FENCE_MIN_" + axis], config["params"]["FENCE_MAX_" + axis] = -10.0, 10.0
    rehearsal = Rehearsal(config, script, warm_up)
    config.clear()
    gc.threshold(-1)  # type: ignore[attr-defined]
    return rehearsal


def rehearse(config_path: str, script_path: str, key: str, warm_up: int) -> dict:
    with open(script_path, "rb") as script:
        rehearsal = _prepare(config_path, script, key, warm_up)
        rehearsal.run()
    busy_us = ((_time.ticks_us() - rehearsal.began) & _MASK) - rehearsal.idle_us
    loop = rehearsal.loop
    gc.collect()
    return {
        "problem": "" if loop.flight.armed else loop.flight.refusal() or "it did not stay armed",
        "mean_ms": busy_us / max(rehearsal.ticks - warm_up, 1) / 1000,
        "gap_ms": rehearsal.gap_us / 1000,
        "free_kb": gc.mem_free() / 1000,  # type: ignore[attr-defined]
    }
