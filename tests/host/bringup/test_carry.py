import itertools
import socket
import threading
import tomllib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from blimpctl.bringup import carry
from blimpctl.bringup.carry import Poses, diagnose
from blimpctl.config.edit import update_toml
from blimpctl.config.pose import Pose
from blimpctl.frames import rotate
from tests.support.command import blimpctl

# Each row is one of the tracker's axes, in NED.
Z_UP = np.diag([1.0, -1, -1])
Y_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
EVERY_AXES = [
    np.eye(3)[list(order)] * np.array(signs)[:, None]
    for order in itertools.permutations(range(3))
    for signs in itertools.product((1, -1), repeat=3)
]


def carried(axes=Z_UP, unit_m=1.0, marker_deg=(0, 0, 0), heading_deg=30, right=1, seed=0):
    """What a tracker shows while a shaky hand follows the instructions."""
    random = np.random.default_rng(seed)
    heading = Rotation.from_euler("z", heading_deg, degrees=True)
    places = [(0, 0, 0), (1, 0, 0), (1, right, 0), *[(1, right, -0.5)] * 3]
    positions = heading.apply(places + random.normal(0, 0.02, (6, 3))) + [2, -1, -1]
    turns = np.array([(0, 0, 0)] * 4 + [(90, 0, 0), (90, 30, 0)]) + random.normal(0, 1.5, (6, 3))
    marker = Rotation.from_euler("ZYX", marker_deg[::-1], degrees=True)
    attitudes = (heading * Rotation.from_euler("ZYX", turns, degrees=True) * marker).as_matrix()
    quaternions = np.roll(Rotation.from_matrix(axes @ attitudes @ axes.T).as_quat(), 1, axis=1)
    return Poses(positions @ axes.T / unit_m, quaternions * random.choice([-1, 1], (6, 1)))


def mended(faults):
    return Pose(**tomllib.loads("\n".join(faults[0].lines))["pose"]) if faults else Pose()


@pytest.mark.parametrize("heading_deg", [0, 77, 180, -120])
def test_a_right_file_passes_whichever_way_the_airship_faces(heading_deg):
    assert diagnose(carried(heading_deg=heading_deg), Pose(), 1.0) == []


@pytest.mark.parametrize(
    ("tracker", "lines"),
    [
        ({"axes": Y_UP}, ['axes = "y-up"']),
        ({"unit_m": 0.001}, ['units = "mm"']),
        ({"marker_deg": (0, 0, 90)}, ["marker_rotation_deg = [0, 0, 90]"]),
        ({"axes": np.eye(3), "unit_m": 0.01}, ['units = "cm"', 'axes = "ned"']),
    ],
)
def test_the_usual_mistakes_get_their_lines(tracker, lines):
    (fault,) = diagnose(carried(**tracker), Pose(), 1.0)
    assert list(fault.lines) == ["[pose]", *lines]


@pytest.mark.parametrize("seed", range(len(EVERY_AXES)))
def test_the_lines_mend_any_axes_units_and_marker(seed):
    random = np.random.default_rng(seed)
    unit = random.choice([1, 0.01, 0.001, 0.0254, 0.3048])
    poses = carried(EVERY_AXES[seed], unit, random.uniform(-180, 180, 3), random.uniform(0, 360), seed=seed)
    pose = mended(diagnose(poses, Pose(), 1.0))
    assert diagnose(poses, pose, 1.0) == []
    positions, quaternions = pose.frame.pose(*poses)
    in_body = rotate(quaternions[0] * [1, -1, -1, -1], np.diff(positions[:4], axis=0))
    assert in_body == pytest.approx(np.diag([1, 1, -0.5]), abs=0.2)


@pytest.mark.parametrize(
    ("poses", "words"),
    [
        (carried(right=-1), "does not follow"),
        (carried(right=0), "hardly moved"),
        (carried(unit_m=0.1), "fits no unit"),
        (carried()._replace(positions=np.ones((6, 3))), "fits no unit"),
        (carried()._replace(quaternions=np.tile([1.0, 0, 0, 0], (6, 1))), "does not follow"),
        (carried()._replace(quaternions=np.roll(carried().quaternions, -1, axis=1)), "x, y, z, w"),
        (carried()._replace(quaternions=carried().quaternions * [1, -1, -1, -1]), "inverse"),
    ],
)
def test_what_no_line_can_mend_gets_no_line(poses, words):
    (fault,) = diagnose(poses, Pose(), 1.0)
    assert (words in fault.text, fault.lines) == (True, ())


def test_motion_capture_is_never_told_to_change_units():
    (fault,) = diagnose(carried(unit_m=0.3048), Pose(), 1.0, in_metres=True)
    assert ("calibrate" in fault.text, fault.lines) == (True, ())


def test_the_command_with_a_tracker_on_udp(airship_file, answer_with, monkeypatch):
    monkeypatch.setattr(carry, "_AVERAGE_S", 0.05)
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    update_toml(airship_file, {("pose", "source"): "udp", ("pose", "address"): f"127.0.0.1:{address[1]}"})
    rows, step, sent, done = (
        np.hstack(carried(Y_UP, 0.001, (0, 0, 180))),
        [-1],
        threading.Event(),
        threading.Event(),
    )

    def tracker():
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for tick in itertools.takewhile(lambda _: not done.wait(0.005), itertools.count()):
                row = rows[max(step[0], 0)] + 1e-7 * tick
                sender.sendto(" ".join(map(str, row)).encode(), address)
                sent.set()

    def move(_):
        step[0] += 1
        for _ in range(2):
            sent.clear()
            sent.wait()
        return ""

    thread = threading.Thread(target=tracker)
    thread.start()
    answer_with(move)
    try:
        result = blimpctl("check", airship_file, "--only", "pose")
    finally:
        done.set()
        thread.join()
    assert result.exit_code == 1
    assert (
        '[pose]\n    units = "mm"\n    axes = "y-up"\n    marker_rotation_deg = [0, 0, 180]' in result.output
    )
