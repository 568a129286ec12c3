import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from blimpctl.config.base import validate
from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.frames import Frame, from_euler, to_euler

# Each row is a tracker's axis, in north, east and down.
AXES = {
    "ned": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "Z-Up": [[1, 0, 0], [0, -1, 0], [0, 0, -1]],
    "y_up": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "ENU": [[0, 1, 0], [1, 0, 0], [0, 0, -1]],
    "east, up, north": [[0, 1, 0], [0, 0, -1], [1, 0, 0]],  # left-handed
}


def wxyz(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


@pytest.mark.parametrize("axes", AXES)
def test_recovers_the_body_from_what_a_tracker_sees(axes):
    rng = np.random.default_rng(1)
    centre, body = rng.normal(size=(20, 3)), Rotation.from_quat(rng.normal(size=(20, 4)))
    offset, mount = [0.3, -0.1, -0.9], Rotation.from_euler("ZYX", [90, -5, 10], degrees=True)
    A = np.array(AXES[axes])
    seen = (centre + body.apply(offset)) @ A.T * 1000
    seen_attitude = wxyz(Rotation.from_matrix(A @ (body * mount).as_matrix() @ A.T))

    frame = Frame(axes, "MM", offset, (10, -5, 90))
    p, q = frame.pose(seen, seen_attitude)
    assert p == pytest.approx(centre)
    assert abs((q * wxyz(body)).sum(axis=1)) == pytest.approx(1)
    assert frame.pose(seen[3], seen_attitude[3])[0] == pytest.approx(centre[3])


def test_euler_angles_are_the_aerospace_ones():
    q = from_euler(0.1, -0.4, 2.5)
    assert q == pytest.approx(wxyz(Rotation.from_euler("ZYX", [2.5, -0.4, 0.1])))
    assert to_euler(-q) == pytest.approx([0.1, -0.4, 2.5])


@pytest.mark.parametrize("keys", [{"axes": "x-up"}, {"axes": "north,south,up"}, {"units": "yards"}])
def test_unknown_conventions_are_refused_with_the_choices(keys):
    with pytest.raises(BlimpError, match="unknown .*: use"):
        validate(keys, Pose, "ship.toml")
    with pytest.raises(BlimpError, match="unknown .*: use"):
        Frame(**keys)
