"""The same source files on CPython, on MicroPython, and on MicroPython with ulab."""

import numpy as np
import pytest

from blimpcore import checks, law
from blimpcore.engines import thrust
from blimpcore.maths import errors, matrix_forms
from tests.support import paper_law
from tools import runtimes


def on(runtime, program):
    if reason := runtimes.missing(runtime):
        pytest.skip(reason)
    return runtimes.evaluate(runtime, program)


@pytest.mark.parametrize("runtime", runtimes.RUNTIMES)
def test_self_checks_pass(runtime):
    results = on(runtime, "from blimpcore import checks\nresult = checks.run()")
    assert [result for result in results if not result[1]] == []
    assert len(results) == (11 if runtime == "ulab" else 7)


@pytest.mark.parametrize(
    ("module", "name", "broken", "caught_by"),
    [
        (errors, "KICK", 0.0, "flight from dead astern, pure"),
        (errors, "TINY", 0.0, "singular places, pure"),
        (matrix_forms, "switch", lambda sigma, width: float("nan"), "law against matrices, pure"),
        (thrust, "_piece", lambda x, xs, ys: (0, 9, 0, 0.5), "thrust curves"),
    ],
)
def test_self_checks_can_fail(monkeypatch, module, name, broken, caught_by):
    monkeypatch.setattr(module, name, broken)
    assert caught_by in [name for name, ok, _ in checks.run() if not ok]


@pytest.mark.parametrize(
    ("runtime", "backend"), [("micropython", "pure"), ("ulab", "pure"), ("ulab", "ulab")]
)
def test_a_closed_loop_flight_agrees_with_cpython(runtime, backend):
    start = (3.0, -2.0, 1.0)
    program = f"""
from blimpcore import checks, law
airship, errors = checks.fly({start}, {backend!r})
result = airship.p + airship.q + airship.gamma + tuple(errors)
"""
    airship, last = checks.fly(start)
    assert last == pytest.approx((1.0, 0.01, 0.01), abs=0.05)
    np.testing.assert_allclose(
        on(runtime, program), [*airship.p, *airship.q, *airship.gamma, *last], atol=1e-9
    )


def test_the_ulab_back_end_gives_the_papers_law_from_ulab_arrays():
    states = list(paper_law.random_states(30, seed=7))
    program = f"""
from blimpcore.law import SlidingModeLaw
import blimpcore.maths.linalg_ulab as la
products, product = [], la.matvec
la.matvec = lambda a, b: products.append(type(a).__name__) or product(a, b)
law = SlidingModeLaw(backend="ulab")
result = [law.wrench(*state) for state in {[paper_law.flat(state) for state in states]}], list(set(products))
"""
    taus, operands = on("ulab", program)
    gains = vars(law.SlidingModeLaw()) | {"m_hat": 10 * np.eye(6)}
    np.testing.assert_allclose(taus, [paper_law.law(gains, *state)[0] for state in states], atol=1e-9)
    assert operands == ["ndarray"]


@pytest.mark.parametrize("runtime", runtimes.RUNTIMES)
def test_a_failing_program_raises_with_its_own_message(runtime):
    with pytest.raises(RuntimeError, match="rho_v"):
        on(runtime, "from blimpcore.law import SlidingModeLaw\nSlidingModeLaw(rho=[1] * 6)")
