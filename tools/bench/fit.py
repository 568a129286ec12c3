"""Does `blimpctl fit` find the flaws that the simulator planted, and does the fitted file fly better?

    python -m tools.bench.fit [--seeds N] [--rough] [AIRSHIP...]

Each airship flies `identify` and is fitted. The same flawed airship then flies `room-hold` and `room-eight`,
once on the file as it was and once on the fitted one, with no tuning.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.fit.predict import HISTORY, predict
from blimpctl.fit.run import Fit, fit
from blimpctl.fit.takes import read_takes
from blimpctl.fit.unknowns import Unknown, with_changes
from blimpctl.logs.mcapfile import write_run
from blimpctl.sim.actual import Actual, draw
from blimpctl.sim.flight import fly
from blimpctl.sim.run import simulate

_COURSES = ("room-hold", "room-eight")
ROUGH = {"marker_heading_deg": 20, "marker_offset": 0.05, "motor_strength": 0.3, "heaviness": 0.01}


def planted(actual: Actual, unknown: Unknown) -> float:
    """An engine's strength is its mean over the flight, and the delay is the least of a burst."""
    if unknown.name == "delay":
        return actual.delay_s
    value: Any = actual.airship
    for part in unknown.key:
        value = (
            None if value is None else value[part] if isinstance(part, int) else getattr(value, part, None)
        )
    if value is None:  # no flaw changes it
        return unknown.start
    return float(value * (1 - actual.flaws.motor_sag / 2) if unknown.key[-1] == "strength" else value)


def _floor(result: Fit, actual: Actual) -> float:
    """The prediction error of the true file, which knows nothing of the draught either."""
    true = with_changes(actual.airship, {("estimator", "latency_s"): actual.delay_s})
    return min(predict(result.tape, true, result.after.starts, HISTORY // part).rms for part in (1, 2, 4))


def _errors(course: Scenario, flown: Airship, true: Airship, seed: int) -> tuple[float, float]:
    flight = fly(course.changed(airship=flown, truth={"airship": true}), seed)
    return (flight.score.rms, flight.score.norm) if flight.score else (np.inf, np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("airships", nargs="*", default=["reference", "small", "bicopter", "gondola", "disc"])
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--rough", action="store_true", help=f"a first guess of a file, off by {ROUGH}")
    arguments = parser.parse_args()
    flaws = ROUGH if arguments.rough else {}
    inside: list[bool] = []
    ratios, flights = [], []
    for name in arguments.airships:
        airship = load_airship(name)
        for seed in range(arguments.seeds):
            scenario = load_scenario("identify").changed(airship=airship, seed=seed, flaws=flaws)
            run = simulate(scenario)
            if run.flights[0].disarmed_s is not None:
                print(f"{name} {seed}: the board ended the flight: {run.flights[0].events[-1][1]}")
                continue
            with tempfile.TemporaryDirectory() as folder:
                write_run(log := Path(folder) / "log.mcap", run)
                started = time.process_time()
                result = fit(airship, read_takes(log, airship))
            seconds, actual = time.process_time() - started, draw(scenario, seed)
            hits = {
                e.unknown.name: e.interval[0] <= planted(actual, e.unknown) <= e.interval[1]
                for e in result.estimates
                if e.interval
            }
            files = (airship, with_changes(airship, result.changes))
            errors = [
                [_errors(load_scenario(c).changed(flaws=flaws), file, airship, seed) for file in files]
                for c in _COURSES
            ]
            inside += hits.values()
            ratios.append(np.array([result.after.rms, _floor(result, actual)]) / result.before.rms)
            flights += errors
            flown = ", ".join(
                f"{c} {was[0]:.3f} to {now[0]:.3f}" for c, (was, now) in zip(_COURSES, errors, strict=True)
            )
            missed = [unknown for unknown, hit in hits.items() if not hit]
            print(
                f"{name} {seed}: {seconds:.0f} s of CPU; prediction {result.before.rms:.3f} to "
                f"{result.after.rms:.3f} m; RMS in {flown} m; missed {missed}",
                flush=True,
            )
    print(f"{sum(inside)} of {len(inside)} ranges hold the planted value")
    for file, ratio in zip(("fitted", "true"), np.transpose(ratios), strict=True):
        print(
            f"prediction error, {file} file over first: median {np.median(ratio):.2f}, worst {max(ratio):.2f}"
        )
    for column, what in enumerate(("RMS", "worst")):
        was, now = np.array(flights)[:, :, column].T
        better = f"less in {(now < was).sum()} of {len(was)}"
        print(f"{what} error in flight: median {np.median(was):.3f} to {np.median(now):.3f} m, {better}")


if __name__ == "__main__":
    main()
