"""The ground's side of a simulated flight: frames out through the radio, and telemetry in."""

import math
from typing import Literal

from blimpboard.link import messages
from blimpboard.link.parser import Parser
from blimpctl.errors import BlimpError
from blimpctl.sim.board import Board, DesktopBoard
from blimpctl.sim.uplink import BareUplink, Frames, Uplink
from blimpctl.sim.world import World

_ARMING_LIMIT_S = 45
_ARMED_FLAG = 128
_UNKNOWN = (math.nan,) * 3


class Session:
    def __init__(self, world: World, board: Board, uplink: Uplink, keep_frames: bool) -> None:
        self.uplink = uplink
        self.events: list[tuple[float, str]] = []
        self.frames: list[tuple[float, Literal["up", "down"], bytes]] = []
        self.released = 0.0
        self.disarmed: float | None = None
        self._world, self._board, self._keep_frames = world, board, keep_frames
        self._parser = Parser()
        self._nothing: Frames = () if isinstance(uplink, BareUplink) else b""
        self._text = b""
        self._armed = False
        self._control: tuple[float, ...] = (0.0,) * 9

    def arm(self) -> None:
        while not self._armed:
            if self._world.steps % 25 == 24:
                self.send(self.uplink.arm())
            self.exchange()
            self._world.step(self._board.pulses, held=True)
            if self._world.time > _ARMING_LIMIT_S:
                said = self.events[-1][1] if self.events else "it did not answer"
                raise BlimpError(f"the simulated board would not arm: {said}")
        self.released = self._world.time
        # The refusals while the ESCs start are routine.
        self.events = [event for event in self.events if event[0] > self.released - 0.1]

    def send(self, frame: Frames) -> None:
        self._world.radio.send(self._world.steps, frame)

    def exchange(self) -> None:
        """One tick of the board."""
        world = self._world
        if not world.steps % 50:
            self.send(self.uplink.heartbeat())
        up = self._nothing
        for sample in world.samples():
            up += self.uplink.sample(sample)
        for frame in world.radio.receive(world.steps):
            up += frame
        down = self._board.tick(up)
        if self._keep_frames and up:
            self.frames.append((self._world.time, "up", up))
        if down:
            self._listen(down)

    def _listen(self, down: bytes) -> None:
        time = self._world.time
        if self._keep_frames:
            self.frames.append((time, "down", bytes(down)))
        for message, fields in self._parser.feed(down):
            if message is messages.HEARTBEAT:
                was_armed, self._armed = self._armed, bool(fields[3] & _ARMED_FLAG)
                if was_armed and not self._armed:
                    self.disarmed = time
            elif message is messages.STATUSTEXT:
                self._hear(time, *fields[1:])
            elif message is messages.DEBUG_FLOAT_ARRAY and fields[1] == 0:
                self._control = fields[3:9] + fields[15:18]

    def _hear(self, time: float, chunk: bytes, number: int, index: int) -> None:
        """A long text has a number, and comes in chunks of which the last is not full."""
        self._text = (self._text if index else b"") + chunk.rstrip(b"\0")
        if not number or chunk.endswith(b"\0"):
            self.events.append((time, self._text.decode(errors="replace")))

    def control(self) -> tuple[float, ...]:
        """The commanded wrench, the auxiliary errors and `Flight.estimates`.

        They come from telemetry if the board is not in reach.
        """
        if isinstance(self._board, DesktopBoard):
            pilot = self._board.loop.flight.pilot
            return (*pilot.commanded, *pilot.aux_error(), *pilot.estimator.wind, pilot.estimator.heaviness)
        return self._control + _UNKNOWN
