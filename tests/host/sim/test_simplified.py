import numpy as np
import pytest

from blimpctl.config.scenario import load_scenario
from blimpctl.errors import BlimpError
from blimpctl.sim.simplified import fly_simplified

# From a separate implementation with a 0.1 ms step: (pe, ke, oe) at 20 s and 50 s, and pe - delta at 200 s.
EXPECTED = {
    "ᵖε = 1": ((11.617, 0.1614, 0.1740), (0.8135, 0.0177, 0.0181), 3.9e-4),
    "ᵖε = 0.1": ((6.557, 0.1621, 0.1742), (0.5178, 0.0180, 0.0180), 3e-5),
}


def test_paper_sim_agrees_with_a_separate_implementation():
    scenario = load_scenario("paper-sim")
    flights = fly_simplified(scenario)
    assert [flight.label for flight in flights] == list(EXPECTED)
    for flight, (early, later, final) in zip(flights, EXPECTED.values(), strict=True):
        assert flight.t[[200, 500, -1]] == pytest.approx([20, 50, 200])
        np.testing.assert_allclose(flight.aux_error[[200, 500]], [early, later], atol=6e-4)
        # Once settled, the mean thrust only balances the drag of 0.1 m/s, however the command chatters.
        np.testing.assert_allclose(flight.delivered[-200:].mean(axis=0), [0.01, 0, 0, 0, 0, 0], atol=2e-3)
        assert flight.aux_error[-1, 0] - 0.2 == pytest.approx(final, abs=1e-5)
        np.testing.assert_allclose(np.linalg.norm(flight.error, axis=1), flight.aux_error[:, 0], atol=1e-9)
        assert flight.score.norm == pytest.approx(
            flight.aux_error[flight.t >= scenario.scored_from, 0].max(), abs=1e-4
        )


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"rho": (5, 5, 5, 5, 5, 5)}, "simplified: rho_v"),
        ({"m_hat": 1e5, "step_s": 0.01}, "lower simplified.step_s"),
    ],
)
def test_bad_settings_are_named(settings, named):
    with pytest.raises(BlimpError, match=named):
        fly_simplified(load_scenario("paper-sim").changed(simplified=settings))
