"""Improve a controller's gains with CMA-ES over many short flights, then test them on unseen ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from cmaes import CMA

from blimpcore.model import Model
from blimpcore.settings import PARAMS
from blimpctl.config.airship import Airship
from blimpctl.config.control import GAIN_PREFIXES
from blimpctl.config.core import core_config
from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory
from blimpctl.studies.trial import Outcome, attempt, error_limit, perturbed, reseeded
from blimpctl.studies.workers import Mapper

Gains = dict[str, float]

_STEPS = {"tracking": 0.4, "pid": 0.45}  # CMA-ES's first spread, in the logarithm of each gain
# Flying tighter takes these gains up and down together, so the first spread is that much wider this way.
_TIGHTER = {
    "TRK_POSITION": 1.2,
    "TRK_SURGE_BW": 0.7,
    "TRK_HEIGHT_BW": 0.5,
    "TRK_TURN_BW": 0.4,
    "TRK_TURN_ACCEL": 0.4,
    "TRK_CALM": 0.4,
    "TRK_SMOOTHING": -0.9,
    "TRK_LEASH": -1.2,
}
_RANGE = 30.0  # No gain moves further than this factor.
_START_REACH = 0.3  # hull lengths; from further away, the time to arrive would hide the tracking
_ERROR_FLOOR = 0.005  # hull lengths, below which a smaller error is worth little
_SERVO_COST, _TURNING_COST = 0.5, 1.0  # for each rad/s. Both rise well before a limit cycle begins.
_ORBIT_COST = 20.0  # for each rad/s of yaw about a reference at rest, with perfect parts
# A calm flight stays under these. Each hundredth over them costs as much as three hundredths of the error.
_CALM_SERVO_RAD_S, _CALM_TURNING_RAD_S, _UNREST_COST = 0.7, math.tau * 3 / 60, 3.0
_FAILURE_COST = 2.0
# These say how the user wants it to fly. The cost would always trade them for a smaller error.
_PREFERENCES = (
    "TRK_APPROACH",
    "TRK_TOLERANCE",
    "TRK_NOSE_FIRST",
    "TRK_TURN_MAX",
    "TRK_YAW_BW",
    "TRK_SWING_DAMP",
)
# With side thrust these only turn the nose, or do nothing. The cost cannot tell what they should be.
_STEERING = ("TRK_VELOCITY", "TRK_HORIZON", "TRK_CALM", "TRK_LEASH", "TRK_TURN_BW", "TRK_TURN_ACCEL")
_RIVALS = 6  # candidates that share a flight
_SHORT_S, _SETTLED_S = 80.0, 20.0  # the length of a flight in the search, and when it is scored from
_LEAST_SCENARIOS = 6  # A shorter list is repeated, so that the final check has enough flights.
_REACHES = (0.5, 0.75, 1.0)  # shares of the way from the starting gains to those found
_CHOOSING_ROUNDS = 2  # flights of each scenario at each of those
_TRAINING, _CHECKING, _CHOOSING = 1, 2, 3  # separate streams of seeds


@dataclass(frozen=True)
class Verdict:
    """One set of gains on the held-out flights."""

    cost: float
    median_error_m: float | None
    worst_error_m: float | None
    servo_rate_rad_s: float | None
    failed: int


@dataclass(frozen=True)
class Tuned:
    controller: str
    old_gains: Gains
    gains: Gains
    before: Verdict
    after: Verdict
    held_out_flights: int
    better: bool


@dataclass(frozen=True)
class Effort:
    generations: int = 15
    population: int = 36  # Each flies once.
    held_out_rounds: int = 4  # flights of each scenario in the final check


def gains_of(airship: Airship, controller: str) -> Gains:
    """The gains that this airship flies with, by their keys in its file."""
    prefix, params = GAIN_PREFIXES[controller], core_config(airship)["params"]
    return {name.removeprefix(prefix).lower(): params[name] for name in params if name.startswith(prefix)}


def with_gains(airship: Airship, controller: str, gains: Gains) -> Airship:
    """A copy with these gains alone; the others are derived from the airship."""
    table = type(getattr(airship.control, controller))(**gains)
    return airship.model_copy(update={"control": airship.control.model_copy(update={controller: table})})


def cost(scenario: Scenario, outcome: Outcome) -> float:
    """Logarithmic in the error, so that halving it counts alike on an easy course and a hard one."""
    limit, length = error_limit(scenario), scenario.airship.envelope.length_m
    score = outcome.score
    # The worst error is what counts, and the RMS error depends less on luck.
    error = min(math.sqrt(score.norm * score.rms), 10 * limit) if score and not outcome.fault else 10 * limit
    servo_rate = score.servo_rate if score else 0.0
    unrest = max(servo_rate / _CALM_SERVO_RAD_S - 1, 0) + max(outcome.turning / _CALM_TURNING_RAD_S - 1, 0)
    effort = _SERVO_COST * servo_rate + _TURNING_COST * outcome.turning + _UNREST_COST * unrest
    if not scenario.real:
        effort += _ORBIT_COST * outcome.orbit
    return math.log1p(error / (_ERROR_FLOOR * length)) + effort + _FAILURE_COST * bool(outcome.failure(limit))


def _shortened(scenario: Scenario) -> Scenario:
    """A mission with no end is cut short, and begun close by. One with an end is flown whole."""
    if (
        scenario.duration_s <= _SHORT_S
        or scenario.start.lead_in
        or build_trajectory(scenario.mission).duration
    ):
        return scenario
    start = {"behind_m": 0, "position_m": None, "spread_m": min(scenario.start.spread_m, 0.1)}
    return scenario.changed(duration_s=_SHORT_S, score_after_s=_SETTLED_S, start=start)


def is_better(before: Sequence[float], after: Sequence[float]) -> bool:
    """Whether the cost fell by more than its standard error, flight for flight."""
    gain = np.subtract(before, after)
    return bool(gain.mean() > gain.std(ddof=1) / math.sqrt(len(gain)))


class Tuner:
    """All scenarios must fly the same airship."""

    def __init__(
        self, scenarios: Sequence[Scenario], controller: str | None, effort: Effort, seed: int
    ) -> None:
        self._airship = scenarios[0].airship
        self.controller = (controller or self._airship.control.controller).lower()
        if self.controller not in GAIN_PREFIXES:
            raise BlimpError(
                f"'{self.controller}' cannot be tuned; give --controller {' or '.join(GAIN_PREFIXES)}"
            )
        repeats = math.ceil(_LEAST_SCENARIOS / len(scenarios))
        self._scenarios = [s.changed(controller=self.controller) for s in scenarios] * repeats
        self._short = list(map(_shortened, self._scenarios))
        self._effort, self._seed = effort, seed
        self._old = gains_of(self._airship, self.controller)
        derived = gains_of(with_gains(self._airship, self.controller, {}), self.controller)
        self._starts = [self._old] if derived == self._old else [self._old, derived]
        self._flown = 0

    @property
    def flights(self) -> int:
        effort = self._effort
        choosing = 2 * len(self._starts) if len(self._starts) > 1 else 0
        checks = len(self._scenarios) * (
            choosing + len(_REACHES) * _CHOOSING_ROUNDS + 2 * effort.held_out_rounds
        )
        return checks + effort.generations * effort.population

    def run(self, mapper: Mapper, progress: Callable[[int, int], None] = lambda done, total: None) -> Tuned:
        self._mapper, self._progress = mapper, progress
        start = self._starts[0]
        if len(self._starts) > 1:
            start = self._cheapest(self._starts, self._draw(self._short * 2, _TRAINING, 0))
        gains = self._search(start)

        unseen = self._draw(self._scenarios * self._effort.held_out_rounds, _CHECKING, 0)
        outcomes = self._fly_each([self._old, gains], unseen)
        before, after = (_verdict(unseen, row) for row in outcomes)
        fell = is_better(*(list(map(cost, unseen, row)) for row in outcomes))
        better = fell and after.failed <= before.failed
        return Tuned(self.controller, self._old, gains, before, after, len(unseen), better)

    def _search(self, start: Gains) -> Gains:
        """Search in the logarithms of the gains. A gain that is zero was switched off, and stays so."""
        prefix = GAIN_PREFIXES[self.controller]
        ranges = {name: (low, high) for name, _, low, high in PARAMS}
        kept = _PREFERENCES + (_STEERING if Model(core_config(self._airship)["model"]).sways else ())
        keys = [key for key, value in start.items() if value > 0 and prefix + key.upper() not in kept]
        first = np.array([start[key] for key in keys])
        low, high = np.array([ranges[prefix + key.upper()] for key in keys]).T
        bounds = np.log([np.maximum(low / first, 1 / _RANGE), np.minimum(high / first, _RANGE)]).T

        def gains_at(point: np.ndarray) -> Gains:
            # Rounded before flying, so that the file gets exactly the gains that were checked.
            values = np.clip([float(f"{value:.3g}") for value in first * np.exp(point)], low, high)
            return start | dict(zip(keys, values.tolist(), strict=True))

        seed, population = self._seed % 2**32, self._effort.population
        tighter = [_TIGHTER.get(prefix + key.upper(), 0.0) for key in keys]
        spread = np.eye(len(keys)) + np.outer(tighter, tighter)
        step = _STEPS[self.controller]
        optimiser = CMA(np.zeros(len(keys)), step, bounds, seed=seed, population_size=population, cov=spread)
        groups, means = np.array_split(np.arange(population), max(1, population // _RIVALS)), []
        for generation in range(1, self._effort.generations + 1):
            # Flights differ more than candidates do, so each is judged against the rivals on its own flight.
            # No flight comes twice, so none can be learnt.
            turns = range(generation * len(groups), (generation + 1) * len(groups))
            flights = self._draw(
                [self._short[turn % len(self._short)] for turn in turns], _TRAINING, generation
            )
            trials = [flight for flight, group in zip(flights, groups, strict=True) for _ in group]
            points = [optimiser.ask() for _ in range(population)]
            costs = np.array(list(map(cost, trials, self._fly(list(map(gains_at, points)), trials))))
            for group in groups:
                costs[group] -= np.median(costs[group])
            optimiser.tell(list(zip(points, costs.tolist(), strict=True)))
            means.append(optimiser.mean.copy())
        # Near the best gains the mean only wanders, so that of the last quarter is closer than the last.
        found = np.mean(means[-math.ceil(len(means) / 4) :], axis=0)
        # Ranks make light of a rare bad flight, and a short flight is mostly its start. So the mean cost of
        # whole flights decides how far to go.
        trials = self._draw(self._scenarios * _CHOOSING_ROUNDS, _CHOOSING, 0)
        return self._cheapest([gains_at(reach * found) for reach in _REACHES], trials)

    def _cheapest(self, candidates: Sequence[Gains], trials: Sequence[Scenario]) -> Gains:
        costs = [sum(map(cost, trials, row)) for row in self._fly_each(candidates, trials)]
        return candidates[int(np.argmin(costs))]

    def _draw(self, scenarios: Sequence[Scenario], stream: int, batch: int) -> list[Scenario]:
        """Real parts are drawn afresh by each seed. Perfect ones are perturbed, lest gains rely on them."""
        keys = [(self._seed, stream, batch, n) for n in range(len(scenarios))]
        return [
            reseeded(scenario, key) if scenario.real else perturbed(scenario, key, _START_REACH)
            for scenario, key in zip(scenarios, keys, strict=True)
        ]

    def _fly_each(self, candidates: Sequence[Gains], trials: Sequence[Scenario]) -> list[list[Outcome]]:
        """A row of outcomes for each candidate."""
        outcomes = self._fly([gains for gains in candidates for _ in trials], [*trials] * len(candidates))
        return [outcomes[first : first + len(trials)] for first in range(0, len(outcomes), len(trials))]

    def _fly(self, candidates: Sequence[Gains], trials: Sequence[Scenario]) -> list[Outcome]:
        flights = [
            trial.changed(airship=with_gains(trial.airship, self.controller, gains))
            for gains, trial in zip(candidates, trials, strict=True)
        ]
        outcomes = []
        for outcome in self._mapper(partial(attempt, None), flights):
            outcomes.append(outcome)
            self._flown += 1
            self._progress(self._flown, self.flights)
        if not any(outcome.score for outcome in outcomes):
            raise BlimpError(f"no flight could be finished: {outcomes[0].fault}")
        return outcomes


def _verdict(trials: Sequence[Scenario], outcomes: Sequence[Outcome]) -> Verdict:
    scores = [outcome.score for outcome in outcomes if outcome.score]
    errors = [score.norm for score in scores]
    return Verdict(
        cost=float(np.mean(list(map(cost, trials, outcomes)))),
        median_error_m=float(np.median(errors)) if scores else None,
        worst_error_m=max(errors, default=None),
        servo_rate_rad_s=float(np.mean([score.servo_rate for score in scores])) if scores else None,
        failed=sum(bool(o.failure(error_limit(trial))) for trial, o in zip(trials, outcomes, strict=True)),
    )
