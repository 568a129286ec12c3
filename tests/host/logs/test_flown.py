"""What is made of a real flight's frames: the rebuilt flight, the exports and the replay."""

import csv
import itertools
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pymavlink import mavutil

from blimpcore.estimator.filters import Filters
from blimpctl.config.airship import load_airship
from blimpctl.errors import BlimpError
from blimpctl.ground import recorder
from blimpctl.logs.frames import Series
from blimpctl.logs.mcapfile import LogWriter, read_log, write_run
from blimpctl.logs.measured import measured
from blimpctl.logs.rebuild import attitude_at
from blimpctl.report.summary import as_json
from blimpctl.studies.difference import _other_modes
from blimpctl.studies.replay import parse_settings, replay
from tests.support.command import blimpctl
from tests.support.logged import LoggedRig
from tests.support.runs import made_up_run


@pytest.fixture(scope="module")
def run(flown):
    return read_log(flown.path)


@pytest.fixture
def log(flown, tmp_path):
    return shutil.copy(flown.path, tmp_path / "log.mcap")


def test_the_rebuilt_flight_is_the_one_flown(flown, run):
    flight = run.flights[0]
    rows = (flight.t > flown.t[0] + 1) & (flight.t < flown.t[-1])

    def misfit(rebuilt, truth):
        return np.abs(rebuilt[rows] - Series(flown.t, truth).at(flight.t[rows]))

    assert misfit(flight.position, flown.position).max() < 0.015  # 50 ms late, and 1 mm of noise
    assert np.nanquantile(misfit(flight.reference, flown.target), 0.98) < 0.002
    assert np.nanmedian(misfit(flight.commanded, flown.commanded)) < 0.002
    assert np.nanmax(flight.velocity[:, 0]) == pytest.approx(
        np.gradient(flown.position[:, 0], flown.t).max(), rel=0.2
    )
    worst = np.linalg.norm(flown.target - flown.position, axis=1).max()
    assert run.score.norm == pytest.approx(worst, abs=0.015)
    assert np.isnan(flight.reference[[0, -1]]).all()


def test_silence_shows_as_a_gap_and_as_loss(flown, run):
    flight, unheard = run.flights[0], flown.t[500]
    row = np.searchsorted(flight.t, unheard)
    assert np.isnan(flight.commanded[row]).all() and np.isfinite(flight.error[row]).all()
    assert flight.health["telemetry lost (%)"]["lost"][1][[2, int(unheard)]].tolist() == [0, 100]
    assert np.median(flight.health["frames (1/s)"]["poses sent"][1]) == pytest.approx(100, abs=1)


def test_the_boards_words_become_events(run):
    modes = [text.split(":")[1].strip() for _, text in run.flights[0].events if text.count(":") == 2]
    assert modes == ["HOLD", "TRACK", "HOLD", "DISARMED"]


def test_a_quaternion_that_changes_sign_is_still_one_attitude():
    rows = np.array([[0, 0, 0, sign, 0, 0, 0] for sign in (1.0, -1.0, 1.0)])
    assert attitude_at(Series(np.arange(3) / 10, rows), np.array([0.05, 0.15])).tolist() == [[1, 0, 0, 0]] * 2


def test_report_keeps_an_earlier_report_and_prints_json_alone(log, run):
    assert "max distance" in blimpctl("report", log.parent).output
    result = json.loads(blimpctl("report", log, "--json").stdout)
    assert result["max_error_m"]["norm"] == run.score.norm
    assert sorted(path.name for path in log.parent.glob("*.html")) == ["report-2.html", "report.html"]


def test_a_log_with_no_frames_gets_a_report(tmp_path, run):
    log = LogWriter(tmp_path / "log.mcap", "fly", "empty", run.config)
    log.close()
    assert "Nothing to score" in blimpctl("report", log.path).output
    assert blimpctl("export", log.path).exit_code == 0


def test_csv_has_the_numbers_and_keeps_text_as_text(log, run):
    blimpctl("export", log)
    table = np.genfromtxt(log.with_suffix(".csv"), delimiter=",", names=True)
    np.testing.assert_allclose(table["error_x_m"], run.flights[0].error[:, 0], atol=1e-6)
    np.testing.assert_allclose(table["commanded_nz_n_m"], run.flights[0].commanded[:, 5], atol=1e-6)
    with open(log.with_name("log-events.csv"), encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["event"] == "'=cmd|' /C calc'!A0"


def test_pymavlink_reads_the_tlog(log, run, monkeypatch):
    monkeypatch.setenv("MAVLINK20", "1")
    blimpctl("export", log, "--format", "TLOG")
    reader = mavutil.mavlink_connection(str(log.with_suffix(".tlog")), dialect="common")
    messages = list(iter(reader.recv_msg, None))
    reader.close()
    frames = run.flights[0].frames
    assert [bytes(message.get_msgbuf()) for message in messages] == [data for _, _, data in frames]
    assert messages[-1]._timestamp - messages[0]._timestamp == pytest.approx(
        frames[-1][0] - frames[0][0], abs=1e-4
    )


def test_a_cut_log_is_exported_whole(log, run):
    log.write_bytes(log.read_bytes()[:-3000])
    blimpctl("export", log, "--format", "mcap")
    whole = log.with_name("log-whole.mcap")
    assert whole.read_bytes().endswith(b"\x89MCAP0\r\n")
    assert read_log(whole).flights[0].events == read_log(log).flights[0].events


def test_a_replay_with_nothing_changed_commands_the_same(run):
    result = replay(run)
    assert np.abs(result.logged.wrench.rows).max() > 0.05
    np.testing.assert_allclose(result.unchanged.wrench.rows, result.logged.wrench.rows, atol=1e-5)
    np.testing.assert_allclose(result.unchanged.tilt.rows, result.logged.tilt.rows, atol=0.003)
    assert [text for _, text in result.unchanged.texts] == [text for _, text in result.logged.texts]


@pytest.mark.parametrize("loop_hz", [100, 50])
def test_the_trace_lets_a_replay_follow_uneven_ticks_behind_a_bad_radio(loop_hz):
    airship, random = load_airship("reference"), np.random.default_rng(3)
    board = airship.board.model_copy(update={"loop_hz": loop_hz})
    rig = LoggedRig(
        airship=airship.model_copy(update={"board": board}),
        sensors={"rate_hz": 40},
        real=["air", "markers", "motor"],
        clock=777_777,
    )
    due = itertools.cycle([True] + [False] * (100 // loop_hz - 1))
    rig.pace = lambda: int(random.integers(9000)) if next(due) and random.random() > 0.05 else None
    rig.run(3).take_off().follow_line()
    rig.lateness = lambda: 0.01 + random.exponential(0.01) if random.random() > 0.05 else None
    rig.run(8).command(400, 0)
    run = rig.run(0.1).log()

    def misfit():
        result = replay(run)
        logged = result.logged.wrench.rows
        return result.traced, np.linalg.norm(result.unchanged.wrench.rows - logged) / np.linalg.norm(logged)

    traced, close = misfit()
    assert traced > 0.95 and close < 0.02
    assert np.isnan(measured(run.flights[0], "fly").arrived).mean() == pytest.approx(0.05, abs=0.025)
    assert np.median(np.diff(measured(run.flights[0], "fly").pulses.t)) == pytest.approx(0.04, abs=0.003)
    run.flights[0].traffic.trace.clear()
    traced, rough = misfit()
    assert traced == 0 and rough > 2 * close


def test_a_log_of_the_first_release_replays_and_is_examined():
    run = read_log(Path(__file__).parent / "data" / "fly-v1.mcap")
    assert as_json(run)["findings"] == []
    result = replay(run)
    assert result.traced == 0 and not _other_modes(result.logged, result.unchanged)


def test_the_terminal_and_the_log_share_a_clock(tmp_path, run, monkeypatch):
    now = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr(recorder, "time", now)
    notes = recorder.Recorder()
    notes.frame(97.0, "up", run.flights[0].frames[0][2])
    notes.start(tmp_path, "fly", "clock", run.config)
    now.monotonic = lambda: 112.3
    notes.note("landing")
    notes.close()
    flight = read_log(notes.path).flights[0]
    assert notes.lines_since(0) == (["  12.3 s  landing"], 1)
    assert flight.events == [(12.3, "landing")] and flight.frames[0][0] == -3


def test_other_gains_show_a_difference(log, run):
    airship = load_airship("reference")
    paper = airship.model_copy(update={"control": airship.control.model_copy(update={"controller": "paper"})})
    by_file, by_name = replay(run, paper), replay(run, values=parse_settings([], "Paper"))
    assert by_file.changes == by_name.changes == ["CTL_KIND 0 to 1"]
    np.testing.assert_array_equal(by_file.changed.wrench.rows, by_name.changed.wrench.rows)
    assert np.abs(by_file.changed.wrench.rows - by_file.logged.wrench.rows).max() > 0.05
    output = " ".join(blimpctl("replay", log, "--set", "est_latency=0.2").output.split())
    assert "EST_LATENCY 0.05 to 0.2" in output and log.with_name("replay.html").is_file()


def test_the_estimator_is_told_of_the_logged_thrust_whatever_the_replay_commands(run, monkeypatch):
    told, step = {}, Filters.step

    def spy(self, now, dt, pushed):
        told.setdefault(self, []).append(pushed)
        step(self, now, dt, pushed)

    monkeypatch.setattr(Filters, "step", spy)
    replay(run, values=parse_settings([], "paper"))
    unchanged, changed = told.values()
    assert any(unchanged) and changed == unchanged


def test_the_same_mode_at_the_same_time_is_no_difference_whatever_its_cause():
    def said(t, text):
        return SimpleNamespace(texts=[(1.0, "HOLD: armed"), (t, text)])

    landed = said(9.0, "DISARMED: landed")
    assert _other_modes(landed, said(9.04, "DISARMED: disarm command")) == ""
    assert "differ" in _other_modes(landed, said(5.0, "DISARMED: pose lost"))


def test_a_replay_that_leaves_the_logged_modes_says_so(log):
    assert "modes differ" not in blimpctl("replay", log).output
    assert "modes differ" in blimpctl("replay", log, "--set", "FENCE_MAX_X=0.3").output


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["replay", "--set", "PAP_K_P"], "NAME=NUMBER"),
        (["replay", "--set", "PAP_KP=1"], "did you mean"),
        (["replay", "--set", "PAP_K_P=nan"], "must be from"),
        (["replay", "--controller", "lqr"], "choose from"),
        (["replay"], "no MAVLink frames"),
        (["export", "--format", "xlsx"], "choose from"),
        (["export", "--format", "tlog"], "no MAVLink frames"),
    ],
)
def test_refusals_name_the_cause(tmp_path, words, cause):
    write_run(tmp_path / "log.mcap", made_up_run())
    with pytest.raises(BlimpError, match=cause):
        blimpctl(*words, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["log.mcap"]
