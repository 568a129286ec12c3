"""The fault matrix of docs/safety.md, one test a row. The rig checks the outputs on every tick."""

import math
import random

import pytest

from blimpboard.hardware.store import Store
from blimpboard.link import messages as m
from tests.support.rig import ACCEPTED, KEY, LAND, MANUAL, NOT_NOW, RETURN, START, TRACK, Rig, flying, turned

ROOM = {"FENCE_MIN_X": -1.0, "FENCE_MAX_X": 1.0, "FENCE_MARGIN": 1.0}
NAN = float("nan")


def assert_unharmed(rig, seconds=6):
    rig.run(seconds)
    assert rig.mode == "TRACK" and rig.error() < 0.2
    assert not any("DISARMED" in text for text in rig.texts)


def assert_stopped(rig, text, within):
    """Motors off and disarmed, the operator is told why, and it stays so once all is well again."""
    took = rig.until(lambda: not rig.loop.flight.armed, within)
    assert rig.motors_off
    rig.tracker = rig.radio = lambda anything: anything
    rig.run(1.5)
    assert not rig.loop.flight.armed and text in rig.texts
    assert not rig.heard(m.HEARTBEAT)[-1][3] & 128
    return took


def test_pose_in_millimetres():
    rig = Rig()
    rig.tracker = lambda sample: sample._replace(position=[1000 * x for x in sample.position])
    assert rig.run(2).command(400, 1) == NOT_NOW
    assert "units" in rig.texts[-1] or "jump" in rig.texts[-1]


def test_pose_with_y_up():
    rig = Rig()
    rig.tracker = turned(roll=math.pi / 2)
    assert rig.run(1).command(400, 1) == NOT_NOW
    assert rig.texts[-1] == "Arm refused: excess tilt; check the pose axes"


def test_with_no_check_of_the_response_the_geofence_ends_a_runaway():
    rig = Rig(params=ROOM | {"FENCE_MIN_Y": -1.0, "FENCE_MAX_Y": 1.0, "STRAY_M": 0})
    rig.tracker = turned(yaw=math.pi)
    rig.take_off().path = lambda t: ((-0.5, 0, -2),)
    assert_stopped(rig, "DISARMED: far outside the geofence", within=60)
    assert "RETURN: geofence crossed" in rig.texts


def test_body_misnamed():
    rig = Rig()
    rig.tracker = lambda sample: None
    assert rig.run(1).command(400, 1) == NOT_NOW
    assert rig.texts[-1] == "Arm refused: no fresh pose"


def test_orientation_flips_now_and_then():
    rig, flip = flying(), turned(yaw=math.pi)
    rig.tracker = lambda sample: flip(sample) if sample.time % 1 < 0.3 else sample
    assert_unharmed(rig)
    assert rig.loop.flight.pilot.estimator.rejected > 100


def test_orientation_flips_for_good():
    rig = flying()
    rig.tracker = turned(yaw=math.pi)
    assert_stopped(rig, "DISARMED: pose lost", within=2)


def test_quaternion_changes_sign():
    rig, rng = flying(), random.Random(1)
    rig.tracker = lambda s: s._replace(quaternion=[-x for x in s.quaternion]) if rng.random() < 0.5 else s
    assert_unharmed(rig)
    assert rig.loop.flight.pilot.estimator.rejected == 0


def test_pose_jumps_or_is_not_finite():
    rig, rng = flying(), random.Random(2)
    wild = ((9, 0, -2), (NAN, 0, -2), (0, math.inf, -2), (0, 0, 3e38))
    rig.tracker = lambda s: s._replace(position=rng.choice(wild)) if rng.random() < 0.2 else s
    assert_unharmed(rig)


def test_estimated_velocity_goes_wild():
    rig = flying().run(6)  # any sooner, the leap that follows would be taken for wrong wiring
    rig.loop.flight.pilot.estimator.motion.v = (0.0, 0.0, -8.0)
    assert_unharmed(rig, seconds=30)
    assert math.dist(rig.loop.flight.pilot.estimator.v, rig.world.plant.v) < 0.02


def test_body_occluded_for_a_second():
    rig = flying()
    rig.tracker = lambda sample: None if 4 < sample.time < 5 else sample
    assert_unharmed(rig)


def test_body_occluded_for_good():
    rig = flying()
    rig.tracker = lambda sample: None
    assert assert_stopped(rig, "DISARMED: pose lost", within=1.99) > 1.5


def test_tracker_repeats_its_last_sample():
    rig, first = flying(), []
    rig.tracker = lambda sample: first.append(sample) or first[0]
    assert_stopped(rig, "DISARMED: pose lost", within=1.99)


def test_pose_at_one_hertz():
    rig = Rig(sensors={"rate_hz": 1}).take_off().follow_line().run(30)
    assert rig.mode == "TRACK" and rig.error() < 0.3


def test_thirty_percent_loss():
    rig, rng = flying(), random.Random(3)
    rig.radio = lambda frame: None if rng.random() < 0.3 else frame
    assert_unharmed(rig)


def test_bursts_of_loss():
    rig = flying()
    rig.radio = lambda frame: None if rig.world.time % 2 < 0.8 else frame
    assert_unharmed(rig)


def test_frames_arrive_in_bursts():
    rig, held = flying(), bytearray()

    def radio(frame):
        held.extend(frame)
        if rig.world.time % 0.25 < 0.015:
            burst, held[:] = bytes(held), b""
            return burst
        return None

    rig.radio = radio
    assert_unharmed(rig)


def test_corruption():
    rig, rng = flying(), random.Random(4)
    rig.radio = lambda frame: bytes(byte ^ (rng.random() < 0.01) << rng.randrange(8) for byte in frame)
    assert_unharmed(rig)
    assert rig.loop.endpoint.receiver.corrupt > 100


def test_uart_bytes_lost():
    rig, rng = flying(), random.Random(5)
    rig.radio = lambda frame: frame[: rng.randrange(len(frame))] if rng.random() < 0.3 else frame
    assert_unharmed(rig)


@pytest.mark.parametrize("key", [None, KEY], ids=["unsigned", "signed"])
def test_duplicates_and_reordering(key):
    rig, recent = flying(key=key), [b""] * 7
    rig.radio = lambda frame: recent.append(frame) or frame + frame + recent.pop(0)
    accepted = rig.loop.flight.monitor.poses
    assert_unharmed(rig)
    assert rig.loop.flight.monitor.poses - accepted == 600


def test_setpoints_stop():
    rig = flying()
    rig.path = None
    assert rig.until(lambda: rig.mode == "HOLD", 1.3) > 1.1
    place = rig.world.plant.p
    assert math.dist(rig.run(20).world.plant.p, place) < 0.2 and "HOLD: setpoints lost" in rig.texts
    assert rig.follow_line().run(0.1).mode == "TRACK"


def test_sticks_stop():
    rig = flying()
    assert rig.set_mode(MANUAL) == ACCEPTED
    rig.send(m.MANUAL_CONTROL, 1000, 0, 0, 0, 0, 1)
    rig.until(lambda: rig.mode == "HOLD", 1.3)
    assert rig.run(1).mode == "HOLD" and "HOLD: manual control lost" in rig.texts


def test_host_dies():
    rig = flying()
    rig.radio = lambda frame: None
    assert assert_stopped(rig, "DISARMED: link lost", within=1.99) > 1.5


def test_board_reboots_in_flight():
    rig = flying()
    rig.boot()
    assert rig.motors_off
    assert rig.run(3).mode == "DISARMED" and rig.texts.count("Booted, disarmed") == 2
    assert rig.take_off().run(0.2).mode == "TRACK"


def test_signed_flight_replayed_after_a_reboot(tmp_path):
    rig, recording = Rig(key=KEY, store=Store(str(tmp_path))), []
    rig.radio = lambda frame: recording.append(frame) or frame
    rig.take_off().follow_line().run(1)
    assert rig.command(400, 1) == ACCEPTED
    rig.radio = lambda frame: None
    rig.boot()
    for frame in recording:
        rig.uplink += frame
        rig.step()
    assert rig.mode == "DISARMED"
    assert (rig.loop.endpoint.receiver.frames, rig.loop.endpoint.receiver.unauthentic) == (0, len(recording))


def test_board_clock_wraps():
    plain, wrapping = (flying(clock=clock).run(3) for clock in (0, 2**30 - 4_000_000))
    assert wrapping.clock > 2**30 and wrapping.mode == "TRACK"
    assert wrapping.world.plant.p == plain.world.plant.p


def test_link_lost_as_the_clock_wraps():
    rig = flying(clock=2**30 - 4_000_000)
    rig.radio = lambda frame: None
    assert assert_stopped(rig, "DISARMED: link lost", within=1.99) > 1.5


def test_host_clock_restarts():
    rig = flying()
    rig.tracker = lambda sample: sample._replace(time=sample.time - 300)
    assert_unharmed(rig)


def test_loop_stalls():
    rig = flying()
    for _ in range(40):
        rig.clock += 10_000
        rig.world.samples()
        rig.world.step(rig.pulses)
    assert_unharmed(rig)


class Failing:
    """A controller that pushes forward until it is given a failure."""

    failure = None

    def __init__(self, params, model):
        pass

    def reset(self, state):
        pass

    def wrench(self, state, target, dt):
        if self.failure:
            raise self.failure
        return 1.0, 0.0, 0.0, 0.0, 0.0, 0.0


@pytest.mark.parametrize("failure", [ZeroDivisionError, MemoryError, KeyboardInterrupt, SystemExit])
def test_exception_ctrl_c_or_soft_reset(failure):
    rig = flying(controller=Failing)
    rig.loop.flight.pilot.controller.failure = failure("oh")
    with pytest.raises(failure):
        rig.step()
    assert rig.motors_off and rig.mode == "FAULT"
    assert rig.command(185, 0) == ACCEPTED and rig.command(400, 1) == NOT_NOW
    assert f"{failure.__name__}: oh" in rig.texts and rig.mode == "FAULT"


def test_estimator_breaks_for_good():
    rig = flying()
    estimator = rig.loop.flight.pilot.estimator
    estimator.filters.position = estimator.step = None
    with pytest.raises(TypeError):
        rig.step()
    assert rig.motors_off and not rig.loop.flight.armed and rig.mode == "FAULT"


def test_core_gives_nan():
    rig = flying()
    rig.loop.flight.pilot.track = lambda target, dt: rig.loop.flight.pilot.throttle.__setitem__(2, NAN)
    with pytest.raises(ValueError):
        rig.step()
    assert rig.motors_off and rig.run(0.1).mode == "FAULT"


def test_target_beyond_the_engines_reach():
    rig = flying()
    rig.path = lambda t: ((-150, 150, -150), (-15, 15, -15))
    assert rig.run(10).mode == "TRACK"


def test_servos_swapped_and_a_propeller_reversed():
    rig = Rig()
    rig.take_off().path = lambda t: ((0.5, 0.5, -2.5),)
    step = rig.world.step
    rig.world.step = lambda p, held: step([*p[:4], 3000 - p[5], 3000 - p[4], p[7], p[6]], held)
    rig.until(lambda: not rig.loop.flight.armed, 120)
    assert rig.run(0.1).motors_off
    assert rig.texts[-1] == "DISARMED: the airship does not answer"
    assert math.dist(rig.world.plant.p, (0.5, 0.5, -2.5)) < 1.5


def test_geofence_crossed():
    rig = Rig(params=ROOM).take_off()
    rig.set_mode(MANUAL)
    while rig.mode == "MANUAL":
        rig.send(m.MANUAL_CONTROL, 100, 0, 0, 0, 0, 1)
        rig.run(0.1)
    assert rig.mode == "RETURN" and rig.world.plant.p[0] == pytest.approx(1, abs=0.1)
    rig.path = lambda t: ((0.9, 0, -2),)
    assert math.dist(rig.run(40).world.plant.p, START) < 0.3 and rig.mode == "HOLD"
    assert rig.set_mode(TRACK) == ACCEPTED and rig.run(0.1).loop.flight.target.p[0] == pytest.approx(0.9)


def test_setpoint_outside_the_geofence():
    rig = Rig(params=ROOM).take_off().follow_line((0.05, 0, 0)).run(1)
    rig.path = lambda t: ((5, 0, -2),)
    assert rig.run(5).mode == "HOLD" and rig.world.plant.p[0] < 0.3
    assert "Setpoint ignored: outside the geofence" in rig.texts


def test_excess_tilt():
    rig, began = flying(), 3.3
    rig.tracker = lambda sample: turned(roll=min(max(sample.time - began, 0) * 0.8, 1.4))(sample)
    assert_stopped(rig, "DISARMED: excess tilt", within=2.5)


def on_battery():
    cell = [8.0]
    return flying(battery=lambda: cell[0], params={"BATT_LOW_V": 7.0, "BATT_CRIT_V": 6.4}), cell


def test_battery_sags_for_a_moment():
    rig, cell = on_battery()
    cell[0] = 6.0
    rig.run(1)
    cell[0] = 7.5
    assert_unharmed(rig)


def test_battery_low():
    rig, cell = on_battery()
    cell[0] = 6.8
    rig.until(lambda: rig.mode == "LAND", 3)
    assert_stopped(rig, "DISARMED: landed", within=30)
    assert rig.command(400, 1) == NOT_NOW and rig.texts[-1] == "Arm refused: battery low"
    assert rig.heard(m.SYS_STATUS)[-1][4] == pytest.approx(6800, abs=2)


def test_battery_critical():
    rig, cell = on_battery()
    cell[0] = 6.0
    assert_stopped(rig, "DISARMED: battery critical", within=3)


def test_kill():
    rig = flying()
    rig.send(m.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, 185, 1, 1, 0)
    assert_stopped(rig, "KILLED: kill command", within=0.01)
    assert rig.command(400, 0) == ACCEPTED
    for command in ((400, 1), (400, 1, 21196), (176, 1, TRACK), (176, 1, RETURN), (209, 1, 0, 10, 1)):
        assert rig.command(*command) == NOT_NOW and rig.mode == "KILLED"
    assert rig.command(185, 0) == ACCEPTED and rig.run(1).mode == "DISARMED"


def test_landing_meets_an_obstacle():
    rig = flying()
    assert rig.set_mode(LAND) == ACCEPTED
    rig.run(3)
    rig.world.plant.place(rig.world.plant.p, rig.world.plant.q, (0,) * 6)
    rig.held = True
    assert_stopped(rig, "DISARMED: landed", within=25)


def test_flood():
    rig = flying()
    junk = rig.ground.encode(m.PARAM_REQUEST_LIST, 1, 1) * 50
    rig.radio = lambda frame: junk + frame
    assert_stopped(rig, "DISARMED: pose lost", within=3)
