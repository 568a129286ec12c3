"""Seeded fuzzing of the parser and the flight loop. Runs on CPython and on MicroPython; see tools/fuzz.py."""

import gc
import json
import random
import struct
import sys

from blimpboard.flight import settings
from blimpboard.flight.supervisor import DISARMED, MODES
from blimpboard.link import mavlink, requests
from blimpboard.link import messages as m
from blimpboard.link.autopilots import AUTOPILOTS
from blimpboard.link.commands import REQUESTS
from blimpboard.loop import FlightLoop
from blimpcore import settings as core_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

KEY = bytes(range(32))
NAN, INF = float("nan"), float("inf")
FLOATS = (0.0, -0.0, 1.0, -1.0, 0.5, 2.0, 3.0, 5.0, 10.0, 1500.0, NAN, INF, -INF, 3e38, -3e38, 1e-40, 1e9)
COMMANDS = (
    17,
    20,
    21,
    176,
    183,
    185,
    189,
    192,
    193,
    209,
    245,
    246,
    262,
    400,
    401,
    510,
    511,
    512,
    520,
    42428,
    0,
)
# The messages that a command may ask for.
ASKED = (0, 24, 30, 31, 148, 244, 245, 350, 435, 436)
MESSAGES = [getattr(m, name) for name in sorted(dir(m)) if name[0] != "_"]
MESSAGES += [row[:3] for row in requests.TABLE]
# Which of a message's fields is its target system.
TARGETS = {row[0]: row[3] for row in requests.TABLE}
TARGETS.update({11: 1, 20: 1, 21: 0, 23: 1, 69: 5, 75: 8, 76: 8, 84: 13})
PARAMETERS = core_settings.PARAMS + settings.PARAMS
ARM = (m.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, 400, 1, 1, 0)
KILL = (m.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, 185, 1, 1, 0)


def below(limit: int) -> int:
    return random.getrandbits(24) % limit


def pick(options: "Sequence[Any]") -> "Any":
    return options[below(len(options))]


def noise(size: int) -> bytes:
    """Rich in start markers and in zeros, so that much of it looks like a header."""
    return bytes(pick((0xFD, 0xFE, 0, 0, 76, below(256), below(256))) for _ in range(size))


def number() -> float:
    return pick(FLOATS) if below(3) else (below(2001) - 1000) / pick((1000, 100, 1))


def any_fields(layout: str) -> "list[Any]":
    """Random bytes in every field, then floats at their edges and mostly small integers."""
    fields = list(struct.unpack(layout, bytes(below(256) for _ in range(struct.calcsize(layout)))))
    for index, value in enumerate(fields):
        if isinstance(value, float):
            fields[index] = number()
        elif isinstance(value, int) and below(4):
            fields[index] = pick((0, 1, 1, 1, 7, 8, 9, 12))
    return fields


class Bench:
    """The loop's link, outputs and clock, with a still airship's pose arriving on every tick."""

    def __init__(self, config: "dict[str, Any]", key: "bytes | None" = None) -> None:
        config["secrets"]["key"] = key and key.hex()
        config["board"]["esc_arming_s"] = 0
        self.outputs = config["outputs"]
        self.ground = mavlink.Encoder(255, 190, key)
        self.waiting = self.repeating = b""
        self.time = 2**30 - 3_000_000
        self.bytes_read = 0
        self.values: dict[str, float] = {}
        self.loop = FlightLoop(config, self, self, lambda: self.time & 0x3FFFFFFF)
        self.stop = self.loop.flight.actuators.pulses[: self.loop.flight.actuators.motors]

    def readinto(self, buffer: "Any") -> int:
        data = self.waiting + self.repeating
        count = min(len(buffer), len(data), pick((7, 100, 300, 2000, 2000)))
        buffer[:count], self.waiting = data[:count], self.waiting[count:]
        self.bytes_read += count
        return count

    def write(self, data: "Any") -> None:
        pass

    def tick(self, data: "bytes | bytearray") -> None:
        loop = self.loop
        self.time += 10_000
        if len(self.waiting) < 2000:
            self.waiting += self.ground.encode(m.ATT_POS_MOCAP, self.time, 1, 0, 0, 0, 0, 0, -2) + data
        self.bytes_read, before = 0, self.frames()
        loop.tick()
        assert self.frames() - before <= mavlink.FRAMES_PER_POLL, "too many frames in one tick"
        assert self.bytes_read <= mavlink.BYTES_PER_POLL, "too many bytes in one tick"
        for channel, pulse in enumerate(loop.flight.actuators.pulses):
            if channel not in loop.flight.actuators.tests:
                assert self.outputs[channel]["min_us"] <= pulse <= self.outputs[channel]["max_us"], (
                    "out of range"
                )
                assert loop.flight.armed or channel >= len(self.stop) or pulse == self.stop[channel], (
                    "motor on, disarmed"
                )

    def require_untouched(self) -> None:
        flight = self.loop.flight
        assert flight.mode == MODES[DISARMED] and not flight.actuators.tests, "obeyed a stranger"
        assert below(50) or flight.params.values == self.values, "took a stranger's parameter"

    def frames(self) -> int:
        receiver = self.loop.endpoint.receiver
        return receiver.frames + receiver.corrupt + receiver.unauthentic

    def any_frame(self, encoder: mavlink.Encoder, may_arm: bool, target: int = 1) -> bytearray:
        message = pick(MESSAGES + [m.COMMAND_LONG, m.SET_POSITION_TARGET_LOCAL_NED, m.PARAM_SET] * 4)
        fields = any_fields(message[2])
        if message in (m.COMMAND_LONG, m.COMMAND_INT):
            fields[7] = pick(COMMANDS)
            if fields[7] in (510, 511, 512) and below(2):
                fields[0] = pick(ASKED)
            if fields[7] == 400 and fields[0] == 1 and not may_arm:
                fields[0] = 0.999
        elif message == m.PARAM_SET:
            name, default, low, high = pick(PARAMETERS)
            fields[0], fields[3] = pick((default, default, low, high, number())), name.encode()
        elif message == m.SET_POSITION_TARGET_LOCAL_NED and below(2):
            fields[1:12] = [(below(2001) - 1000) / 300 if below(30) else number() for _ in range(11)]
            fields[12] = below(4096)
        elif message[2][1] == "Q" and message[0] not in TARGETS and below(2):
            fields[0] = self.time + below(5000)
        if message[0] in TARGETS and (target != 1 or below(8)):
            at = TARGETS[message[0]]
            fields[at] = target
            if message not in (m.SET_MODE, m.MANUAL_CONTROL):
                fields[at + 1] = below(2)
        return encoder.encode(message, *fields)


def garbage(bench: Bench) -> None:
    """Noise, and arm commands that are cut short or have a bit flipped."""
    frame = bench.ground.encode(*ARM)
    frame[below(len(frame))] ^= 1 << below(8)
    bench.tick(pick((noise(below(120)), frame, bench.ground.encode(*ARM)[: below(len(frame) - 2)])))
    assert not bench.loop.flight.armed, "armed by garbage"


def nonsense(bench: Bench) -> None:
    """Well-formed frames of every kind, with any values but a true arm command."""
    bench.tick(bench.any_frame(bench.ground, may_arm=False))
    assert not bench.loop.flight.armed, "armed with no arm command"


def unsigned(bench: Bench) -> None:
    """Frames with no signature, or another key's, sent to a board that has a key and could arm."""
    stranger = mavlink.Encoder(255, 190, pick((None, bytes(32))), floor=bench.time)
    bench.tick(stranger.encode(*ARM) if below(2) else bench.any_frame(stranger, may_arm=True))
    bench.require_untouched()


def flight(bench: Bench) -> None:
    """Anything at all, while a true operator keeps trying to get the airship flying again."""
    loop, data = bench.loop, bench.any_frame(bench.ground, may_arm=True)
    loop.flight.reboot_at = 0
    if loop.flight.armed and not below(100):
        data += bench.ground.encode(m.COMMAND_LONG, 0, 0, 0, 0, 0, 0, 0, 400, 1, 1, 0)
        for name, _, low, high in [pick(core_settings.PARAMS) for _ in range(4)]:
            data += bench.ground.encode(m.PARAM_SET, pick((low, high)), 1, 1, name.encode(), 9)
    elif not loop.flight.armed and not below(10):
        steps = ((185, 0, 0), (400, 0, 0), (245, pick((0, 2)), 0), (176, pick((64, 8, 8)), 0), (400, 1, 0))
        for command, first, second in steps:
            data += bench.ground.encode(m.COMMAND_LONG, first, second, 0, 0, 0, 0, 0, command, 1, 1, 0)
    bench.tick(data)


def flood(bench: Bench) -> None:
    """A link that never runs dry."""
    if not below(20) or not bench.repeating:
        bench.repeating = (
            bytes(pick((noise(50), b"U" * 50, bench.any_frame(bench.ground, may_arm=False)))) * 40
        )
    bench.tick(b"")
    assert not bench.loop.flight.armed, "armed by a flood"


def wrapped(payload: bytes, system: int) -> bytearray:
    """A sound frame, of either version, of a kind that the board does not read."""
    if below(4):
        ident, signed = pick((248, 266, 385, 12915, 0x10000 + 76, 512 + below(60000))), below(2)
        frame = bytearray((0xFD, len(payload), signed, 0, below(256), system, 1)) + ident.to_bytes(
            3, "little"
        )
    else:
        signed, frame = 0, bytearray((0xFE, len(payload), below(256), system, 1, pick((131, 233, 248))))
    frame += payload
    return frame + mavlink.crc(frame, 1, len(frame), below(256)).to_bytes(2, "little") + noise(13 * signed)


def foreign(bench: Bench) -> None:
    """Several vehicles on the same radio, and their ground station. Some frames carry ours as cargo."""
    loop, system = bench.loop, 2 + below(3)
    sender = mavlink.Encoder(pick((system, system, 254)), pick((1, 1, 191)), pick((None, bytes(32))))
    cargo = bytes(bench.ground.encode(*pick((ARM, KILL))))
    kind = below(4)
    if kind == 0:
        data = wrapped(noise(below(60)) + cargo + noise(below(60)), system)
    elif kind == 1:
        data = wrapped(bytes(wrapped(cargo, system)), system)
    elif kind == 2:
        data = sender.encode(m.STATUSTEXT, 6, cargo, 0, 0)
    else:
        data = bench.any_frame(sender, True, system)
    bench.tick(data)
    bench.require_untouched()
    assert not loop.endpoint.receiver.corrupt, "took a sound frame for a damaged one"


CASES = (garbage, nonsense, unsigned, foreign, flight, flood)


def live_bytes() -> int:
    """Exact on MicroPython. CPython counts blocks, taken here as 64 bytes each."""
    gc.collect()
    return gc.mem_alloc() if hasattr(gc, "mem_alloc") else 64 * sys.getallocatedblocks()


def main(path: str, name: str, seed: int, ticks: int) -> None:
    random.seed(seed)
    with open(path) as file:
        config = json.load(file)
    config["mavlink"] = {"autopilot": sorted(AUTOPILOTS)[(seed + 1) % len(AUTOPILOTS)]}
    bench = Bench(config, KEY if name == "unsigned" else None)
    # What is loaded when it is first needed would look like growth.
    for module in ("bench", "masks", "modes"):
        __import__("blimpboard.link." + module)
    for ident in REQUESTS:
        bench.loop.endpoint.receiver.lookup(ident)
    for kind in (1, 2, 0):
        bench.loop.flight.params.set(bench.loop.flight.params.index("CTL_KIND"), kind)
    bench.values = bench.loop.flight.params.values
    case = next(case for case in CASES if case.__name__ == name)
    armed_ticks, heap = 0, []
    for _ in range(10):
        for _ in range(ticks // 10):
            case(bench)
            armed_ticks += bench.loop.flight.armed
        heap.append(live_bytes())
    receiver = bench.loop.endpoint.receiver
    counts = {"accepted": receiver.frames, "corrupt": receiver.corrupt, "unauthentic": receiver.unauthentic}
    counts.update(
        {
            "armed_ticks": armed_ticks,
            "poses": bench.loop.flight.monitor.poses,
            "growth_bytes": min(heap[-3:]) - max(heap[2:5]),
        }
    )
    print(json.dumps(counts))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
