import math

import numpy as np
import pytest

from blimpctl.errors import BlimpError
from blimpctl.frames import multiply
from blimpctl.tables.recordings import is_recording, read_recording

POSITION = [1.25, 0.5, -2.0]
ANGLES_DEG = {"X": 20, "Y": -35, "Z": 110}


def turn(axis, degrees):
    half = math.radians(degrees) / 2
    return np.array([math.cos(half), *(math.sin(half) * np.array(axis))])


def euler(order):
    first, second, third = (turn(np.eye(3)["XYZ".index(axis)], ANGLES_DEG[axis]) for axis in order)
    return multiply(multiply(first, second), third)


Q = euler("XYZ")


def motive(rotation="Quaternion", unit="Meters", labels=",{}", parent=False):
    """Two bodies and a marker; the blimp is untracked in the second of three frames."""
    angles = [*Q[1:], Q[0]] if rotation == "Quaternion" else list(ANGLES_DEG.values())
    scale = {"Meters": 1, "Centimeters": 100, "Millimeters": 1000}[unit]
    n = len(angles)
    blimp = [f"{x:.6f}" for x in (*angles, *(scale * x for x in POSITION), 0.0002)]
    wand = [*"0001"[:n], "9", "9", "9", "0.0001"]
    rows = [
        ("Type", ["Rigid Body"] * 2 * (n + 4) + ["Rigid Body Marker"] * 3),
        ("Name", ["Wand"] * (n + 4) + ["Blimp 1"] * (n + 4) + ["Blimp 1:Marker1"] * 3),
        ("ID", ['"A1"'] * (n + 4) + ['"B2"'] * (n + 7)),
        *[("Parent", ["Global"] * (2 * n + 11))] * parent,
        ("", (["Rotation"] * n + ["Position"] * 3 + ["Mean Marker Error"]) * 2 + ["Position"] * 3),
    ]
    lines = [
        f"Format Version,1.23,Take Name,hall,Take Notes,calm, warm,Export Frame Rate,100.000000,"
        f"Rotation Type,{rotation},Length Units,{unit},Coordinate Space,Global",
        "",
        *(",".join([labels.format(label), *cells]) for label, cells in rows),
        ",".join(["Frame", "Time (Seconds)", *[*"XYZW"[:n], *"XYZ", ""] * 2, *"XYZ"]),
    ]
    for frame, cells in enumerate([blimp, [""] * (n + 4), blimp]):
        lines.append(",".join([str(frame + 700), f"{7 + frame / 100:.6f}", *wand, *cells, "7", "7", "7"]))
    return "\r\n".join(lines) + "\r\n"


def vicon(style, titles, units, angles):
    pose = ",".join(f"{x:.6f}" for x in (*angles, *(1000 * x for x in POSITION)))
    gap, other = "," * (len(angles) + 3), ",".join(["0.5"] * len(angles) + ["9"] * 3)
    return (
        f"\ufeffObjects\n100\n,,Global Angle {style}Wand:Wand{gap}Global Angle {style}Blimp 1:Blimp 1{gap}\n"
        f"Frame,Sub Frame,{titles},TX,TY,TZ,{titles},TX,TY,TZ\n,,{units},mm,mm,mm,{units},mm,mm,mm\n"
        f"41,0,{other},{pose}\n42,0,{other}\n43,0,{other},{pose}\n"
        "\nTrajectories\n100\n,,Blimp 1:Marker1,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n41,0,1,2,3\n"
    )


HELICAL = 2 * math.acos(Q[0]) * Q[1:] / np.linalg.norm(Q[1:])
VICON = vicon("", "RX,RY,RZ", "rad,rad,rad", HELICAL)


@pytest.fixture
def read(tmp_path):
    def read(text, body="blimp 1", encoding="utf-8", **options):
        (tmp_path / "take.csv").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "take.csv", body, **options)

    return read


def assert_the_take(recording, q=Q):
    np.testing.assert_allclose(recording.times, [0, 0.01, 0.02], atol=1e-6)
    assert recording.tracked.tolist() == [True, False, True]
    np.testing.assert_allclose(recording.positions, [POSITION, [np.nan] * 3, POSITION])
    assert np.abs(recording.quaternions[[0, 2]] @ q) == pytest.approx([1, 1], abs=1e-8)
    assert np.isnan(recording.quaternions[1]).all()


@pytest.mark.parametrize("labels", [",{}", "{},", ","])
@pytest.mark.parametrize("unit", ["Meters", "Centimeters", "Millimeters"])
@pytest.mark.parametrize("parent", [False, True])
def test_motive(read, labels, unit, parent):
    recording = read(motive(unit=unit, labels=labels, parent=parent))
    assert_the_take(recording)
    assert (recording.format, recording.body, recording.axes) == ("Motive CSV", "Blimp 1", "y-up")


@pytest.mark.parametrize("order", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"])
def test_motive_euler(read, order):
    assert_the_take(read(motive(order)), euler(order))


def test_motive_with_the_name_row_above_the_type_row(read):
    lines = motive().splitlines()
    lines[2], lines[3] = lines[3], lines[2]
    assert_the_take(read("\n".join(lines)))


@pytest.mark.parametrize("text", [motive(), VICON.lstrip("\ufeff")], ids=["motive", "vicon"])
def test_an_export_saved_again_by_a_european_spreadsheet(read, text):
    assert_the_take(read(text.replace(",", ";").replace(".", ",").upper(), encoding="utf-16"))


@pytest.mark.parametrize(
    "text",
    [
        VICON,
        vicon("(Quaternion) ", "RX,RY,RZ,RW", ",,,", [*Q[1:], Q[0]]),
        vicon("(Euler XYZ) ", "RX,RY,RZ", "deg,deg,deg", list(ANGLES_DEG.values())),
    ],
    ids=["helical", "quaternion", "euler"],
)
def test_vicon(read, text):
    recording = read(text)
    assert_the_take(recording)
    assert (recording.body, recording.axes) == ("Blimp 1", "z-up")


@pytest.mark.parametrize("top", ["", "# ground truth\n# timestamp tx ty tz qx qy qz qw\n", "# my run\n"])
def test_tum(read, tmp_path, top):
    pose = " ".join(map(str, (*POSITION, *Q[1:], Q[0])))
    rows = [f"1305031098.66 {pose}", "1305031098.67" + " nan" * 7, f"1305031098.68 {pose}"]
    recording = read(top + "\n".join([*rows, rows[-1]]))
    assert_the_take(recording)
    assert recording.format == "TUM trajectory"
    assert is_recording(tmp_path / "take.csv")


@pytest.mark.parametrize(
    ("titles", "times", "attitude", "q"),
    [
        ("time,x,y,z,qw,qx,qy,qz", (0, 0.01, 0.02), Q, Q),
        ("T (ms),pos_x,pos_y,pos_z,Qx,Qy,Qz,Qw", (50, 60, 70), [*Q[1:], Q[0]], Q),
        ("stamp,x,y,z,qw,qx,qy,qz", [1_700_000_000 * 10**9 + i * 10**7 for i in range(3)], Q, Q),
        ("time,x,y,z,roll (°),pitch_deg,yaw [deg]", (0, 0.01, 0.02), ANGLES_DEG.values(), euler("ZYX")),
    ],
)
def test_pose_tables(read, titles, times, attitude, q):
    pose = ",".join(map(str, (*POSITION, *attitude)))
    assert_the_take(read(f"{titles}\n{times[0]},{pose}\n{times[1]},,,\n{times[2]},{pose}\n"), q)


def test_positions_alone_in_the_users_unit(read):
    recording = read("time,x,y,z\n0,100,0,0\n1,200,0,0\n", units="cm")
    assert recording.quaternions is None
    assert recording.positions[:, 0].tolist() == [1, 2]


def test_the_usual_unit_gives_way_to_the_files(read):
    assert read("time,x,y,z\n0,500,0,0\n", usual_units="mm").positions[0, 0] == 0.5
    assert read("time,x (m),y (m),z (m)\n0,2,0,0\n", usual_units="mm").positions[0, 0] == 2


def test_a_tracker_that_writes_zeros_for_a_lost_body(read):
    assert_the_take(read(VICON.replace(",9,9,9\n", ",9,9,9,0,0,0,0,0,0\n")))


@pytest.mark.parametrize(
    ("text", "body", "message"),
    [
        (motive(), None, "several bodies; set body to one of 'Wand', 'Blimp 1'"),
        (VICON, "airship", "no body called 'airship'; the names are 'Wand', 'Blimp 1'"),
        (motive().replace("Rigid Body", "Marker"), None, "no rigid body"),
        (motive().replace("Wand", "Blimp 1"), None, "line 4: 'Blimp 1' has 2 columns for position x"),
        (motive().replace("Meters", "Cubits"), "Wand", "Length Units"),
        (motive("XYZ").replace("Type,XYZ", "Type,Euler"), "Wand", "order of the Euler angles"),
        (motive().replace("7.020000", "6.5"), "Wand", "line 10: the time goes back"),
        (VICON.replace("Angle ", "Angle (Matrix) "), "Wand", "line 3: rotations as 'Matrix'"),
        (VICON.replace("\n100\n", "\n0\n"), "Wand", "line 2: '0' is not a frame rate"),
        (VICON.replace("rad", ""), "Wand", "no unit"),
        ("0 1 2 3 0 0 0 1\n1 1 2 3 0 0 0 3\n", None, "line 2: the quaternion's length is not 1"),
        ("0 1 2 3 0 0 0 1\n1 1 2 3 0 0 1\n2 1 2 3 0 0 0 1\n", None, "line 2: there are 7 cells"),
        ("0,1,2,3,1,0,0,0\n", None, "line 1: no header found"),
        ("time,x,y,z,yaw\n0,1,2,3,90\n", None, "yaw has no unit"),
        ("time,x,y,z,qx,qy,qz\n0,1,2,3,0,0,0\n", None, "no column called qw"),
        ("time,x,y,z\n0,1,2,3\n10,1,2,3\n20,1,2,3\n", None, r"10 apart, in no unit"),
        ("time,x,y,z\n" + "1.31E+09,1,2,3\n" * 9, None, "line 3: the time repeats"),
        ("time,x,y,z\n0,,,\n", None, "not tracked in any row"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(read, text, body, message):
    with pytest.raises(BlimpError, match=message):
        read(text, body)
