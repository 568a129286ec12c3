"""Run under MicroPython's Unix port: boots the firmware on the hardware in stand_ins.py, and prints its log.

The first argument is the chip, the second how the run ends once a motor is turning.
"""

import json
import sys

import stand_ins
from stand_ins import log, state

from blimpboard.link import messages
from blimpboard.link.mavlink import Encoder
from blimpboard.link.parser import Parser

chip, ending = sys.argv[1:]
ENDINGS = {"ctrl-c": KeyboardInterrupt, "soft-reset": SystemExit, "error": OSError}
# How long each tick takes in a run that ends "slow", and until when.
SLOW_US, SLOW_UNTIL_US, SLOW_END_US = 16_000, 6_500_000, 12_500_000


class Radio:
    """Stands in for the UART and the UDP port. It asks for a motor test, and later ends the run."""

    def __init__(self):
        self.reads = 0
        self.encode = Encoder(255, 190).encode
        self.parser = Parser()
        self.any = lambda: 99

    def readinto(self, buffer, count=0):
        self.reads += 1
        if ending == "slow":
            state.us += SLOW_US if state.us < SLOW_UNTIL_US else 0
            if state.us > SLOW_END_US:
                raise SystemExit
            return 0
        if self.reads >= 30 and ending != "reboot":
            raise ENDINGS[ending]("on purpose")
        command = {10: (1, 0, 10, 5, 0, 0, 0, 209), 30: (1, 0, 0, 0, 0, 0, 0, 246)}.get(self.reads)
        frame = self.encode(messages.COMMAND_LONG, *(command + (1, 1, 0))) if command else b""
        buffer[: len(frame)] = frame
        return len(frame)

    def write(self, frame):
        for message, fields in self.parser.feed(frame):
            if message == messages.SYS_STATUS:
                log.append(["millivolts", fields[4]])
            elif message == messages.STATUSTEXT:
                log.append(["said", fields[1].rstrip(b"\0").decode()])


class Port(Radio):
    def __init__(self, host, port):
        super().__init__()
        self.wait = sys.modules["time"].sleep_ms


stand_ins.install(chip, uart=Radio())
sys.modules["blimpboard.hardware.udp"] = stand_ins.Namespace(UdpLink=Port)

from blimpboard import boot  # noqa: E402

try:
    boot.main("test")
except BaseException as error:
    log.append(["raised", type(error).__name__])
print(json.dumps(log))
