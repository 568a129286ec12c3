import json
import math

import numpy as np
import pytest

from blimpctl import load_scenario
from blimpctl.frames import from_euler
from blimpctl.logs.record import Flight, Score
from blimpctl.missions import build_trajectory, check_mission
from blimpctl.studies import campaign
from blimpctl.studies.fleet import LAYOUTS, random_airship, random_flight
from blimpctl.studies.trial import Outcome, as_toml, oscillation
from tests.support.command import blimpctl


def test_random_airships_are_of_every_size_and_shape():
    rng = np.random.default_rng(0)
    axes = np.array([random_airship(rng, layout).envelope.semi_axes for layout in list(LAYOUTS) * 30])
    assert (2 * axes[:, 0].min(), 2 * axes[:, 0].max()) == pytest.approx((0.6, 6), rel=0.07)
    fineness = axes[:, 0] / axes[:, 1]
    assert (fineness.min(), fineness.max()) == pytest.approx((1, 4), rel=0.1)
    assert (axes[:, 2] < axes[:, 1]).any()


@pytest.mark.parametrize("number", range(len(LAYOUTS)))
def test_a_random_flight_passes_the_check_and_can_be_written_down(folder, number):
    flight = random_flight(1, number)
    assert (flight.real, flight.sensors.velocity) == (True, "none")
    assert not check_mission(build_trajectory(flight.mission), flight.airship, flight.duration_s)
    (folder / "again.toml").write_text(as_toml(flight), encoding="utf-8")
    assert load_scenario("again.toml") == flight == random_flight(1, number)


def test_a_fleet_campaign_names_what_oscillates_and_can_be_extended(folder, monkeypatch):
    flown = []

    def attempt(_, scenario):
        flown.append(scenario.airship.name)
        return Outcome(Score(0, 0, 0, 0.1, 0, 0, 0), oscillation="it swings" * (scenario.name == "one servo"))

    monkeypatch.setattr(campaign, "attempt", attempt)
    for flights, status in ((2, 0), (3, 1)):
        done = blimpctl("campaign", "--fleet", "--flights", flights, "--workers", 1, "--out", "o", "--json")
        assert done.exit_code == status
    assert len(set(flown)) == len(flown) == 3
    assert [failure["cause"] for failure in json.loads(done.stdout)["failures"]] == [
        "it oscillates: it swings"
    ]


@pytest.mark.parametrize(
    ("period", "sizes", "said"),
    [
        (60, {"north": 0.3, "yaw_rate": 0.5, "pitch": 0.1, "servos": 0.7}, ""),
        (2, {"pitch": 0.1}, "it swings by 4.0° RMS"),
        (5, {"north": 0.2}, "it hunts by 0.14 m RMS"),
        (5, {"yaw_rate": 0.7}, "its nose wags at 0.45 rad/s"),
        (math.inf, {"yaw_rate": 0.7}, "it turns 6.7 times a minute"),
        (2, {"servos": 2}, "its servos travel 2.0 rad/s"),
    ],
)
def test_a_limit_cycle_is_told_from_riding_a_draught(period, sizes, said):
    t = np.arange(1600) / 10
    wave, zeros = np.cos(math.tau * t / period), np.zeros((len(t), 6))
    north, pitch, yaw_rate = (sizes.get(key, 0) * wave for key in ("north", "pitch", "yaw_rate"))
    motion = np.outer(north, (1, 0, 0)), from_euler(0, pitch, 0), np.outer(yaw_rate, np.eye(6)[5])
    score = Score(0, 0, 0, 0, 0, sizes.get("servos", 0), 0)
    flight = Flight(t, *motion, zeros[:, :3], *[zeros] * 5, (0, 0, 0), score)
    assert oscillation(flight, 80) == said
