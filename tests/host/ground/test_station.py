"""The station when things go wrong, against the firmware in a MicroPython process."""

import os
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.ground import preflight
from blimpctl.ground.console.view import feeding
from blimpctl.ground.link import connect
from blimpctl.ground.process import FirmwareProcess
from blimpctl.ground.station import BrokenOff, Station
from blimpctl.logs.mcapfile import read_log
from blimpctl.missions import build_trajectory
from tests.support.ground import (
    ANY_PORT,
    PATIENCE_S,
    HomeTracker,
    Radio,
    airship_file,
    needs_micropython,
    running,
    simulated,
    until,
)

pytestmark = needs_micropython
LINE = Mission(kind="line", start_m=(1, -2, -1.5), velocity_m_s=(0.05, 0, 0), acceleration_m_s2=0.2)


@contextmanager
def room(folder, name="blimp", **settings):
    """An airship, its firmware, and a home-made tracker that sees it at rest."""
    ship = load_airship(airship_file(folder, pose='units = "mm"\nbody = "blimp"', **settings))
    tracker = HomeTracker(name)
    with FirmwareProcess(ship, ANY_PORT) as firmware, running(tracker.run):
        yield ship, firmware, tracker


def noted(station, words):
    return any(words in note for note in station.recorder.since(0)[0])


def test_a_misnamed_body_lists_the_names_and_nothing_is_armed_or_logged(tmp_path, monkeypatch):
    monkeypatch.setattr(preflight, "POSE_WAIT_S", 0.1)
    with (
        room(tmp_path, "Airship1") as (ship, board, tracker),
        Station(ship, board.link, tracker.pose) as station,
    ):
        until(lambda: "wand" in station.source.problem())
        with pytest.raises(BlimpError, match="no body named 'blimp'.*'Airship1', 'wand'"):
            station.arm(force=True)
        assert not station.link.armed and station.log is None


def test_a_body_frozen_from_the_start_fails_the_check(tmp_path):
    with room(tmp_path) as (ship, board, tracker), Station(ship, board.link, tracker.pose) as station:
        tracker.state = "frozen"
        with pytest.raises(BlimpError, match="repeats one pose"):
            station.arm()


@pytest.mark.parametrize(("state", "words"), [("hidden", "markers hidden"), ("frozen", "repeats one pose")])
def test_a_body_lost_in_flight_stops_the_motors_for_good(tmp_path, state, words):
    with (
        room(tmp_path, coast_s=2) as (ship, board, tracker),
        Station(ship, board.link, tracker.pose) as station,
    ):
        station.arm()
        assert station.status().position == pytest.approx((1, -2, -1.5), abs=0.01)
        station.start(LINE, force=True)
        tracker.state = state
        with pytest.raises(BlimpError, match="stopped the motors: pose lost"):
            station.wait(PATIENCE_S)
        until(lambda: noted(station, words))
        tracker.state = "tracking"
        until(lambda: noted(station, "the pose is back"))
        assert station.status().mode == "DISARMED"
    assert any(words in text for _, text in read_log(station.log).flights[0].events)


def test_stamps_in_nanoseconds_are_named(tmp_path):
    with room(tmp_path) as (ship, board, tracker), Station(ship, board.link, tracker.pose) as station:
        began = time.monotonic_ns()
        tracker.time = lambda: time.monotonic_ns() - began
        until(lambda: station._poses.clock_pace() > 1e8)
        with pytest.raises(BlimpError, match="they are in nanoseconds"):
            station.arm()


def test_a_radio_unplugged_for_a_moment_reconnects_and_the_flight_goes_on(tmp_path):
    with room(tmp_path) as (ship, board, tracker):
        radio = Radio(tmp_path / "radio", board.link)
        with (
            running(radio.run),
            until(radio.path.exists) and Station(ship, str(radio.path), tracker.pose) as station,
        ):
            station.arm()
            station.start(LINE, force=True)
            radio.plugged = False
            until(lambda: noted(station, "was unplugged"))
            taken = station.link.health.get("poses", 0)
            radio.plugged = True
            until(lambda: noted(station, "the link is back") and station.link.health["poses"] > taken + 60)
            assert station.status().mode == "TRACK"


def test_a_radio_unplugged_for_longer_finds_the_board_disarmed_and_leaves_it_so(tmp_path):
    with room(tmp_path, coast_s=2) as (ship, board, tracker):
        radio = Radio(tmp_path / "radio", board.link)
        with (
            running(radio.run),
            until(radio.path.exists) and Station(ship, str(radio.path), tracker.pose) as station,
        ):
            station.arm()
            station.start(LINE, force=True)
            radio.plugged = False
            with connect(ship, board.link) as witness:
                until(lambda: not witness.armed)
            radio.plugged = True
            with pytest.raises(BlimpError, match="stopped the motors"):
                station.wait(PATIENCE_S)
            assert station.status().mode == "DISARMED"


def test_a_stop_that_cannot_be_confirmed_is_not_reported_as_done(tmp_path, monkeypatch):
    with (
        room(tmp_path, coast_s=2) as (ship, board, tracker),
        Station(ship, board.link, tracker.pose) as station,
    ):
        station.arm()
        write = station.link.transport.write
        commands_lost = lambda data: data[7] == 76 or write(data)  # noqa: E731
        monkeypatch.setattr(station.link.transport, "write", commands_lost)
        monkeypatch.setattr("blimpctl.ground.station.ANSWER_S", 0.2)
        with pytest.raises(BlimpError, match="has not confirmed"):
            station.kill()
        until(lambda: noted(station, "board: DISARMED: pose lost"))


def test_checks_refuse_a_changed_board_and_a_mission_that_cannot_be_flown(tmp_path):
    with room(tmp_path) as (ship, board, tracker):
        with Station(ship, board.link, tracker.pose) as station:
            station.set("LAND_SPEED", 0.3)
            assert station.get("land_speed") == pytest.approx(0.3)
            with pytest.raises(BlimpError, match=r"(?s)LAND_SPEED is 0.3, not 0.1.*mission: .*would do"):
                station.fly(Mission(kind="circle", speed_m_s=3))
            station.arm(force=True)
            with pytest.raises(BlimpError, match="inside the geofence"):
                station.go_to((0, 0, -500))
        other = ship.model_copy(update={"engines": ship.engines[::-1]})
        with (
            Station(other, board.link, tracker.pose) as station,
            pytest.raises(BlimpError, match="another airship"),
        ):
            station.arm(force=True)


def test_a_mission_that_runs_on_for_ever_needs_a_duration():
    ship, line = load_airship("reference"), build_trajectory(LINE)
    assert "give --duration" in preflight.mission(line, ship, None, None).text
    assert preflight.mission(line, ship, 30, None).passed
    for kind in ("hold", "circle"):
        assert preflight.mission(build_trajectory(Mission(kind=kind)), ship, None, None).passed


def test_simulated_pose_never_arms_a_real_board_and_a_second_station_keeps_out(tmp_path, monkeypatch):
    ship = load_airship(airship_file(tmp_path))
    with simulated(ship) as bench, Station(ship, pose=bench.pose) as station:
        with monkeypatch.context() as patch, pytest.raises(BlimpError, match="the board is real"):
            patch.setattr(type(station.link), "simulated", False)
            station.arm(force=True)
        station.arm()
        with pytest.raises(BlimpError, match="armed already"):
            Station(ship, pose=bench.pose)
        assert station.link.armed


def test_a_stalled_disk_delays_no_pose_and_an_exception_stops_the_motors(tmp_path, monkeypatch):
    stalled, release = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: stalled.set() or release.wait())
    with room(tmp_path) as (ship, board, tracker):
        with pytest.raises(ZeroDivisionError), Station(ship, board.link, tracker.pose) as station:
            station.arm()
            stalled.wait()
            taken = until(lambda: station.link.health)["poses"]
            until(lambda: station.link.health["poses"] > taken + 60)
            release.set()
            raise ZeroDivisionError
        with connect(ship, board.link) as witness:
            assert witness.mode == "DISARMED"


@pytest.mark.parametrize("mode", ["MANUAL", "HOLD"])
def test_after_another_program_has_taken_over_the_mission_can_resume(tmp_path, monkeypatch, mode):
    monkeypatch.setattr("blimpctl.ground.navigator._IGNORED_S", 0.5)
    with room(tmp_path) as (ship, board, tracker), Station(ship, board.link, tracker.pose) as station:
        station.arm()
        station.start(LINE, force=True)
        until(lambda: station.status().mission_time_s > 0.2)
        station.link.set_mode(mode)
        with pytest.raises(BrokenOff, match=mode):
            station.wait(PATIENCE_S)
        left_at = station.status().mission_time_s
        station.resume()
        assert station.status().mission_time_s >= left_at
        until(lambda: station.status().mission_time_s > left_at + 0.1)
        assert station.status().mode == "TRACK"


def test_a_pause_during_a_landing_takes_over_at_the_airships_speed(tmp_path):
    ship = load_airship(airship_file(tmp_path))
    ship = ship.model_copy(update={"safety": ship.safety.model_copy(update={"floor_z_m": 50.0})})
    with simulated(ship) as bench, Station(ship, pose=bench.pose) as station:
        station.arm()
        station.land()
        until(lambda: station.link.latest["LOCAL_POSITION_NED"].vz > 0.05)
        paused_at = station.status().position[2]
        station.pause()
        until(lambda: (sent := station._navigator.reference) and sent[2] > paused_at + 0.02)


def test_a_landed_airship_comes_to_rest_on_the_floor(tmp_path, monkeypatch):
    monkeypatch.setattr("blimpctl.sitl.bench.CATCH_S", 10 * PATIENCE_S)
    ship = load_airship(airship_file(tmp_path))
    with simulated(ship) as bench, Station(ship, pose=bench.pose) as station:
        station.arm()
        station.land()
        assert station.wait(PATIENCE_S)
        until(lambda: not any(bench.world.plant.gamma))
        assert bench.world.plant.p[2] == pytest.approx(-1.44, abs=0.1)


def test_the_checklist_warns_of_the_floor_without_failing(tmp_path):
    with room(tmp_path) as (ship, board, tracker), Station(ship, board.link, tracker.pose) as station:
        *_, floor = station.check("hold")
        assert floor.warns and "1.4 m below the floor" in floor.text
        assert not floor.blocks(force=False)


def test_both_live_views_get_engines_reference_mode_and_link(tmp_path):
    ship = load_airship(airship_file(tmp_path))
    truth, seen = [], []
    with (
        simulated(ship, show=truth.append) as bench,
        Station(ship, pose=bench.pose) as station,
        feeding(SimpleNamespace(show=seen.append), station),
    ):
        station.arm()
        station.go_to((0, 0, -5))
        for shots in (truth, seen):
            until(lambda shots=shots: shots and shots[-1].reference and shots[-1].reference[2] < -1.505)
            until(lambda shots=shots: max(shots[-1].thrust) > 0.01 and shots[-1].link_health > 0.9)
            assert shots[-1].mode == "TRACK" and len(shots[-1].tilt) == 4
