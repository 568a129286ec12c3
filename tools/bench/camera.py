"""The webcam tracker on rendered pictures, alone and in flight, as the tables of docs/figures.md.

python -m tools.bench.camera [--only survey|hold|circle] [--flights N]; the exit status is 1 after a miss.
"""

import argparse
import sys
from collections.abc import Iterator

import numpy as np

from blimpctl.config.airship import load_airship
from blimpctl.sim.flight import fly
from tools.camera.accuracy import FRAME_S, Tally, rms, survey
from tools.camera.flight import MISSIONS, fly_by_camera, scenario_for
from tools.camera.render import Quality
from tools.camera.stage import Stage

POSITION_M, HEADING_DEG, UP_TO_M, FLIGHT_M = 0.03, 3.0, 3.0, 0.25
MOST_DROPPED = 0.05  # or dropping every hard frame would pass
DRUMS, POSES = 3, 40
LIGHTS = {
    "ordinary": (Quality(), (1, 2, 3, 4, 5)),
    "dim": (Quality(gain=0.35, noise=7, exposure_s=0.033, blur_px=1.2), (3,)),
    "overexposed": (Quality(gain=2.2, blur_px=1.1), (3,)),
}


def misses(name: str, tally: Tally) -> Iterator[str]:
    held = {
        "position": rms(tally.position_m) <= POSITION_M,
        "heading": rms(tally.heading_deg) <= HEADING_DEG,
        "flips": not tally.flips,
        "dropped frames": tally.dropped.total() <= MOST_DROPPED * len(tally.cpu_s),
        "frame rate": np.mean(tally.cpu_s) <= FRAME_S,
    }
    return (f"{name}: {what}" for what, passed in held.items() if not passed)


def surveys() -> Iterator[str]:
    """Each drum is built, and each camera calibrated, afresh."""
    poses = [Stage(seed).set_up() for seed in range(DRUMS)]
    for light, (quality, ranges) in LIGHTS.items():
        stages = [Stage(seed, quality) for seed in range(DRUMS)]
        for range_m in ranges:
            tally, name = Tally(), f"{light} light, {range_m} m"
            for seed, (stage, pose) in enumerate(zip(stages, poses, strict=True)):
                survey(stage, pose, range_m, POSES, tally, seed)
            print(f"{name}: {tally}", flush=True)
            yield from misses(name, tally) if range_m <= UP_TO_M else ()


def flights(airship: str, mission: str, numbers: range) -> Iterator[str]:
    scenario = scenario_for(load_airship(airship), mission)
    for number in numbers:
        stage, tally, name = Stage(number), Tally(), f"{mission} {number}"
        flight = fly_by_camera(scenario, stage, stage.set_up(), number, tally)
        assert flight.score is not None
        print(
            f"{name}: worst error {flight.score.norm:.3f} m, RMS {flight.score.rms:.3f}\n  pose: {tally}",
            flush=True,
        )
        yield from misses(name, tally)
        if flight.score.norm > FLIGHT_M or flight.disarmed_s is not None:
            yield f"{name}: flight; the board said {[text for _, text in flight.events[-3:]]}"


def unrendered(airship: str, mission: str, numbers: range) -> Iterator[str]:
    """A hundred times as fast: the tracker is replaced by the white noise that it has at 2 to 3 m."""
    noise = {"position_noise_m": 0.001, "attitude_noise_rad": 0.003}
    scenario = scenario_for(load_airship(airship), mission).changed(sensors=noise)
    scores = [fly(scenario, scenario.seed, number).score for number in numbers]
    errors = np.array([score.norm for score in scores if score])
    print(f"{mission}, not rendered: median flight {np.median(errors):.2f} m, worst {errors.max():.2f} m")
    if over := int((errors > FLIGHT_M).sum()):
        yield f"{mission}: {over} of {len(errors)} flights"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["survey", *MISSIONS])
    parser.add_argument("--flights", type=int, default=2)
    parser.add_argument("--first", type=int, default=0, help="the number of the first flight")
    parser.add_argument("--airship", default="gondola")
    parser.add_argument("--unrendered", action="store_true", help="fly on noise like the tracker's")
    options = parser.parse_args()
    missed = list(surveys()) if options.only in (None, "survey") and not options.unrendered else []
    study = unrendered if options.unrendered else flights
    for mission in MISSIONS:
        if options.only in (None, mission):
            missed += study(options.airship, mission, range(options.first, options.first + options.flights))
    sys.exit("\n".join(["Missed:", *missed]) if missed else 0)


if __name__ == "__main__":
    main()
