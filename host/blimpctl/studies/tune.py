"""Improve a controller's gains with CMA-ES over perturbed flights, then test them on unseen ones."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from cmaes import CMA

from blimpcore.settings import PARAMS
from blimpctl.config.airship import Airship
from blimpctl.config.control import GAIN_PREFIXES
from blimpctl.config.core import core_config
from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.studies.trial import Outcome, attempt, error_limit, perturbed
from blimpctl.studies.workers import Mapper

Gains = dict[str, float]

_STEP = 0.35  # CMA-ES's first spread, in the logarithm of each gain
_RANGE = 30.0  # No gain moves further than this factor.
_START_REACH = 0.3  # hull lengths; from further away, the time to arrive would hide the tracking
_ERROR_FLOOR = 0.005  # hull lengths, below which a smaller error is worth little
_SERVO_COST = 0.5  # for each rad/s
_ORBIT_COST = 20.0  # for each rad/s of yaw about a reference at rest
_FAILURE_COST = 2.0
# These say how the user wants it to fly. The cost would always trade them for a smaller error.
_PREFERENCES = ("TRK_APPROACH", "TRK_TOLERANCE", "TRK_NOSE_FIRST", "TRK_SWING_DAMP")
_TRAINING, _CHECKING = 1, 2  # separate streams of seeds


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
    generations: int = 8
    population: int = 10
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
    error = min(outcome.score.norm, 10 * limit) if outcome.score and not outcome.fault else 10 * limit
    servo_rate = outcome.score.servo_rate if outcome.score else 0.0
    failed = bool(outcome.failure(limit))
    unrest = _SERVO_COST * servo_rate + _ORBIT_COST * outcome.orbit
    return math.log1p(error / (_ERROR_FLOOR * length)) + unrest + _FAILURE_COST * failed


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
        # One flight a candidate would mostly rank luck, so a short list of scenarios is flown repeatedly.
        self._scenarios = [s.changed(controller=self.controller) for s in scenarios] * math.ceil(
            3 / len(scenarios)
        )
        self._effort, self._seed = effort, seed
        self._old = gains_of(self._airship, self.controller)
        derived = gains_of(with_gains(self._airship, self.controller, {}), self.controller)
        self._starts = [self._old] if derived == self._old else [self._old, derived]
        self._flown = 0

    @property
    def flights(self) -> int:
        effort = self._effort
        choosing = 2 * len(self._starts) if len(self._starts) > 1 else 0
        return len(self._scenarios) * (
            choosing + effort.generations * effort.population + 2 * effort.held_out_rounds
        )

    def run(self, mapper: Mapper, progress: Callable[[int, int], None] = lambda done, total: None) -> Tuned:
        self._mapper, self._progress = mapper, progress
        start = self._starts[0]
        if len(self._starts) > 1:
            start = self._starts[
                int(np.argmin(self._costs(self._starts, self._draw(_TRAINING, 0, rounds=2))))
            ]
        gains = self._search(start)

        unseen = self._draw(_CHECKING, 0, self._effort.held_out_rounds)
        outcomes = self._fly([self._old, gains], unseen)
        before, after = (_verdict(unseen, row) for row in outcomes)
        fell = is_better(*(list(map(cost, unseen, row)) for row in outcomes))
        better = fell and after.failed <= before.failed
        return Tuned(self.controller, self._old, gains, before, after, len(unseen), better)

    def _search(self, start: Gains) -> Gains:
        """Search in the logarithms of the gains. A gain that is zero was switched off, and stays so."""
        prefix = GAIN_PREFIXES[self.controller]
        ranges = {name: (low, high) for name, _, low, high in PARAMS}
        keys = [key for key, value in start.items() if value > 0 and prefix + key.upper() not in _PREFERENCES]
        first = np.array([start[key] for key in keys])
        low, high = np.array([ranges[prefix + key.upper()] for key in keys]).T
        bounds = np.log([np.maximum(low / first, 1 / _RANGE), np.minimum(high / first, _RANGE)]).T

        def gains_at(point: np.ndarray) -> Gains:
            # Rounded before flying, so that the file gets exactly the gains that were checked.
            values = np.clip([float(f"{value:.3g}") for value in first * np.exp(point)], low, high)
            return start | dict(zip(keys, values.tolist(), strict=True))

        seed, population = self._seed % 2**32, self._effort.population
        optimiser = CMA(np.zeros(len(keys)), _STEP, bounds, seed=seed, population_size=population)
        for generation in range(1, self._effort.generations + 1):
            # Candidates share their flights, and each generation gets new ones, so none can be learnt.
            points = [optimiser.ask() for _ in range(population)]
            costs = self._costs([gains_at(point) for point in points], self._draw(_TRAINING, generation))
            optimiser.tell(list(zip(points, costs, strict=True)))
        return gains_at(optimiser.mean)

    def _draw(self, stream: int, batch: int, rounds: int = 1) -> list[Scenario]:
        scenarios = self._scenarios * rounds
        return [perturbed(s, (self._seed, stream, batch, n), _START_REACH) for n, s in enumerate(scenarios)]

    def _costs(self, candidates: Sequence[Gains], trials: Sequence[Scenario]) -> list[float]:
        return [float(np.mean(list(map(cost, trials, row)))) for row in self._fly(candidates, trials)]

    def _fly(self, candidates: Sequence[Gains], trials: Sequence[Scenario]) -> list[list[Outcome]]:
        """A row of outcomes for each candidate."""
        flights = [
            trial.changed(airship=with_gains(trial.airship, self.controller, gains))
            for gains in candidates
            for trial in trials
        ]
        outcomes = []
        for outcome in self._mapper(partial(attempt, None), flights):
            outcomes.append(outcome)
            self._flown += 1
            self._progress(self._flown, self.flights)
        if not any(outcome.score for outcome in outcomes):
            raise BlimpError(f"no flight could be finished: {outcomes[0].fault}")
        return [outcomes[first : first + len(trials)] for first in range(0, len(outcomes), len(trials))]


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
