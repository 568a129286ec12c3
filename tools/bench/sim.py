"""Closed-loop speed and memory of the simulator on one core: python -m tools.bench.sim [FOLDER]

FOLDER is a checkout of Fossen's Python Vehicle Simulator, whose REMUS 100 is the yardstick. It can be left
out if that package is installed.
"""

import argparse
import importlib
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.sim.flight import fly

TARGET = 4.0  # times the REMUS 100's simulated seconds a second
# Its loop copies the whole record at every step, so a long run would be slow for no fault of its model.
_REMUS_S = 20
_ROUNDS = 5


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def rate(scenario: Scenario, keep_frames: bool = False) -> float:
    """Simulated seconds for each second of processor time."""
    return scenario.duration_s / seconds(lambda: fly(scenario, 0, keep_frames=keep_frames))


def remus_rate(folder: Path | None) -> Callable[[], float] | None:
    """It flies as that simulator's own menu has it: depth and heading autopilots, in a current."""
    if folder:
        sys.path[:0] = [str(folder / "src"), str(folder)]
    try:
        simulate = importlib.import_module("python_vehicle_simulator.lib.mainLoop").simulate
        remus = importlib.import_module("python_vehicle_simulator.vehicles.remus100").remus100
    except ImportError as error:
        print(f"No comparison with the REMUS 100: {error}. Give the folder of the Python Vehicle Simulator.")
        return None
    settings = ("depthHeadingAutopilot", 30, 50, 1525, 0.5, 170)
    return lambda: _REMUS_S / seconds(lambda: simulate(100 * _REMUS_S, 0.01, remus(*settings)))


def peak_megabytes(scenario: Scenario) -> float:
    tracemalloc.start()
    fly(scenario, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    yardstick = remus_rate(parser.parse_args().folder)
    eight, room = load_scenario("figure-eight"), load_scenario("room-eight")
    fly(eight.changed(duration_s=1, score_after_s=0), 0)  # for the imports
    board = eight.airship.board.model_copy(update={"loop_hz": 50})
    at_50_hz = eight.changed(airship=eight.airship.model_copy(update={"board": board}))

    ratio = TARGET
    if yardstick:
        # In turns, so that all meet the same load on the machine.
        ours, slower_loop, theirs = np.transpose(
            [(rate(eight), rate(at_50_hz), yardstick()) for _ in range(_ROUNDS)]
        )
        ratio = float(np.median(ours / theirs))
        print(f"The REMUS 100 runs {np.median(theirs):.0f} simulated seconds a second.")
        print(f"figure-eight runs {ratio:.2f} times as fast; the target is {TARGET:g}.")
        print(f"With a 50 Hz loop in place of its 100 Hz, {np.median(slower_loop / theirs):.2f} times.")
    print("Simulated seconds a second, closed loop on one core")
    for label, speed in (
        ("figure-eight", rate(eight)),
        ("figure-eight, through MAVLink bytes", rate(eight, keep_frames=True)),
        ("figure-eight, with a 50 Hz loop", rate(at_50_hz)),
        ("room-eight", rate(room)),
    ):
        print(f"  {label:40}{speed:5.0f}")
    short = eight.changed(duration_s=100)
    long = short.changed(duration_s=1000)
    print(f"Ten times the flight length takes {10 * rate(short) / rate(long):.1f} times as long")
    print(
        f"Peak memory: {peak_megabytes(short):.1f} MB; at ten times the length, {peak_megabytes(long):.1f} MB"
    )
    return ratio < TARGET


if __name__ == "__main__":
    sys.exit(main())
