import numpy as np
import pytest

from blimpctl.errors import BlimpError
from tests.support.motion import assert_consistent, build, sizes

SQUARE = [(0, 0, -1), (3, 0, -1), (3, 3, -1), (0, 3, -1)]


def route(**keys):
    return build(kind="waypoints", **keys)


@pytest.mark.parametrize("seed", range(12))
def test_a_cruise_meets_every_waypoint_within_its_limits_and_its_boxes(seed):
    random = np.random.default_rng(seed)
    steps = random.normal(size=(random.integers(2, 9), 3))
    points = np.cumsum(steps * 10 ** random.uniform(-2, 1, (len(steps), 1)), axis=0)
    speed, acceleration = random.uniform(0.1, 1), random.uniform(0.01, 0.2)
    path = route(points_m=points.tolist(), speed_m_s=speed, acceleration_m_s2=acceleration)
    starts = [start for start, _ in path.legs]
    np.testing.assert_allclose(path.sample([*starts, path.duration])[0], points, atol=1e-9)

    t, step = np.linspace(0, path.duration, 40_000, retstep=True)
    p, v, a = path.sample(t)
    assert_consistent(p, v, a, step)
    assert sizes(v).max() <= speed * (1 + 1e-9) and sizes(a).max() <= acceleration * (1 + 1e-9)
    np.testing.assert_allclose(v[[0, -1]], 0, atol=1e-9)
    leg = np.searchsorted(starts, t, "right") - 1
    assert ((p - points[leg]) * (p - points[leg + 1]) <= 1e-9).all()


def test_a_straight_leg_takes_the_least_time_its_limits_allow():
    assert route(points_m=[(0, 0, 0), (6, 8, 0)]).duration == pytest.approx(10 / 0.2 + 0.2 / 0.01, rel=0.01)


def test_waits_and_repeated_points():
    path = route(points_m=[(0, 0, 0), (2, 0, 0), (2, 0, 0), (4, 0, 0)], waits_s=[0, 4, 6, 0])
    arrival, name = path.legs[1]
    assert name == "leg 3 (waypoint 3 to 4)"
    p = path.sample(arrival + np.array([0, 5, 10, 11]))[0][:, 0]
    assert p[:3] == pytest.approx(2) and p[3] > 2.001


def test_timed_waypoints_are_met_on_time():
    path = route(points_m=SQUARE, times_s=[5, 30, 70, 100], waits_s=[0, 10, 0, 0])
    np.testing.assert_allclose(
        path.sample([0, 5, 30, 35, 40, 70, 100])[0], np.repeat(SQUARE, [2, 3, 1, 1], 0)
    )
    assert_consistent(*path.sample(np.arange(0, 110, 0.01)), step=0.01)


def test_times_beyond_the_limits_name_the_leg_and_a_stretch_that_works():
    with pytest.raises(BlimpError, match=r"leg 2 \(waypoint 2 to 3\) needs 0.45 m/s.*2.25 times as long"):
        route(points_m=SQUARE, times_s=[0, 30, 40, 70], max_speed_m_s=0.2001)
    assert route(points_m=SQUARE, times_s=[0, 67.5, 90, 157.5], max_speed_m_s=0.2001).duration == 157.5


def test_one_waypoint_is_a_hold():
    assert route(points_m=[(1, 2, 3)]).sample([0, 9])[0].tolist() == [[1, 2, 3]] * 2


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x,y,z\n0,0,0\n1,2,-3\n", {}),
        ("x,y,z\n0,0,0\n100,-200,300\n", {"axes": "z-up", "units": "cm"}),
        ("x,y,z\n0,0,0\n1,3,2\n", {"axes": "Y-up"}),
        ("East;North;Altitude\n0;0;0\n2;1;3\n", {}),
        ("north,east,down\n0,0,0\n1,2,-3\n", {"axes": "enu"}),
        ("x,y,height\n0,0,0\n1,2,3\n", {}),
        ("x,y,z\n5,5,5\n6,7,2\n", {"start_m": (0, 0, 0)}),
    ],
)
def test_a_table_comes_out_in_ned_metres(tmp_path, text, keys):
    (tmp_path / "route.csv").write_text(text)
    assert route(file=tmp_path / "route.csv", **keys).sample(1e5)[0][0] == pytest.approx([1, 2, -3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,y,z\n0,0,0,0\n\n9,1,0,0\n9,2,0,0\n", "line 5: the time must be later"),
        ("time,x,y,z,wait\n0,0,0,0,20\n10,1,0,0,\n", "line 3: the time must be later"),
        ("time,x,y,z\n0,0,0,0\n,1,0,0\n", "line 3: time has no value"),
        ("x,y,z,wait\n0,0,0,-1\n", "line 2: the wait must be"),
        ("x,y,z\n0,0,0\n1e300,0,0\n", "line 3: more than 100 km"),
        ("x,y,z\n" + "0,0,0\n" * 10_001, "line 10002: past the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_row_is_named(tmp_path, text, message):
    (tmp_path / "route.csv").write_text(text)
    with pytest.raises(BlimpError, match=message):
        route(file=tmp_path / "route.csv")


def test_a_column_of_numbers_is_not_left_out_in_silence(tmp_path, caplog):
    (tmp_path / "route.csv").write_text("no,x,y,z,speed\n1,0,0,0,1\n2,1,0,0,2\n")
    route(file=tmp_path / "route.csv")
    assert "not used: 'speed';" in caplog.text
