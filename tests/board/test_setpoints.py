import math

import pytest

from tests.support.rig import NO_YAW, Rig

NO_P, NO_V, NO_A, FORCE = 0x7, 0x38, 0x1C0, 0x200
NAN3 = (math.nan,) * 3


@pytest.fixture
def rig():
    """Armed at (1, 2, -2), facing east, and held still."""
    rig = Rig(start={"position_m": (1, 2, -2), "yaw_deg": 90}).take_off()
    rig.held = True
    return rig


def near(expected):
    return pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("frame", "p", "v"),
    [
        (1, (1, 0, -1), (0.1, 0, 0)),
        (7, (2, 2, -3), (0.1, 0, 0)),
        (8, (1, 0, -1), (0, 0.1, 0)),
        (9, (1, 3, -3), (0, 0.1, 0)),
        (12, (1, 3, -3), (0, 0.1, 0)),
    ],
)
def test_frames(rig, frame, p, v):
    rig.setpoint((1, 0, -1), (0.1, 0, 0), frame=frame)
    target = rig.run(0.01).loop.flight.target
    assert rig.mode == "TRACK" and target.p == near(p) and target.v == near(v)


def test_the_target_moves_on_between_messages(rig):
    rig.setpoint((0, 0, -1), (0.2, 0, 0), (0, 0.1, 0), yaw=3, yaw_rate=0.5, mask=0)
    target = rig.run(1.01).loop.flight.target
    age = 1.05  # it is as late as the pose
    assert target.p == pytest.approx((0.2 * age, 0.05 * age**2, -1), abs=0.002)
    assert target.v == near((0.2, 0.1 * age, 0)) and target.yaw == near(3 + 0.5 * age - 2 * math.pi)


def test_ignored_fields_may_hold_anything(rig):
    rig.setpoint((3, 4, -1), NAN3, NAN3, math.nan, math.inf, mask=NO_V | NO_A | FORCE | NO_YAW)
    target = rig.run(0.5).loop.flight.target
    assert (target.p, target.v, target.a, target.yaw) == ((3, 4, -1), (0, 0, 0), (0, 0, 0), None)


def test_velocity_alone_moves_the_target_but_not_far_from_the_airship(rig):
    rig.loop.flight.response.stray = 0  # or it would stop the motors of an airship that is held
    rig.path = lambda t: (NAN3, (0.2, 0, 0), NAN3, 0, 0, NO_P | NO_A | NO_YAW)
    assert rig.run(2).loop.flight.target.p == pytest.approx((1.4, 2, -2), abs=0.015)
    assert rig.run(6).loop.flight.target.p == near((2, 2, -2))


def test_a_height_with_a_level_velocity(rig):
    rig.setpoint((math.nan, math.nan, -3), (0, 0.1, 9), mask=0x3 | 0x20 | NO_A | NO_YAW)
    assert rig.run(1).loop.flight.target.p == near((1, 2.1, -3))


def test_yaw_alone_in_the_body_frame_is_a_turn_on_the_spot(rig):
    rig.setpoint(NAN3, yaw=0.5, mask=NO_P | NO_V | NO_A | 0x800, frame=9)
    target = rig.run(0.1).loop.flight.target
    assert target.p == near((1, 2, -2)) and target.yaw == near(math.pi / 2 + 0.5)


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"frame": 0}, "unsupported frame"),
        ({"frame": 4}, "unsupported frame"),
        ({"mask": FORCE | NO_YAW}, "force or acceleration"),
        ({"mask": NO_P | NO_V | NO_YAW}, "force or acceleration"),
        ({"mask": 0xFFFF}, "leaves nothing"),
        ({"mask": 0x4 | NO_YAW, "frame": 9}, "needs x, y and z"),
        ({"p": (0, math.nan, 0)}, "not finite"),
        ({"p": (0, math.inf, 0)}, "outside the geofence"),
        ({"p": (math.inf, 0, 0), "frame": 9}, "Setpoint ignored"),
        ({"v": (0, 0, 50)}, "too fast"),
        ({"a": (-math.inf, 0, 0)}, "not finite"),
        ({"yaw": math.nan, "mask": 0}, "not finite"),
        ({"yaw_rate": math.inf, "mask": 0}, "not finite"),
    ],
)
def test_what_cannot_be_honoured_is_ignored_and_said_once(rig, fields, reason):
    for _ in range(5):
        rig.setpoint(**{"p": (3, 3, -3)} | fields)
        rig.run(0.02)
    assert rig.mode == "HOLD" and rig.loop.flight.target.p == near((1, 2, -2))
    assert sum(reason in text for text in rig.texts) == 1


def test_late_setpoints_and_another_airships_are_dropped_but_a_restarted_sender_is_followed(rig):
    rig.setpoint((1, 0, 0), ms=50_000)
    rig.setpoint((2, 0, 0), ms=49_900)
    rig.setpoint((3, 0, 0), ms=50_100, system=2)
    assert rig.run(0.01).loop.flight.target.p == (1, 0, 0)
    rig.setpoint((4, 0, 0), ms=0)
    assert rig.run(0.01).loop.flight.target.p == (4, 0, 0)
