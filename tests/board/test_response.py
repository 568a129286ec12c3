"""An airship that does not answer its engines, with real parts in moving air. The benchmark has the rates."""

import math

import pytest

from blimpctl.config.scenario import load_scenario
from blimpctl.studies.fleet import random_flight
from blimpctl.studies.trial import attempt
from tests.support.rig import MANUAL, Rig, flying, turned
from tools.mishaps import cases, drive, tracker
from tools.mishaps.trial import Trial

STOPPED = "DISARMED: the airship does not answer"
STILL = "the pose stands still against the engines; check the tracker and any tether"
ASTRAY = "it flies on, but does not answer its engines as it should; check wiring, markers and wind"


def fly(airship, disturb, scenario="room-hold", at_s=8, after_s=25, **changes):
    trial = Trial(load_scenario(scenario).changed(airship=airship, **changes), seed=1)
    return trial.fly(disturb, at_s, after_s)


@pytest.mark.parametrize(
    ("airship", "scenario"), [("small", "room-hold"), ("disc", "room-hold"), ("reference", "room-eight")]
)
def test_a_pose_frozen_with_noise_stops_the_motors(airship, scenario):
    outcome = fly(airship, tracker.parked(0), scenario)
    assert outcome.faults == [STILL] and outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


@pytest.mark.parametrize("airship", ["bicopter", "large"])
def test_a_frozen_height_stops_the_motors_although_the_rest_of_the_pose_is_live(airship):
    outcome = fly(airship, tracker.stuck_axis(2), "room-eight", at_s=15)
    assert outcome.faults == [STILL] and outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


@pytest.mark.parametrize(
    ("airship", "seed"), [("disc", 4000102), ("gondola", 4000200), ("large", 4000302), ("reference", 4000402)]
)
def test_a_level_axis_that_freezes_in_a_hold_is_found_although_the_controller_is_content(airship, seed):
    case = cases.FAULTS["one level axis frozen"]
    trial, at_s = cases.prepare(case, airship, seed)
    outcome = trial.fly(case.disturb, at_s)
    assert outcome.faults == [STILL] and outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


@pytest.mark.parametrize("airship", ["small", "reference"])
def test_a_height_that_freezes_with_all_its_noise_is_found(airship):
    outcome = fly(airship, tracker.stuck_axis(2, noises=[0.001]), at_s=15)
    assert outcome.faults == [STILL] and outcome.worst_m < 1


@pytest.mark.parametrize("airship", ["small", "disc", "reference"])
def test_the_nudges_of_a_live_height_are_too_small_to_see(airship):
    calm = {"real": False, "start": {"behind_m": 0, "spread_m": 0}}
    trial = Trial(load_scenario("room-hold").changed(airship=airship, **calm), seed=1)
    heights = []
    trial.rewire = lambda pulses: heights.append(trial.world.plant.p[2]) or pulses
    assert not trial.fly(cases.nothing, 0, 40).faults
    assert 0.004 < max(heights[1500:]) - min(heights[1500:]) < 0.04


@pytest.mark.parametrize(
    ("case", "airship"),
    [
        ("tracker swaps to a body that wanders", "bicopter"),
        ("tracker swaps to a body close by", "gondola"),
        ("pose late, but stamped as fresh", "large"),
        ("pose frozen from before arming", "small"),
        ("attitude frozen, position live", "reference"),
        ("an axis mirrored", "disc"),
        ("a motor jumps to full power", "small"),
        ("no power to any motor", "bicopter"),
    ],
)
def test_other_faults_of_these_kinds_stop_the_motors_in_time(case, airship):
    trial, at_s = cases.prepare(cases.FAULTS[case], airship, 1)
    outcome = trial.fly(cases.FAULTS[case].disturb, at_s)
    assert outcome.faults and outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


def test_a_heading_that_turns_too_slowly_to_be_a_jump_stops_the_motors():
    outcome = fly("gondola", tracker.turned(5), after_s=40)
    assert (
        "against its engines" in outcome.faults[-1] and outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5
    )


@pytest.mark.parametrize(
    ("airship", "disturb", "words"),
    [
        ("small", lambda trial: trial.world.engines.kill(1), "engine 2 (right) gives no thrust"),
        ("gondola", lambda trial: trial.world.engines.kill(2), "engine 3 (upright) gives no thrust"),
        ("reference", lambda trial: trial.world.engines.jam(0, 0.0), "1 (front-left)"),
    ],
)
def test_a_failed_engine_is_named_and_the_airship_stays_near(airship, disturb, words):
    outcome = fly(airship, disturb)
    assert words in outcome.faults[0] and outcome.worst_m < 1.5


@pytest.mark.parametrize("scenario", ["room-hold", "room-eight"])
def test_a_dead_motor_under_load_is_named_within_four_seconds(scenario):
    outcome = fly("small", lambda trial: trial.world.engines.kill(0), scenario, at_s=20, after_s=5)
    assert outcome.faults == ["engine 1 (left) gives no thrust"] and outcome.told_s < 4


def test_an_engine_wired_backwards_stops_the_motors():
    def reverse_the_left_motor(trial):
        trial.rewire = lambda pulses: [3000 - pulses[0], *pulses[1:]]

    outcome = fly("gondola", reverse_the_left_motor, at_s=0)
    assert outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


def test_a_push_past_the_limit_is_no_fault():
    outcome = fly("reference", lambda trial: trial.world.push((0, 10, 0), 1), after_s=15)
    assert outcome.worst_m > 1.5 and not outcome.faults and outcome.stopped_s is None


def test_a_far_setpoint_for_a_heavy_airship_is_no_fault():
    outcome = fly("reference", cases.step, at_s=0.5, after_s=15, truth={"heaviness_g": [200]})
    assert outcome.worst_m > 1.5 and not outcome.faults and outcome.stopped_s is None


def test_a_hold_as_still_as_a_frozen_pose_is_no_fault():
    outcome = fly("disc", cases.nothing, at_s=20, after_s=50)
    assert outcome.worst_m < 0.08 and not outcome.faults


@pytest.mark.parametrize("seed", [5027104, 5027108])
def test_a_long_still_hold_on_a_pose_a_second_is_no_fault(seed):
    trial, at_s = cases.prepare(cases.SOUND["whole pose at 1 Hz"], "disc", seed)
    assert not trial.fly(cases.nothing, at_s, 100).faults


def test_a_push_that_sets_a_small_hull_spinning_is_no_fault():
    trial, at_s = cases.prepare(cases.SOUND["a push by hand"], "small", 5035512)
    assert not trial.fly(cases.push, at_s, 15).faults


def test_pressing_on_the_floor_is_no_fault():
    def aim_below_the_floor(trial):
        trial.shift = (0, 0, 2.5)

    outcome = fly("gondola", aim_below_the_floor, at_s=1, after_s=30)
    assert outcome.worst_m > 0.4 and not outcome.faults and outcome.stopped_s is None


def test_a_slow_lift_off_with_far_too_much_ballast_is_no_fault():
    outcome = fly("reference", cases.nothing, "heavy", at_s=1, after_s=60, real=True)
    assert not outcome.faults and outcome.stopped_s is None


@pytest.mark.parametrize(("speed", "said"), [(0.15, []), (0.4, [ASTRAY])])
def test_a_breeze_that_is_held_off_stops_nothing_and_only_a_stiff_one_is_mentioned(speed, said):
    outcome = fly("disc", cases.nothing, at_s=20, after_s=30, wind={"speed_m_s": speed})
    assert outcome.worst_m < 0.2 and outcome.faults == said and outcome.stopped_s is None


def test_a_runaway_on_velocity_setpoints_is_stopped_although_it_drags_its_reference():
    rig = Rig()
    rig.tracker = turned(yaw=math.pi)
    rig.take_off()
    while rig.loop.flight.armed and rig.world.time < 30:
        rig.setpoint((0, 0, 0), (0.1, 0, 0), mask=0xDC7)
        rig.run(0.1)
    assert rig.run(0.1).texts[-1] == STOPPED and math.hypot(*rig.world.plant.p[:2]) < 2


@pytest.mark.parametrize("why", ["turned off", "on the sticks"])
def test_it_does_not_judge_when_it_is_off_or_the_pilot_flies(why):
    rig = flying(params={"SETPOINT_S": 10} | ({"STRAY_M": 0} if why == "turned off" else {}))
    if why == "on the sticks":
        rig.set_mode(MANUAL)
        rig.loop.flight.steer(1, 0, 0, 0)
    rig.held = True
    assert not rig.run(9).motors_off and not rig.loop.flight.fault


@pytest.mark.parametrize(
    ("case", "airship", "seed"),
    [
        ("heading turned over 5 s", "reference", 3),
        ("servo hard over", "small", 0),
        ("two motors swapped", "large", 0),
        ("two motors swapped", "large", 36),
        ("an output reversed", "bicopter", 4),
        ("tracker coasts on", "bicopter", 1011004),  # an engine gets the blame
        ("tracker coasts on", "large", 1011346),  # the false pose coasts through the reference
    ],
)
def test_a_runaway_that_is_hard_to_tell_from_a_sound_flight_is_stopped(case, airship, seed):
    trial, at_s = cases.prepare(cases.FAULTS[case], airship, seed)
    outcome = trial.fly(cases.FAULTS[case].disturb, at_s)
    assert outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


@pytest.mark.parametrize("airship", ["reference", "disc", "bicopter"])
def test_a_tracker_that_coasts_on_does_not_send_the_airship_after_it(airship):
    outcome = fly(airship, tracker.coasting, at_s=20)
    assert outcome.faults and outcome.texts[-1] == STOPPED and outcome.worst_m < 1.2


def test_a_hull_that_is_thrown_about_from_the_start_does_not_pass_for_a_noisy_pose():
    def swap_a_motor_and_the_servo(trial):
        trial.rewire = lambda pulses: pulses[::-1]

    trial, _ = cases.prepare(cases.FAULTS["two motors swapped"], "bicopter", 0)
    outcome = trial.fly(swap_a_motor_and_the_servo, 0)
    assert outcome.texts[-1] == STOPPED and outcome.worst_m < 1.5


def test_wrong_wiring_is_reported_although_the_airship_holds_its_course():
    trial, _ = cases.prepare(cases.FAULTS["two motors swapped"], "disc", 808113)
    outcome = trial.fly(drive.swapped_motors, 0)
    assert outcome.faults == [ASTRAY] and outcome.late_m < 0.1


@pytest.mark.parametrize("seed", [4, 808206])
def test_a_spin_on_the_spot_stops_the_motors(seed):
    def swap_left_and_right(trial):
        trial.rewire = lambda pulses: [pulses[1], pulses[0], pulses[2]]

    trial, _ = cases.prepare(cases.FAULTS["two motors swapped"], "gondola", seed)
    outcome = trial.fly(swap_left_and_right, 0)
    assert "spins" in outcome.faults[-1] and outcome.texts[-1] == STOPPED and outcome.stopped_s < 10


@pytest.mark.parametrize("seed", [5, 320304])
def test_a_gentle_push_on_an_airship_with_strong_engines_is_no_fault(seed):
    trial, at_s = cases.prepare(cases.SOUND["a push by hand"], "large", seed)
    outcome = trial.fly(cases.push, at_s, 20)
    assert outcome.worst_m > 1.3 and not outcome.faults


@pytest.mark.parametrize("seed", [4, 802310])
def test_a_position_that_freezes_under_a_slow_hull_is_found_within_seconds(seed):
    case = cases.FAULTS["position frozen, attitude live"]
    trial, at_s = cases.prepare(case, "large", seed)
    outcome = trial.fly(case.disturb, at_s)
    assert outcome.faults == [STILL] and outcome.stopped_s < 12 and outcome.worst_m < 1.2


def test_front_and_rear_motors_that_are_swapped_are_reported_early():
    def swap_front_and_rear(trial):
        trial.rewire = lambda pulses: [pulses[2], pulses[1], pulses[0], *pulses[3:]]

    outcome = fly("reference", swap_front_and_rear, at_s=0, after_s=40)
    assert outcome.faults and outcome.told_s < 10 and outcome.worst_m < 1


def test_a_servo_that_sticks_on_a_light_load_is_named_once_it_is_needed():
    outcome = fly("reference", lambda trial: trial.world.engines.jam(0), "room-eight", at_s=40, after_s=35)
    assert "1 (front-left)" in outcome.faults[0] and outcome.worst_m < 1.5


def test_a_gentle_push_in_line_with_an_engine_does_not_blame_it():
    outcome = fly("gondola", lambda trial: trial.world.push((0, 0, 0.04), 2), at_s=15, after_s=12)
    assert outcome.worst_m > 0.15 and not outcome.faults


def test_a_short_push_in_line_with_an_engine_does_not_blame_it():
    trial, at_s = cases.prepare(cases.SOUND["a push by hand"], "gondola", 720212)
    outcome = trial.fly(cases.push, at_s, 8)
    assert outcome.worst_m > 0.7 and not outcome.faults


def test_engines_that_are_all_weak_blame_none():
    outcome = fly("reference", cases.nothing, "room-eight", after_s=55, truth={"thrust_scale": 0.6})
    assert not outcome.faults


def test_a_still_hull_that_is_slow_to_climb_is_given_time_to_follow_a_nudge():
    scenario = random_flight(0, 813).changed(duration_s=70, score_after_s=50)
    assert scenario.name == "side thrust" and not attempt(None, scenario).fault
