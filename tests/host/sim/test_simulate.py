import numpy as np
import pytest

from blimpctl import BlimpError, load_scenario, simulate
from blimpctl.sim.flight import fly
from blimpctl.sim.world import World

SHORT = load_scenario("paper-exp1").changed(duration_s=12, score_after_s=4, flights=2)


def test_a_seed_repeats_a_run_exactly_on_any_number_of_cores():
    alone, shared, other = (simulate(SHORT, seed=s, workers=w) for s, w in ((5, 1), (5, 2), (6, 1)))
    for one, two in zip(alone.flights, shared.flights, strict=True):
        assert np.array_equal(one.position, two.position)
        assert one.score == two.score
    assert len({flight.score for run in (alone, other) for flight in run.flights}) == 4


def test_the_score_is_the_true_error_from_the_users_reference():
    flight = simulate(SHORT, flights=1).flights[0]
    window = flight.t > 4
    assert flight.steps == 1200
    assert flight.reference[:, 0] == pytest.approx(0.05 * flight.t)
    distance = np.linalg.norm(flight.reference - flight.position, axis=1)[window].max()
    assert distance <= flight.score.norm < distance + 0.01
    worst = (flight.score.x, flight.score.y, flight.score.z)
    assert worst == pytest.approx(np.abs(flight.error[window]).max(axis=0), abs=0.02)


def test_signing_changes_nothing_in_the_flight():
    assert fly(SHORT, 1, key=bytes(range(32))).score == fly(SHORT, 1).score


def test_a_failsafe_is_reported():
    flight = fly(SHORT.changed(truth={"heaviness_g": 2500}, duration_s=100), 0)
    assert 10 < flight.disarmed_s < 100
    assert "fence" in flight.events[-1][1]


def test_the_sensors_and_radio_are_as_the_scenario_says():
    world = World(load_scenario("paper-exp2").changed(radio={"loss": 0.2}), seed=0)
    samples = []
    for _ in range(20_000):
        if sample := world.measure():
            assert world.time - sample.time == pytest.approx(0.05)
            samples.append(sample)
        world.step([0] * 8, held=True)
    errors = np.array([sample.position for sample in samples if sample.position]) - world.plant.p
    assert len(samples) == pytest.approx(16_000, rel=0.02)
    assert len(errors) == pytest.approx(160, rel=0.12)
    assert 0.19 < np.abs(errors).max() < 0.205


def test_a_class_of_the_users_own_can_fly():
    class Climb:
        def __init__(self, params, model):
            self.lift = 0.01 * model.mass[2]

        def reset(self, state):
            pass

        def wrench(self, state, target, dt):
            return (0, 0, -self.lift, 0, 0, 0)

    run = simulate(SHORT.changed(duration_s=5), Climb)
    assert run.controller == "Climb"
    assert run.flights[1].velocity[-1, 2] == pytest.approx(-0.047, abs=0.003)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("return 1 / 0", "line 5: ZeroDivisionError"),
        ("return (1, 2)", "six finite"),
        ("return ]", "SyntaxError"),
    ],
)
def test_a_fault_in_a_controller_file_is_placed(tmp_path, body, said):
    file = tmp_path / "mine.py"
    file.write_text(
        "class Mine:\n  def __init__(self, *_): pass\n  def reset(self, _): pass\n"
        f"  def wrench(self, *_):\n    {body}\n"
    )
    with pytest.raises(BlimpError, match=said):
        simulate(SHORT, f"{file}:Mine")
