"""One flight in lockstep: the firmware and the simulated world take turns, 10 ms at a time."""

import math
import struct
from collections.abc import Callable

import numpy as np

from blimpctl.config.core import law_delta
from blimpctl.config.firmware import board_config
from blimpctl.config.scenario import Scenario
from blimpctl.frames import to_body
from blimpctl.logs.record import Flight, Scorer
from blimpctl.sim.board import BareBoard, Board, ControllerFactory, DesktopBoard
from blimpctl.sim.plant import STEP_S
from blimpctl.sim.reference import Reference
from blimpctl.sim.session import Session
from blimpctl.sim.uplink import BareUplink, Uplink
from blimpctl.sim.world import World

_BLOCK = 1000  # steps scored at a time
_SETPOINT_EVERY = 10  # steps
_RECORD_EVERY = 10  # steps, or more in a flight that would pass _MOST_ROWS
_MOST_ROWS = 20_000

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
    world: World | None = None,
) -> Flight:
    """Arm with the airship held at its start, let go at t = 0, and fly the scenario.

    `board` is an emulated one that holds the same airship and `key`. `observer` is given the time, the
    world and the reference position at each recorded row. A flight that has no use for MAVLink's bytes
    is spared them. `world` is one made for this scenario, and tampered with from before arming.
    """
    airship = scenario.flown_airship()
    world = world or World(scenario, seed, flight)
    # ODOMETRY's frames are so long that the board's limit on bytes a tick can matter.
    bare = not (board or key or keep_frames or scenario.sensors.velocity == "full")
    board = board or (BareBoard if bare else DesktopBoard)(board_config(airship, key), controller)
    uplink = (BareUplink if bare else Uplink)(airship.link.system_id, key)
    session = Session(world, board, uplink, keep_frames)
    session.arm()

    reference = Reference(scenario, world.trajectory, world.plant.p)
    scorer = Scorer(STEP_S, sum(engine.tilts for engine in airship.engines))
    steps = round(scenario.duration_s / STEP_S)
    every = _RECORD_EVERY * math.ceil(steps / (_RECORD_EVERY * _MOST_ROWS))
    engines, plant, count = world.engines, world.plant, len(airship.engines)
    blocks, last = [], steps - 1
    for first in range(0, steps, _BLOCK):
        numbers = range(first, min(first + _BLOCK, steps))
        times = np.array(numbers) * STEP_S
        p, v, a = reference.sample(times)
        setpoints = iter(np.stack([p, v, a], axis=1)[::_SETPOINT_EVERY].tolist())
        scored = times > scenario.scored_from
        scoring = bool(scored.any())
        truth: list[float] = []
        rows = []
        for number in numbers:
            if not number % _SETPOINT_EVERY:
                session.send(uplink.setpoint(number * STEP_S, next(setpoints)))
            session.exchange()
            if scoring:
                truth += plant.pose
                truth += engines.thrust
                truth += engines.tilt
            if not number % every or number == last:
                seen = (*plant.pose, *plant.gamma, *engines.thrust, *engines.tilt, *engines.wrench)
                rows.append((number - first, *seen, *session.control()))
                if observer:
                    observer(number * STEP_S, world, p[number - first])
            world.step(board.pulses)
        if scoring:
            state = np.frombuffer(struct.pack(f"{len(truth)}d", *truth)).reshape(len(times), -1)[scored]
            error = to_body(state[:, 3:7], p[scored] - state[:, :3])
            scorer.add(error, state[:, 7 : 7 + count], state[:, 7 + count :])
        if rows:
            table = np.array(rows)
            kept = table[:, 0].astype(int)
            blocks.append(np.column_stack([times[kept], p[kept], table[:, 1:]]))

    widths = np.cumsum([1, 3, 3, 4, 6, count, count, 6, 6, 3])
    t, wanted, position, quaternion, velocity, thrust, tilt, delivered, commanded, aux_error, estimates = (
        np.split(np.concatenate(blocks), widths, axis=1)
    )
    return Flight(
        *(t[:, 0], position, quaternion, velocity, wanted, commanded, delivered, thrust, tilt, aux_error),
        delta=law_delta(airship, "custom" if controller else airship.control.controller),
        score=scorer.score(),
        steps=steps,
        estimates=estimates,
        events=[(time - session.released, text) for time, text in session.events],
        frames=[(time - session.released, way, data) for time, way, data in session.frames],
        disarmed_s=None if session.disarmed is None else session.disarmed - session.released,
    )
