from pathlib import Path

import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import bundled_names
from blimpctl.config.starter import write_starter
from blimpctl.errors import BlimpError
from blimpctl.missions import check_mission
from blimpctl.missions.abilities import cannot
from tests.support.command import blimpctl
from tests.support.motion import build

DATA = Path(__file__).with_name("data")


def motor(x, y, tilt=0, azimuth=0, **more):
    return {
        "position_m": (x, y, 0.1),
        "max_thrust_n": 0.2,
        "fixed_tilt_deg": tilt,
        "azimuth_deg": azimuth,
    } | more


def small(heaviness_g=6, engines=None):
    data = load_airship("small").model_dump()
    data["mass"]["heaviness_g"] = heaviness_g
    return Airship(**data | ({"engines": engines} if engines else {}))


UP = motor(0, 0, -90)
AHEAD = motor(0, 0, reversible=True)
PAIR = [motor(0, y, reversible=True) for y in (-0.2, 0.2)]
CLOSE = [
    {"position_m": (0, -0.02, 0.1), "max_thrust_n": 0.2, "tilt_range_deg": (-180, 0)},
    {"position_m": (0, 0.02, 0.1), "max_thrust_n": 0.2, "servo_of": 1},
]
ONE_WAY = [motor(0, -0.2), motor(0, 0.2), motor(0.1, 0, -90), motor(-0.1, 0, -90)]


@pytest.mark.parametrize("name", bundled_names("airship"))
def test_the_bundled_airships_can_do_everything(name):
    assert cannot(load_airship(name)) == []


@pytest.mark.parametrize(
    ("airship", "starts"),
    [
        (small(6, ONE_WAY), ["it cannot stop or hold"]),
        (small(0, ONE_WAY), ["it cannot descend", "it cannot stop or hold"]),
        (small(6, [AHEAD, UP]), ["it cannot turn, and"]),
        (small(6, [AHEAD, UP, motor(-0.5, 0, 0, 90)]), ["it cannot turn right"]),
        (small(6, [AHEAD, UP, motor(-0.5, 0, 0, 90, reversible=True)]), []),
        (small(6, CLOSE), ["it cannot turn briskly"]),
        (small(0, PAIR), ["it cannot climb, descend"]),
        (small(6, [UP, UP]), ["it cannot fly forward", "it cannot turn"]),
        (small(0), ["it cannot descend or hold its height: no engine can push down"]),
        (small(45), ["it cannot climb or hold its height: the engines lift 41 g"]),
        (small(6, [*PAIR, UP | {"max_thrust_n": 5.5}]), ["engines[3].max_thrust_n: is it in grams?"]),
    ],
)
def test_each_lack_is_named_and_fails_any_mission(airship, starts):
    sentences = cannot(airship)
    assert len(sentences) == len(starts) and all(map(str.startswith, sentences, starts))
    assert [finding.cause for finding in check_mission(build(kind="hold"), airship, 10)] == sentences


def test_servos_that_stop_at_upright_cannot_hold():
    result = blimpctl("mission", DATA / "tilt_90.toml", DATA / "tilt_90_hold.toml")
    assert (result.exit_code, "cannot stop or hold" in result.output) == (1, True)


def test_thrust_in_grams_is_refused(tmp_path):
    path = write_starter(str(tmp_path / "mine"))[0]
    path.write_text(path.read_text("utf-8").replace("max_thrust_n = 1.5", "max_thrust_n = 150", 1), "utf-8")
    with pytest.raises(BlimpError, match=r"engines\[1\].max_thrust_n: is it in grams\? Then write 1.47"):
        load_airship(path)


def test_side_thrust_needs_no_turn_but_has_its_own_limit():
    disc = load_airship("disc")
    assert check_mission(build(kind="circle", radius_m=0.1, speed_m_s=0.12), disc, 30) == []
    [finding] = check_mission(build(kind="circle", radius_m=0.5, speed_m_s=0.5), disc, 30)
    assert "level thrust" in finding.cause and 0.2 < finding.speed_m_s < 0.4


def test_three_servos_close_together_cannot_turn_without_tipping_the_hull():
    def with_arm(arm):
        places = ((0.3, -arm, 0), (0.3, arm, 0), (-1.2, 0, 0))
        engines = [{"position_m": p, "max_thrust_n": 1.5, "tilt_range_deg": (-135, 135)} for p in places]
        return Airship(**dict(load_airship("reference")) | {"engines": engines})

    assert "tips the hull" in cannot(with_arm(0.4))[0] and cannot(with_arm(0.9)) == []
