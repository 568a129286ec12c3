"""All the flights of a scenario."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.errors import BlimpError
from blimpctl.logs.record import Flight, Run
from blimpctl.missions import build_trajectory, load_mission
from blimpctl.parallel import in_parallel
from blimpctl.sim.board import ControllerFactory
from blimpctl.sim.flight import Observer, fly
from blimpctl.sim.plugin import resolve
from blimpctl.sim.reference import lead_in_times
from blimpctl.sim.simplified import fly_simplified

_MOST_FRAME_SECONDS = 1200
_SETTLING_S = 30  # flown after a mission's end


def simulate(
    scenario: str | Path | Scenario,
    controller: str | ControllerFactory | None = None,
    flights: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Run:
    """Fly a scenario, given as a bundled name, a file or a Scenario. The arguments override its values.

    `controller` is "tracking", "paper", "pid", "FILE.py:Class", or such a class itself. The flights run on
    `workers` processes, by default one for each core; the result does not depend on how many.
    """
    return Simulation(scenario, controller, flights, seed).run(workers)


def adapted(
    scenario: Scenario, airship: str | None, mission: str | None, truth: str | None = None
) -> Scenario:
    """The scenario's conditions with another airship, or another mission flown whole after a lead-in.

    `truth` names the file that the simulated airship is built from, if the board is to be told another.
    """
    if scenario.simplified and (airship or mission or truth):
        raise BlimpError(f"{scenario.name}: the simplified model takes no other airship or mission")
    if airship or truth:
        true = {"airship": truth} if truth else {}
        scenario = scenario.changed(airship=airship or scenario.airship, truth=true, paper_table=None)
    if mission:
        scenario = scenario.changed(mission=load_mission(mission), start={"lead_in": True}, paper_table=None)
        trajectory = build_trajectory(scenario.mission)
        begins, late = lead_in_times(scenario, trajectory)
        duration = max(begins, late + math.ceil(trajectory.span())) + _SETTLING_S
        scenario = scenario.changed(duration_s=duration, score_after_s=begins)
    return scenario


class Simulation:
    """A scenario with its overrides applied and checked, ready to fly."""

    def __init__(
        self,
        scenario: str | Path | Scenario,
        controller: str | ControllerFactory | None = None,
        flights: int | None = None,
        seed: int | None = None,
    ) -> None:
        scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        name, self._factory = resolve(controller)
        overrides = {"controller": None if self._factory else name, "flights": flights, "seed": seed}
        self.scenario = scenario.changed(
            **{key: value for key, value in overrides.items() if value is not None}
        )
        self.controller = name or self.scenario.flown_airship().control.controller
        if scenario.simplified and name not in (None, "paper"):
            raise BlimpError(f"{scenario.name}: the simplified model has no engines; only `paper` flies it")

    def run(
        self,
        workers: int | None = None,
        on_flight: Callable[[], object] = lambda: None,
        observer: Observer | None = None,
        keep_worst: bool = False,
    ) -> Run:
        """`observer` watches the first flight. With `keep_worst`, the worst keeps its frames too."""
        scenario = self.scenario
        if scenario.simplified:
            flights = fly_simplified(scenario)
        else:
            flights = []
            if observer:
                flights.append(_numbered_flight(scenario, self._factory, 0, observer))
                on_flight()
            remaining = range(len(flights), scenario.flights)
            for flight in in_parallel(partial(_numbered_flight, scenario, self._factory), remaining, workers):
                flights.append(flight)
                on_flight()
            worst = max(range(len(flights)), key=lambda number: _badness(flights[number]))
            if keep_worst and worst and flights[0].frames:
                flights[worst] = fly(scenario, scenario.seed, worst, self._factory, keep_frames=True)
        config = {
            "airship": scenario.flown_airship().model_dump(mode="json"),
            "scenario": scenario.model_dump(mode="json", exclude={"airship"}),
        }
        table = scenario.paper_table.model_dump() if scenario.paper_table else None
        return Run(
            "sim", scenario.name, self.controller, flights, config, scenario.scored_from, scenario.seed, table
        )


def _badness(flight: Flight) -> float:
    return math.inf if flight.disarmed_s is not None else flight.score.norm if flight.score else 0.0


def _numbered_flight(
    scenario: Scenario, factory: ControllerFactory | None, number: int, observer: Observer | None = None
) -> Flight:
    """The first flight keeps its frames, for `replay` and `export`; the seed can bring back the others."""
    keep_frames = number == 0 and scenario.duration_s <= _MOST_FRAME_SECONDS
    return fly(scenario, scenario.seed, number, factory, observer=observer, keep_frames=keep_frames)
