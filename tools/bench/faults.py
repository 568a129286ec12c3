"""How often the board catches a fault in time, and how often it raises a false alarm.

python -m tools.bench.faults [FLIGHTS] [SEED]; FLIGHTS is for each case on each bundled airship, and as many
random airships fly it once. All have real parts in moving air. The exit status is 1 if a fault is missed or
an alarm is false.
"""

import itertools
import sys

import numpy as np

from blimpctl.config.base import bundled_names
from blimpctl.studies.workers import Mapper, open_workers
from tools.mishaps.cases import FAULTS, MISDESCRIBED, RANDOM, SOUND, prepare
from tools.mishaps.trial import Outcome

LIMIT_M = 1.5


def _flight(job: tuple[str, str, int]) -> Outcome | None:
    case = (FAULTS | SOUND | MISDESCRIBED)[job[0]]
    prepared = prepare(case, *job[1:])
    return prepared and prepared[0].fly(case.disturb, prepared[1])


def flights(mapper: Mapper, name: str, count: int, seed: int) -> list[Outcome]:
    """`count` flights on each airship that the case applies to."""
    ships = enumerate([*bundled_names("airship"), RANDOM])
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
