"""One flight in lockstep: the firmware and the simulated world take turns, 10 ms at a time."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from blimpboard.link import messages
from blimpboard.link.parser import Parser
from blimpctl.config.core import law_delta
from blimpctl.config.firmware import board_config
from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.frames import to_body
from blimpctl.logs.record import Flight, Scorer
from blimpctl.sim.board import Board, ControllerFactory, DesktopBoard
from blimpctl.sim.plant import STEP_S
from blimpctl.sim.reference import Reference
from blimpctl.sim.uplink import Uplink
from blimpctl.sim.world import World

_BLOCK = 1000  # steps scored at a time
_SETPOINT_EVERY = 10  # steps
_RECORD_EVERY = 10  # steps, or more in a flight that would pass _MOST_ROWS
_MOST_ROWS = 20_000
_ARMING_LIMIT_S = 45
_ARMED_FLAG = 128

Observer = Callable[[float, World, np.ndarray], None]


def fly(
    scenario: Scenario,
    seed: int,
    flight: int = 0,
    controller: ControllerFactory | None = None,
    board: Board | None = None,
    key: bytes | None = None,
    observer: Observer | None = None,
    keep_frames: bool = False,
) -> Flight:
    """Arm with the airship held at its start, let go at t = 0, and fly the scenario.

    `board` is an emulated one that holds the same airship and `key`. `observer` is given the time, the
    world and the reference position at each recorded row.
    """
    airship = scenario.flown_airship()
    world = World(scenario, seed, flight)
    board = board or DesktopBoard(board_config(airship, key), controller)
    session = _Session(world, board, Uplink(airship.link.system_id, key), keep_frames)
    session.arm()

    reference = Reference(scenario, world.trajectory, world.plant.p)
    scorer = Scorer(STEP_S, sum(engine.tilts for engine in airship.engines))
    steps = round(scenario.duration_s / STEP_S)
    every = _RECORD_EVERY * math.ceil(steps / (_RECORD_EVERY * _MOST_ROWS))
    engines, plant, count = world.engines, world.plant, len(airship.engines)
    blocks = []
    for first in range(0, steps, _BLOCK):
        numbers = range(first, min(first + _BLOCK, steps))
        times = np.array(numbers) * STEP_S
        p, v, a = reference.sample(times)
        truth, rows = [], []
        for i, number in enumerate(numbers):
            if not number % _SETPOINT_EVERY:
                session.send(session.uplink.setpoint(times[i], (p[i].tolist(), v[i].tolist(), a[i].tolist())))
            session.exchange()
            truth += plant.state[:7] + engines.thrust + engines.tilt
            if not number % every or number == steps - 1:
                rows.append(
                    [times[i], *plant.state[:7], *plant.gamma, *p[i], *session.control(), *engines.wrench]
                )
                rows[-1] += engines.thrust + engines.tilt
                if observer:
                    observer(times[i], world, p[i])
            world.step(board.pulses)
        scored = times > scenario.scored_from
        state = np.array(truth).reshape(len(times), -1)[scored]
        error = to_body(state[:, 3:7], p[scored] - state[:, :3])
        scorer.add(error, state[:, 7 : 7 + count], state[:, 7 + count :])
        blocks.append(np.array(rows).reshape(-1, 32 + 2 * count))

    widths = np.cumsum([1, 3, 4, 6, 3, 6, 3, 6, count])
    t, position, quaternion, velocity, wanted, commanded, aux_error, delivered, thrust, tilt = np.split(
        np.concatenate(blocks), widths, axis=1
    )
    return Flight(
        *(t[:, 0], position, quaternion, velocity, wanted, commanded, delivered, thrust, tilt, aux_error),
        delta=law_delta(airship, "custom" if controller else airship.control.controller),
        score=scorer.score(),
        steps=steps,
        events=[(time - session.released, text) for time, text in session.events],
        frames=[(time - session.released, way, data) for time, way, data in session.frames],
        disarmed_s=None if session.disarmed is None else session.disarmed - session.released,
    )


class _Session:
    """The ground's side of the radio: frames out through the delay and the loss, and telemetry in."""

    def __init__(self, world: World, board: Board, uplink: Uplink, keep_frames: bool) -> None:
        self.uplink = uplink
        self.events: list[tuple[float, str]] = []
        self.frames: list[tuple[float, Literal["up", "down"], bytes]] = []
        self.released = 0.0
        self.disarmed: float | None = None
        self._world, self._board, self._keep_frames = world, board, keep_frames
        self._parser = Parser()
        self._step = 0
        self._armed = False
        self._control: tuple[float, ...] = (0.0,) * 9

    def arm(self) -> None:
        while not self._armed:
            if self._step % 25 == 24:
                self.send(self.uplink.arm())
            self.exchange()
            self._world.step(self._board.pulses, held=True)
            if self._world.time > _ARMING_LIMIT_S:
                said = self.events[-1][1] if self.events else "it did not answer"
                raise BlimpError(f"the simulated board would not arm: {said}")
        self.released = self._world.time
        # The refusals while the ESCs start are routine.
        self.events = [event for event in self.events if event[0] > self.released - 0.1]

    def send(self, frame: bytearray) -> None:
        self._world.radio.send(self._step, (frame,))

    def exchange(self) -> None:
        """One tick of the board."""
        if not self._step % 50:
            self.send(self.uplink.heartbeat())
        up = b""
        for sample in self._world.samples():
            up += self.uplink.sample(sample)
        for (frame,) in self._world.radio.receive(self._step):
            up += frame
        self._step += 1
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
                self.events.append((time, fields[1].rstrip(b"\0").decode(errors="replace")))
            elif message is messages.DEBUG_FLOAT_ARRAY and fields[1] == 0:
                self._control = fields[3:9] + fields[15:18]

    def control(self) -> tuple[float, ...]:
        """The commanded wrench and the auxiliary errors; from telemetry if the board is not in reach."""
        if isinstance(self._board, DesktopBoard):
            pilot = self._board.loop.flight.pilot
            return (*pilot.commanded, *pilot.aux_error())
        return self._control
