import math

import numpy as np
import pytest

from blimpcore.engines.thrust import ThrustCurve


@pytest.mark.parametrize(
    "coefficients",
    [
        [0, 1.5],
        [0, 0, 1.5],
        [0, 2, -0.5],
        [-0.1, 0.5, 1.1],
        [0, -0.2, 1.7],
        [0.01, -0.1, 1.6],
        [0, 0.2, 1, 0.3],
    ],
)
def test_polynomials_invert(coefficients):
    curve = ThrustCurve({"polynomial": coefficients})
    assert curve.thrust(0.6) == pytest.approx(np.polyval(coefficients[::-1], 0.6))
    for force in np.linspace(0.02, 1.5, 40):
        assert curve.thrust(curve.throttle(force)) == pytest.approx(force, abs=1e-3)
        assert curve.throttle(-force) == -curve.throttle(force)
    assert [curve.throttle(f) for f in (0.0, math.nan, 99.0, -math.inf)] == [0, 0, 1, -1]
    assert curve.thrust(0.0) == 0
    assert curve.thrust(7.0) == curve.thrust(1.0)


def test_a_table_skips_its_dead_band_and_its_flat_top():
    curve = ThrustCurve({"throttle": [0, 0.1, 0.5, 0.9, 1], "thrust": [0, 0, 0.4, 1.2, 1.2]})
    assert [curve.throttle(f) for f in (0, 1e-9, 0.2, 0.8, 5)] == pytest.approx([0, 0.1, 0.3, 0.7, 0.9])
    assert [curve.thrust(t) for t in (0.05, 0.3, -0.7, 2)] == pytest.approx([0, 0.2, -0.8, 1.2])


def test_negative_rows_give_reverse_its_own_curve_in_any_order():
    curve = ThrustCurve({"throttle": [1, -1, 0], "thrust": [2, -1, 0], "polynomial": None})
    assert [curve.throttle(0.5), curve.throttle(-0.5), curve.thrust(-0.2)] == pytest.approx(
        [0.25, -0.5, -0.2]
    )


@pytest.mark.parametrize(
    ("curve", "named"),
    [
        ({}, "either polynomial"),
        ({"polynomial": [0, 1], "throttle": [1], "thrust": [1]}, "either polynomial"),
        ({"polynomial": []}, "no positive throttle"),
        ({"polynomial": [0, 4, -4]}, "falls at"),
        ({"polynomial": [0, math.nan]}, "finite"),
        ({"throttle": [0, 1], "thrust": [0]}, "thrust must be 2"),
        ({"throttle": [0, 100], "thrust": [0, 1]}, "-1 to 1"),
        ({"throttle": [0.5, 1], "thrust": [1, 0.5]}, "falls at throttle 1"),
        ({"throttle": [1, 1], "thrust": [1, 2]}, "twice"),
        ({"throttle": [0, 1], "thrust": [0.5, 1]}, "at throttle 0"),
        ({"throttle": [-1, 1], "thrust": [1, 1]}, "no negative throttle"),
    ],
)
def test_refusals_name_the_cause(curve, named):
    with pytest.raises(ValueError, match=named):
        ThrustCurve(curve)


def test_a_table_answers_alike_whatever_it_was_asked_before():
    throttles = np.linspace(0, 1, 11)
    curve = ThrustCurve({"throttle": throttles, "thrust": 1.5 * throttles**2})
    forces = np.random.default_rng(8).uniform(0, 1.7, 300)
    expected = np.interp(forces, 1.5 * throttles**2, throttles)
    np.testing.assert_allclose([curve.throttle(force) for force in forces], expected)
