"""One perturbed flight: how it is drawn, flown, judged and written down."""

import math
from dataclasses import dataclass

import numpy as np
import tomlkit

from blimpctl.config.base import FORMAT_VERSION
from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.frames import to_euler
from blimpctl.logs.record import Flight, Score
from blimpctl.sim.board import ControllerFactory
from blimpctl.sim.flight import fly
from blimpctl.studies.courses import without_site

SPREAD = 0.3  # of mass, drag and thrust, either way
MOST_DELAY_S = 0.15
MOST_LOSS = 0.3
_POSE_LOST_CHANCE = 1e-4  # a flight
MOST_TILT_RAD = 0.3
LIMIT = 0.3  # hull lengths from the reference, beyond which a flight has diverged
LEAST_LIMIT_M = 0.5  # with real parts: a draught carries a small airship as far as a large one
# A flight with real parts oscillates if, over its scored part, it passes any of these.
MOST_SWING_RAD = math.radians(3)  # RMS of roll or pitch about its running mean
MOST_HUNTING_M = 0.08  # RMS of the position error about its running mean
MOST_WAGGING_RAD_S = math.tau * 3 / 60  # mean yaw rate about its running mean: three turns a minute
MOST_TURNING_RAD_S = math.tau * 6 / 60
MOST_SERVO_RAD_S = 1.4
_RUNNING_MEAN_S = 10.0  # longer than a loop's period, and much shorter than a draught's


@dataclass(frozen=True)
class Outcome:
    score: Score | None  # None if the flight could not be flown to its end
    fault: str = ""  # why it was cut short or disarmed
    orbit: float = 0.0  # mean yaw rate while the reference is at rest, rad/s
    oscillation: str = ""  # how it oscillates, if it does
    turning: float = 0.0  # mean yaw rate, rad/s

    def failure(self, limit_m: float) -> str:
        """Why this flight failed, or nothing."""
        if self.score is None or self.fault:
            return self.fault or "nothing was scored"
        if self.score.norm > limit_m:
            return f"{self.score.norm:.2f} m from the reference"
        return self.oscillation and f"it oscillates: {self.oscillation}"


def error_limit(scenario: Scenario) -> float:
    return max(round(LIMIT * scenario.airship.envelope.length_m, 2), LEAST_LIMIT_M if scenario.real else 0)


def oscillation(flight: Flight, after_s: float) -> str:
    """How the flight oscillates from `after_s` on, or nothing."""
    scored = flight.t > after_s
    t = flight.t[scored]
    if flight.score is None or t[-1] - t[0] < 2 * _RUNNING_MEAN_S:
        return ""
    half = round(_RUNNING_MEAN_S / 2 / (t[1] - t[0]))

    def ripple(values: np.ndarray) -> np.ndarray:
        sums = np.cumsum(values[scored], axis=0)
        return values[scored][half:-half] - (sums[2 * half :] - sums[: -2 * half]) / (2 * half)

    swing = np.sqrt(np.mean(ripple(to_euler(flight.quaternion)[:, :2]) ** 2, axis=0)).max()
    hunting = np.sqrt(np.mean(ripple(flight.position - flight.reference) ** 2, axis=0).sum())
    yaw_rate = flight.velocity[:, 5]
    wagging, turning = np.abs(ripple(yaw_rate)).mean(), np.abs(yaw_rate[scored]).mean()
    servos = flight.score.servo_rate
    tests = (
        (swing > MOST_SWING_RAD, f"it swings by {math.degrees(swing):.1f}° RMS"),
        (hunting > MOST_HUNTING_M, f"it hunts by {hunting:.2f} m RMS"),
        (wagging > MOST_WAGGING_RAD_S, f"its nose wags at {wagging:.2f} rad/s"),
        (turning > MOST_TURNING_RAD_S, f"it turns {turning * 60 / math.tau:.1f} times a minute"),
        (servos > MOST_SERVO_RAD_S, f"its servos travel {servos:.1f} rad/s"),
    )
    return ", ".join(text for failed, text in tests if failed)


def perturbed(scenario: Scenario, key: tuple[int, ...], reach: float = 1.0) -> Scenario:
    """One flight of `scenario` drawn from `key`, starting up to `reach` hull lengths away on each axis."""
    rng = np.random.default_rng(key)
    mass, drag, thrust = (1 + SPREAD * rng.uniform(-1, 1, 3)).tolist()
    truth = scenario.truth
    return scenario.changed(
        airship=without_site(scenario.airship),
        flights=1,
        seed=int(rng.integers(2**31)),
        truth={
            "heaviness_g": float(rng.choice(truth.heaviness_g)),
            "mass_scale": scaled(truth.mass_scale, mass),
            "drag_scale": scaled(truth.drag_scale, drag),
            "thrust_scale": scaled(truth.thrust_scale, thrust),
        },
        radio={
            "delay_s": round(rng.uniform(0, max(MOST_DELAY_S, scenario.radio.delay_s)), 2),
            "loss": round(rng.uniform(0, max(_bearable_loss(scenario), scenario.radio.loss)), 3),
        },
        start={
            "spread_m": round(reach * scenario.airship.envelope.length_m, 3),
            "yaw_spread_rad": math.pi,
            "tilt_spread_rad": MOST_TILT_RAD,
        },
    )


def reseeded(scenario: Scenario, key: tuple[int, ...]) -> Scenario:
    """One flight of `scenario` as it stands, drawn from `key`."""
    rng = np.random.default_rng(key)
    truth = {"heaviness_g": float(rng.choice(scenario.truth.heaviness_g))}
    return scenario.changed(
        airship=without_site(scenario.airship), flights=1, seed=int(rng.integers(2**31)), truth=truth
    )


def _bearable_loss(scenario: Scenario) -> float:
    """With slow pose, losing a sample or two ends a flight by design, whatever the controller does."""
    sensors = scenario.sensors
    rate = min(sensors.rate_hz, sensors.position_rate_hz or sensors.rate_hz)
    in_a_row = max(1, math.floor(scenario.airship.safety.coast_s * rate))
    return min(MOST_LOSS, (_POSE_LOST_CHANCE / (scenario.duration_s * rate)) ** (1 / in_a_row))


def scaled(value: float, factor: float) -> float:
    """A `[truth]` scale times `factor`, within what the file allows."""
    return round(min(max(value * factor, 0.1), 10.0), 3) if value else 0.0


def attempt(controller: ControllerFactory | None, scenario: Scenario, number: int = 0) -> Outcome:
    """Fly one flight. A flight that cannot be finished is a result, and does not end the study."""
    try:
        flight = fly(scenario, scenario.seed, number, controller)
    except BlimpError as error:
        return Outcome(None, str(error))
    if flight.disarmed_s is None:
        resting = (flight.t[1:] > scenario.scored_from) & ~np.diff(flight.reference, axis=0).any(axis=1)
        yaw_rates = np.abs(flight.velocity[1:, 5][resting])
        orbit = float(yaw_rates.mean()) if len(yaw_rates) else 0.0
        unrest = oscillation(flight, scenario.scored_from) if scenario.real else ""
        turning = float(np.abs(flight.velocity[flight.t > scenario.scored_from, 5]).mean())
        return Outcome(flight.score, "", orbit, unrest, turning)
    said = f": {flight.events[-1][1]}" if flight.events else ""
    return Outcome(flight.score, f"disarmed at {flight.disarmed_s:.0f} s{said}")


def as_toml(scenario: Scenario) -> str:
    """A scenario file that stands alone, with the airship inside it."""
    data = scenario.model_dump(mode="json", exclude_defaults=True, exclude_none=True, exclude={"airship"})
    data["airship"] = scenario.airship.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    return tomlkit.dumps({"version": FORMAT_VERSION} | data)
