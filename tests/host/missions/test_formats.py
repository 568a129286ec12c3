"""Files in the forms that other programs write. The numbers in them are made up."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from blimpctl.cli.app import app
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory, load_mission
from blimpctl.tables.recordings import read_recording
from blimpctl.tables.table import warn

DATA = Path(__file__).parent / "data"
QUARTER_TURN = "\t0\t0\t90\t0.5\t0\t1\t0\t-1\t0\t0\t0\t0\t1"
BODY_TITLES = "\tY\tZ\tRoll\tPitch\tYaw\tResidual" + "".join(f"\tRot[{i}]" for i in range(9))


@pytest.fixture
def write(tmp_path):
    warn.cache_clear()

    def write(text, name="file.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def ends(path, **changes):
    trajectory = build_trajectory(load_mission(path, **changes))
    return trajectory.sample([0, trajectory.duration])[0]


def mission_command(*arguments):
    return CliRunner().invoke(app, ["mission", "reference", *map(str, arguments)])


@pytest.mark.parametrize(
    "name",
    [
        "rostopic_pose.csv",
        "bagpy_pose.csv",
        "euroc_groundtruth.csv",
        "qualisys_6d.tsv",
        "vicon_nexus_segments.csv",
        "vicon_nexus_trajectories.csv",
    ],
)
def test_a_format_is_read_in_its_own_axes_and_units(name):
    assert read_recording(DATA / name).times[-1] == pytest.approx(5.9)
    np.testing.assert_allclose(ends(DATA / name), [[0.5, 0.25, -1.5], [1.68, 0.25, -1.5]], atol=0.002)


def test_the_preview_names_the_axes():
    summary = json.loads(mission_command(DATA / "euroc_climb.toml", "--json").stdout)
    assert summary["end_m"] == pytest.approx([5, -2, -3], abs=0.06)
    assert summary["axes"] == ["north", "west", "up"]
    assert "x north, y west, z up (EuRoC ground truth)" in mission_command(DATA / "euroc_climb.toml").stdout


@pytest.mark.parametrize(
    ("time", "position", "attitude", "step"),
    [
        ("%time", "field.transform.translation.", "field.transform.rotation.", 10**8),
        ("__time", "/vrpn/ship/pose/position/", "/vrpn/ship/pose/orientation/", 0.1),
        ("%time", "field.pose.pose.position.", "field.pose.pose.orientation.", 10**8),
    ],
)
def test_other_ros_messages_and_tools(write, time, position, attitude, step):
    titles = [time, *(position + a for a in "xyz"), *(attitude + a for a in "xyzw"), "field.twist.linear.x"]
    recording = read_recording(write(f"{','.join(titles)}\n0,1,2,3,0,0,0.6,0.8,9\n{step},1,2,3,0,0,0,1,9\n"))
    assert (recording.axes, recording.times[1], recording.positions[0].tolist()) == ("z-up", 0.1, [1, 2, 3])
    assert recording.quaternions[0] == pytest.approx([0.8, 0, 0, 0.6])


@pytest.mark.parametrize("titles", [f"Frame\tTime\twand X{BODY_TITLES}\t\tFoot IMU X{BODY_TITLES}\n", ""])
def test_qualisys_with_two_bodies_and_a_lost_frame(write, titles):
    wand = "1\t2\t3" + QUARTER_TURN
    rows = f"1\t0.0\t{wand}\t\t100\t200\t300{QUARTER_TURN}\n2\t0.25\t{wand}\t" + "\t0.0" * 16 + "\n"
    path = write(f"NO_OF_FRAMES\t2\nFREQUENCY\tEXT\nBODY_NAMES\twand\tFoot IMU\n\n{titles}{rows}")
    recording = read_recording(path, "Foot IMU")
    assert (recording.times.tolist(), recording.tracked.tolist()) == ([0, 0.25], [True, False])
    assert recording.positions[0] == pytest.approx([0.1, 0.2, 0.3])
    assert recording.quaternions[0] == pytest.approx([0.5**0.5, 0, 0, 0.5**0.5])
    with pytest.raises(BlimpError, match="several bodies"):
        read_recording(path)


def test_qualisys_markers(write):
    text = (
        "FREQUENCY\t50\nMARKER_NAMES\ta\tb\nTRAJECTORY_TYPES\tMeasured\tMeasured\n" + "1\t2\t3\t4\t5\t6\n" * 2
    )
    recording = read_recording(write(text), "b")
    assert (recording.times[1], recording.quaternions) == (0.02, None)
    assert recording.positions[0] == pytest.approx([0.004, 0.005, 0.006])


@pytest.mark.parametrize("body", ["ship", "hull", "ship:hull"])
def test_a_nexus_segment_answers_to_either_name(body):
    recording = read_recording(DATA / "vicon_nexus_segments.csv", body)
    assert recording.quaternions[0] == pytest.approx([np.cos(np.pi / 12), 0, 0, np.sin(np.pi / 12)])


def test_an_angle_that_is_not_used_needs_no_unit():
    assert load_mission(DATA / "timed_with_one_yaw.csv").kind == "recording"
    np.testing.assert_allclose(ends(DATA / "timed_with_one_yaw.csv")[1], [1.68, -0.25, -1.5], atol=0.03)


def test_polynomial_pieces(write):
    trajectory = build_trajectory(load_mission(DATA / "polynomial_trajectory.csv"))
    assert trajectory.duration == pytest.approx(10)
    np.testing.assert_allclose(trajectory.sample(4)[0][0], [0.03 * 16 - 0.002 * 64, 0, -1.5])
    two = write("Duration,x^0,x^1,y^0,y^1,z^0,z^1\n10,0,0.1,0,0,1,0\n10,1,0,0,0.1,1,0\n")
    np.testing.assert_allclose(ends(two), [[0, 0, -1], [1, -1, -1]], atol=1e-9)


def test_a_mavlink_mission(write, caplog):
    np.testing.assert_allclose(ends(DATA / "wpl110.waypoints"), [[0, 0, -1.5], [2, 1, -1.5]], atol=1e-9)
    items = ["0 1 0 16 0 0 0 0 47.3 8.5 500 1", "1 0 4 22 0 0 0 0 1 2 3 1", "2 0 2 178 1 1 0 0 0 0 0 1"]
    path = write("\n".join(["QGC WPL 110", *items, "3 0 1 16 500 0 0 nan 2 2 -3 1"]))
    np.testing.assert_allclose(ends(path), [[2, 1, -3], [2, 2, -3]], atol=1e-9)
    assert build_trajectory(load_mission(path)).duration > 500
    assert "line 2: the home position" in caplog.text and "line 4: command 178" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t47.3\t8.5\t500\t1\n1\t0\t3\t16\t0\t0\t0\t0\t47.4\t8.5\t9\t1\n",
        json.dumps({"fileType": "Plan", "mission": {"items": [{"params": [0, 47.3, 8.5]}]}}, indent=4),
        "Latitude (deg);Longitude (deg);alt\n47.3;8.5;3\n",
        '<?xml version="1.0"?>\n<gpx version="1.1"></gpx>\n',
    ],
    ids=["waypoints", "plan", "table", "gpx"],
)
def test_places_on_the_globe_are_refused_by_name(write, text):
    with pytest.raises(BlimpError, match="latitude and longitude"):
        ends(write(text))


def test_an_export_with_no_body_says_so():
    with pytest.raises(BlimpError, match="no rigid body"):
        ends(DATA / "motive_no_bodies.csv")


@pytest.mark.parametrize(
    ("titles", "scale", "hinted"),
    [("x,y,z", 100, True), ("x,y,z", 1, False), ("x (m),y (m),z (m)", 100, False)],
)
def test_waypoints_too_large_for_a_room_get_a_hint(write, caplog, titles, scale, hinted):
    ends(write(f"{titles}\n0,0,{-scale}\n{2 * scale},0,{-scale}\n"))
    assert ("centimetres" in caplog.text) == hinted


def test_a_plot_is_what_its_name_says(tmp_path, monkeypatch):
    assert mission_command("helix", "--plot", tmp_path / "m.PNG").exit_code == 0
    assert (tmp_path / "m.PNG").read_bytes().startswith(b"\x89PNG")
    assert "must end in .html" in str(mission_command("helix", "--plot", tmp_path / "m.doc").exception)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "needs matplotlib" in str(mission_command("helix", "--plot", tmp_path / "m.svg").exception)
    assert [path.name for path in tmp_path.iterdir()] == ["m.PNG"]
