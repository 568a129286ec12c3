"""The firmware's time and memory on the emulated Pico and Pico W, in emulated time at 125 MHz.

    python -m tools.bench.pico [--only pico:50] [--seconds N] [--controller NAME] [--airship FILE] [--tree]

The deployed bundle flies Experiment 1 on signed pose at the rate of its loop.
"""

import argparse
import sys
from pathlib import Path
from statistics import mean

from blimpctl.errors import BlimpError
from tools.pico.flight import experiment_one, on_a_pico
from tools.pico.image import have_image, micropython_version, no_image
from tools.pico.measure import Measured, measure
from tools.pico.snippet import time_snippet

LAW_SNIPPET = Path(__file__).parents[1] / "pico" / "law_snippet.py"
# For each board and rate, the largest share of the time that it should be busy.
BUSY_TARGETS = {"pico:50": 0.40, "pico:100": None, "pico-w:25": None, "pico-w:50": 0.55, "pico-w:100": None}
LATENCY_TARGET_MS, HEAP_TARGET_KB, LAW_TARGET_MS = 40, 110, 1.8

Row = tuple[str, float, str, float | None]  # what, the value, its unit, and the most that it should be


def law_rows() -> list[Row]:
    """The target was set without the flash cache, so it is judged so."""
    cached, ideal = (time_snippet(LAW_SNIPPET, cache=cache)[1] for cache in (True, False))
    return [
        (f"{what}, {how}", timings[name].mean_us / 1000, "ms", most if timings is ideal else None)
        for name, what, most in (
            ("bench_uneven", "four uneven engines", LAW_TARGET_MS),
            ("bench_level", "four level engines", LAW_TARGET_MS),
            ("bench_matrices", "generic matrices", None),
        )
        for how, timings in (("no cache misses", ideal), ("with the flash cache", cached))
    ]


def flight_rows(run: Measured, busy_target: float | None) -> list[Row]:
    left = [after for _, after in run.collections]
    third = max(len(left) // 3, 1)
    return [
        ("busy", 100 * run.busy, "%", busy_target and 100 * busy_target),
        ("ticks a second", run.ticks / run.seconds, "", None),
        ("pose to PWM, worst", run.latency_ms, "ms", LATENCY_TARGET_MS),
        ("longest time between outputs", run.longest_gap_ms, "ms", None),
        ("poses lost", run.poses_lost, "", 0),
        ("heap in use at its peak, from power-on", run.peak_bytes / 1000, "kB", HEAP_TARGET_KB),
        ("heap in use in flight", max(left) / 1000, "kB", None),
        (
            "its growth over the last third",
            (min(left[-third:]) - min(left[-2 * third : -third])) / 1000,
            "kB",
            1,
        ),
        (
            "garbage a tick",
            mean(a - b for a, b in run.collections) * len(left) / run.ticks / 1000,
            "kB",
            None,
        ),
        (
            "least free heap before a collection",
            (run.heap_bytes - max(run.collections)[0]) / 1000,
            "kB",
            None,
        ),
    ]


def show(title: str, rows: list[Row]) -> bool:
    """Returns whether every target is met."""
    print(f"\n{title}")
    for what, value, unit, most in rows:
        verdict = "" if most is None else f"at most {most:g}: {'ok' if value <= most else 'MISSED'}"
        print(f"  {what:48} {value:7.{2 if 0 < value < 10 else 1}f} {unit:3} {verdict}".rstrip())
    return all(most is None or value <= most for _, value, _, most in rows)


def bench_flight(setup: str, arguments: argparse.Namespace) -> bool:
    board, _, rate = setup.partition(":")
    airship = on_a_pico(arguments.airship, int(rate), wifi=board == "pico-w")
    scenario = experiment_one(arguments.seconds, arguments.controller, airship)
    run = measure(scenario, arguments.heap and 1000 * arguments.heap)
    title = "Pico W, Wi-Fi" if board == "pico-w" else "Pico, serial"
    rows = flight_rows(run, BUSY_TARGETS.get(setup))
    met = show(f"{title}, {rate} Hz, MicroPython {micropython_version(board)}, {run.seconds:.0f} s", rows)
    for text in run.said:
        print(f"  The board said: {text}")
    if arguments.tree:
        print("\nPer tick", *run.tree.lines(run.ticks, floor_us=arguments.tree), sep="\n")
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", action="append", help="law, pico:HZ or pico-w:HZ; may be repeated")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--controller", help="default: the airship's")
    parser.add_argument("--airship", default="reference", help="a file or a bundled name")
    parser.add_argument("--heap", type=int, metavar="KB", help="fill the rest of the heap before the boot")
    parser.add_argument("--tree", type=float, nargs="?", const=30, metavar="US", help="list slower functions")
    arguments = parser.parse_args()
    if arguments.seconds < 3:
        parser.error("--seconds must be at least 3")
    met = True
    for setup in arguments.only or ("law", *BUSY_TARGETS):
        board = "pico-w" if setup.startswith("pico-w") else "pico"
        try:
            if not have_image(board):
                print(f"Skipped {setup}: it {no_image(board)}.")
            elif setup == "law":
                met &= show("wrench + forces, mean over random states", law_rows())
            else:
                met &= bench_flight(setup, arguments)
        except BlimpError as error:
            sys.exit(str(error))
    sys.exit(not met)


if __name__ == "__main__":
    main()
