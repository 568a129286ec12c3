"""The bundled scenarios with every controller, as the tables of docs/figures.md.

python -m tools.bench.scenarios [SEED]; the exit status is 1 if tracking misses a target.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.scenario import load_scenario
from blimpctl.logs.record import Run
from blimpctl.sim.run import simulate
from blimpctl.studies.courses import standard_courses
from blimpctl.studies.tune import Effort, Tuner, with_gains
from blimpctl.studies.workers import open_workers
from tools.targets import MEAN_SERVO_RATE_RAD_S, WORST_ERROR_M

ROOM_AIRSHIPS = ("reference", "small", str(Path(__file__).with_name("round.toml")), "gondola")


class Figures(NamedTuple):
    """Of each flight's worst error, the median and the worst; and the means of its effort."""

    median_m: float
    worst_m: float
    servos_rad_s: float
    turns_a_minute: float

    def __str__(self) -> str:
        return "{:.3f} / {:.3f} / {:.2f} / {:.1f}".format(*self)


ROOM_TARGETS = {
    "room-hold": Figures(0.12, 0.25, 0.7, 3),
    "room-eight": Figures(0.12, 0.25, 0.7, 3),
    "room-exp1": Figures(0.10, 0.25, 0.7, 3),
}


def figures(run: Run) -> Figures:
    scores = [flight.score for flight in run.flights if flight.score]
    errors = [score.norm for score in scores]
    yaw_rate = np.mean([np.abs(f.velocity[f.t > run.score_after_s, 5]).mean() for f in run.flights])
    servos = np.mean([score.servo_rate for score in scores])
    return Figures(float(np.median(errors)), max(errors), float(servos), float(yaw_rate) * 60 / math.tau)


def with_tuned_pid(airship: Airship) -> Airship:
    """As `blimpctl tune AIRSHIP --controller pid` would leave it."""
    with open_workers() as mapper:
        tuned = Tuner(standard_courses(airship), "pid", Effort(), 0).run(mapper)
    return with_gains(airship, "pid", tuned.gains) if tuned.better else airship


def room_table(names: list[str], flights: int, seed: int, tune_pid: bool) -> Iterator[str]:
    """Print the table, and yield each miss."""
    print(
        "Real parts in moving air: median flight (m) / worst flight (m) / servos (rad/s) / turns a minute\n"
    )
    print(f"| airship | scenario | tracking | {'tuned ' * tune_pid}pid | paper |\n{'|---' * 5}|")
    for airship in map(load_airship, names):
        airship = with_tuned_pid(airship) if tune_pid else airship
        # The paper's gains are for its own airship alone.
        controllers = ["tracking", "pid"] + ["paper"] * (airship.name == "reference")
        for name, target in ROOM_TARGETS.items():
            scenario = load_scenario(name).changed(airship=airship)
            ours, pid, *paper = (figures(simulate(scenario, each, flights, seed)) for each in controllers)
            print(
                f"| `{airship.name}` | `{name}` | {ours} | {pid} | {paper[0] if paper else ''} |", flush=True
            )
            over = [key for key, got, most in zip(Figures._fields, ours, target, strict=True) if got > most]
            for miss in over + ["behind pid"] * (ours.median_m >= pid.median_m):
                yield f"{airship.name} in {name}: {miss}"


def ideal_table(flights: int, seed: int) -> Iterator[str]:
    print("Perfect parts: worst error (m) / mean servo rate (rad/s) / energy (J)\n")
    print(f"| scenario | target (m) | {' | '.join(CONTROLLERS)} |\n{'|---' * (2 + len(CONTROLLERS))}|")
    for name, target in WORST_ERROR_M.items():
        scores = [score for each in CONTROLLERS if (score := simulate(name, each, flights, seed).score)]
        cells = (f"{score.norm:.3f} / {score.servo_rate:.2f} / {score.energy:.0f}" for score in scores)
        print(f"| `{name}` | {target:.2f} | {' | '.join(cells)} |", flush=True)
        restless = name == "paper-exp1" and scores[0].servo_rate >= MEAN_SERVO_RATE_RAD_S
        if scores[0].norm > target or restless:
            yield name


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", nargs="?", type=int, default=0)
    parser.add_argument("--flights", type=int, default=15)
    parser.add_argument("--only", choices=("room", "ideal"))
    parser.add_argument("--airship", action="append", help="for the room table; may be given several times")
    parser.add_argument("--tune-pid", action="store_true", help="first tune the PID for each airship")
    options = parser.parse_args()
    missed: list[str] = []
    if options.only != "ideal":
        missed += room_table(
            options.airship or list(ROOM_AIRSHIPS), options.flights, options.seed, options.tune_pid
        )
        print()
    if options.only != "room":
        missed += ideal_table(options.flights, options.seed)
        print()
    print(f"Targets missed: {'; '.join(missed) or 'none'}")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
