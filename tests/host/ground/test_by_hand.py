"""Flight by hand from `blimpctl fly`: the keys, and the real SDL with a virtual gamepad."""

import importlib.util
import json
import sys
import threading
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

import pytest

from blimpctl.config.airship import load_airship
from blimpctl.errors import BlimpError
from blimpctl.ground.console import gamepad, session, sticks
from blimpctl.ground.station import Station
from blimpctl.logs.mcapfile import read_log
from tests.support.ground import Terminal, airship_file, needs_micropython, simulated, until

needs_pygame = pytest.mark.skipif(not importlib.util.find_spec("pygame"), reason="needs the gamepad extra")
B, X = 1, 2


@pytest.fixture
def hands(tmp_path, monkeypatch):
    """A function that sets the virtual gamepad. Axes are left x, left y, right x and right y."""
    state = tmp_path / "pad.json"
    script = Path(__file__).parents[2] / "support" / "virtual_gamepad.py"
    monkeypatch.setattr(gamepad, "WORKER", [sys.executable, "-P", script, state, gamepad.WORKER[-1]])

    def hold(axes=(0, 0, 0, 0), buttons=(), plugged=True):
        (draft := tmp_path / "draft").write_text(json.dumps({"axes": axes, "buttons": buttons}))
        draft.replace(state) if plugged else state.unlink(missing_ok=True)

    return hold


@needs_pygame
def test_a_gamepads_sticks_buttons_and_absence(hands):
    with closing(gamepad.Gamepad()) as pad:
        assert "none is connected" in pad.check().text
        hands(axes=(0.05, 0, 0, -0.1))
        assert until(pad.sticks) == (0, 0, 0, 0) and pad.check().passed
        hands(axes=(-1, -0.56, 1, -1))
        until(lambda: any(pad.sticks() or ()))
        assert until(pad.sticks) == pytest.approx((1, 1, 0.5, -1), abs=0.01)
        assert "let go" in pad.check().text
        keys = []
        pad.on_key = keys.append
        hands(buttons=[B])
        assert until(lambda: keys) == ["k"]
        hands(plugged=False)
        until(lambda: pad.sticks() is None)


def test_a_key_holds_its_stick_for_a_moment_and_the_trim_stays(monkeypatch):
    now, station = [100.0], Mock(steering=True)
    monkeypatch.setattr(sticks.time, "monotonic", lambda: now[0])
    keys = sticks.Sticks(station)
    assert all(map(keys.press, ["up", "left", "z", "+", "+"])) and not keys.press("l")
    keys.send()
    now[0] += 1
    keys.send()
    assert [call.args for call in station.steer.call_args_list] == [(1, -1, 0.1, -1), (0, 0, 0.1, 0)]


def test_only_a_fresh_push_of_a_stick_takes_over_and_a_lost_gamepad_sends_nothing():
    station, pad = Mock(steering=False), Mock()
    hands = sticks.Sticks(station, pad)
    hands.take_over = Mock()
    counts = []
    for forward in (0, 0.2, 0.9, 0.9, 0.2, 0.9, 0, 0.9):
        pad.sticks.return_value = (forward, 0, 0, 0)
        hands.send()
        counts.append(hands.take_over.call_count)
    assert counts == [0, 0, 1, 1, 1, 1, 1, 2]
    station.steering, pad.sticks.return_value = True, None
    hands.send()
    assert not station.steer.called


@needs_micropython
def test_with_no_tracker_the_keys_fly_it_and_nothing_else_is_offered(tmp_path):
    ship = load_airship(airship_file(tmp_path, pose='source = "none"'))
    with simulated(ship) as bench:
        with Station(ship, bench.firmware.link) as station, pytest.raises(BlimpError, match="needs a pose"):
            station.fly("hold")
        with Terminal(["fly", "ship.toml", "--link", bench.firmware.link, "--yes"], tmp_path) as terminal:
            terminal.expect("ARMED, MANUAL")
            until(lambda: terminal.type("u") or bench.world.plant.v[2] < -0.1)
            terminal.type("l")
            terminal.expect("landing needs a pose")
            terminal.type("q")
            assert terminal.finish() == 0
            assert "Traceback" not in terminal.text() and "No report" not in terminal.text()


@needs_micropython
@needs_pygame
def test_a_gamepad_takes_over_hands_back_and_kills(tmp_path, hands):
    ship = load_airship(airship_file(tmp_path))
    hands()
    with simulated(ship) as bench:

        def pilot():
            try:
                until(lambda: bench.board.mode == "HOLD")
                hands(axes=(0, 0, 0, -1))
                until(lambda: bench.board.mode == "MANUAL" and bench.world.plant.v[0] > 0.1)
                hands(buttons=[X])
                until(lambda: bench.board.mode == "TRACK")
            finally:
                hands(buttons=[B])

        threading.Thread(target=pilot, daemon=True).start()
        flags = (True, False, False, False, False)
        options = session.Options(None, bench.pose, None, None, "land", *flags, tmp_path, gamepad=True)
        assert session.fly("ship.toml", None, options) == 3
    events = [text for _, text in read_log(tmp_path / "log.mcap").flights[0].events]
    assert {"the pilot has the sticks", "paused", "board: KILLED: kill command"} <= set(events)


@needs_micropython
def test_a_go_to_below_the_floor_is_refused_with_its_sign(tmp_path):
    ship = load_airship(airship_file(tmp_path))
    with simulated(ship) as bench, Station(ship, pose=bench.pose) as station:
        station.arm()
        with pytest.raises(BlimpError, match="2.94 m below the floor.*third number is down"):
            station.go_to((1, 1, 1.5))
        assert station.status().mode == "HOLD"
