import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from blimpcore.checks.simplified import SimplifiedAirship
from blimpcore.law import SlidingModeLaw
from blimpcore.maths.errors import switch
from blimpcore.maths.matrix_forms import MatrixLaw
from tests.support import paper_law

GAINS = {
    "k": (0.1, 0.2, 0.3),
    "delta": (0.2, 0.01, 0.02),
    "rho": (0.06, 0, 0.015, 0.003, 0.004, 0.03),
    "epsilon": (0.1, 0.2, 0.3),
}
FULL = 10 * np.eye(6) + np.random.default_rng(0).uniform(-1, 1, (6, 6)) * np.c_[[1, 0, 1, 1, 1, 1]]
DIAGONAL = (7.1, 10.3, 10.4, 1.2, 4.6, 4.2)
LEVEL = (1, 0, 0, 0, 1, 0, 0, 0, 1)
ZERO = (0, 0, 0)


@pytest.mark.parametrize(
    ("given", "matrix"),
    [(10, 10 * np.eye(6)), (DIAGONAL, np.diag(DIAGONAL)), (FULL, FULL), (FULL.tolist(), FULL)],
)
@pytest.mark.parametrize("epsilon", [GAINS["epsilon"], (0, 0, 0)], ids=["sigmoid", "sign"])
def test_the_law_is_the_papers(given, matrix, epsilon):
    gains = GAINS | {"epsilon": epsilon}
    law = SlidingModeLaw(**gains, m_hat=given)
    for state in paper_law.random_states(100, seed=3):
        expected, sigma = paper_law.law(gains | {"m_hat": matrix}, *state)
        for form in (law, MatrixLaw(law)):
            law.sigma = law.errors = ZERO
            tau = form.wrench(*paper_law.flat(state))
            np.testing.assert_allclose(tau, expected, atol=1e-9)
            np.testing.assert_allclose(law.sigma, sigma, atol=1e-9)
            np.testing.assert_allclose(law.errors, paper_law.errors(state[0], state[1], state[3]), atol=1e-9)
            assert tau[1] == 0


def test_a_boundary_layer_widens_each_sigmoid():
    law = SlidingModeLaw(**GAINS, m_hat=FULL)
    law.layer = (0.1, 0.5, 2.0)
    for state in paper_law.random_states(20, seed=4):
        expected, _ = paper_law.law(GAINS | {"m_hat": FULL}, *state, layer=law.layer)
        np.testing.assert_allclose(law.wrench(*paper_law.flat(state)), expected, atol=1e-9)


def test_switching():
    assert [switch(sigma, 0.0) for sigma in (-3.0, 0.0, 1e-30)] == [-1, 0, 1]
    assert [switch(sigma, 1.0) for sigma in (-3.0, 0.0, 1.0)] == [-0.75, 0, 0.5]
    assert SlidingModeLaw(epsilon=None).epsilon == (0, 0, 0)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rho": (1, 0.1, 1, 1, 1, 1)}, "rho_v"),
        ({"rho": (1, 0, 1, 1, 0, 1)}, "rho_q"),
        ({"rho": (1, 1, 1, 1, 1)}, "rho must be 6"),
        ({"delta": (0, 0.1, 0.1)}, "delta_p"),
        ({"delta": (2, 1, 0.1)}, "delta_k"),
        ({"delta": (2, 0.1, 0)}, "delta_o"),
        ({"k": (1, -1, 1)}, "k_k"),
        ({"k": (1, math.nan, 1)}, "k must be 3 finite"),
        ({"k": "123"}, "k must be 3 finite"),
        ({"epsilon": (1, 1, -1)}, "epsilon_o"),
        ({"m_hat": np.ones((6, 6))}, "second row of m_hat"),
        ({"m_hat": np.ones((6, 5))}, "row of m_hat"),
        ({"m_hat": (1, 2, 3)}, "m_hat must be a number"),
        ({"m_hat": math.inf}, "m_hat"),
        ({"m_hat": None}, "m_hat"),
        ({"m_hat": -1}, "positive diagonal"),
        ({"backend": "numpy"}, "'pure' or 'ulab'"),
        ({"backend": "ulab"}, "built with ulab"),
    ],
)
def test_refusals_name_the_cause(change, named):
    with pytest.raises(ValueError, match=named):
        SlidingModeLaw(**GAINS | change)


def test_every_singular_place_gives_a_command_within_the_documented_bound():
    law = SlidingModeLaw(**GAINS, m_hat=10)
    bound = 10 * np.array(GAINS["rho"]) * np.r_[[1 + 10 * math.sqrt(2) / 0.2] * 3, 0.71, 0.71, 1.42]
    sizes = (0, 1e-200, 1e-9, 1e-6, 2e-6, 1e-3, 0.0199, 0.02, 1, 1e6)
    directions = [np.array(d) for d in itertools.product((-1, 0, 1e-7, 1), repeat=3)]
    attitudes = [R.as_matrix().round().ravel().tolist() for R in Rotation.create_group("O")]
    rates = np.random.default_rng(5).normal(size=6).tolist()
    taus = np.array(
        [
            law.wrench(ZERO, R, gamma, (size * direction).tolist(), ZERO)
            for size, direction, R, gamma in itertools.product(
                sizes, directions, attitudes, ((0,) * 6, rates)
            )
        ]
    )
    assert np.all(np.abs(taus) <= bound)


def at_rest(target, R=LEVEL):
    return np.sign(SlidingModeLaw().wrench(ZERO, R, (0,) * 6, target, ZERO)).tolist()


def test_singular_places_push_the_sensible_way():
    assert at_rest((0, 0, 0)) == [-1, 0, 0, 0, 0, 0]  # backs off to delta
    assert at_rest((2, 0, 0)) == [1, 0, 0, 0, 0, 0]
    assert at_rest((-2, 0, 0))[3:] == [0, 0, 1]
    assert at_rest((-2, -1e-3, 0))[3:] == [0, 0, -1]  # the short way round
    assert at_rest((0, 0, -2))[2:] == [-1, 0, 1, 0]  # climbs, nose up
    assert at_rest((0, 0, 2))[2:] == [1, 0, -1, 0]
    assert at_rest((2, 0, 0), (1, 0, 0, 0, -1, 0, 0, 0, -1))[3:] in ([1, 0, 0], [-1, 0, 0])  # rolls upright


@pytest.mark.parametrize("speed", [0.0, 0.1])
@pytest.mark.parametrize(
    ("start", "q"),
    [
        ((2, 0, 0), (1, 0, 0, 0)),
        ((0, 0, 2), (1, 0, 0, 0)),
        ((0, 0, -2), (1, 0, 0, 0)),
        ((0, 0, 0), (1, 0, 0, 0)),
        ((-2, 0, 0), (0, 1, 0, 0)),
        ((2, 0, 0), (0, 1, 0, 0)),
    ],
    ids=["astern", "above", "below", "on target", "upside down", "astern and upside down"],
)
def test_converges_from_singular_starts(start, q, speed):
    law = SlidingModeLaw((0.5,) * 3, (0.2, 0.01, 0.01), (1, 0, 1, 1, 1, 1), (1, 1, 1), 1.0)
    airship, dt = SimplifiedAirship(start, q), 0.004
    for step in range(10000):
        airship.step(
            law.wrench(airship.p, airship.R, airship.gamma, (speed * step * dt, 0, 0), (speed, 0, 0)), dt
        )
    # Without gravity, it ends pointing straight up or down at a fixed target, where oe has no meaning.
    count = 2 if start[2] and not speed else 3
    np.testing.assert_allclose(law.errors[:count], law.delta[:count], atol=0.015)


def test_wrench_keeps_to_its_budget_of_float_operations(monkeypatch):
    """The board's time goes on float operations, so count them."""
    done = []

    class Counted(float):
        pass

    def counting(operation):
        return lambda *operands: done.append(operation) or Counted(operation(*operands))

    for name in ["add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "neg", "abs"]:
        setattr(Counted, f"__{name}__", counting(getattr(float, f"__{name}__")))
    monkeypatch.setattr("blimpcore.maths.errors.sqrt", counting(math.sqrt))
    state = (ZERO, LEVEL, (0.1,) * 6, (2, 1, 0.5), (0.1, 0, 0))
    SlidingModeLaw().wrench(*[[Counted(x) for x in part] for part in state])
    assert 100 < len(done) <= 155
