"""How often the board catches a fault in time, and how often it raises a false alarm.

python -m tools.bench.faults [FLIGHTS] [SEED]; FLIGHTS is for each case on each bundled airship. All fly with
real parts in moving air. The exit status is 1 if a fault is missed or an alarm is false.
"""

import itertools
import math
import random
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from blimpboard.flight import supervisor
from blimpboard.link import messages
from blimpboard.link.parser import Parser
from blimpctl.config.base import bundled_names
from blimpctl.config.drive import servo_groups
from blimpctl.config.firmware import board_config
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.frames import from_euler, multiply
from blimpctl.sim.board import BareBoard
from blimpctl.sim.plant import STEP_S
from blimpctl.sim.reference import Reference
from blimpctl.sim.uplink import BareUplink
from blimpctl.sim.world import World
from blimpctl.studies.workers import Mapper, open_workers
from tools.bench.fit import ROUGH

LIMIT_M = 1.5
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
        world, flight, outcome = self.world, self.board.loop.flight, self._outcome
        while not flight.armed:
            self._step(self._uplink.arm() if not flight.refusal() else (), held=True)
        times = np.arange(0, at_s + after_s, SETPOINT_S)
        path = Reference(self.scenario, world.trajectory, world.plant.p).sample(times)
        disturbed = False
        for time, p, v, a in zip(*(part.tolist() for part in (times, *path)), strict=True):
            if time >= at_s and not disturbed:
                disturbed = True
                disturb(self)
                outcome.culprits = self.culprits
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


def parked(
    distance: float, noise: float = 0.0003, attitude: bool = True, speed: float = 0.0
) -> Callable[[Trial], None]:
    """The tracker reports a body this far from the airship, at rest or going away at a steady speed."""

    def disturb(trial: Trial) -> None:
        gauss = trial.random.gauss
        first: list[Any] = []
        direction = trial.direction()

        def tamper(sample: Any) -> Any:
            if not first:
                first.append(sample)
            far = distance + speed * (sample.time - first[0].time)
            position = [
                x + far * by + gauss(0, noise) for x, by in zip(first[0].position, direction, strict=True)
            ]
            jitter = from_euler(*(gauss(0, noise) for _ in range(3)))
            quaternion = tuple(multiply(first[0].quaternion, jitter)) if attitude else sample.quaternion
            return sample._replace(position=position, quaternion=quaternion)

        trial.world.tamper = tamper

    return disturb


def stuck_height(trial: Trial) -> None:
    """As from a rangefinder that has hung, with or without noise. The rest of the pose is true."""
    noise = trial.random.choice([0.0, 0.0003])
    first: list[float] = []

    def tamper(sample: Any) -> Any:
        if not first:
            first.append(sample.position[2])
        return sample._replace(position=[*sample.position[:2], first[0] + trial.random.gauss(0, noise)])

    trial.world.tamper = tamper


def coasting(trial: Trial) -> None:
    """The tracker has lost the body, and reports it as going on at a steady 0.02 to 0.3 m/s."""
    parked(0, attitude=trial.random.random() < 0.5, speed=trial.random.uniform(0.02, 0.3))(trial)


def turned(over_s: float) -> Callable[[Trial], None]:
    """The heading is reported a quarter or a half turn out, at once or by degrees."""

    def disturb(trial: Trial) -> None:
        angle, began = trial.random.choice([-0.5, 0.5, 1.0]) * math.pi, trial.world.time

        def tamper(sample: Any) -> Any:
            turn = from_euler(0, 0, angle * min(1.0, (sample.time - began + 1e-9) / (over_s + 1e-9)))
            return sample._replace(quaternion=tuple(multiply(sample.quaternion, turn)))

        trial.world.tamper = tamper

    return disturb


def dead_motor(trial: Trial) -> None:
    trial.culprits = [trial.random.randrange(len(trial.engines))]
    trial.world.engines.kill(trial.culprits[0])


def stuck_servo(hard_over: bool) -> Callable[[Trial], None]:
    def disturb(trial: Trial) -> None:
        groups = servo_groups(trial.engines)
        servo = trial.random.randrange(len(groups))
        trial.culprits = groups[servo]
        stop = trial.random.choice(trial.engines[groups[servo][0]].tilt_limits)
        trial.world.engines.jam(servo, stop if hard_over else None)

    return disturb


def swapped_motors(trial: Trial) -> None:
    trial.culprits = a, b = trial.random.sample(range(len(trial.engines)), 2)
    trial.rewire = _swapping(a, b)


def swapped_servo(trial: Trial) -> None:
    """With any other output."""
    count, groups = len(trial.engines), servo_groups(trial.engines)
    owners = [[index] for index in range(count)] + groups
    a = trial.random.randrange(count, len(owners))
    b = trial.random.choice([n for n in range(len(owners)) if n != a])
    trial.culprits = owners[a] + owners[b]
    trial.rewire = _swapping(a, b)


def _swapping(a: int, b: int) -> Callable[[list[int]], list[int]]:
    return lambda pulses: [pulses[{a: b, b: a}.get(n, n)] for n in range(len(pulses))]


def reversed_output(trial: Trial) -> None:
    """A servo, or a motor that runs both ways."""
    count, groups = len(trial.engines), servo_groups(trial.engines)
    both_ways = [index for index, engine in enumerate(trial.engines) if engine.reversible]
    channel = trial.random.choice(both_ways + [count + n for n in range(len(groups))])
    trial.culprits = [channel] if channel < count else groups[channel - count]
    trial.rewire = lambda pulses: [3000 - pulse if n == channel else pulse for n, pulse in enumerate(pulses)]


def push(trial: Trial, direction: list[float] | None = None) -> None:
    """A shove that would give up to 0.5 m/s and a spin, in 0.3 to 1.5 s."""
    mass, uniform = trial.world.actual.hull.mass_matrix, trial.random.uniform
    seconds, speed = uniform(0.3, 1.5), uniform(0.3, 0.5)
    force = [float(mass[1, 1]) * speed / seconds * part for part in direction or trial.direction()]
    trial.world.push(force, seconds, (0, 0, float(mass[5, 5]) * uniform(-0.5, 0.5) / seconds))


def step(trial: Trial) -> None:
    distance = trial.random.uniform(2, 6)
    north, east, down = (distance * part for part in trial.direction())
    trial.shift = (north, east, -abs(down))


def nothing(trial: Trial) -> None:
    pass


def _safety(scenario: Scenario, **keys: float) -> dict[str, Any]:
    safety = scenario.airship.safety.model_copy(update=keys)
    return {"airship": scenario.airship.model_copy(update={"safety": safety})}


def _low(scenario: Scenario) -> dict[str, Any]:
    """Flying 0.1 m above the floor."""
    return _safety(scenario, floor_z_m=-1.9)


def _slow(**sensors: Any) -> Callable[[Scenario], dict[str, Any]]:
    """The radio loses one sample in twenty, so the board must coast over two or three."""
    return lambda scenario: _safety(scenario, coast_s=4.5) | {"sensors": {"velocity": "none"} | sensors}


def _webcam(scenario: Scenario) -> dict[str, Any]:
    estimator = scenario.airship.estimator.model_copy(update={"latency_s": 0.1})
    sensors = {"rate_hz": 30, "position_noise_m": 0.008, "attitude_noise_rad": 0.02, "velocity": "none"}
    airship = scenario.airship.model_copy(update={"estimator": estimator})
    return {"airship": airship, "sensors": sensors, "radio": {"delay_s": 0.1}}


def _heavy(scenario: Scenario) -> dict[str, Any]:
    """As 200 g are to `reference`, or a third of what the engines lift if that is less."""
    lift = sum(e.max_thrust_n for e in scenario.airship.engines if e.tilts or e.fixed_tilt_deg)
    return {"truth": {"heaviness_g": [min(33 * scenario.airship.hull.displaced, 34 * lift)]}}


@dataclass(frozen=True)
class Case:
    disturb: Callable[[Trial], object]
    from_the_start: bool = False
    changes: Callable[[Scenario], dict[str, Any]] = lambda _: {}
    needs_servo: bool = False


_GROUNDED = {"position_m": [0, 0, 0], "spread_m": 0, "lead_in": True}
_FAR = {"position_m": [4, 3, -1], "lead_in": True}
FAULTS = {
    "tracker swaps to a parked body": Case(parked(1.5)),
    "pose frozen, with noise": Case(parked(0)),
    "position frozen, attitude live": Case(parked(0, 0.001, attitude=False)),
    "heading turned at once": Case(turned(0)),
    "heading turned over 5 s": Case(turned(5)),
    "dead motor": Case(dead_motor),
    "servo stuck": Case(stuck_servo(False), needs_servo=True),
    "servo hard over": Case(stuck_servo(True), needs_servo=True),
    "two motors swapped": Case(swapped_motors, from_the_start=True),
    "an output reversed": Case(reversed_output, from_the_start=True),
    "a servo swapped with another output": Case(swapped_servo, from_the_start=True, needs_servo=True),
    "tracker coasts on": Case(coasting),
    "height frozen, the rest live": Case(stuck_height),
}
SOUND = {
    "nothing": Case(nothing),
    "position at 1 Hz, ±0.2 m": Case(
        nothing, changes=_slow(position_rate_hz=1, position_error_m=0.2, velocity="full")
    ),
    "whole pose at 1 Hz": Case(nothing, changes=_slow(rate_hz=1)),
    "a webcam's noise and delay": Case(step, changes=_webcam),
    "perfect parts in still air": Case(nothing, changes=lambda _: {"real": False}),
    "a take-off from the floor": Case(nothing, changes=lambda _: {"start": _GROUNDED}),
    "far too heavy": Case(step, changes=_heavy),
    "a breeze of 0.2 m/s": Case(nothing, changes=lambda _: {"wind": {"speed_m_s": 0.2}}),
    "a long lead-in": Case(nothing, changes=lambda _: {"start": _FAR}),
    "a setpoint step of 2 to 6 m": Case(step),
    "a push by hand": Case(push),
    "pushed onto the floor": Case(lambda trial: push(trial, [0.6, 0, 0.8]), changes=_low),
    "pushed into the ceiling": Case(
        lambda trial: push(trial, [0, 0.6, -0.8]), changes=lambda _: {"flaws": {"ceiling_m": 2.1}}
    ),
}
# Here the airship really does not answer as its file says, so an alarm is counted, but is not false.
MISDESCRIBED = {
    "half of the file's thrust": Case(nothing, changes=lambda _: {"truth": {"thrust_scale": 0.5}}),
    "a first guess at markers, motors and ballast": Case(nothing, changes=lambda _: {"flaws": ROUGH}),
}


def prepare(case: Case, airship: str, seed: int) -> tuple[Trial, float] | None:
    """A flight and the time of its disturbance: by turns a hold and a figure-eight."""
    scenario = load_scenario(("room-hold", "room-eight")[seed % 2]).changed(airship=airship)
    if case.needs_servo and not servo_groups(scenario.airship.engines):
        return None
    trial = Trial(scenario.changed(**case.changes(scenario)), seed)
    return trial, 0.0 if case.from_the_start else trial.random.uniform(15, 30)


def _flight(job: tuple[str, str, int]) -> Outcome | None:
    case = (FAULTS | SOUND | MISDESCRIBED)[job[0]]
    prepared = prepare(case, *job[1:])
    return prepared and prepared[0].fly(case.disturb, prepared[1])


def flights(mapper: Mapper, name: str, count: int, seed: int) -> list[Outcome]:
    """`count` flights on each bundled airship that the case applies to."""
    ships = enumerate(bundled_names("airship"))
    jobs = [(name, ship, seed + 100 * number + flight) for number, ship in ships for flight in range(count)]
    return [outcome for outcome in mapper(_flight, jobs) if outcome]


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(mapper: Mapper, count: int = 2, seed: int = 0) -> int:
    failures, seeds = 0, itertools.count(100_000 * seed, 1000)
    titles = ("stopped", "flew on", "missed", "worst (m)", "told why", "after (s)", "named", "misnamed")
    _row("fault", "flights", *titles, "worst untold (m)")
    _row(*["---"] * 11)
    for name in FAULTS:
        outcomes = flights(mapper, name, count, next(seeds))
        stops = [outcome.stopped_s is not None for outcome in outcomes if outcome.worst_m < LIMIT_M]
        missed, worst = len(outcomes) - len(stops), max(outcome.worst_m for outcome in outcomes)
        ends = (stops.count(True), stops.count(False), missed, f"{worst:.2f}")
        times = [outcome.told_s or 0.0 for outcome in outcomes if outcome.faults]
        named = [outcome.named_rightly() for outcome in outcomes]
        told = (len(times), f"{np.median(times):.1f}" if times else "", named.count(True), named.count(False))
        untold = [outcome.late_m for outcome in outcomes if not outcome.faults]
        _row(name, len(outcomes), *ends, *told, f"{max(untold):.2f}" if untold else "")
        failures += missed
    print()
    _row("no fault, but", "flights", "alarms", "of which stops", "other failsafes")
    _row(*["---"] * 5)
    for name in SOUND | MISDESCRIBED:
        outcomes = flights(mapper, name, count, next(seeds))
        alarms = [outcome.stopped_s is not None for outcome in outcomes if outcome.faults]
        others = [o.texts[-1] for o in outcomes if o.stopped_s is not None and not o.faults]
        _row(name, len(outcomes), len(alarms), sum(alarms), "; ".join(others) or 0)
        failures += len(alarms) if name in SOUND else 0
    return bool(failures)


if __name__ == "__main__":
    with open_workers() as workers:
        sys.exit(main(workers, *map(int, sys.argv[1:])))
