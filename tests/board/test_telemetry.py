import pytest

from blimpboard.link import messages as m
from blimpboard.link.plan import bytes_per_second
from blimpboard.link.telemetry import HEALTH
from tests.support.rig import ACCEPTED, DENIED, KEY, Rig


def on_radio(baud):
    rig = Rig(key=KEY)
    rig.config["link"] |= {"baud": baud, "bytes_per_second": baud // 10}
    rig.boot()
    rig.take_off().follow_line().run(2)
    rig.received.clear(), rig.downlink.clear()
    return rig


@pytest.mark.parametrize("baud", [9600, 19200, 57600, 115200])
def test_the_rates_fit_the_baud_rate(baud):
    rig = on_radio(baud).run(20)
    assert (
        len(rig.downlink) / 20 <= 1.03 * bytes_per_second(rig.config)
        and bytes_per_second(rig.config) <= 0.04 * baud
    )
    assert len(rig.heard(m.HEARTBEAT)) in (19, 20)
    for message in (
        m.ATTITUDE,
        m.LOCAL_POSITION_NED,
        m.SERVO_OUTPUT_RAW,
        m.POSITION_TARGET_LOCAL_NED,
        m.SYS_STATUS,
    ):
        assert len(rig.heard(message)) >= 2


def test_a_parameter_list_never_outruns_the_transmit_buffer():
    rig, waiting = on_radio(19200), 0
    rig.send(m.PARAM_REQUEST_LIST, 1, 1)
    for _ in range(400):
        rig.downlink.clear()
        waiting = max(waiting - 19.2, 0) + len(rig.run(0.01).downlink)
        assert waiting < 768
    assert len(rig.heard(m.PARAM_VALUE)) == rig.loop.flight.params.count


def test_the_heartbeat_is_an_airships_and_follows_every_change_at_once():
    rig = Rig().run(1.1)
    assert rig.heard(m.HEARTBEAT)[-1] == (7, 7, 0, 1, 3, 3)
    assert rig.take_off().heard(m.HEARTBEAT)[-1] == (3, 7, 0, 1 | 8 | 16 | 128, 4, 3)
    rig.command(185, 1)
    assert rig.heard(m.HEARTBEAT)[-1] == (8, 7, 0, 1, 8, 3)


def test_outputs_errors_and_counters_are_reported():
    rig = on_radio(115200)
    rig.until(lambda: rig.heard(m.SERVO_OUTPUT_RAW), 1)
    assert list(rig.heard(m.SERVO_OUTPUT_RAW)[0][1:9]) == rig.pulses
    rig.until(lambda: rig.received[-1][1][2:3] == (b"control\0\0\0",), 1)
    pilot = rig.loop.flight.pilot
    assert rig.received[-1][1][3:] == pytest.approx(
        (*pilot.commanded, *pilot.delivered(), *pilot.aux_error()), abs=1e-6
    )
    rig.until(lambda: rig.received[-1][1][2:3] == (b"health\0\0\0\0",), 1.1)
    health = dict(zip(HEALTH, rig.received[-1][1][3:], strict=False))
    assert (health["gap_max_us"], health["poses"]) == (10_000, rig.loop.flight.monitor.poses)


def test_rates_can_be_changed_within_what_the_link_carries():
    rig = on_radio(57600)
    assert rig.command(511, 31, 100_000) == rig.command(511, 30, -1) == ACCEPTED
    assert rig.command(511, 36, 10_000) == rig.command(511, 0, -1) == rig.command(511, 33, 10_000) == DENIED
    rig.received.clear()
    assert len(rig.run(5).heard(m.ATTITUDE_QUATERNION)) in range(45, 51) and not rig.heard(m.ATTITUDE)
    assert rig.command(511, 30, 0) == ACCEPTED and rig.run(0.3).heard(m.ATTITUDE)


def test_no_position_is_reported_before_there_is_one():
    rig = Rig()
    rig.tracker = lambda sample: None
    assert not rig.run(2).heard(m.LOCAL_POSITION_NED) and not rig.heard(m.ATTITUDE)


def test_the_estimate_stops_with_the_pose_and_goes_on_when_it_is_back():
    rig = Rig().run(1)
    rig.tracker = lambda sample: None
    rig.run(0.5).received.clear()
    assert not rig.run(1).heard(m.LOCAL_POSITION_NED) and not rig.heard(m.ATTITUDE)
    rig.tracker = lambda sample: sample
    assert rig.run(1).heard(m.LOCAL_POSITION_NED) and rig.heard(m.ATTITUDE)


def test_the_heaviness_that_it_finds_is_reported():
    rig = Rig(truth={"heaviness_g": 20}).take_off().run(15)
    *_, last = (fields for fields in rig.heard(m.DEBUG_FLOAT_ARRAY) if fields[2].startswith(b"estimate"))
    assert last[1] == 2 and last[3:6] == pytest.approx((0, 0, 0.196), abs=0.04)
