"""Fly the same flights with several controllers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.sim.board import ControllerFactory
from blimpctl.sim.plugin import resolve
from blimpctl.studies.trial import Outcome, attempt, error_limit
from blimpctl.studies.workers import Mapper

BENCHMARK = ("paper-exp1", "paper-exp2", "pose-only", "heavy", "draught", "hold", "helix", "figure-eight")


def compare(
    scenarios: Sequence[Scenario],
    controllers: Sequence[str],
    mapper: Mapper,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[dict[str, Any]]:
    """Return a row for each scenario and controller. All meet the same starts, noise and wind."""
    resolved = [resolve(controller) for controller in controllers]
    entries = [
        (name, factory, scenario if factory else scenario.changed(controller=name))
        for scenario in scenarios
        for name, factory in resolved
    ]
    flights = [(factory, scenario, n) for _, factory, scenario in entries for n in range(scenario.flights)]
    outcomes = []
    for outcome in mapper(_attempt, flights):
        if outcome.score is None:
            raise BlimpError(outcome.fault)
        outcomes.append(outcome)
        progress(len(outcomes), len(flights))
    rest = iter(outcomes)
    return [
        _row(name, scenario, [next(rest) for _ in range(scenario.flights)]) for name, _, scenario in entries
    ]


def _attempt(flight: tuple[ControllerFactory | None, Scenario, int]) -> Outcome:
    return attempt(*flight)


def _row(controller: str | None, scenario: Scenario, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    scores = [outcome.score for outcome in outcomes if outcome.score]
    servo_rate = float(np.mean([score.servo_rate for score in scores]))
    return {
        "scenario": scenario.name,
        "controller": controller,
        "flights": len(outcomes),
        "failed": sum(bool(outcome.failure(error_limit(scenario))) for outcome in outcomes),
        "worst_error_m": max(score.norm for score in scores),
        "rms_error_m": float(np.sqrt(np.mean([score.rms**2 for score in scores]))),
        "servo_rate_rad_s": servo_rate,
        "servo_travel_rad": servo_rate * (scenario.duration_s - scenario.scored_from),
        "energy_j": float(np.mean([score.energy for score in scores])),
    }
