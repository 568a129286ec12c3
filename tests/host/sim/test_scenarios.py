"""The published targets with a few flights each, and the behaviour around them."""

import numpy as np
import pytest

from blimpctl import load_airship, load_scenario, simulate
from blimpctl.config.airship import Airship
from blimpctl.frames import to_euler
from blimpctl.studies.fleet import random_flight
from blimpctl.studies.trial import attempt, error_limit
from tools.bench.scenarios import ROOM_AIRSHIPS, ROOM_TARGETS, figures
from tools.targets import MEAN_SERVO_RATE_RAD_S, WORST_ERROR_M


def flown(name, controller=None, **changes):
    run = simulate(load_scenario(name).changed(**{"flights": 1, "seed": 11} | changes), controller, workers=1)
    assert [flight.disarmed_s for flight in run.flights] == [None] * len(run.flights)
    return run


def yaw_travel(flight, after_s):
    yaw = np.unwrap(np.array(to_euler(flight.quaternion[flight.t >= after_s])).reshape(-1, 3)[:, 2])
    return np.abs(np.diff(yaw)).sum()


@pytest.mark.parametrize("name", WORST_ERROR_M)
def test_tracking_meets_its_target(name):
    run = flown(name, flights=2)
    assert run.score.norm < WORST_ERROR_M[name]
    assert run.score.servo_rate < MEAN_SERVO_RATE_RAD_S
    if name == "hold":
        assert max(yaw_travel(flight, 80) for flight in run.flights) < np.pi


@pytest.mark.parametrize(("name", "limit"), [("paper-exp1", 0.3497), ("paper-exp2", 0.4594)])
def test_the_papers_law_trails_by_delta_and_beats_its_real_flights(name, limit):
    assert 0.18 < flown(name, "paper", flights=3).score.norm < limit


@pytest.mark.parametrize("airship", ["small", "large"])
def test_derived_gains_fly_other_airships(airship):
    assert flown("helix", airship=airship, duration_s=100).score.norm < 0.1


@pytest.mark.parametrize(
    "engines",
    [
        [{"position_m": (0, y, 0.3), "tilt_range_deg": (-135, 135)} for y in (-0.7, 0.7)],
        [
            {"position_m": p, "tilt_range_deg": (-135, 135)}
            for p in ((0.3, -0.9, 0), (0.3, 0.9, 0), (-1.2, 0, 0))
        ],
        [{"position_m": (0, y, 0.3), "tilt_range_deg": (-90, 90), "reversible": True} for y in (-0.7, 0.7)],
        [
            {"position_m": (0, y, 0.3), "fixed_tilt_deg": tilt, "reversible": True}
            for y, tilt in ((-0.7, 0), (0.7, 0), (0, -90))
        ],
    ],
    ids=["two", "three", "reversible", "fixed"],
)
def test_other_engine_layouts_fly(engines):
    data = dict(load_airship("reference")) | {
        "engines": [{"max_thrust_n": 1.5} | engine for engine in engines]
    }
    assert flown("paper-exp1", airship=Airship(**data), duration_s=100).score.norm < 0.1


def test_when_the_reference_stops_the_airship_stays_near_and_comes_to_rest():
    mission = {"kind": "line", "velocity_m_s": (0.15, 0, 0), "duration_s": 50}
    run = flown("paper-exp1", mission=mission, flights=2, duration_s=200, score_after_s=40)
    assert run.score.norm < 0.1
    assert max(yaw_travel(flight, 140) for flight in run.flights) < np.pi / 2


def test_an_airship_that_starts_facing_away_ends_up_nose_first():
    flight = flown("paper-exp1", start={"yaw_deg": 180}, duration_s=120).flights[0]
    assert flight.score.norm < 0.05
    assert flight.velocity[-1, 0] == pytest.approx(0.05, abs=0.01)


def test_whole_pose_at_one_hertz_flies():
    assert flown("paper-exp1", sensors={"rate_hz": 1, "velocity": "none"}, duration_s=120).score.norm < 0.1


def test_delay_loss_gusts_and_a_wrong_model_together():
    run = flown(
        "helix",
        duration_s=120,
        radio={"delay_s": 0.15, "loss": 0.3},
        sensors={"velocity": "full"},
        wind={"gust_m_s": 0.01},
        truth={"mass_scale": 0.7, "thrust_scale": 1.3, "drag_scale": 0.7},
    )
    assert run.score.norm < 0.25


@pytest.mark.parametrize(("thrust", "mass", "heaviness_g"), [(0.7, 1.3, 0), (1.3, 0.7, 200)])
def test_engines_half_or_twice_as_strong_as_stated_do_not_make_it_weave(thrust, mass, heaviness_g):
    truth = {"thrust_scale": thrust, "mass_scale": mass, "heaviness_g": heaviness_g}
    flight = flown("helix", duration_s=120, radio={"delay_s": 0.15}, truth=truth).flights[0]
    assert flight.score.norm < 0.1
    assert yaw_travel(flight, 80) == pytest.approx(0.1 * 40, rel=0.05)


@pytest.mark.parametrize(
    ("airship", "name"),
    [
        ("reference", "room-eight"),
        ("small", "room-hold"),
        ("gondola", "room-exp1"),
        (ROOM_AIRSHIPS[2], "room-hold"),
    ],
    ids=["reference", "small", "gondola", "round"],
)
def test_real_parts_in_moving_air(airship, name):
    run = flown(name, airship=airship, duration_s=140)
    got, most = figures(run), ROOM_TARGETS[name]
    assert got.worst_m < most.median_m
    assert got.servos_rad_s < most.servos_rad_s and got.turns_a_minute < most.turns_a_minute
    flight = run.flights[0]
    assert np.degrees(to_euler(flight.quaternion[flight.t > 80])[:, :2].std(axis=0)).max() < 1


def test_side_thrust_holds_in_moving_air_without_turning():
    run = flown("room-hold", airship="disc", duration_s=100)
    assert run.score.norm < 0.05 and yaw_travel(run.flights[0], 80) < 0.5


def test_a_pose_too_slow_to_show_the_swing_does_not_end_the_flight():
    changes = {"sensors": {"rate_hz": 1}, "flaws": {"link_loss": 0}, "duration_s": 100}
    assert flown("room-hold", airship="small", **changes).score.norm < 0.5


def test_a_fast_line_is_held_against_the_munk_moment():
    mission = {"kind": "line", "velocity_m_s": (0.6, 0, 0)}
    changes = {"mission": mission, "start": {"lead_in": True}, "duration_s": 90, "score_after_s": 60}
    assert flown("paper-exp1", airship="small", **changes).score.norm < 0.1


def test_a_tail_motor_does_not_shove_the_hull_away():
    flight = random_flight(0, 44)
    assert flight.name == "tail motor"
    assert simulate(flight, workers=1).score.norm < 0.2 * flight.airship.envelope.length_m


def test_a_preload_that_leans_the_hull_does_not_feed_its_swing():
    places = ((0.3, -0.9, 0), (0.3, 0.9, 0), (-1.2, 0, 0))
    engines = [{"position_m": p, "max_thrust_n": 1.5, "tilt_range_deg": (-135, 135)} for p in places]
    airship = Airship(**dict(load_airship("reference")) | {"engines": engines})
    flight = flown("room-hold", airship=airship, seed=0, duration_s=140).flights[0]
    assert np.degrees(to_euler(flight.quaternion[flight.t > 80])[:, 1].std()) < 3


@pytest.mark.parametrize("airship", ["reference", "gondola"])
def test_a_far_reference_is_reached_at_nearly_the_speed_of_approach(airship):
    start = {"position_m": (0, 4, -2), "spread_m": 0, "yaw_deg": 0}
    run = flown("room-hold", airship=airship, start=start, duration_s=40, score_after_s=34)
    assert run.score.norm < 0.3


def test_stiff_surge_does_not_feed_the_slow_swing_of_a_large_hull():
    scenario = random_flight(0, 541).changed(duration_s=80, score_after_s=50)
    flight = simulate(scenario, workers=1).flights[0]
    assert np.degrees(to_euler(flight.quaternion[flight.t > 50])[:, 1].std()) < 3


@pytest.mark.parametrize(
    ("seed", "number", "layout"),
    [
        pytest.param(0, 34, "one servo", id="rocks"),
        pytest.param(0, 90, "one servo", id="hunts"),
        pytest.param(0, 64, "four servos", id="wags"),
        pytest.param(3, 422, "three servos", id="runs out of yaw"),
        pytest.param(3, 455, "two wide servos", id="pitches as it leans"),
        pytest.param(2, 519, "two wide servos", id="rolls on its preload"),
        pytest.param(3, 131, "gondola", id="turns about for nothing"),
        pytest.param(1, 411, "gondola", id="weaves at full yaw"),
    ],
)
def test_hard_random_airships_neither_diverge_nor_oscillate(seed, number, layout):
    scenario = random_flight(seed, number)
    assert scenario.name == layout and not attempt(None, scenario).failure(error_limit(scenario))
