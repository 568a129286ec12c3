"""Closed-loop speed and memory of the simulator on one core: python -m tools.bench.sim"""

import time
import tracemalloc

from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.sim.flight import fly


def seconds(scenario: Scenario, repeats: int) -> float:
    """The least processor time of one flight."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        fly(scenario, seed=0)
        times.append(time.process_time() - began)
    return min(times)


def peak_megabytes(scenario: Scenario) -> float:
    tracemalloc.start()
    fly(scenario, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    short = load_scenario("paper-exp1")
    long = short.changed(duration_s=10 * short.duration_s)
    print("Closed loop on the physical model: MAVLink bytes in, pulse widths out, one core")
    for controller in ("tracking", "paper", "pid"):
        rate = 100 * short.duration_s / seconds(short.changed(controller=controller), 3)
        print(f"  {controller:9}{rate:9,.0f} steps/s")
    print(f"Ten times the flight length takes {seconds(long, 1) / seconds(short, 3):.1f} times as long")
    print(
        f"Peak memory: {peak_megabytes(short):.1f} MB; at ten times the length, {peak_megabytes(long):.1f} MB"
    )


if __name__ == "__main__":
    main()
