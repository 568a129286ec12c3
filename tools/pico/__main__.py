"""Fly the paper's Experiment 1 and the three small blimps on the emulated Pico, and break some flights.

python -m tools.pico [--only PART] [--controller NAME] [--seed N]
"""

import argparse
import sys

from rich.progress import Progress

from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.sim.flight import fly
from tools.pico.faults import FAULTS, provoke
from tools.pico.flight import KEY, FlyingPico, as_flown, experiment_one, on_a_pico
from tools.pico.image import NO_IMAGE, have_image, micropython_version

BLIMPS = ("bicopter", "gondola", "disc")
BLIMP_FLIGHT_S, BLIMP_LIMIT_M = 120, 0.25
# One with ESCs, and one with brushed motors on both MOSFETs and bridges.
BROKEN = ("reference", "disc")


def flies(scenario: Scenario, seed: int, limit_m: float) -> bool:
    with FlyingPico(scenario) as pico, Progress(transient=True) as progress:
        task = progress.add_task("Flying", total=scenario.duration_s)
        flight = pico.fly(seed, lambda time, *_: progress.update(task, completed=time))
    desktop = fly(scenario, seed, key=KEY)
    assert flight.score and desktop.score
    passed = flight.score.norm < limit_m and flight.disarmed_s is None and not pico.resets
    airship = pico.airship
    print(
        f"{'ok  ' if passed else 'FAIL'}  {scenario.name}, {airship.name}, {airship.control.controller} at "
        f"{airship.board.loop_hz} Hz: worst error {flight.score.norm:.4f} m after {scenario.scored_from:g} s "
        f"(on the desktop {desktop.score.norm:.4f} m; limit {limit_m} m)"
    )
    for time, text in flight.events:
        if time > 1 or not passed:
            print(f"{time:12.2f} s  {text}")
    print(pico.console, end="")
    return passed


def stops(fault: str, airship: str) -> bool:
    outcome = provoke(fault, on_a_pico(airship))
    seconds = outcome.stopped_after_s
    result = "the motors kept running" if seconds is None else f"motors off at the pins in {seconds:.2f} s"
    boot = "" if outcome.off_until_armed else "; a motor ran before arming"
    print(
        f"{'ok  ' if outcome.safe else 'FAIL'}  {fault}, {airship}: {result} "
        f"(limit {outcome.limit_s:g} s; resets: {outcome.resets}){boot}"
    )
    return outcome.safe


def run(part: str, controller: str | None, seed: int) -> bool:
    if part == "faults":
        results = [stops(fault, airship) for airship in BROKEN for fault in FAULTS]
        return all(results)
    if part in BLIMPS:
        scenario = as_flown("room-eight", on_a_pico(part), controller=controller, duration_s=BLIMP_FLIGHT_S)
        return flies(scenario, seed, BLIMP_LIMIT_M)
    scenario = experiment_one(controller=controller)
    assert scenario.paper_table
    return flies(scenario, seed, scenario.paper_table.norm)


def main() -> None:
    parts = ("experiment", *BLIMPS, "faults")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", action="append", choices=parts, help="may be repeated")
    parser.add_argument("--controller", help="default: the airship's")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not have_image():
        print(f"Skipped: this {NO_IMAGE}.")
        return
    try:
        print(f"MicroPython {micropython_version()} on an emulated Pico, taking signed MAVLink on its UART.")
        results = [run(part, arguments.controller, arguments.seed) for part in arguments.only or parts]
    except BlimpError as error:
        sys.exit(str(error))
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
