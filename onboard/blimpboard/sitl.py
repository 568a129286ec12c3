"""The firmware as a process: `micropython -m blimpboard.sitl CONFIG.json`.

The file is the board's configuration with a "sitl" table added:

    udp       [host, port] to listen on; or else
    fd        an inherited, non-blocking serial device
    pwm       [host, port] that gets each tick's pulses as little-endian uint16.
              Without it they go out on the link, as SERVO_OUTPUT_RAW on every tick.
    tap       [host, port] that gets a copy of all that the firmware sends
    state     folder for saved parameters; without it nothing is saved
    speed     how many times faster than real time the clock runs
    lifeline  exit when standard input closes
"""

import json
import socket
import struct
import sys
import time

from blimpboard.hardware.console import Console
from blimpboard.hardware.store import Store
from blimpboard.hardware.udp import UdpLink
from blimpboard.link import messages
from blimpboard.loop import FlightLoop
from blimpboard.runner import Runner
from blimpcore.estimator.clock import MASK, SenderClock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from blimpboard.ports import Config, Link

_time: "Any" = time


class DeviceLink:
    def __init__(self, descriptor: int) -> None:
        self._device = open(descriptor, "r+b", 0)  # noqa: SIM115

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        try:
            return self._device.readinto(buffer) or 0
        except OSError:
            return 0  # Nothing has the other end open: an unplugged radio.

    def write(self, data: bytearray) -> None:
        try:
            self._device.write(data)
        except OSError:
            pass


def _sender(destination: "list[Any] | None") -> "Callable[[bytes | bytearray], object]":
    if not destination:
        return lambda data: None
    family, _, _, _, address = socket.getaddrinfo(*destination)[0]
    port = socket.socket(family, socket.SOCK_DGRAM)
    return lambda data: port.sendto(data, address)


class TappedLink:
    def __init__(self, link: "Link", destination: "list[Any] | None") -> None:
        self.readinto = link.readinto
        self._link, self._copy = link, _sender(destination)

    def write(self, data: bytearray) -> None:
        self._link.write(data)
        self._copy(data)


class DatagramOutputs:
    def __init__(self, destination: "list[Any] | None") -> None:
        self._send = _sender(destination)

    def write(self, pulses: "list[int]") -> None:
        self._send(struct.pack("<%dH" % len(pulses), *pulses))


class SimulatorClock(SenderClock):
    """A simulator's time may run well behind the wall's, which a tracker's never does."""

    def lateness(self, stream: int, now: int, stamp: int) -> int:
        late = super().lateness(stream, now, stamp)
        if late > 0:
            self._offset = (self._offset + late // 2) & MASK
        return late


class Process(Runner):
    def __init__(self, config: "Config", link: "Any", outputs: DatagramOutputs) -> None:
        options = config["sitl"]
        self._speed = options.get("speed", 1)
        self._external = not options.get("pwm")
        self._lifeline = Console() if options.get("lifeline") else None
        store = Store(options["state"]) if options.get("state") else None
        if self._external:
            config["board"]["esc_arming_s"] = 0
        super().__init__(FlightLoop(config, link, outputs, self.clock, store), self.clock)
        if self._external:
            self.loop.flight.pilot.estimator.intake.clock = SimulatorClock(3)
            self.loop.telemetry.set_interval(messages.SERVO_OUTPUT_RAW[0], -1)
            for message in (messages.ATTITUDE, messages.LOCAL_POSITION_NED):
                self.loop.telemetry.set_interval(message[0], 50_000)

    def clock(self) -> int:
        return int(_time.ticks_us() * self._speed) & MASK

    def idle(self, us: int) -> None:
        _time.sleep_us(int(us / self._speed) + 1)

    def chores(self) -> None:
        self.mirror_outputs()
        if self._lifeline and self._lifeline.read() == b"":
            self.running = False

    def mirror_outputs(self) -> None:
        if self._external and self.loop.endpoint.outbox.has_room():
            self.loop.endpoint.outbox.send(self.loop.telemetry.servos())


def _open_link(config: "Config") -> "Any":
    options = config["sitl"]
    if "fd" in options:
        return DeviceLink(options["fd"])
    host, port = options["udp"]
    if not options.get("pwm"):
        # No radio stands between an external simulator and the firmware.
        config["link"].update(kind="wifi", bytes_per_second=None)
    try:
        return UdpLink(host, port, scale=8)
    except OSError as error:
        print("cannot listen on %s:%d: %s" % (host, port, error), file=sys.stderr)
        sys.exit(1)


def main(path: str) -> None:
    with open(path) as file:
        config = json.load(file)
    link = TappedLink(_open_link(config), config["sitl"].get("tap"))
    outputs = DatagramOutputs(config["sitl"].get("pwm"))
    process = Process(config, link, outputs)
    print("ready")
    try:
        process.run()
        while process.running:
            process = Process(config, link, outputs)
            process.run()
    except KeyboardInterrupt:
        pass
    finally:
        process.mirror_outputs()


if __name__ == "__main__":
    main(sys.argv[1])
