import json
import math
from pathlib import Path

import numpy as np
import pytest

from blimpcore.engines.mixer import Mixer
from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.authority import planned
from blimpctl.config.drive import wrench_of

DT = 0.02
PUSHED = [0, 1, 2, 5]
FOUR = [(0.6, -0.9, 0), (0.6, 0.9, 0), (-0.6, -0.9, 0), (-0.6, 0.9, 0)]
PAIR = [(0, -0.5, 0.2), (0, 0.5, 0.2)]


def tilting(position, low=-135, high=135, **more):
    return {"position_m": position, "max_thrust_n": 1.5, "tilt_range_deg": (low, high)} | more


def fixed(position, tilt=0, azimuth=0, **more):
    return {
        "position_m": position,
        "max_thrust_n": 1.5,
        "fixed_tilt_deg": tilt,
        "azimuth_deg": azimuth,
    } | more


def shaft(low=-180, high=90, **more):
    second = {"position_m": PAIR[1], "max_thrust_n": 1.5, "servo_of": 1} | more
    return [tilting(PAIR[0], low, high, **more), second]


BOTH_WAYS = {"reversible": True, "max_reverse_thrust_n": 0.9}
UPRIGHT = fixed((0, 0, 0.2), -90, **BOTH_WAYS)
X = [fixed((0.4 * x, 0.4 * y, 0.2), 0, -y * (90 - 45 * x)) for x in (1, -1) for y in (-1, 1)]
# These give any small surge, heave and yaw.
WHOLE = {
    "four": [tilting(p) for p in FOUR],
    "four, below the centre of mass": [tilting((x, y, 0.3)) for x, y, _ in FOUR],
    "four, uneven": [tilting(p) for p in [(0.9, -0.5, 0), (0.8, 0.6, 0), (-0.5, -0.9, 0), (-0.6, 0.8, 0.1)]],
    "three": [tilting(p) for p in [(0.3, -0.9, 0), (0.3, 0.9, 0), (-1.2, 0, 0)]],
    "two": [tilting(p) for p in PAIR],
    "two, reversible": [tilting(p, -120, 120, **BOTH_WAYS) for p in PAIR],
    "gondola": [*(fixed(p, **BOTH_WAYS) for p in PAIR), UPRIGHT],
    "x": [*X, UPRIGHT],
    "shaft and tail": [*shaft(-180, 180), fixed((-1.5, 0, 0), 0, 90, **BOTH_WAYS)],
    "two and a one-way pusher": [*(tilting(p, -180, 180) for p in PAIR), fixed((-1.5, 0, 0))],
}
LAYOUTS = WHOLE | {
    "upper half": [tilting(p, -180, 0) for p in PAIR],
    "shaft": shaft(),
    "shaft, reversible": shaft(-90, 90, **BOTH_WAYS),
    "one way": [*(fixed(p) for p in PAIR), *(fixed((x, 0, 0.2), -90) for x in (-0.5, 0.5))],
}


def airship(engines, heaviness_g=0):
    mass = {"centre_of_mass_m": (0, 0, 0.2), "heaviness_g": heaviness_g}
    return Airship.model_validate(dict(load_airship("reference")) | {"engines": engines, "mass": mass})


def mixer_for(engines):
    entries, model = planned(airship(engines))
    return Mixer(entries, model | {"mass": [7.0]})


def tick(mixer, tau, review=True):
    if review:
        mixer.review(0.08)
    mixer.mix(tau, DT)


def settled(mixer, tau, ticks=150):
    for _ in range(ticks):
        tick(mixer, tau)
    return np.array(mixer.delivered())


def mean(mixer, tau, ticks=1000):
    """The mean wrench, and the first servo's mean speed."""
    settled(mixer, tau)
    rows = np.array([[*settled(mixer, tau, 1), mixer.tilt[0]] for _ in range(ticks)])
    return rows[:, :6].mean(axis=0), np.abs(np.diff(rows[:, 6])).mean() / DT


@pytest.mark.parametrize("layout", WHOLE)
def test_surge_heave_and_yaw_are_delivered_in_every_direction(layout):
    rng = np.random.default_rng(1)
    mixer = mixer_for(WHOLE[layout])
    for _ in range(12):
        fx, fz, nz = (rng.uniform(0.1, 0.3, 3) * rng.choice([-1, 1], 3)).tolist()
        delivered = settled(mixer, (fx, 0, fz, 0, 0, nz))
        assert delivered[[0, 2, 5]] == pytest.approx([fx, fz, nz], abs=0.01)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_demand_keeps_to_the_limits_and_is_reported_truly(layout):
    rng = np.random.default_rng(2)
    engines, mixer = airship(LAYOUTS[layout]).engines, mixer_for(LAYOUTS[layout])
    rows = []
    for step in range(700):
        if step % 7 == 0:
            tau = (rng.standard_normal(6) * 10.0 ** rng.integers(-4, 4)).tolist()
        tick(mixer, tau, review=step % 4 == 0)
        rows.append(
            [list(v) for v in (mixer.thrust, mixer.tilt, mixer.throttle, mixer.pushed, mixer.delivered())]
        )
    thrust, tilt, throttle, pushed, delivered = map(np.array, zip(*rows, strict=True))
    low, high = np.transpose([engine.tilt_limits for engine in engines])
    back = np.array([0.9 * engine.reversible for engine in engines])
    assert ((low <= tilt) & (tilt <= high) & (-back <= thrust) & (thrust <= 1.5 + 1e-9)).all()
    assert np.abs(np.diff(tilt, axis=0)).max() <= 6 * DT + 1e-12
    assert np.where(throttle > 0, 1.5, -back) * throttle**2 == pytest.approx(thrust)
    assert np.abs(throttle[throttle != 0]).min() > 0.0699
    assert delivered == pytest.approx(wrench_of(thrust, tilt, engines))
    assert pushed == pytest.approx(delivered[:, PUSHED], abs=1e-4)


@pytest.mark.parametrize("layout", ["four", "two", "gondola", "x"])
@pytest.mark.parametrize("surge", [-50, 50])
def test_level_force_gives_way_before_yaw_and_height(layout, surge):
    mixer = mixer_for(LAYOUTS[layout])
    delivered = settled(mixer, (surge, 0, -0.4, 0, 0, 0.2))
    assert delivered[[2, 5]] == pytest.approx([-0.4, 0.2], abs=1e-3)
    assert delivered[0] / surge > 0.01
    # Two engines lean the hull as they brake, so they keep a reserve.
    assert max(map(abs, mixer.throttle)) == pytest.approx(1, abs=0.1 if layout == "two" else 1e-6)


def test_too_much_height_takes_nothing_from_other_motors():
    delivered = settled(mixer_for(LAYOUTS["x"]), (0.3, -0.2, 50, 0, 0, 0.1))
    assert delivered[PUSHED] == pytest.approx([0.3, -0.2, 0.9, 0.1], abs=2e-3)


def test_an_x_of_one_way_motors_pushes_every_way_and_never_stops_one():
    mixer = mixer_for(LAYOUTS["x"])
    for size in (0, 0.001, 0.5, 40):
        for angle in np.linspace(0, math.tau, 13):
            way = np.array([math.cos(angle), math.sin(angle)])
            tick(mixer, (*(size * way).tolist(), 0, 0, 0, 0.02))
            given = np.hypot(*mixer.pushed[:2])
            assert [*mixer.pushed[:2], mixer.pushed[3]] == pytest.approx([*given * way, 0.02], abs=1e-5)
            assert given == pytest.approx(size, abs=1e-5) if size < 1 else given > 1.4
            assert 0.07 < min(mixer.throttle[:4]) < (0.075 if size < 1 else 0.15)


def test_one_way_motors_turn_the_hull_at_the_cost_of_a_push_ahead():
    for surge in (0, -3):
        delivered = settled(mixer_for(LAYOUTS["one way"]), (surge, 0, -0.5, 0, 0, 0.1))
        assert delivered[[0, 2, 5]] == pytest.approx([0.1, -0.5, 0.05], abs=1e-3)  # the inner motor stands


@pytest.mark.parametrize("share", [-0.6, 0.3, 0.8])
def test_a_thrust_below_idle_is_right_in_the_mean_with_few_restarts(share):
    mixer, thrust = mixer_for(LAYOUTS["gondola"]), share * 0.0049 * (1.5 if share > 0 else 0.9)
    given = np.array([settled(mixer, (0, 0, -thrust, 0, 0, 0), 1)[2] for _ in range(3000)])
    assert -given.mean() == pytest.approx(thrust, rel=0.1)
    assert np.count_nonzero(np.diff(given)) <= 3000 * DT


def test_a_short_dip_does_not_stop_a_one_way_motor():
    mixer = mixer_for(LAYOUTS["one way"])
    settled(mixer, (0.5, 0, -0.5, 0, 0, 0))
    settled(mixer, (-0.5, 0, 0.5, 0, 0, 0), 15)
    assert mixer.throttle == pytest.approx([0.07] * 4)
    settled(mixer, (-0.5, 0, 0.5, 0, 0, 0), 15)
    assert mixer.throttle == [0] * 4


@pytest.mark.parametrize("layout", ["shaft", "shaft, reversible"])
@pytest.mark.parametrize(("surge", "yaw"), [(0, 0.03), (0.03, -0.03), (0.5, 0.1)])
def test_an_upright_shaft_leans_to_turn_and_gives_the_rest_in_the_mean(layout, surge, yaw):
    low, high = (-180, 90) if layout == "shaft" else (-180, 0)
    mixer = mixer_for(shaft(low, high, **({} if layout == "shaft" else BOTH_WAYS)))
    wrench, travel = mean(mixer, (surge, 0, -0.6, 0, 0, yaw), 3000)
    assert wrench[[0, 2]] == pytest.approx([surge, -0.6], abs=0.033)  # two shoves in the 60 s
    assert wrench[5] == pytest.approx(yaw, rel=0.05)
    assert travel < 0.3


def test_a_shaft_leans_further_the_more_its_twist_would_roll_the_hull():
    mixer = mixer_for(shaft(-180, 0, **BOTH_WAYS))
    stiffness = airship(LAYOUTS["shaft"]).hull.stiffness
    for yaw in (0.1, 0.2, 0.3):
        delivered = settled(mixer, (0.2, 0, -0.9, 0, 0, yaw), 40)
        assert delivered[5] == pytest.approx(yaw, rel=0.01) and abs(delivered[3]) < 0.045 * stiffness


def test_a_shaft_that_turns_hard_still_gives_most_of_a_large_lift():
    entries, model = planned(airship(shaft(-90, 90, **BOTH_WAYS)))
    entries[0]["rolling_twist"] = 0.1  # as on a long hull that rolls easily
    mixer = Mixer(entries, model | {"mass": [7.0]})
    assert mean(mixer, (0, 0, -1.5, 0, 0, 0.4))[0][2] < -1


def test_of_three_preloaded_engines_the_two_that_push_less_carry_the_lift():
    places = ((0.3, -0.9, 0), (0.3, 0.9, 0), (-1.2, 0, 0))
    mixer = mixer_for([tilting(place, -135, 135) for place in places])
    settled(mixer, (0, 0, -0.1, 0, 0, 0))
    assert np.sign(mixer.tilt).tolist() == [-1, -1, 1]


def test_the_twist_of_an_upright_shaft_rolls_the_hull_as_asked():
    delivered = settled(mixer_for(LAYOUTS["shaft"]), (0, 0, -0.6, 0.1, 0, 0))
    assert delivered == pytest.approx([0, 0, -0.6, 0.1, 0, 0], abs=1e-5)


@pytest.mark.parametrize("layout", ["upper half", "shaft", "shaft, reversible", "two"])
@pytest.mark.parametrize("lift", [0, 0.03])
def test_small_wandering_demands_neither_flail_the_servos_nor_turn_the_hull(layout, lift):
    mixer, t = mixer_for(LAYOUTS[layout]), DT * np.arange(2000)
    demands = 0.03 * np.transpose([np.sin(1.1 * t), np.sin(0.7 * t)]) + 0.008 * np.sin(np.outer(t, [9, 11]))
    rows = np.array(
        [[*settled(mixer, (fx, 0, fz - lift, 0, 0, 0), 1), *mixer.tilt] for fx, fz in demands.tolist()]
    )
    assert np.abs(np.diff(rows[:, 6:], axis=0)).mean() / DT < 0.7
    assert np.abs(rows[:, 5]).mean() < 0.002


def test_a_servo_at_its_stop_waits_before_it_swings_across():
    mixer = mixer_for([tilting(p, -90, 90, reversible=True) for p in PAIR])
    settled(mixer, (0.2, 0, -0.6, 0, 0, 0))
    settled(mixer, (-0.1, 0, -0.6, 0, 0, 0), 50)
    assert mixer.tilt == pytest.approx([-math.pi / 2] * 2)
    assert settled(mixer, (-0.1, 0, -0.6, 0, 0, 0))[[0, 2]] == pytest.approx([-0.1, -0.6])


def test_preload_turns_a_change_of_sign_into_a_small_move():
    mixer = mixer_for(LAYOUTS["four"])
    assert settled(mixer, (0,) * 6) == pytest.approx(np.zeros(6), abs=1e-12)
    assert mixer.thrust == pytest.approx([0.15] * 4)
    settled(mixer, (0.1, 0, 0, 0, 0, 0))
    forward = np.array(mixer.tilt)
    settled(mixer, (-0.1, 0, 0, 0, 0, 0))
    assert np.abs(forward - mixer.tilt) == pytest.approx([2 * math.atan(0.025 / 0.15)] * 4)


def test_without_preload_servos_stand_still_at_zero_thrust():
    mixer = mixer_for(LAYOUTS["four"])
    mixer.configure(0.0)
    settled(mixer, (0, 0, -1, 0, 0, 0))
    for sign in (0, 1, -1, 0):
        settled(mixer, (sign * 1e-6, 0, sign * 1e-6, 0, 0, 0))
        assert mixer.tilt == pytest.approx([-math.pi / 2] * 4, abs=1e-3)


def test_a_heavy_airship_spends_nothing_on_preload():
    mixer = mixer_for(LAYOUTS["four"])
    settled(mixer, (0, 0, -2, 0, 0, 0), 400)
    assert mixer.thrust == pytest.approx([0.5] * 4)


def test_a_reversible_engine_reverses_in_place_of_turning():
    mixer = mixer_for([tilting(p, -90, 90, reversible=True) for p in PAIR])
    settled(mixer, (1, 0, 0, 0, 0, 0))
    tick(mixer, (-1, 0, 0, 0, 0, 0))
    assert mixer.tilt == pytest.approx([0, 0], abs=1e-3)
    assert mixer.thrust == pytest.approx([-0.5, -0.5])


def test_a_weak_axis_is_left_alone():
    mixer = mixer_for([tilting((x, y, 0), -180, 0) for x, y in [(0.002, -0.5), (0.002, 0.5), (-0.002, 0)]])
    assert settled(mixer, (0, 0, -1.5, 0, 0.1, 0))[2] == pytest.approx(-1.5)
    assert mixer.thrust == pytest.approx([0.5] * 3, rel=1e-5)


def test_a_slightly_tilted_pair_still_serves_surge():
    assert planned(airship([fixed(p, tilt_offset_deg=5) for p in PAIR]))[1]["served"] == [0, 5]


def test_the_authority_is_known_each_way():
    model = planned(airship(LAYOUTS["gondola"]))[1]
    assert model["authority"] == pytest.approx([3, 0, 0.9, 0, 0, 0.9])
    assert model["reverse_authority"] == pytest.approx([1.8, 0, 1.5, 0, 0, 0.9])
    assert model["reversal"] == pytest.approx(0.3)
    assert planned(airship(LAYOUTS["one way"]))[1]["reverse_authority"][0] == 0


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
@pytest.mark.parametrize(("layout", "axes"), [("four", (0, 2, 3, 4, 5)), ("x", range(6))])
def test_a_wrench_that_is_no_number_stops_the_motors_and_leaves_no_trace(bad, layout, axes):
    mixer = mixer_for(LAYOUTS[layout])
    for axis in axes:
        tick(mixer, [bad if i == axis else 0.1 for i in range(6)])
        assert not any(mixer.throttle)
        assert settled(mixer, (0.2, 0, 0, 0, 0, 0))[PUSHED] == pytest.approx([0.2, 0, 0, 0], abs=1e-5)
        assert max(mixer.thrust) < 0.2


@pytest.mark.parametrize(
    "curve",
    [
        {"throttle": [0.1, 0.5, 1], "thrust_n": [0, 0.4, 1.5]},
        {"throttle": [-1, -0.2, 0.2, 1], "thrust_n": [-0.9, -0.01, 0.05, 1.5]},
        {"polynomial": [-0.02, 0.3, 1.0, 0.4]},
        {"polynomial": [0, 0, 3.0]},
    ],
)
def test_a_thrust_curve_gives_the_throttle(curve):
    engines = [fixed(p, thrust_curve=curve, idle_throttle=0, **BOTH_WAYS) for p in PAIR]
    mixer, exact = mixer_for(engines), ThrustCurve(airship(engines).engines[0].for_core()["curve"])
    for thrust in np.linspace(-0.89, 1.49, 200).tolist():
        tick(mixer, (2 * thrust, 0, 0, 0, 0, 0))
        assert mixer.throttle == pytest.approx([exact.throttle(thrust)] * 2, abs=0.005)
    tick(mixer, (0,) * 6)
    assert mixer.throttle == [0, 0]


def test_a_heavy_airship_keeps_its_lift_and_most_of_its_yaw_when_a_servo_meets_its_stop():
    mixer = mixer_for(LAYOUTS["four"])
    settled(mixer, (0, 0, -2, 0, 0, 0), 400)
    delivered = settled(mixer, (0, 0, -2, 0, 0, 2.5))
    assert min(mixer.tilt) == pytest.approx(math.radians(-135))
    assert delivered[2] == pytest.approx(-2, rel=0.05) and 2.1 < delivered[5] <= 2.5


def test_a_hard_turn_leaves_thrust_for_braking():
    mixer = mixer_for(LAYOUTS["four"])
    settled(mixer, (0, 0, -1.8, 0, 0, 0), 400)
    delivered = settled(mixer, (-3.4, 0, -1.8, 0, 0, 3))
    assert delivered[0] < -0.5 and delivered[5] > 1


def test_the_plan_in_a_first_release_configuration_is_still_read():
    config = json.loads((Path(__file__).with_name("data") / "mixer-v1.json").read_text())
    tau = (0.3, 0, -0.2, 0, 0, 0.1)
    assert settled(Mixer(config["engines"], config["model"]), tau)[PUSHED] == pytest.approx(
        [0.3, 0, -0.2, 0.1], abs=1e-4
    )
