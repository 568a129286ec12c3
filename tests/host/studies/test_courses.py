import numpy as np
import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.base import bundled_names
from blimpctl.config.edit import update_toml
from blimpctl.config.scenario import load_scenario
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory, check_mission
from blimpctl.studies.courses import choose_scenarios
from blimpctl.studies.trial import as_toml, perturbed


@pytest.mark.parametrize("name", bundled_names("airship"))
def test_an_airship_alone_gets_six_courses_that_it_can_fly(name):
    courses = choose_scenarios([name])
    assert len(courses) == 6
    for course in courses:
        assert course.airship.engines == load_airship(name).engines
        assert check_mission(build_trajectory(course.mission), course.airship, course.duration_s) == []


def test_named_scenarios_are_flown_by_the_named_airship_in_any_order(folder):
    update_toml("mine.toml", {("name",): "mine"})
    chosen = choose_scenarios(["HELIX", "mine.toml", "short.toml"])
    assert [(s.name, s.airship.name) for s in chosen] == [("helix", "mine"), ("[red]short", "mine")]


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["mine.toml", "reference"], "name one airship"),
        (["paper-sim"], "no engines"),
        (["helics"], "did you mean 'helix'"),
        (["refrence"], "did you mean 'reference'"),
        (["absent.toml"], "no such file"),
    ],
)
def test_bad_names_are_refused(folder, names, said):
    with pytest.raises(BlimpError, match=said):
        choose_scenarios(names)


def test_perturbations_fill_their_stated_ranges():
    heavy = load_scenario("heavy")
    drawn = [perturbed(heavy, (0, n)) for n in range(200)]
    values = np.array(
        [
            (s.truth.mass_scale, s.truth.drag_scale, s.truth.thrust_scale, s.radio.delay_s, s.radio.loss)
            for s in drawn
        ]
    )
    np.testing.assert_allclose(values.min(axis=0), [0.7, 0.7, 0.7, 0, 0], atol=0.015)
    np.testing.assert_allclose(values.max(axis=0), [1.3, 1.3, 1.3, 0.15, 0.3], atol=0.015)
    assert {s.truth.heaviness_g for s in drawn} == {(200,), (-50,)}
    assert len({s.seed for s in drawn}) == 200
    assert (drawn[0].start.yaw_spread_rad, drawn[0].start.spread_m) == (np.pi, 3.35)


@pytest.mark.parametrize("name", bundled_names("airship"))
def test_a_flight_written_down_loads_as_itself(folder, name):
    for course in choose_scenarios([name]):
        flight = perturbed(course, (1,))
        (folder / "again.toml").write_text(as_toml(flight), encoding="utf-8")
        assert choose_scenarios(["again.toml"]) == [flight]


def test_a_flight_carries_nothing_of_the_network(folder):
    update_toml("mine.toml", {("link", "ssid"): "hangar", ("link", "password"): "open sesame"})
    flight = perturbed(choose_scenarios(["mine.toml", "hold"])[0], (1,))
    assert flight.airship.link.password is None
    assert "hangar" not in as_toml(flight)


def test_slow_pose_is_spared_the_loss_that_would_trip_its_failsafe():
    assert {perturbed(load_scenario("pose-only"), (n,)).radio.loss for n in range(20)} == {0}
