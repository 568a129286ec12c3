import pytest

from tools import fuzz

TICKS = 3000
# What each case must have met in a tick, or it has tested nothing. The true pose is one accepted frame.
REACHED = {
    "garbage": ("corrupt", 0.5),
    "nonsense": ("accepted", 1.5),
    "unsigned": ("unauthentic", 0.5),
    "foreign": ("poses", 0.9),
    "flight": ("armed_ticks", 0.3),
    "flood": ("accepted", 1.5),
}


@pytest.mark.parametrize("runtime", fuzz.RUNTIMES)
@pytest.mark.parametrize("case", fuzz.CASES)
def test_no_exception_no_arming_no_growth_and_bounded_work(case, runtime):
    if runtime == "micropython" and not fuzz.micropython():
        pytest.skip("needs the micropython command")
    counts = fuzz.fuzz(runtime, case, seed=0, ticks=TICKS)
    counter, least = REACHED[case]
    assert counts[counter] > least * TICKS
