import json
import math

import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.edit import update_toml
from blimpctl.errors import BlimpError
from blimpctl.logs.record import Score
from blimpctl.studies import tune
from blimpctl.studies.courses import choose_scenarios
from blimpctl.studies.trial import Outcome
from blimpctl.studies.tune import Effort, Tuner, gains_of
from blimpctl.studies.workers import open_workers
from tests.support.command import blimpctl


def bowl(best_heading):
    """Stands in for the simulator: the error is least at one value of one gain."""

    def attempt(_, scenario):
        miss = math.log(scenario.airship.control.pid.heading / best_heading)
        return Outcome(Score(0, 0, 0, *[0.02 + 0.1 * miss**2] * 2, 0, 0))

    return attempt


@pytest.fixture
def heading(folder):
    return gains_of(load_airship("mine.toml"), "pid")["heading"]


def run_command(*arguments):
    return blimpctl("tune", *arguments, "--controller", "pid", "--workers", 1).stdout


def test_better_gains_are_written_with_the_comments_kept(folder, heading, monkeypatch):
    monkeypatch.setattr(tune, "attempt", bowl(heading / 3))
    before = (folder / "mine.toml").read_text()
    printed = run_command("mine.toml", "short.toml", "--dry-run")
    assert "Better on the unseen flights; mine.toml is unchanged" in printed
    assert (folder / "mine.toml").read_text() == before

    printed = run_command("mine.toml", "short.toml", "--json")
    result = json.loads(printed)
    assert result["written"]
    assert gains_of(load_airship("mine.toml"), "pid") == result["gains"]
    assert result["gains"]["heading"] == pytest.approx(heading / 3, rel=0.3)
    assert set(before.splitlines()) <= set((folder / "mine.toml").read_text().splitlines())


@pytest.mark.parametrize(("airship", "factor", "better"), [("mine.toml", 1, False), ("reference", 3, True)])
def test_no_better_gains_and_bundled_airships_are_not_written(
    folder, heading, monkeypatch, airship, factor, better
):
    monkeypatch.setattr(tune, "attempt", bowl(heading / factor))
    before = load_airship(airship)
    result = json.loads(run_command(airship, "short.toml", "--json"))
    assert (result["better"], result["written"]) == (better, False)
    assert load_airship(airship) == before


def test_the_check_uses_unseen_seeds_and_bad_gains_give_way_to_derived_ones(folder, heading, monkeypatch):
    monkeypatch.setattr(tune, "attempt", bowl(heading))
    update_toml("mine.toml", {("control", "pid", "heading"): 0.02})
    batches = []

    def mapper(function, flights):
        batches.append([flight.seed for flight in flights])
        return map(function, flights)

    tuner = Tuner(choose_scenarios(["mine.toml", "short.toml"]), "pid", Effort(2, 12), seed=0)
    tuned = tuner.run(mapper)
    assert tuned.better
    assert tuned.gains["heading"] == pytest.approx(heading, rel=0.6)
    assert sum(map(len, batches)) == tuner.flights
    assert not set(batches[-1]) & set(sum(batches[:-1], []))


def test_a_gain_within_the_noise_is_not_better():
    assert tune.is_better([2, 3, 4, 5], [1.9, 2.8, 3.9, 4.9])
    assert not tune.is_better([2, 3, 4, 5], [1, 4, 3, 5.5])
    assert not tune.is_better([2, 3], [2, 3])


def test_real_flights_tune_alike_on_local_cores_and_dask(short):
    pytest.importorskip("distributed", reason="needs the dask extra")
    results = []
    for dask in (None, "local"):
        with open_workers(1, dask) as mapper:
            results.append(Tuner([short], "tracking", Effort(1, 4, 1), seed=3).run(mapper))
    assert results[0] == results[1]
    assert results[0].gains != results[0].old_gains


def test_refusals(short):
    with pytest.raises(BlimpError, match="--controller tracking or pid"):
        Tuner([short], "paper", Effort(), seed=0)
    with pytest.raises(BlimpError, match="name the airship too"):
        run_command("short.toml")


def test_turning_about_a_fixed_point_costs(short):
    class Spinner:
        def __init__(self, params, model):
            self.reset = lambda state: None
            self.wrench = lambda state, target, dt: (0, 0, 0, 0, 0, 1.0)

    spun = tune.attempt(Spinner, short)
    assert spun.orbit > 0.1
    assert tune.cost(short, spun) > tune.cost(short, Outcome(spun.score)) + 2
    assert tune.attempt(Spinner, short.changed(mission={"kind": "line"})).orbit == 0
