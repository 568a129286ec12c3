import math

import pytest
from scipy.spatial.transform import Rotation

from blimpboard.link import messages as m
from tests.support.rig import NOT_NOW, Rig

ANGLES = (0.2, -0.3, 2.5)
TURN = Rotation.from_euler("xyz", ANGLES)
Q = tuple(TURN.as_quat()[[3, 0, 1, 2]])
VELOCITY = (0.2, -0.1, 0.05)
NAN3 = (math.nan,) * 3


def place(t):
    return [start + v * t for start, v in zip((1, 2, -3), VELOCITY, strict=True)]


def stream(frames, seconds=4):
    rig = Rig()
    rig.tracker = lambda sample: None
    for tick in range(1, round(seconds * 100) + 1):
        for frame in frames(1_700_000_000_000_000 + tick * 10_000, place(tick / 100)):
            rig.send(*frame)
        rig.step()
    return rig


SENDERS = {
    "mocap": lambda us, p: [(m.ATT_POS_MOCAP, us, *Q, *p)],
    "unstamped": lambda us, p: [(m.ATT_POS_MOCAP, 0, *Q, *p)],
    "vision": lambda us, p: [
        (m.VISION_POSITION_ESTIMATE, us, *p, *ANGLES),
        (m.VISION_SPEED_ESTIMATE, us, *VELOCITY),
    ],
    "odometry-world": lambda us, p: [(m.ODOMETRY, us, *p, *Q, *VELOCITY, 0, 0, 0, 1, 1, 0)],
    "odometry-body": lambda us, p: [
        (m.ODOMETRY, us, *p, *Q, *TURN.inv().apply(VELOCITY), 0, 0, 0, 20, 12, 100)
    ],
    "odometry-pose-only": lambda us, p: [(m.ODOMETRY, us, *p, *Q, *NAN3, *NAN3, 1, 12, 0)],
}


@pytest.mark.parametrize("sender", SENDERS)
def test_every_pose_message_gives_the_same_telemetry(sender):
    rig = stream(SENDERS[sender])
    ms, *state = rig.heard(m.LOCAL_POSITION_NED)[-1]
    # The estimate is 50 ms ahead of the samples, and leaves out the 16 mm by which this roll sways the hull.
    assert math.dist(state[:3], place(ms / 1000 + 0.06)) < 0.02
    assert state[3:] == pytest.approx(VELOCITY, abs=0.01)
    assert rig.heard(m.ATTITUDE)[-1][1:] == pytest.approx([*ANGLES, 0, 0, 0], abs=0.01)
    assert rig.loop.flight.pilot.estimator.rejected == 0


@pytest.mark.parametrize("sender", ["vision", "odometry-world", "odometry-body"])
def test_velocity_reaches_the_estimator_in_world_axes(sender):
    rig, given = Rig(), []
    rig.tracker = lambda sample: None
    rig.loop.flight.pilot.estimator.velocity = lambda now, stamp, *velocity: given.append(velocity)
    for frame in SENDERS[sender](1000, place(0)):
        rig.send(*frame)
    rig.step()
    assert given == [pytest.approx(VELOCITY, abs=1e-6)]


@pytest.mark.parametrize(
    ("frames", "reason"),
    [
        (lambda us, p: [(m.ODOMETRY, us, *p, *Q, *NAN3, *NAN3, 4, 12, 0)], "ODOMETRY frame is not NED"),
        (lambda us, p: [(m.ODOMETRY, us, *p, *Q, *NAN3, *NAN3, 1, 12, -1)], "tracking failed"),
        (lambda us, p: [(m.VISION_POSITION_ESTIMATE, us, *p, 0, math.inf, 0)], "angles not finite"),
        (lambda us, p: [(m.ATT_POS_MOCAP, us, 0, 0, 0, 0, *p)], "not a pose"),
    ],
)
def test_an_unusable_pose_is_named_when_arming_is_refused(frames, reason):
    rig = stream(frames, seconds=1)
    assert rig.command(400, 1) == NOT_NOW and rig.texts[-1] == f"Arm refused: pose rejected: {reason}"
