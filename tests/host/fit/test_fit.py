"""One simulated flight with real parts in moving air, fitted as a log and as somebody's rough table."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from blimpctl.cli.app import app
from blimpctl.config.airship import load_airship
from blimpctl.config.base import locate
from blimpctl.config.scenario import load_scenario
from blimpctl.errors import BlimpError
from blimpctl.fit import show
from blimpctl.fit.judge import IMPOSSIBLE, _missed
from blimpctl.fit.run import fit
from blimpctl.fit.takes import read_takes
from blimpctl.fit.unknowns import with_changes
from blimpctl.frames import from_euler, multiply, rotate
from blimpctl.logs.mcapfile import write_run
from blimpctl.sim.actual import draw
from blimpctl.sim.run import simulate

SMALL = load_airship("small")
SCENARIO = load_scenario("identify").changed(airship=SMALL, duration_s=60, flaws={"heaviness": 0.012})
ACTUAL = draw(SCENARIO, 0)
SAGGED = 1 - ACTUAL.flaws.motor_sag / 2


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "log.mcap"
    write_run(path, simulate(SCENARIO))
    return path


def fit_command(folder, *arguments):
    airship = folder / "mine.toml"
    airship.write_text(locate("airship", "small").read_text("utf-8"), "utf-8")
    result = CliRunner().invoke(
        app, ["fit", *map(str, (airship, *arguments)), "--json", "--out", str(folder)]
    )
    assert result.exit_code == 0, result.exception
    return airship, json.loads(result.stdout)


def planted(key):
    if key[-1] == "latency_s":
        return ACTUAL.delay_s
    value = ACTUAL.airship
    for part in key:
        value = value[part] if isinstance(part, int) else getattr(value, part)
    return value * SAGGED if key[-1] == "strength" else value


def test_a_log_gives_the_planted_values_and_the_file_keeps_its_comments(log, tmp_path):
    path, result = fit_command(tmp_path, log.parent)
    errors = result["prediction_error_m"]
    assert result["written"] and errors["after"] < 0.4 * errors["before"]
    told = [v for v in result["values"] if not v["left_alone"] and v["key"][-1] not in ("curves", "astern_m")]
    wrong = [v["name"] for v in told if not v["interval"][0] <= planted(v["key"]) <= v["interval"][1]]
    assert len(told) > 20 and len(wrong) <= 3, wrong
    assert result["heaviness_uncertainty_g"] < 0.35 * result["heaviness_g"]

    fitted = load_airship(path)
    assert fitted.mass.heaviness_g == pytest.approx(result["heaviness_g"], rel=1e-3)
    assert fitted.estimator.latency_s == pytest.approx(ACTUAL.delay_s, abs=0.025)
    assert fitted.hull.quadratic_drag[3] == pytest.approx(SMALL.hull.quadratic_drag[3], rel=1e-3)
    comments = [
        line for line in locate("airship", "small").read_text("utf-8").splitlines() if line[:1] == "#"
    ]
    assert comments and all(line in path.read_text("utf-8") for line in comments)
    assert "predicted against flown" in (tmp_path / "fit.html").read_text("utf-8")


def test_a_rough_table_with_markers_far_off_the_nose_and_unknown_axes(log, tmp_path):
    [take], rng = read_takes(log, SMALL), np.random.default_rng(0)
    kept = (rng.random(len(take.t)) < 0.6) & (np.abs(take.t - take.t[0] - 40) > 0.7)
    t, q = take.t[kept], take.quaternion[kept]
    p = take.position[kept] + rotate(q, (0, 0, -0.3))
    q = multiply(q, from_euler(0, 0, np.radians(130))) * rng.choice([-1, 1], (len(t), 1))
    pulses = take.pulses[np.maximum(np.searchsorted(take.pulse_t, t + 0.02) - 1, 0)]
    titles = "time,x,y,z,qw,qx,qy,qz,pulse1,pulse2,pulse3,pulse4"
    table = np.column_stack([t, p * (1, -1, -1), q * (1, 1, -1, -1), pulses])
    np.savetxt(tmp_path / "t.csv", table, "%.6f", ",", header=titles, comments="")

    path, result = fit_command(tmp_path, tmp_path / "t.csv", "--dry-run")
    values = {value["name"]: value["after"] for value in result["values"]}
    assert "z-up" in result["notes"][0] and not result["written"] and load_airship(path) == SMALL
    assert values["marker yaw"] == pytest.approx(130 + ACTUAL.airship.pose.marker_rotation_deg[2], abs=4)
    assert values["marker offset, down"] == pytest.approx(-0.3, abs=0.06)
    assert result["prediction_error_m"]["after"] < 0.15


def test_a_value_that_cannot_be_true_is_left_alone_and_named(log, monkeypatch):
    """Here no engine can be far from its file, and the file has the first one twice too strong."""
    monkeypatch.setattr("blimpctl.fit.unknowns._STRENGTH", (1.2, 1.2))
    result = fit(with_changes(SMALL, {("engines", 0, "max_thrust_n"): 0.4}), read_takes(log, SMALL))
    [first] = [estimate for estimate in result.estimates if estimate.unknown.name == "engine 1, strength"]
    assert first.left == IMPOSSIBLE and ("engines", 0, "strength") not in result.changes
    assert any("cannot be true" in note and "engine 1, strength" in note for note in show.notes(result))


def test_the_log_of_another_airship_is_refused(log):
    with pytest.raises(BlimpError, match="flown by 'small'"):
        read_takes(log, load_airship("reference"))


def test_values_that_stand_in_for_each_other_are_needed_and_one_that_does_nothing_is_not():
    def drifts(xs):
        return np.array([0.05 + abs(thrust + drag - 1) for thrust, drag, _ in xs])

    misfit, x = SimpleNamespace(drifts=drifts), np.array([0.5, 0.5, 2.0])
    assert _missed(misfit, x, np.array([True, True, True])).tolist() == [True, True, False]
    assert _missed(misfit, x, np.array([False, True, True])).tolist() == [False, True, False]
