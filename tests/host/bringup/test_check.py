import os
import re
import select
import shutil
import time
from types import SimpleNamespace

import pytest

from blimpctl.bringup import radio
from blimpctl.bringup.dialogue import Dialogue
from blimpctl.bringup.outputs import Outputs, on_the_bench
from blimpctl.bringup.wiring import direction
from blimpctl.config.airship import load_airship
from blimpctl.config.base import locate
from blimpctl.config.edit import update_toml
from blimpctl.errors import BlimpError
from blimpctl.ground.link import connect
from tests.support.command import blimpctl


class Builder:
    """Answers truthfully about the reference airship, whose ESCs are on pins 2-5 and servos on 6-9."""

    def __init__(self, board, plugged=None, backwards=()):
        self.board, self.backwards = board, backwards
        self.engine_at = {pin: (pin - 2) % 4 + 1 for pin in range(2, 10)} | (plugged or {})
        self.seen = self.channel = 0

    def __call__(self, question):
        history, pins = self.board.history, [output["pin"] for output in self.board.config["outputs"]]
        if "propeller off" in question:
            return "OFF"
        if "Which engine" in question:
            channels = range(4) if "motor" in question else range(4, 8)
            since, self.seen = history[self.seen :], len(history)
            moved = [c for c in channels if any(pulses[c] != self.board.rest[c] for pulses in since)]
            self.channel = moved[-1]
            return str(self.engine_at[pins[self.channel]] or "none")
        backwards = pins[self.channel] in self.backwards
        if "Did it turn" in question:
            return "n" if backwards else "y"
        if "[yes/no]" in question:
            tilt = (history[-1][self.channel] - 1500) * 0.135 * (-1 if backwards else 1)
            return "y" if direction(round(tilt)) in question.lower() else "n"
        return ""


def check_outputs(path, board):
    return blimpctl("check", path, "--only", "servos,motors", "--link", board.address)


def test_a_right_airship_passes_with_one_motor_at_a_time_at_low_power(airship_file, deploy, answer_with):
    board = deploy(airship_file)
    answer_with(Builder(board))
    result = check_outputs(airship_file, board)
    assert (result.exit_code, "Passed: servos, motors." in result.output) == (0, True)
    motors = [pulses[:4] for pulses in board.history]
    assert [max(column) for column in zip(*motors, strict=True)] == [1120] * 4
    assert max(sum(pulse > 1000 for pulse in pulses) for pulses in motors) == 1
    assert motors[-1] == (1000,) * 4


def test_the_printed_lines_mend_swapped_and_reversed_servos(airship_file, deploy, answer_with):
    mistakes = {"plugged": {6: 2, 7: 1}, "backwards": {9}}
    board = deploy(airship_file)
    answer_with(Builder(board, **mistakes))
    result = check_outputs(airship_file, board)
    fixes = re.findall(r"# in (\w+) = .* of engine (\d).*\n +(\w+) = (\w+)", result.output)
    assert result.exit_code == 1
    assert fixes == [
        ("servo", "2", "pin", "6"),
        ("servo", "1", "pin", "7"),
        ("servo", "4", "reversed", "true"),
    ]

    changes = {
        ("engines", int(n) - 1, part, key): value == "true" or int(value) for part, n, key, value in fixes
    }
    update_toml(airship_file, changes)
    board = deploy(airship_file)
    answer_with(Builder(board, **mistakes))
    assert check_outputs(airship_file, board).exit_code == 0


def test_a_dead_motor_and_a_backward_one_are_named(airship_file, deploy, answer_with):
    board = deploy(airship_file)
    answer_with(Builder(board, plugged={3: None}, backwards={4}))
    output = blimpctl("check", airship_file, "--only", "motors", "--link", board.address).output
    assert "engine 2 (front-right) did not move: check its power, its ground and pin 3" in output
    assert "engine 3 (rear-left) turns the wrong way: swap two of its wires" in output


@pytest.mark.parametrize("typed", ["\n", "y\n"])
def test_nothing_moves_without_the_word(airship_file, deploy, typed):
    board = deploy(airship_file)
    with pytest.raises(BlimpError, match="nothing was moved"):
        blimpctl("check", airship_file, "--only", "motors", "--link", board.address, input=typed * 9)
    assert set(board.history) == {board.rest}


def test_nothing_moves_on_a_board_with_other_pins(airship_file, deploy):
    board = deploy(airship_file)
    update_toml(airship_file, {("engines", 0, "esc", "pin"): 12})
    result = check_outputs(airship_file, board)
    assert (result.exit_code, "blimpctl deploy" in result.output) == (1, True)
    assert set(board.history) == {board.rest}


def test_keys_pressed_before_a_question_do_not_answer_it(monkeypatch):
    keyboard, terminal = os.openpty()
    with open(terminal) as stdin:
        os.write(keyboard, b"\n")
        assert select.select([stdin], [], [], 30)[0]
        monkeypatch.setattr("sys.stdin", stdin)
        monkeypatch.setattr("builtins.input", lambda _: os.write(keyboard, b"no\n") and stdin.readline())
        assert Dialogue().ask("Start the motor?") == "no"
    os.close(keyboard)


def test_an_armed_board_is_refused(airship_file):
    with pytest.raises(BlimpError, match="armed"):
        Outputs(SimpleNamespace(armed=True), load_airship(airship_file))


def test_a_motor_stops_on_ctrl_c_and_when_left_unattended(airship_file, deploy):
    board, airship = deploy(airship_file), load_airship(airship_file)
    with connect(airship, board.address) as link:
        with (
            pytest.raises(KeyboardInterrupt),
            on_the_bench(link, airship) as outputs,
            outputs.motor(0, 1100, 60),
        ):
            assert board.history[-1][0] == 1100
            raise KeyboardInterrupt
        assert board.history[-1][0] == 1000
        with outputs.motor(0, 1100, 0.3):
            assert link.wait(lambda: board.history[-1][0] == 1000, 20)
            stopped = len(board.history)
            time.sleep(0.5)
            assert {pulses[0] for pulses in board.history[stopped:]} == {1000}


@pytest.mark.parametrize(("drop_up", "drop_down"), [(0, 0), (3, 0), (0, 4)])
def test_link_quality_tells_which_way_frames_are_lost(airship_file, deploy, drop_up, drop_down):
    board, airship = deploy(airship_file), load_airship(airship_file)
    with connect(airship, board.address) as link:
        board.drop_up, board.drop_down = drop_up, drop_down
        quality = radio.measure(link, airship)
    assert quality.up_loss == pytest.approx(drop_up and 1 / drop_up, abs=0.09)
    assert quality.down_loss == pytest.approx(drop_down and 1 / drop_down, abs=0.05)
    assert any("loses" in fault.text for fault in quality.faults()) == bool(drop_up or drop_down)


def test_a_simulated_pose_does_not_pass_the_carry_test(airship_file):
    result = blimpctl("check", airship_file, "--only", "POSE")
    assert (result.exit_code, "no tracker" in result.output) == (1, True)


def scripted(answer_with, *answers):
    """Enter is pressed wherever that is all that is asked. Returns the questions, as they come."""
    remaining, asked = iter(answers), []

    def person(question):
        asked.append(question)
        answer = "" if "press Enter" in question else next(remaining)
        if answer is KeyboardInterrupt:
            raise KeyboardInterrupt
        return answer

    answer_with(person)
    return asked


def bundled(name, path, deploy):
    shutil.copy(locate("airship", name), path)
    update_toml(path, {("board", "esc_arming_s"): 0.0})
    return deploy(path)


def test_ctrl_c_keeps_the_faults_found_so_far(airship_file, deploy, answer_with):
    board = deploy(airship_file)
    scripted(answer_with, "off", "none", KeyboardInterrupt)
    result = blimpctl("check", airship_file, "--only", "motors", "--link", board.address)
    assert (result.exit_code, "Passed" in result.output) == (130, False)
    assert "engine 1 (front-left) did not move" in result.output
    assert board.history[-1] == board.rest


def test_a_shared_servo_is_swung_once_and_either_engine_names_it(airship_file, deploy, answer_with):
    board = bundled("bicopter", airship_file, deploy)
    asked = scripted(answer_with, "off", "2", "no", "yes")
    result = blimpctl("check", airship_file, "--only", "servos", "--link", board.address)
    assert "push the airship up?" in asked[2]
    assert "the servo of engine 1 (left) and engine 2 (right) turns the wrong way" in result.output
    assert "of engine 1 (left)\n    reversed = true" in result.output


def test_a_motor_is_tested_above_its_idle(airship_file, deploy, answer_with):
    board = bundled("bicopter", airship_file, deploy)
    scripted(answer_with, "off", "1", "yes", "2", "yes")
    assert blimpctl("check", airship_file, "--only", "motors", "--link", board.address).exit_code == 0
    assert max(pulses[0] for pulses in board.history) == 1167


def test_bridges_are_run_both_ways_and_swapped_with_both_pins(airship_file, deploy, answer_with):
    board = bundled("gondola", airship_file, deploy)
    asked = scripted(answer_with, "off", "2", "1", "3", "yes", "no")
    output = blimpctl("check", airship_file, "--only", "motors", "--link", board.address).output
    assert any("to push the airship up?" in question for question in asked)
    assert "of engine 2 (right)\n    pin = 2\n    reverse_pin = 3" in output
    assert "engine 3 (upright) does not reverse: check its bridge and pins 6 and 7" in output
    assert {pulses[2] for pulses in board.history} == {1440, 1500, 1560}


@pytest.mark.parametrize(
    ("tilt", "azimuth", "words"),
    [
        (0, -45, "forward and left"),
        (0, 90, "to the right"),
        (180, 90, "to the left"),
        (-135, 0, "backward and up"),
        (-170, 0, "10 degrees up from backward"),
        (90, 30, "down"),
        (0, -30, "30 degrees left of forward"),
    ],
)
def test_directions_are_put_in_words(tilt, azimuth, words):
    assert direction(tilt, azimuth) == words
