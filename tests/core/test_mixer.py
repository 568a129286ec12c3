import math

import numpy as np
import pytest

from blimpcore.engines.mixer import Mixer
from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.mixer_plan import plan

FOUR = [(0.6, -0.9, 0), (0.6, 0.9, 0), (-0.6, -0.9, 0), (-0.6, 0.9, 0)]
SQUARE = {"polynomial": [0, 0, 1.5]}


def engine(position, low=-135, high=135, reversible=False, curve=SQUARE):
    tilts = {"tilt_min": math.radians(low), "tilt_max": math.radians(high), "tilt_rate": 6.0}
    return {"position": position, "max_thrust": 1.5, "reversible": reversible, "curve": curve, **tilts}


def mixer_for(engines):
    return Mixer(*plan(engines))


def tick(mixer, tau, review=True):
    if review:
        mixer.review(0.08)
    mixer.mix(tau, 0.01)


def settled(mixer, tau, ticks=150):
    for _ in range(ticks):
        tick(mixer, tau)
    return np.array(mixer.delivered())


LAYOUTS = {
    "four": [engine(p) for p in FOUR],
    "four, below the centre of mass": [engine((x, y, 0.3)) for x, y, _ in FOUR],
    "four, uneven": [engine(p) for p in [(0.9, -0.5, 0), (0.8, 0.6, 0), (-0.5, -0.9, 0), (-0.6, 0.8, 0.1)]],
    "three": [engine(p) for p in [(0.3, -0.9, 0), (0.3, 0.9, 0), (-1.2, 0, 0)]],
    "two": [engine((0, y, 0.2)) for y in (-0.5, 0.5)],
    "two, reversible": [engine((0, y, 0.2), -120, 120, True) for y in (-0.5, 0.5)],
    "fixed": [engine((0, y, 0), 0, 0, True) for y in (-0.5, 0.5)] + [engine((0, 0, 0.2), -90, -90, True)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_surge_heave_and_yaw_are_delivered_in_every_direction(layout):
    rng = np.random.default_rng(1)
    mixer = mixer_for(LAYOUTS[layout])
    for _ in range(25):
        fx, fz, nz = rng.uniform(-0.25, 0.25, 3).tolist()
        delivered = settled(mixer, (fx, 0, fz, 0, 0, nz))
        assert delivered[[0, 2, 5]] == pytest.approx([fx, fz, nz], abs=1e-6)
        assert delivered[1] == 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_demand_keeps_to_the_limits_and_is_reported_truly(layout):
    rng = np.random.default_rng(2)
    engines = LAYOUTS[layout]
    mixer = mixer_for(engines)
    for step in range(1500):
        if step % 7 == 0:
            tau = (rng.standard_normal(6) * 10.0 ** rng.integers(-4, 4)).tolist()
        before = list(mixer.tilt)
        tick(mixer, tau, review=step % 8 == 0)
        for one, tilt, was, thrust, throttle in zip(
            engines, mixer.tilt, before, mixer.thrust, mixer.throttle, strict=True
        ):
            assert one["tilt_min"] <= tilt <= one["tilt_max"]
            assert abs(tilt - was) <= 0.06 + 1e-12
            assert (-1.5 - 1e-9 if one["reversible"] else 0) <= thrust <= 1.5 + 1e-9
            assert 1.5 * throttle * abs(throttle) == pytest.approx(thrust)
        assert np.array(mixer.delivered())[[0, 2, 5]] == pytest.approx(mixer.pushed, abs=1e-6)


def test_too_much_is_scaled_down_in_the_same_direction():
    tau = np.array([8, 0, -5, 0.5, 1, 3.0])
    mixer = mixer_for(LAYOUTS["four"])
    delivered = settled(mixer, tau.tolist())
    assert delivered / np.linalg.norm(delivered) == pytest.approx(tau / np.linalg.norm(tau), abs=1e-6)
    assert max(mixer.thrust) == pytest.approx(1.5)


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
    mixer = mixer_for([engine((0, y, 0), -90, 90, True) for y in (-0.5, 0.5)])
    settled(mixer, (1, 0, 0, 0, 0, 0))
    tick(mixer, (-1, 0, 0, 0, 0, 0))
    assert mixer.tilt == pytest.approx([0, 0])
    assert mixer.thrust == pytest.approx([-0.5, -0.5])


def test_a_weak_axis_is_left_alone():
    mixer = mixer_for([engine((x, y, 0), -180, 0) for x, y in [(0.002, -0.5), (0.002, 0.5), (-0.002, 0)]])
    assert settled(mixer, (0, 0, -1.5, 0, 0.1, 0))[2] == pytest.approx(-1.5)
    assert mixer.thrust == pytest.approx([0.5] * 3)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
def test_a_wrench_that_is_no_number_stops_the_motors_and_leaves_no_trace(bad):
    mixer = mixer_for(LAYOUTS["four"])
    for axis in (0, 2, 3, 4, 5):
        tick(mixer, [bad if i == axis else 0.1 for i in range(6)])
        assert mixer.throttle == [0] * 4
        assert settled(mixer, (0.2, 0, 0, 0, 0, 0), 300) == pytest.approx([0.2, 0, 0, 0, 0, 0], abs=1e-6)
        assert max(mixer.thrust) < 0.2


@pytest.mark.parametrize(
    "curve",
    [
        {"throttle": [0.1, 0.5, 1], "thrust": [0, 0.4, 1.5]},
        {"throttle": [-1, -0.2, 0.2, 1], "thrust": [-1.5, -0.01, 0.05, 1.5]},
        {"polynomial": [-0.02, 0.3, 1.0, 0.4]},
        {"polynomial": [0, 0, 3.0]},
    ],
)
def test_a_thrust_curve_gives_the_throttle(curve):
    mixer = mixer_for([engine((0, y, 0), -10, 10, True, curve) for y in (-0.5, 0.5)])
    for thrust in np.linspace(-1.5, 1.5, 201).tolist():
        tick(mixer, (2 * thrust, 0, 0, 0, 0, 0))
        assert mixer.throttle == pytest.approx([ThrustCurve(curve).throttle(thrust)] * 2, abs=0.005)
    tick(mixer, (0,) * 6)
    assert mixer.throttle == [0, 0]


def test_a_heavy_airship_keeps_its_lift_when_a_servo_meets_its_stop():
    mixer = mixer_for(LAYOUTS["four"])
    settled(mixer, (0, 0, -2, 0, 0, 0), 400)
    delivered = settled(mixer, (0, 0, -2, 0, 0, 3))
    assert min(mixer.tilt) == pytest.approx(math.radians(-135))
    assert delivered[2:5] == pytest.approx([-2, 0, 0], abs=1e-6)
