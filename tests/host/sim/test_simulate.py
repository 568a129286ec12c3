import numpy as np
import pytest

from blimpctl import BlimpError, load_scenario, simulate
from blimpctl.sim.console import run_with_progress
from blimpctl.sim.flight import fly
from blimpctl.sim.reference import Reference
from blimpctl.sim.run import Simulation, adapted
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
    assert 1 < flight.disarmed_s < 100
    assert flight.events[-1][1] == "DISARMED: the airship does not answer"


def test_the_sensors_and_radio_are_as_the_scenario_says():
    world = World(load_scenario("paper-exp2").changed(radio={"loss": 0.2}), seed=0)
    samples = []
    for _ in range(20_000):
        for sample in world.samples():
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


@pytest.mark.parametrize(("velocity", "loop_hz"), [("none", 100), ("linear", 25), ("full", 25)])
def test_a_flight_is_the_same_with_and_without_mavlink_bytes(velocity, loop_hz):
    room = load_scenario("room-eight")
    board = room.airship.board.model_copy(update={"loop_hz": loop_hz})
    airship = room.airship.model_copy(update={"board": board})
    scenario = room.changed(airship=airship, duration_s=8, score_after_s=2, sensors={"velocity": velocity})
    bare, framed = fly(scenario, 2), fly(scenario, 2, keep_frames=True)
    assert framed.frames and not bare.frames
    assert np.array_equal(bare.position, framed.position)
    assert (bare.score, [text for _, text in bare.events]) == (
        framed.score,
        [text for _, text in framed.events],
    )


def test_another_mission_is_flown_whole_however_long_its_lead_in(tmp_path):
    (tmp_path / "m.toml").write_text('[mission]\nkind = "line"\nstart_m = [12, 0, -1]\nduration_s = 20\n')
    far = SHORT.changed(start={"position_m": (0, 0, -1)})
    scenario = adapted(far, None, str(tmp_path / "m.toml"))
    world = World(scenario, 0)
    reference = Reference(scenario, world.trajectory, world.plant.p)
    _, start, end = reference.sample(np.array([0, scenario.scored_from, scenario.duration_s - 25]))[0]
    assert scenario.scored_from > 60
    assert start == pytest.approx((12, 0, -1), abs=0.3)
    assert end == pytest.approx(world.trajectory.sample(1e6)[0][0])


def test_a_lead_in_is_sampled_alike_by_the_block_and_by_the_step():
    scenario = load_scenario("figure-eight").changed(start={"lead_in": True})
    world = World(scenario, 0)
    blocks, steps = (Reference(scenario, world.trajectory, world.plant.p) for _ in range(2))
    for times in np.arange(100.0).reshape(10, 10):
        singly = np.concatenate([steps.sample(np.array([time])) for time in times], axis=1)
        assert np.array(blocks.sample(times)) == pytest.approx(singly, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "z", "said"),
    [
        ("hold", 1.5, ["goes 1.5 m below the floor"]),
        ("room-hold", 1.5, ["goes 1.5 m below the floor", "flight 1 touched the floor"]),
        ("room-hold", -7, ["goes 1 m above the ceiling", "flight 1 touched the ceiling"]),
        ("hold", 0, []),
    ],
)
def test_sim_warns_of_the_floor_and_the_ceiling(capsys, name, z, said):
    mission = {"kind": "hold", "position_m": (0, 0, z)}
    scenario = load_scenario(name).changed(mission=mission, flights=1, duration_s=1, score_after_s=0)
    run_with_progress(Simulation(scenario), live=False)
    warnings = [line for line in capsys.readouterr().err.splitlines() if line.startswith("warning")]
    assert len(warnings) == len(said)
    assert all(text in line for text, line in zip(said, warnings, strict=True))


def test_the_worst_flight_keeps_its_frames_for_the_report():
    heavier = SHORT.changed(flights=3, duration_s=5, truth={"heaviness_g": (0, 0, 900)})
    run = Simulation(heavier).run(1, keep_worst=True)
    assert [bool(flight.frames) for flight in run.flights] == [True, False, True]
