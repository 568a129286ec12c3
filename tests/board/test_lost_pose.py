"""Which poses are believed in flight, and what the airship does without any."""

import math

import pytest

from blimpboard.link import messages as m
from blimpboard.link.mavlink import Encoder
from tests.support.rig import ACCEPTED, HOLD, LAND, MANUAL, RETURN, TRACK, Rig, flying, turned

LEVEL = (1, 0, 0, 0)


def faults(rig):
    return [text.partition("fault: ")[2] for text in rig.texts if "fault: " in text]


def shifted(north):
    return lambda sample: sample._replace(position=(sample.position[0] + north, *sample.position[1:]))


def parked(rig, north):
    x, y, z = rig.world.plant.p
    return lambda sample: sample._replace(position=(x + north, y, z), quaternion=LEVEL)


def steer(rig, seconds, forward=0, up=0):
    for _ in range(round(seconds * 10)):
        rig.send(m.MANUAL_CONTROL, forward, 0, up, 0, 0, 1)
        rig.run(0.1)
    return rig


@pytest.mark.parametrize(
    ("tracker", "words"),
    [
        (lambda rig: parked(rig, 2.0), "swapped bodies"),
        (lambda rig: parked(rig, 0.45), "swapped bodies"),  # it lies ahead, and is flown through
        (lambda rig: shifted(-0.5), "swapped bodies"),
        (lambda rig: turned(yaw=math.pi / 2), "attitude jumped"),
        (lambda rig: turned(yaw=-0.7), "attitude jumped"),
    ],
)
def test_a_jump_is_never_believed_however_long_the_board_waits(tracker, words):
    rig = flying(params={"POSE_WAIT_S": 7}).run(2)
    rig.tracker, taken = tracker(rig), rig.loop.flight.monitor.poses
    assert rig.until(lambda: rig.motors_off, 2) > 1.5
    rig.until(lambda: not rig.loop.flight.armed, 7.1)
    assert rig.loop.flight.monitor.poses == taken
    assert rig.run(0.1).texts[-1] == "DISARMED: pose lost" and words in faults(rig)[0]


def test_a_tracker_that_swaps_back_is_followed_again():
    rig = flying()
    rig.tracker = parked(rig, 2.0)
    rig.run(1).tracker = lambda sample: sample
    assert rig.run(4).mode == "TRACK" and rig.error() < 0.2 and not faults(rig)


def test_on_the_ground_a_jump_is_believed():
    rig = Rig().run(1)
    rig.tracker = shifted(3)
    assert rig.run(1.5).take_off().loop.flight.target.p[0] == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("step_s", [0.3, 1])
def test_the_trackers_clock_steps_back(step_s):
    steady, rig = flying().run(6), flying()
    rig.tracker = lambda sample: sample._replace(time=sample.time - step_s)
    assert math.dist(rig.run(6).world.plant.p, steady.world.plant.p) < 0.02 and rig.mode == "TRACK"


@pytest.mark.parametrize("rate_hz", [1, 100])
@pytest.mark.parametrize(("scale", "unit"), [(1e3, "nanoseconds"), (1e-3, "milliseconds"), (1e-6, "seconds")])
def test_stamps_in_another_unit_refuse_arming(rate_hz, scale, unit):
    rig = Rig(sensors={"rate_hz": rate_hz})
    rig.tracker = lambda sample: sample._replace(time=sample.time * scale)
    for _ in range(30):
        assert rig.run(0.1).command(400, 1) != ACCEPTED
    assert f"in {unit}; send microseconds" in rig.texts[-1]


def odometry_from(rig, system, component, position):
    """From now on a second sender reports a vehicle at rest."""
    encoder, step = Encoder(system, component), rig.step

    def with_stranger():
        rig.uplink += encoder.encode(m.ODOMETRY, rig.clock, *position, *LEVEL, *[0] * 6, 1, 1, 0)
        step()

    rig.step = with_stranger


def test_another_vehicles_odometry_counts_neither_before_arming_nor_when_ours_stops():
    rig = Rig()
    odometry_from(rig, 2, 1, (0.2, 0, -2))
    assert rig.run(1.5).take_off().loop.flight.target.p[0] == pytest.approx(0, abs=0.05)
    rig.run(1).tracker = lambda sample: None
    rig.until(lambda: not rig.loop.flight.armed, 2)
    assert rig.run(0.1).texts[-1] == "DISARMED: pose lost" and "another sender" in faults(rig)[0]


def test_two_likely_senders_refuse_arming_and_one_alone_is_taken_whoever_it_is():
    rig = Rig()
    odometry_from(rig, 255, 7, (0.2, 0, -2))
    assert rig.run(1).command(400, 1) != ACCEPTED
    assert "two senders, 255/7 and 255/190" in rig.texts[-1]
    rig.tracker = lambda sample: None
    assert rig.run(2).command(400, 1) == ACCEPTED


@pytest.mark.parametrize("gap_s", [2.5, 5, 8])
def test_the_motors_idle_through_a_gap_and_the_flight_goes_on(gap_s):
    rig = flying(params={"POSE_WAIT_S": 7})
    rig.tracker = lambda sample: None
    assert rig.run(2).motors_off and rig.run(gap_s - 2).motors_off and rig.loop.flight.armed
    rig.tracker = lambda sample: sample
    assert not rig.run(1.5).motors_off
    assert rig.run(12).mode == "TRACK" and rig.error() < 0.2
    assert rig.texts[-2:] == ["TRACK: pose lost; motors idle until it is back", "TRACK: the pose is back"]


def without_tracker(**options):
    rig = Rig(params={"HAS_TRACKER": 0} | options.pop("params", {}), **options)
    rig.tracker = lambda sample: None
    return rig


def test_with_no_tracker_it_arms_in_manual_alone_and_obeys_the_sticks():
    rig = without_tracker()
    for mode in (HOLD, TRACK):
        assert rig.set_mode(mode) != ACCEPTED and "pose.source is none" in rig.texts[-1]
    assert rig.take_off().mode == "MANUAL"
    north, _, down = steer(rig, 3, forward=300, up=300).world.plant.p
    assert north > 0.2 and down < -2.1
    for mode in (HOLD, TRACK, RETURN, LAND):
        assert rig.set_mode(mode) != ACCEPTED and "needs a pose" in rig.texts[-1]
    assert steer(rig, 2).mode == "MANUAL"


@pytest.mark.parametrize("reason", ["manual control lost", "link lost"])
def test_by_hand_the_motors_stop_when_the_sticks_or_the_link_do(reason):
    rig = steer(without_tracker().take_off(), 1, forward=500)
    for _ in range(13):
        if reason != "link lost":
            rig.send(m.HEARTBEAT, 0, 6, 8, 0, 4, 3)
        rig.run(0.1)
    assert rig.motors_off and rig.texts[-1] == f"DISARMED: {reason}"


def test_by_hand_a_low_battery_warns_and_an_empty_one_stops():
    cell = [8.0]
    rig = without_tracker(battery=lambda: cell[0], params={"BATT_LOW_V": 7.0, "BATT_CRIT_V": 6.4}).take_off()
    cell[0] = 6.8
    assert steer(rig, 3).texts[-1] == "MANUAL: battery low"
    cell[0] = 6.0
    assert steer(rig, 3).texts[-1] == "DISARMED: battery critical"


@pytest.mark.parametrize("allowed", [False, True])
def test_the_file_chooses_whether_the_pilot_goes_on_when_the_pose_is_lost(allowed):
    rig = flying(params={"MANUAL_NO_POSE": allowed})
    assert rig.set_mode(MANUAL) == ACCEPTED
    rig.tracker = lambda sample: None
    assert steer(rig, 3, forward=50).mode == ("MANUAL" if allowed else "DISARMED")
    if allowed:
        assert not rig.motors_off
        assert rig.set_mode(HOLD) != ACCEPTED and "the pose is lost" in rig.texts[-1]
        rig.tracker = lambda sample: sample
        steer(rig, 1.5)
        assert rig.set_mode(HOLD) == ACCEPTED
