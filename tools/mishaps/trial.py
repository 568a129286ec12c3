"""One flight of the real firmware that is disturbed on the way, and what the board made of it."""

import math
import random
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from blimpboard.flight import supervisor
from blimpboard.link import messages
from blimpboard.link.parser import Parser
from blimpctl.config.firmware import board_config
from blimpctl.config.scenario import Scenario
from blimpctl.sim.board import BareBoard
from blimpctl.sim.plant import STEP_S
from blimpctl.sim.reference import Reference
from blimpctl.sim.uplink import BareUplink
from blimpctl.sim.world import World

SETPOINT_S = 0.1
SETTLED_S = 15
AFTER_S = 45  # that a flight goes on once it has been disturbed


@dataclass
class Outcome:
    texts: list[str] = field(default_factory=list)
    culprits: list[int] = field(default_factory=list)  # the engines that were disturbed
    stopped_s: float | None = None  # after the disturbance
    told_s: float | None = None
    worst_m: float = 0.0  # from the reference, until the motors stopped
    late_m: float = 0.0  # the same, once any error at the start has had time to go

    @property
    def faults(self) -> list[str]:
        return [text.partition(supervisor.FAULT_FOUND)[2] for text in self.texts if "fault: " in text]

    def named_rightly(self) -> bool | None:
        """None if the board named no engine."""
        named = [int(n) - 1 for text in self.faults[-1:] for n in re.findall(r"(?:engine|or) (\d)", text)]
        return bool(set(named) & set(self.culprits)) if named else None


class Trial:
    """One flight, with the handles by which a case disturbs it."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.random = scenario, random.Random(seed)
        self.world = World(scenario, seed)
        self.engines = scenario.airship.engines
        self.board = BareBoard(board_config(scenario.flown_airship()))
        self.rewire: Callable[[list[int]], list[int]] | None = None
        self.shift = (0.0, 0.0, 0.0)  # of the reference
        self.culprits: list[int] = []
        self._uplink, self._parser = BareUplink(scenario.airship.link.system_id), Parser()
        self._outcome = Outcome()

    def fly(self, disturb: "Callable[[Trial], object]", at_s: float, after_s: float = AFTER_S) -> Outcome:
        """A disturbance at 0 s is there before arming."""
        world, flight, outcome = self.world, self.board.loop.flight, self._outcome
        disturbed = not at_s
        if disturbed:
            disturb(self)
        while not flight.armed:
            self._step(self._uplink.arm() if not flight.refusal() else (), held=True)
        times = np.arange(0, at_s + after_s, SETPOINT_S)
        path = Reference(self.scenario, world.trajectory, world.plant.p).sample(times)
        for time, p, v, a in zip(*(part.tolist() for part in (times, *path)), strict=True):
            if time >= at_s and not disturbed:
                disturbed = True
                disturb(self)
            p = [x + by for x, by in zip(p, self.shift, strict=True)]
            frames = self._uplink.setpoint(time, (p, v, a))
            for _ in range(round(SETPOINT_S / STEP_S)):
                self._step(frames)
                frames = ()
            if disturbed:
                outcome.worst_m = max(outcome.worst_m, math.dist(p, world.plant.p))
            if time >= max(at_s, SETTLED_S):
                outcome.late_m = max(outcome.late_m, math.dist(p, world.plant.p))
            if outcome.told_s is None and outcome.faults:
                outcome.told_s = time - at_s
            if not flight.armed:
                outcome.stopped_s = time - at_s
                for _ in range(20):
                    self._step(())
                break
        outcome.culprits = self.culprits
        return outcome

    def _step(self, frames: Any, held: bool = False) -> None:
        for sample in self.world.samples():
            frames += self._uplink.sample(sample)
        texts = self._outcome.texts
        for message, fields in self._parser.feed(down) if (down := self.board.tick(frames)) else ():
            if message is messages.STATUSTEXT:
                texts.append((texts.pop() if fields[3] else "") + fields[1].rstrip(b"\0").decode())
        pulses = list(self.board.pulses)
        self.world.step(self.rewire(pulses) if self.rewire else pulses, held)

    def direction(self, upright: float = 0.3) -> list[float]:
        bearing, down = self.random.uniform(0, math.tau), self.random.uniform(-upright, upright)
        level = math.sqrt(1 - down * down)
        return [level * math.cos(bearing), level * math.sin(bearing), down]
