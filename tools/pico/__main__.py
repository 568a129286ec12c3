"""Fly the paper's Experiment 1 on the emulated Pico, then break a flight in three ways.

python -m tools.pico [--controller NAME] [--seed N]
"""

import argparse
import sys

from rich.progress import Progress

from blimpctl.errors import BlimpError
from blimpctl.sim.flight import fly
from tools.pico.faults import FAULTS, provoke
from tools.pico.flight import KEY, FlyingPico, experiment_one
from tools.pico.image import NO_IMAGE, have_image


def experiment(controller: str | None, seed: int) -> bool:
    scenario = experiment_one(controller=controller)
    with FlyingPico(scenario) as pico, Progress(transient=True) as progress:
        task = progress.add_task("Flying", total=scenario.duration_s)
        flight = pico.fly(seed, lambda time, *_: progress.update(task, completed=time))
    desktop = fly(scenario, seed, key=KEY)
    assert flight.score and desktop.score and scenario.paper_table
    passed = flight.score.norm < scenario.paper_table.norm and flight.disarmed_s is None and not pico.resets
    print(
        f"{'ok  ' if passed else 'FAIL'}  Experiment 1, {scenario.flown_airship().control.controller}: "
        f"worst error {flight.score.norm:.4f} m after {scenario.scored_from:g} s "
        f"(on the desktop {desktop.score.norm:.4f} m; the paper's real flights {scenario.paper_table.norm} m)"
    )
    if not passed:
        print(*(f"{time:8.2f} s  {text}" for time, text in flight.events), pico.console, sep="\n")
    return passed


def stops(fault: str) -> bool:
    outcome = provoke(fault)
    seconds = outcome.stopped_after_s
    result = "the motors kept running" if seconds is None else f"motors off at the pins in {seconds:.2f} s"
    print(
        f"{'ok  ' if outcome.safe else 'FAIL'}  {fault}: {result} "
        f"(limit {outcome.limit_s:g} s; watchdog resets: {outcome.resets})"
    )
    return outcome.safe


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--controller", help="default: the reference airship's")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not have_image():
        print(f"Skipped: this {NO_IMAGE}.")
        return
    print("An emulated Pico at 125 MHz, in float32, taking signed MAVLink on its UART.")
    try:
        results = [experiment(arguments.controller, arguments.seed), *map(stops, FAULTS)]
    except BlimpError as error:
        sys.exit(str(error))
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
