"""`blimpctl sitl` and `blimpctl fly` as users run them, with the firmware in a MicroPython process."""

import os
import re
import signal
import subprocess
import sys
import termios
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from blimpctl.config.airship import load_airship
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, listen
from blimpctl.ground.keys import create_key
from blimpctl.ground.link import connect
from blimpctl.ground.process import FirmwareProcess
from blimpctl.ground.subject import load_flight
from blimpctl.logs.mcapfile import read_log
from tests.support.ground import (
    ANY_PORT,
    BLIMPCTL,
    HomeTracker,
    Terminal,
    airship_file,
    needs_micropython,
    running,
    simulated,
    until,
)

pytestmark = needs_micropython
EXAMPLE = Path(__file__).parents[3] / "examples" / "fly_square.py"
MISSION = """[mission]
kind = "waypoints"
points_m = [[0, 0, -1.5], [0.25, 0, -1.5]]
acceleration_m_s2 = 0.04
"""


def blimpctl(*arguments):
    done = subprocess.run([*BLIMPCTL, *arguments], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    return done.returncode, " ".join((done.stdout + done.stderr).split())


@contextmanager
def sitl(*arguments):
    with subprocess.Popen([*BLIMPCTL, "sitl", *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def motors_off(bench):
    return bench.pulses[:4] == [1000] * 4


@pytest.mark.parametrize("link", ["udp", "signed serial"])
def test_a_whole_flight(tmp_path, link):
    ship = load_airship(airship_file(tmp_path))
    key = create_key(ship) if link != "udp" else None
    Path("mission.toml").write_text(MISSION)
    with sitl("ship.toml", "--pose", "0", *(["--listen", "0"] if link == "udp" else ["--serial"])) as process:
        advice = next(line for line in process.stdout if "blimpctl fly" in line).split()[1:]
        status, said = blimpctl(*advice, "mission.toml", "--yes", "--out", "flight")
    assert status == 0, said
    assert process.returncode == 0  # after SIGTERM
    assert re.search(r"udp:127.0.0.1:\d+, unsigned" if key is None else r"/dev/\S+, signed", said)
    assert re.search("HOLD: armed.*TRACK.*landing.*DISARMED: landed.*the motors are off", said)
    flight = read_log("flight/log.mcap").flights[0]
    assert np.nanmax(flight.position[:, 0]) > 0.15
    assert flight.score.norm < 0.2
    assert Path("flight/report.html").exists()
    assert key is None or key.hex() not in said + Path("flight/report.html").read_text()


def test_keys_steer_and_ctrl_c_stops_the_motors_and_closes_the_log(tmp_path):
    ship = load_airship(airship_file(tmp_path))
    Path("mission.toml").write_text(MISSION.replace("0.25", "40"))
    with (
        simulated(ship) as bench,
        Terminal(
            ["fly", "ship.toml", "mission.toml", "--pose", bench.pose, "--out", "."], tmp_path
        ) as terminal,
    ):
        terminal.expect("[y/N]")
        assert not bench.board.armed
        terminal.type("y\n")
        terminal.expect("mission started")
        for keys, words in [
            ("p", "paused"),
            ("\x1ag1 0 -2\r", "going to (1.00, 0.00, -2.00)"),
            ("r", "resumed"),
        ]:
            terminal.type(keys)  # Ctrl-Z among them, which must not suspend the pose
            terminal.expect(words)
        until(lambda: not motors_off(bench))
        terminal.type("\x03")
        assert terminal.finish() == 130
        until(lambda: motors_off(bench))
        assert "DISARMED: disarm command" in bench.board.texts
        assert "Traceback" not in terminal.text()
        assert termios.tcgetattr(terminal.screen)[3] & termios.ECHO
    assert "interrupted" in [text for _, text in read_log("log.mcap").flights[0].events]


def test_with_the_terminal_stuck_the_pose_flows_and_the_kill_key_works(tmp_path):
    ship = load_airship(airship_file(tmp_path))
    with simulated(ship) as bench:
        fly = ["fly", "ship.toml", "--pose", bench.pose, "--yes"]
        with Terminal(fly, tmp_path) as terminal:
            terminal.expect("ARMED, HOLD")
            termios.tcflow(terminal.screen, termios.TCOOFF)
            terminal.type("u")
            taken = bench.board.health["poses"]
            until(lambda: bench.board.health["poses"] > taken + 150 and not motors_off(bench))
            terminal.type(" ")
            until(lambda: bench.board.mode == "KILLED" and motors_off(bench))
            termios.tcflow(terminal.screen, termios.TCOON)
            assert terminal.finish() == 3
        status, said = blimpctl(*fly)
        assert status == 1 and "--release-kill" in said
        status, said = blimpctl(*fly, "--release-kill", "--duration", "0.1", "--then", "stop")
        assert status == 0 and "HOLD: armed" in said


def test_unattended_a_mission_that_is_broken_off_ends_the_flight_with_an_error(tmp_path):
    ship = load_airship(airship_file(tmp_path, safety="fence_max_m = [0.05, 9, 9]"))
    Path("mission.toml").write_text(MISSION.replace("0.25", "40"))
    with simulated(ship) as bench:
        fly = ["fly", "ship.toml", "mission.toml", "--pose", bench.pose, "--yes"]
        status, said = blimpctl(*fly, "--force", "--then", "stop")
    assert status == 1
    assert re.search(
        "warn mission .*leaves the geofence.*the motors are off.*error: the mission was broken", said
    )


def test_a_frozen_pose_ends_the_flight_with_its_cause_on_the_terminal_and_in_the_log(tmp_path):
    ship = load_airship(airship_file(tmp_path, stray_m=1.5, pose='units = "mm"\nbody = "blimp"'))
    Path("mission.toml").write_text(
        MISSION.replace("0, 0, -1.5], [0.25, 0, -1.5", "1, -2, -1.5], [1, -2, -5")
    )
    tracker = HomeTracker()
    with FirmwareProcess(ship, ANY_PORT) as board, running(tracker.run):
        fly = ["fly", "ship.toml", "mission.toml", "--pose", tracker.pose, "--link", board.link, "--yes"]
        status, said = blimpctl(*fly, "--out", ".")
    assert status == 1
    assert (
        "error: the board has stopped the motors: the airship does not answer: the pose stands still" in said
    )
    assert any("the pose stands still" in text for _, text in read_log("log.mcap").flights[0].events)


def test_the_python_example(tmp_path):
    with simulated(load_airship(airship_file(tmp_path))) as bench:
        command = [sys.executable, EXAMPLE, "ship.toml", bench.pose, "0.001"]
        said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        assert "DISARMED: landed" in bench.board.texts
    assert said.count("corner reached") == 4
    assert Path(said.split()[-1]).exists()


def test_a_recording_makes_a_dry_run_and_never_a_flight(tmp_path):
    ship = load_airship(airship_file(tmp_path))
    Path("take.tum").write_text("".join(f"{n / 50} {n / 5000} 2 1.5 0 0 0 1\n" for n in range(5000)))
    status, said = blimpctl("fly", "ship.toml", "--pose", "take.tum", "--dry-run", "--duration", "0.1")
    assert status == 0, said
    assert "-2.00, -1.50) m" in said and "ready to arm" in said and "HOLD" not in said
    with simulated(ship) as bench:
        status, said = blimpctl(
            "fly", "ship.toml", "--pose", "take.tum", "--yes", "--link", bench.firmware.link
        )
    assert status == 1 and "dry run only" in said


def test_fly_refuses_a_rate_that_does_not_fit_and_an_unattended_start(tmp_path):
    airship_file(tmp_path, link="baud = 57600")
    status, said = blimpctl("fly", "ship.toml", "--yes", "--rate", "100")
    assert status == 1 and "57600 baud safely carries" in said
    status, said = blimpctl("fly", "ship.toml")
    assert status == 1 and "--yes" in said


def test_a_scenario_brings_its_airship_mission_and_length():
    assert load_flight("paper-exp1", None) == load_flight("reference", "paper-exp1")
    assert load_flight("paper-exp1", None)[2] == 160
    assert load_flight("reference", "helix", pace=0.5)[1].pace == 0.5
    Path("mission.toml").write_text(MISSION)
    with pytest.raises(BlimpError, match="names no airship"):
        load_flight("mission.toml", None)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_the_firmware_alone_answers_unsigned_and_ends_with_its_parent(ending):
    ship = load_airship("reference")
    create_key(ship)
    unsigned = ship.model_copy(update={"name": "no key"})
    with sitl("--listen", f"{LOOPBACK}:0", "--external") as process:
        port = int(re.search(r"127.0.0.1:(\d+)", process.stdout.readline())[1])
        with connect(unsigned, f"udp:{port}") as link:
            assert link.mode == "DISARMED" and link.simulated
        os.kill(process.pid, ending)
        assert process.wait() == (-ending if ending == signal.SIGKILL else 0)

    def port_is_free():
        try:
            return listen((LOOPBACK, port)).close() is None
        except BlimpError:
            return False

    until(port_is_free)


def test_a_port_in_use_is_named():
    with listen(ANY_PORT) as taken:
        address = "{}:{}".format(*taken.getsockname())
        status, said = blimpctl("sitl", "--external", "--listen", address)
    assert status == 1 and said.startswith(f"error: cannot listen on {address}: another program")
