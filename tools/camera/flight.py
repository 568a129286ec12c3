"""A simulated flight whose every pose comes from a rendered picture, through the real tracker."""

import numpy as np

from blimpctl.camera.geometry import Placement
from blimpctl.camera.tracker import TagTracker
from blimpctl.config.airship import Airship
from blimpctl.config.pose import Pose
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.frames import rotate
from blimpctl.logs.record import Flight
from blimpctl.sim.flight import fly
from blimpctl.sim.sensors import Measurement
from blimpctl.sim.world import World
from tools.camera.accuracy import Tally
from tools.camera.render import Hull
from tools.camera.stage import Stage

# 100 ms in the camera, 10 in the tracker and 20 on the radio. The scenario's real link adds 30 to 70 more,
# which the airship file does not know of.
DELAY_S = 0.13
DRUM_BELOW_HULL_M = 0.12  # to the drum's centre, which leaves room for the gondola
MISSIONS = {
    "hold": {"kind": "hold", "position_m": (0.5, 0, -1.15)},
    "circle": {"kind": "circle", "radius_m": 1, "start_m": (0, -1, -1.15)},
}


def scenario_for(airship: Airship, mission: str, **changes: object) -> Scenario:
    """`room-hold`, with all its flaws, at a webcam's rate and delay. The airship is let go near its path."""
    below = airship.envelope.semi_axes[2] - airship.mass.centre_of_mass_m[2] + DRUM_BELOW_HULL_M
    estimator = airship.estimator.model_copy(update={"latency_s": DELAY_S})
    airship = airship.model_copy(update={"pose": Pose(marker_offset_m=(0, 0, below)), "estimator": estimator})
    return load_scenario("room-hold").changed(
        airship=airship,
        mission=MISSIONS[mission],
        sensors={"rate_hz": 30},
        radio={"delay_s": DELAY_S},
        start={"behind_m": 0.2, "spread_m": 0.1, "lead_in": True},
        **changes,
    )


def fly_by_camera(scenario: Scenario, stage: Stage, pose: Pose, number: int, tally: Tally) -> Flight:
    """`pose` holds the calibration. The drum hangs where the world's flaws put it, not as the file says."""
    world, tracker = World(scenario, scenario.seed, number), TagTracker(pose)
    true, frame = world.actual.airship, scenario.airship.pose.for_camera().frame
    mount = Placement.from_degrees(true.pose.marker_offset_m, true.pose.marker_rotation_deg)
    centre = Placement(-np.array(true.mass.centre_of_mass_m), np.eye(3))
    stage.hull = Hull(mount.inverse.place(centre), np.array(true.envelope.semi_axes))

    def through_the_camera(sample: Measurement) -> Measurement | None:
        plant = world.plant
        drum = Placement(np.array(plant.p), rotate(plant.q, np.eye(3)).T).place(mount)
        fix = tally.track(tracker, stage.picture(drum, plant.v), sample.time, drum)
        if fix.body is None:
            return None
        position, quaternion = frame.pose(fix.body.position, fix.body.quaternion)
        return Measurement(sample.time, position.tolist(), quaternion.tolist(), None, None)

    world.tamper = through_the_camera
    return fly(scenario, scenario.seed, number, world=world)
