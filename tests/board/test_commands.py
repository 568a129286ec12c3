import math

import pytest
from pymavlink import mavutil

from blimpboard.link import messages as m
from tests.support.rig import (
    ACCEPTED,
    DENIED,
    HOLD,
    LAND,
    MANUAL,
    NOT_NOW,
    RETURN,
    START,
    TRACK,
    UNSUPPORTED,
    Rig,
)


@pytest.fixture
def rig():
    return Rig().run(0.5)


def test_arming_with_no_target_holds_position():
    rig = Rig(truth={"heaviness_g": 20}).take_off().run(25)
    assert rig.mode == "HOLD" and math.dist(rig.world.plant.p, START) < 0.1 and not rig.motors_off


def test_escs_get_the_stop_pulse_for_a_while_first():
    rig = Rig()
    rig.config["board"]["esc_arming_s"] = 2
    rig.boot()
    assert rig.run(1.8).command(400, 1) == NOT_NOW and rig.texts[-1] == "Arm refused: ESCs are still starting"
    assert rig.command(209, 1, 0, 10, 1) == NOT_NOW
    assert rig.run(0.2).command(400, 1) == ACCEPTED


def test_a_pose_that_has_stopped_is_not_fresh(rig):
    rig.tracker = lambda sample: None
    assert rig.run(0.5).command(401) == NOT_NOW and rig.command(400, 1, 21196) == NOT_NOW
    assert rig.texts[-1] == "Arm refused: no fresh pose"


def test_a_pose_at_one_hertz_is_fresh_between_samples():
    rig = Rig(sensors={"rate_hz": 1}).run(3)
    assert all(rig.run(0.1).command(401) == ACCEPTED for _ in range(20))


def test_a_setpoint_from_before_arming_is_never_flown(rig):
    rig.setpoint((5, 0, -2))
    assert math.dist(rig.run(0.1).take_off().run(0.1).loop.flight.target.p, START) < 0.02


def test_arming_again_in_flight_changes_nothing(rig):
    rig.take_off().follow_line().run(1)
    assert rig.command(400, 1) == ACCEPTED and rig.mode == "TRACK"
    assert math.dist(rig.loop.flight.steering.home, START) < 0.02


def test_disarm_stops_the_motors_in_the_same_tick(rig):
    rig.take_off().follow_line().run(1).send(m.COMMAND_LONG, 0, 0, 0, 0, 0, 0, 0, 400, 1, 1, 0)
    assert not rig.motors_off and rig.run(0.01).motors_off


@pytest.mark.parametrize("value", [math.nan, math.inf, 0.5, 2, -1])
def test_only_exactly_one_arms(rig, value):
    assert rig.command(400, value) == DENIED and not rig.loop.flight.armed


def test_an_unclear_kill_kills(rig):
    assert rig.take_off().command(185, math.nan) == ACCEPTED and rig.mode == "KILLED"


@pytest.mark.parametrize(
    ("system", "component", "heard"), [(0, 0, True), (1, 0, True), (2, 1, False), (1, 100, False)]
)
def test_only_commands_for_this_airship_count(rig, system, component, heard):
    rig.send(m.COMMAND_INT, 1, 0, 0, 0, 0, 0, 0, 400, system, component, 0)
    assert rig.run(0.1).loop.flight.armed == heard
    assert rig.heard(m.COMMAND_ACK) == [(400, ACCEPTED, 255, 190)] * heard


def test_unknown_commands_and_modes_are_refused(rig):
    assert rig.command(22) == UNSUPPORTED
    assert [rig.take_off().set_mode(mode) for mode in (-1, 7, 2.5, math.nan)] == [DENIED] * 4


def test_a_mode_chosen_before_arming_is_used_once(rig):
    assert (
        rig.set_mode(MANUAL) == ACCEPTED
        and rig.heard(m.HEARTBEAT)[-1][0] == MANUAL
        and not rig.loop.flight.armed
    )
    assert rig.take_off().mode == "MANUAL"
    rig.command(400, 0)
    assert rig.set_mode(LAND) == NOT_NOW and rig.take_off().mode == "HOLD"


@pytest.mark.parametrize(
    ("base", "custom", "mode"), [(1, RETURN, "HOLD"), (216, 0, "TRACK"), (192, 0, "MANUAL")]
)
def test_the_older_set_mode_message(rig, base, custom, mode):
    assert rig.take_off().ask(m.COMMAND_ACK, m.SET_MODE, custom, 1, base)[1] == ACCEPTED and rig.mode == mode


def test_a_commanded_hold_ignores_setpoints_until_track_is_commanded(rig):
    rig.take_off().follow_line().run(1)
    assert (
        rig.set_mode(HOLD) == ACCEPTED and rig.run(5).mode == "HOLD" and rig.loop.flight.target.v == (0, 0, 0)
    )
    assert rig.set_mode(TRACK) == ACCEPTED and rig.run(0.1).loop.flight.target.v[0] == pytest.approx(0.1)


def test_return_and_land(rig):
    rig.take_off().follow_line().run(10)
    assert rig.command(20) == ACCEPTED and rig.mode == "RETURN"
    assert rig.run(30).mode == "HOLD" and math.dist(rig.world.plant.p, START) < 0.2
    assert rig.command(21) == ACCEPTED
    assert rig.until(lambda: not rig.loop.flight.armed, 25) == pytest.approx(20, abs=2)
    assert rig.world.plant.p[2] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("sticks", "axis", "sign"), [((600, 0, 0, 0), 0, 1), ((0, 0, 600, 0), 2, -1), ((0, 0, 0, 600), 5, 1)]
)
def test_sticks_mean_forward_up_and_nose_right(rig, sticks, axis, sign):
    rig.take_off().set_mode(MANUAL)
    for _ in range(20):
        rig.send(m.MANUAL_CONTROL, *(stick or 32767 for stick in sticks), 0, 1)
        rig.run(0.1)
    gamma = rig.world.plant.gamma
    assert sign * gamma[axis] > 0.1 and max(range(6), key=lambda i: abs(gamma[i])) == axis


def test_reboot_only_when_disarmed_and_no_arming_meanwhile(rig):
    assert rig.take_off().command(246, 1) == NOT_NOW and not rig.loop.flight.reboot_at
    rig.command(400, 0)
    assert rig.command(246, 1) == ACCEPTED and rig.loop.flight.reboot_at and rig.command(400, 1) == NOT_NOW


def test_a_motor_test_needs_no_pose_runs_one_motor_and_ends_by_itself(rig):
    rig.tracker = lambda sample: None
    assert rig.command(209, 1, 0, 15, 1) == ACCEPTED and rig.pulses[:4] == [1150, 1000, 1000, 1000]
    assert rig.command(209, 3, 1, 1200, 2) == ACCEPTED and rig.pulses[:4] == [1000, 1000, 1200, 1000]
    assert rig.until(lambda: rig.motors_off, 2) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(
    "test",
    [
        (1, 0, 21, 1),
        (1, 1, 1201, 1),
        (1, 1, 900, 1),
        (1, 0, -10, 1),
        (1, 0, 10, 11),
        (5, 0, 10, 1),
        (0, 0, 10, 1),
        (1, 2, 10, 1),
        (1, 0, math.nan, 1),
        (1, 0, 10, math.nan),
        (1, 1, math.inf, 1),
    ],
)
def test_a_motor_test_beyond_its_limits_is_refused(rig, test):
    assert rig.command(209, *test) == DENIED and rig.run(0.1).motors_off


def test_more_power_must_be_asked_for(rig):
    rig.set_param("TEST_POWER", 1)
    assert rig.command(209, 1, 0, 100, 1) == ACCEPTED and rig.pulses[0] == 2000


@pytest.mark.parametrize("stop", [(400, 0), (185, 1), (209, 1, 0, 10, 0), (246, 1)])
def test_a_motor_test_can_be_stopped(rig, stop):
    rig.command(209, 1, 0, 10, 10)
    assert rig.command(400, 1) == NOT_NOW
    assert rig.command(*stop) == ACCEPTED and rig.motors_off


def test_a_servo_test_is_timed_and_cannot_reach_an_esc_or_a_flight(rig):
    rest = rig.pulses[5]
    assert rig.command(183, 2, 2000) == DENIED and rig.command(183, 6, 3000) == DENIED
    assert rig.command(183, 6, 900) == ACCEPTED and rig.run(9).pulses[5] == 900
    assert rig.run(1.1).pulses[5] == rest
    rig.command(183, 6, 450)
    assert rig.take_off().pulses[5] != 450
    assert rig.command(183, 6, 900) == rig.command(209, 1, 0, 10, 1) == NOT_NOW


def test_pymavlinks_mode_names_do_what_they_say():
    numbers = mavutil.mode_mapping_byname(mavutil.mavlink.MAV_TYPE_AIRSHIP)
    rig = Rig().take_off().follow_line().run(6)
    assert rig.command(17) == ACCEPTED and rig.run(0.5).mode == "HOLD"
    meant = {"AUTO": "TRACK", "LOITER": "HOLD", "VELOCITY": "TRACK", "HOLD": "HOLD", "MANUAL": "MANUAL"}
    for name, mode in (meant | {"RTL": "RETURN", "LAND": "LAND"}).items():
        assert rig.set_mode(numbers[name]) == ACCEPTED and rig.mode == mode
