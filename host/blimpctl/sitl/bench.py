"""The simulated airship, wired to the firmware's outputs and serving its pose as a tracker would."""

import json
import math
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from blimpctl.config.drive import channel_count
from blimpctl.config.scenario import Scenario
from blimpctl.ground.address import LOOPBACK, Address, listen
from blimpctl.ground.keys import load_key
from blimpctl.ground.link import Link
from blimpctl.ground.process import FirmwareProcess
from blimpctl.ground.sources.sim import SUBSCRIBE
from blimpctl.live import Snapshot
from blimpctl.sim.plant import STEP_S
from blimpctl.sim.world import World
from blimpctl.sitl.onlooker import Onlooker

SUBSCRIPTION_S = 3.0
MAX_SUBSCRIBERS = 8
# A handler catches a disarmed airship at floor_z_m, or else after this long.
CATCH_S = 10.0
# A stall longer than this is skipped, not caught up on.
CATCH_UP_S = 0.25
# The servos come to rest within this long of disarming.
_AFTER_FLIGHT_S = 1.0


class _Tap:
    """A transport that only listens: a heartbeat from here would hide the loss of the real link."""

    name, unplugged = "tap", False
    baud: int | None = None

    def __init__(self) -> None:
        self.socket = listen((LOOPBACK, 0))

    def read(self) -> bytes:
        return self.socket.recv(65535) if select.select([self.socket], [], [], 0.05)[0] else b""

    def write(self, data: bytes) -> bool:
        return False

    def congested(self) -> bool:
        return False

    def close(self) -> None:
        self.socket.close()


class Bench:
    def __init__(
        self,
        scenario: Scenario,
        link: Address | None,
        pose: Address,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        """The firmware listens at `link`, or with None on a pseudo-terminal. Pose is served at `pose`.

        `say` is told of each motor and servo that moves on the bench.
        """
        airship = scenario.airship
        self.world = World(scenario, scenario.seed)
        self.pulses = [0] * channel_count(airship.engines)
        self._onlooker = Onlooker(airship.engines, say)
        self._subscribers: dict[Address, float] = {}
        self._armed_at = -math.inf
        self._floor_z = airship.safety.floor_z_m
        with ExitStack() as stack:
            self._pose = stack.enter_context(listen(pose))
            self._pwm = stack.enter_context(listen((LOOPBACK, 0)))
            tap = _Tap()
            self.board = stack.enter_context(Link(tap, airship.link.system_id, None))
            taps = {"pwm": self._pwm.getsockname(), "tap": tap.socket.getsockname()}
            self.firmware = stack.enter_context(FirmwareProcess(airship, link, load_key(airship), **taps))
            self._resources = stack.pop_all()
        self.pose_address: Address = self._pose.getsockname()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def run(self, stop: threading.Event, show: Callable[[Snapshot], None] | None = None) -> None:
        """Step the world in real time until `stop` is set."""
        origin = time.monotonic() - self.world.time
        while not stop.is_set():
            late = time.monotonic() - (origin + self.world.time + STEP_S)
            if late < 0:
                time.sleep(-late)
            elif late > CATCH_UP_S:
                origin += late
            self.firmware.require_running()
            self._step()
            self._publish(origin)
            if show is not None:
                show(self._snapshot())

    def _step(self) -> None:
        for data, _ in _waiting(self._pwm):
            if len(data) == 2 * len(self.pulses):
                self.pulses = list(struct.unpack(f"<{len(self.pulses)}H", data))
        world = self.world
        self._armed_at = world.time if self.board.armed else self._armed_at
        grounded = not self.board.armed and world.plant.p[2] >= self._floor_z
        held = grounded or world.time - self._armed_at > CATCH_S
        if held and any(world.plant.gamma):
            world.plant.place(world.plant.p, world.plant.q, (0.0,) * 6)
        world.step(self.pulses, held)
        self._onlooker.see(self.pulses, world.time, world.time - self._armed_at < _AFTER_FLIGHT_S)

    def _publish(self, origin: float) -> None:
        now = time.monotonic()
        self._subscribers = {
            who: when for who, when in self._subscribers.items() if now - when < SUBSCRIPTION_S
        }
        for data, sender in _waiting(self._pose):
            if data == SUBSCRIBE and (
                sender in self._subscribers or len(self._subscribers) < MAX_SUBSCRIBERS
            ):
                self._subscribers[sender] = now
        for sample in self.world.samples():
            fields = sample._asdict() | {"time": origin + sample.time, "link": self.firmware.link}
            for subscriber in self._subscribers:
                with suppress(OSError):
                    self._pose.sendto(json.dumps(fields).encode(), subscriber)

    def _snapshot(self) -> Snapshot:
        world, board = self.world, self.board
        good, bad = board.health.get("frames", 0), board.health.get("bad_frames", 0)
        flowing = good and board.health["pose_age_s"] < 1.5
        return Snapshot(
            world.time,
            world.plant.p,
            world.plant.q,
            board.target,
            world.engines.thrust,
            world.engines.tilt,
            board.mode,
            f"{good:.0f} frames in, {bad:.0f} damaged" if flowing else "no pose arrives",
            good / (good + bad) if flowing else 0.0,
        )


def _waiting(sock: socket.socket) -> list[tuple[bytes, Address]]:
    datagrams: list[tuple[bytes, Address]] = []
    with suppress(OSError):
        while len(datagrams) < 1000:
            datagrams.append(sock.recvfrom(256))
    return datagrams
