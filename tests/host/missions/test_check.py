import math

import numpy as np
import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.mission import Mission
from blimpctl.config.scenario import load_scenario
from blimpctl.missions import build_trajectory, check_mission, load_mission
from blimpctl.missions.check import floor_warning
from blimpctl.missions.demand import Authority, demand
from blimpctl.sim.flight import fly
from tests.support.motion import build, sizes

REFERENCE = load_airship("reference")


def airship(engine=(), **tables):
    data = REFERENCE.model_dump()
    data["engines"] = [each | dict(engine) for each in data["engines"]]
    return Airship(**data | {name: data[name] | keys for name, keys in tables.items()})


def flown(mission, seconds):
    start = {"behind_m": 0, "spread_m": 0, "yaw_spread_rad": 0, "lead_in": True}
    return fly(
        load_scenario("helix").changed(mission=mission, duration_s=seconds, score_after_s=30, start=start), 0
    )


@pytest.mark.parametrize("name", ["paper-exp1", "hold", "helix", "figure-eight"])
def test_the_bundled_scenarios_pass(name):
    assert check_mission(build_trajectory(load_mission(name)), REFERENCE, 160) == []


def test_authority_matches_the_engines_geometry():
    # Four engines of 1.5 N, 0.9 m out, that tilt to 135°: astern they give cos 45° of their thrust.
    astern = math.cos(math.pi / 4)
    most = [[6, 0, 0], [-6 * astern, 0, 0], [0, -6, 0], [0, 0, 6 * astern * 0.9]]
    assert Authority(REFERENCE, np.full(3, 1e-9)).load(np.array(most)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("keys", "vehicle", "cause"),
    [
        ({"kind": "circle", "radius_m": 0.1}, airship({"max_thrust_n": 15}), "turning at 115°/s with 88°"),
        ({"kind": "figure-eight", "speed_m_s": 0.6}, REFERENCE, "while its nose swings round"),
        ({"kind": "circle", "speed_m_s": 1.6, "radius_m": 15}, REFERENCE, "with the Munk moment"),
        ({"kind": "line", "speed_m_s": 2.5}, REFERENCE, "Munk moment in pitch"),
        ({"kind": "line", "speed_m_s": 1.4}, load_airship("small"), "turns the nose aside"),
        ({"kind": "line", "velocity_m_s": (0, 0, -2)}, REFERENCE, "5.5 N of upward thrust"),
        ({"kind": "line", "speed_m_s": 1.5}, airship({"max_thrust_n": 0.1}), "0.41 N of forward thrust"),
        (
            {"kind": "line", "duration_s": 30, "acceleration_m_s2": 0.03},
            airship({"tilt_range_deg": (-110, 110), "max_thrust_n": 0.15}),
            "braking thrust",
        ),
    ],
    ids=["turn rate", "change of turn", "yaw moment", "pitch", "veer", "climb", "drag", "no reverse"],
)
def test_names_the_cause_and_the_fastest_pace_that_passes(keys, vehicle, cause):
    [finding] = check_mission(build(**keys), vehicle, 60)
    assert cause in finding.cause
    slower = build(**keys, pace=finding.pace)
    assert check_mission(slower, vehicle, 60 / finding.pace / 1.01) == []
    assert sizes(slower.sample(np.arange(60))[1]).max() == pytest.approx(finding.speed_m_s, rel=0.1)
    [again] = check_mission(build(**keys, pace=1.15 * finding.pace), vehicle, 60 / finding.pace / 1.15)
    assert again.pace == pytest.approx(finding.pace, rel=0.05)


def test_names_only_the_leg_that_fails():
    points = [(0, 0, 0), (3, 0, 0), (3, 0, -4), (6, 0, -4)]
    [finding] = check_mission(build(kind="waypoints", points_m=points, times_s=[0, 40, 46, 90]), REFERENCE)
    assert finding.leg == "leg 2 (waypoint 2 to 3)" and 40 <= finding.time_s <= 46
    assert f"{finding.speed_m_s:g} m/s would do" in str(finding)


def test_the_geofence():
    fenced = airship(safety={"fence_min_m": (-1, -1, -3), "fence_max_m": (4, 2, 0.5)})
    route = build(kind="waypoints", points_m=[(0, 0, -1), (4, 0, -1), (4, 2.5, -1)])
    [finding] = check_mission(route, fenced)
    assert finding.leg.startswith("leg 2") and finding.pace is None
    assert finding.cause == "it leaves the geofence at y = 2 m, by up to 0.5 m"
    assert check_mission(route, fenced, duration=20) == []
    assert check_mission(route, fenced, duration=20, start=(-2, 0, 0))[0].leg == "the lead-in"


def test_no_speed_helps_an_airship_too_heavy_to_hover():
    [finding] = check_mission(build(kind="paper"), airship(mass={"heaviness_g": 500}))
    assert "ballast" in finding.cause and finding.pace is None


@pytest.mark.parametrize("at", [10, 10.05])
@pytest.mark.parametrize(
    ("position", "cause"),
    [
        ("0.1 * t, 1.0 * (t > AT), 0", "jumps by 1 m"),
        ("0.3 * min(t, AT), 0.3 * max(t - AT, 0), 0", "engines"),
    ],
)
def test_a_function_with_a_jump_or_a_corner(tmp_path, position, cause, at):
    (tmp_path / "m.py").write_text(f"AT = {at}\ndef position(t): return {position}")
    [finding] = check_mission(build(kind="python", file=tmp_path / "m.py"), REFERENCE, 20)
    assert cause in finding.cause and finding.time_s == pytest.approx(10, abs=0.2)


def test_the_pace_advised_for_a_corner_passes(tmp_path):
    (tmp_path / "m.py").write_text("def position(t): return 0.3 * min(t, 10), 0.3 * max(t - 10, 0), 0")
    keys = {"kind": "python", "file": tmp_path / "m.py", "duration_s": 40}
    [finding] = check_mission(build(**keys), REFERENCE)
    assert check_mission(build(**keys, pace=finding.pace), REFERENCE) == []


def test_the_predicted_turn_is_the_one_the_simulator_flies():
    mission = Mission(kind="circle", acceleration_m_s2=0.03)
    flight = flown(mission, 60)
    late = flight.t > 40
    need = demand(REFERENCE, *build_trajectory(mission).sample(50)[1:])
    u, v = flight.velocity[late, :2].mean(axis=0)
    assert math.atan2(-v, u) == pytest.approx(need.sideslip[0], abs=math.radians(3))
    assert flight.delivered[late][:, [0, 5]].mean(axis=0) == pytest.approx(need.wrench[0, [0, 2]], rel=0.2)


@pytest.mark.parametrize(
    "keys",
    [{"kind": "circle", "speed_m_s": 1.5}, {"kind": "figure-eight", "speed_m_s": 0.7, "radius_m": 1.5}],
    ids=["thrust", "change of turn"],
)
def test_the_simulator_loses_a_refused_mission_and_holds_it_at_the_advised_pace(keys):
    fast = Mission(**keys, acceleration_m_s2=0.04)
    [finding] = check_mission(build_trajectory(fast), REFERENCE)
    assert flown(fast, 70).score.norm > 1
    assert flown(fast.model_copy(update={"pace": finding.pace}), 70).score.norm < 0.6


def test_the_floor_is_a_warning_and_no_finding():
    dip = build(kind="waypoints", points_m=[(0, 0, -1), (1, 0, 0.5)], times_s=[0, 60])
    assert check_mission(dip, REFERENCE) == []
    assert "goes 0.5 m below the floor (safety.floor_z_m = 0), first at 37 s" in floor_warning(dip, REFERENCE)
    assert floor_warning(dip, REFERENCE, 30) == floor_warning(dip, airship(safety={"floor_z_m": 0.6})) == ""
    assert "touches the floor" in floor_warning(build(kind="circle"), REFERENCE)


@pytest.mark.parametrize(("speed", "passes"), [(0.3, True), (0.5, False)])
def test_a_figure_eight_that_real_parts_cannot_follow_is_refused(speed, passes):
    eight = build_trajectory(Mission(kind="figure-eight", radius_m=2, speed_m_s=speed))
    findings = check_mission(eight, load_airship("reference"), 100)
    assert ["would drift" in finding.cause for finding in findings] == ([] if passes else [True])
