import pytest

from tools import fuzz

TICKS = 3000
# What each case must have met, or it has tested nothing.
REACHED = {
    "garbage": "corrupt",
    "nonsense": "accepted",
    "unsigned": "unauthentic",
    "flight": "armed_ticks",
    "flood": "accepted",
}


@pytest.mark.parametrize("runtime", fuzz.RUNTIMES)
@pytest.mark.parametrize("case", fuzz.CASES)
def test_no_exception_no_arming_no_growth_and_bounded_work(case, runtime):
    if runtime == "micropython" and not fuzz.micropython():
        pytest.skip("needs the micropython command")
    counts = fuzz.fuzz(runtime, case, seed=0, ticks=TICKS)
    assert counts[REACHED[case]] > TICKS / 10
