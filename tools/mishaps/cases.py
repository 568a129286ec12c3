"""The faults that the board should find, and the sound flights in which it should find none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from blimpctl.config.drive import servo_groups
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.studies.fleet import random_flight
from tools.bench.fit import ROUGH
from tools.mishaps import drive, tracker
from tools.mishaps.trial import Trial

RANDOM = "random"  # in place of a bundled airship's name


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
    "tracker swaps to a parked body": Case(tracker.parked(1.5)),
    "pose frozen, with noise": Case(tracker.parked(0)),
    "position frozen, attitude live": Case(tracker.parked(0, 0.001, attitude=False)),
    "heading turned at once": Case(tracker.turned(0)),
    "heading turned over 5 s": Case(tracker.turned(5)),
    "dead motor": Case(drive.dead_motor),
    "servo stuck": Case(drive.stuck_servo(False), needs_servo=True),
    "servo hard over": Case(drive.stuck_servo(True), needs_servo=True),
    "two motors swapped": Case(drive.swapped_motors, from_the_start=True),
    "an output reversed": Case(drive.reversed_output, from_the_start=True),
    "a servo swapped with another output": Case(drive.swapped_servo, from_the_start=True, needs_servo=True),
    "tracker coasts on": Case(tracker.coasting),
    "height frozen, the rest live": Case(tracker.stuck_axis(2)),
    "one level axis frozen": Case(tracker.stuck_axis(0, 1)),
    "attitude frozen, position live": Case(tracker.stuck_attitude),
    "pose frozen from before arming": Case(tracker.parked(0), from_the_start=True),
    "tracker swaps to a body close by": Case(tracker.parked(0.2)),
    "tracker swaps to a body that wanders": Case(tracker.wandering),
    "heading turned from the start": Case(tracker.turned(0), from_the_start=True),
    "an axis mirrored": Case(tracker.mirrored, from_the_start=True),
    "pose late, but stamped as fresh": Case(tracker.late),
    "a motor stuck at its throttle": Case(drive.stuck_motor(False)),
    "a motor jumps to full power": Case(drive.stuck_motor(True)),
    "no power to any motor": Case(drive.no_power),
    "a servo's horn slips": Case(drive.slipped_servo, needs_servo=True),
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
    if airship == RANDOM:
        drawn = random_flight(seed, seed // 2 % 16)
        scenario = load_scenario("room-hold").changed(airship=drawn.airship, mission=drawn.mission)
    else:
        scenario = load_scenario(("room-hold", "room-eight")[seed % 2]).changed(airship=airship)
    if case.needs_servo and not servo_groups(scenario.airship.engines):
        return None
    trial = Trial(scenario.changed(**case.changes(scenario)), seed)
    return trial, 0.0 if case.from_the_start else trial.random.uniform(15, 30)
