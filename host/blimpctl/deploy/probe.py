"""Runs on the board for `blimpctl selftest`, sent as text. It must stay valid MicroPython.

The deployed flight loop is armed and flown on messages read from a file. It is given no pins and no
flash, so nothing moves and nothing is saved. The real link is started and polled, for the memory and the
time that it takes, but nothing is sent on it and what it brings is dropped.
"""

import gc
import json
import time

from blimpboard.hardware.devices import open_link
from blimpboard.runner import Runner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time
_MASK = 0x3FFFFFFF
# Parameters that let any airship make this flight.
OVERRIDES = {"FENCE_MIN_": -10.0, "FENCE_MAX_": 10.0, "HAS_TRACKER": 1.0}


class Rehearsal(Runner):
    """Also the loop's link and outputs. `script` has, for each period, a length and that many bytes."""

    def __init__(self, config: dict, script: "Any", warm_up: int) -> None:
        self.script, self.size, self.warm_up = script, bytearray(1), warm_up
        self.ticks = self.began = self.idle_us = self.gap_us = self.written = 0
        self.next_arrival = -1
        self.link = open_link(config)
        from blimpboard.loop import FlightLoop

        super().__init__(FlightLoop(config, self, self, _time.ticks_us), _time.ticks_us)

    def idle(self, us: int) -> None:
        before = _time.ticks_us()
        _time.sleep_us(us)
        self.idle_us += (_time.ticks_us() - before) & _MASK

    def chores(self) -> None:
        self.ticks += 1
        if self.ticks == self.warm_up:
            self.began, self.idle_us, self.gap_us = _time.ticks_us(), 0, 0

    def readinto(self, buffer: "Any") -> int:
        self.link.readinto(buffer)
        now, period, count = _time.ticks_us(), self.loop.period_us, 0
        if self.next_arrival < 0:
            self.next_arrival = (now - period // 2) & _MASK
        # A slow loop finds the messages of several periods waiting.
        while self.running and (now - self.next_arrival) & _MASK < _MASK >> 1 and len(buffer) - count > 255:
            self.next_arrival = (self.next_arrival + period) & _MASK
            self.running = self.script.readinto(self.size) == 1
            count += self.script.readinto(memoryview(buffer)[count:] if count else buffer, self.size[0])
        return count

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
    table = config["table"]
    for index, name in enumerate(table["names"].split()):
        table["values"][index] = OVERRIDES.get(name.rstrip("XYZ"), table["values"][index])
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
