"""Start-up and shut-down on each kind of board, against the made-up hardware in stand_ins.py."""

import json
import runpy
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock, call

import pytest

from blimpctl.config.airship import load_airship
from blimpctl.config.firmware import board_config
from blimpctl.deploy.bundle import config_file, main_source
from tools import fuzz

pytestmark = pytest.mark.skipif(not fuzz.micropython(), reason="needs the micropython command")
BOARDS = {
    "pico": ("RP2040", ["mem32", "0x4005b000", "0x40000000"]),
    "pico2-w": ("RP2350", ["mem32", "0x400db000", "0x40000000"]),
    "esp32": ("ESP32", ["watchdog", 86_400_000]),
    "esp32-s3": ("ESP32S3", ["watchdog", 86_400_000]),
}


def boot(folder, board, ending, loop_hz=100):
    config = board_config(load_airship("reference")) | {"battery": {"pin": 10, "divider": 3}}
    config["board"] |= {"type": board, "esc_arming_s": 0, "loop_hz": loop_hz}
    config["outputs"][1]["rate_hz"] = 400
    if board != "pico":
        config["link"] |= {"kind": "wifi", "ssid": "lab", "udp_port": 14550}
        config["secrets"]["password"] = "sesame"
    (folder / "blimp_config.json").write_bytes(config_file(config))
    done = subprocess.run(
        [fuzz.micropython(), Path(__file__).with_name("fake_board.py"), BOARDS[board][0], ending],
        cwd=folder,
        env=fuzz.ENVIRONMENT,
        input="?",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    *console, log = done.stdout.splitlines()
    return console, json.loads(log)


@pytest.mark.parametrize("board", BOARDS)
def test_starts_with_the_motors_off_and_reboots_when_asked(tmp_path, board):
    console, log = boot(tmp_path, board, "reboot")
    assert log[:2] == [["pwm", 2, 50, 0], ["pwm", 3, 400, 0]]
    assert [entry[:3] for entry in log[8:12]] == [["pulse", pin, 1000] for pin in (2, 3, 4, 5)]
    assert (["wifi", False] in log) == (board != "pico"), "the radio starts before the firmware is loaded"
    assert not [entry for entry in log if entry[0] == "too soon"]
    assert log.index(["watchdog", 1000]) < log.index(["feed"])
    assert (["connect", ["lab", "sesame"]] in log) == (["power saving", 0] in log) == (board != "pico")
    assert any(entry[:3] == ["level", "LED", 1] for entry in log) == ("pico" in board)
    assert next(entry[1] for entry in log if entry[0] == "millivolts") == pytest.approx(7500, abs=2)
    assert console == ["blimpctl armed=0 build=test" + ("" if board == "pico" else " ip=none")]
    assert log[-2:] == [BOARDS[board][1], ["reset"]]


@pytest.mark.parametrize(
    ("ending", "raised"),
    [("ctrl-c", "KeyboardInterrupt"), ("soft-reset", "SystemExit"), ("error", "OSError")],
)
@pytest.mark.parametrize("board", ["pico", "esp32"])
def test_the_motors_stop_before_the_watchdog_stands_down(tmp_path, board, ending, raised):
    _, log = boot(tmp_path, board, ending)
    assert [entry[2] for entry in log if entry[:2] == ["pulse", 2]] == [1000, 1100, 1000]
    assert log[-2:] == [BOARDS[board][1], ["raised", raised]]


def test_a_slow_board_says_so_once_and_again_when_it_has_recovered(tmp_path):
    _, log = boot(tmp_path, "pico", "slow")
    said = [entry[1] for entry in log if entry[0] == "said" and entry[1].startswith("Loop")]
    assert said == ["Loop slow: 62 Hz of 100; lower board.loop_hz", "Loop back at 100 Hz"]


def test_the_same_board_keeps_50_hz_and_feeds_its_watchdog_ten_times_a_second(tmp_path):
    _, log = boot(tmp_path, "pico", "slow", loop_hz=50)
    assert not [entry for entry in log if entry[0] == "said" and entry[1].startswith("Loop")]
    assert log.count(["feed"]) == pytest.approx(125, abs=2)


@pytest.mark.parametrize(("platform", "pins"), [("esp32", (2, 20, *range(3, 10))), ("rp2", ())])
def test_pulses_that_outlive_an_esp32s_reset_end_even_if_nothing_starts(
    tmp_path, monkeypatch, capsys, platform, pins
):
    config = board_config(load_airship("reference"))
    config["outputs"][0]["brushed"] = {"reverse_pin": 20}
    (tmp_path / "blimp_config.json").write_bytes(config_file(config))
    source, machine = str(main_source()), Mock()
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setitem(sys.modules, "machine", machine)
        patch.setattr(sys, "platform", platform)
        runpy.run_path(source, run_name="__main__")
    assert machine.Pin.mock_calls == [call(pin, machine.Pin.IN, machine.Pin.PULL_DOWN) for pin in pins]
    assert "not starting" in capsys.readouterr().out
