"""How well the tracker places the airship, in rendered pictures of poses drawn at random."""

import math
import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from blimpctl.camera.geometry import Placement
from blimpctl.camera.tracker import Fix, TagTracker
from blimpctl.config.pose import Pose
from tools.camera.stage import Stage

FRAME_S = 1 / 30
FLIP_DEG = 15
CENTRE_OF_MASS = (0.0, 0.0, -0.25)  # from the drum, so that an error of attitude counts in position too


@dataclass
class Tally:
    position_m: list[float] = field(default_factory=list)
    heading_deg: list[float] = field(default_factory=list)
    turn_deg: list[float] = field(default_factory=list)  # the whole error of attitude
    cpu_s: list[float] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)

    def track(self, tracker: TagTracker, picture: np.ndarray, when: float, truth: Placement) -> Fix:
        start = time.process_time()
        fix = tracker.track(picture, when)
        self.cpu_s.append(time.process_time() - start)
        if fix.body is None:
            self.dropped[fix.problem] += 1
        else:
            self.position_m.append(math.dist(fix.body.carry(CENTRE_OF_MASS), truth.carry(CENTRE_OF_MASS)))
            self.heading_deg.append(math.remainder(fix.body.degrees[2] - truth.degrees[2], 360))
            self.turn_deg.append(math.degrees(fix.body.angle_to(truth)))
        return fix

    @property
    def flips(self) -> int:
        return sum(turn > FLIP_DEG for turn in self.turn_deg)

    def __str__(self) -> str:
        return (
            f"{rms(self.position_m):.3f} m RMS (worst {max(self.position_m, default=math.nan):.3f}), "
            f"heading {rms(self.heading_deg):.1f}° RMS, attitude {max(self.turn_deg, default=math.nan):.1f}° "
            f"at worst, {self.flips} flips, {self.dropped.total()} of {len(self.cpu_s)} frames dropped, "
            f"{1000 * np.mean(self.cpu_s):.1f} ms a frame"
        )


def rms(values: list[float]) -> float:
    return math.sqrt(np.mean(np.square(values))) if values else math.nan


def survey(stage: Stage, pose: Pose, range_m: float, count: int, tally: Tally, seed: int = 0) -> Tally:
    """Any heading and bearing, swinging by up to 8°, at up to 0.4 m/s. No frame helps the next."""
    rng = np.random.default_rng(seed)
    tracker = TagTracker(pose)
    tracker.track(stage.renderer.frame(), 0.0)
    for number in range(count):
        way = np.array([1, rng.uniform(-0.55, 0.55), rng.uniform(-0.28, 0.05)])
        position = stage.camera.carry(way * range_m / np.linalg.norm(way))
        body = Placement.from_degrees(position, rng.uniform(-1, 1, 3) * (8, 8, 180))
        picture = stage.picture(body, (rng.uniform(-1, 1, 3) * (0.28, 0.28, 0.1)).tolist())
        tally.track(tracker, picture, number + 1.0, body)
    return tally
