from unittest.mock import Mock

import pytest

from blimpctl.errors import BlimpError
from blimpctl.ground.console.controls import Controls, parse_point
from blimpctl.ground.console.keyboard import split_keys
from tests.support.ground import until


def test_function_keys_do_not_pass_for_letters():
    f2, home, delete, control_left = "\x1bOQ", "\x1b[H", "\x1b[3~", "\x1b[1;5D"
    assert split_keys(f"K\x1b[A{f2}{home}{delete}{control_left}\x1bOD\r\x1b") == [
        *("k", "up", "left", "enter", "escape")
    ]


@pytest.mark.parametrize("text", ["1.5 0 -2", "(1.5, 0, -2)", "1.5,0,-2", "1,5; 0; -2", "1,5 0 -2"])
def test_a_point_may_be_typed_in_the_usual_ways(text):
    assert parse_point(text) == (1.5, 0, -2)


@pytest.mark.parametrize("text", ["", "1 2", "1 2 3 4", "a b c", "1,5 2", "1,5;2"])
def test_anything_else_is_refused(text):
    with pytest.raises(BlimpError, match="north, east and down"):
        parse_point(text)


def test_while_a_point_is_typed_space_is_text_and_k_still_kills():
    station = Mock(by_hand=False)
    controls = Controls(station)
    for key in split_keys("g1 2 -33\x7f\r"):
        controls.press(key)
    controls.work()
    station.go_to.assert_called_once_with((1, 2, -3))
    assert not controls.stopped
    for key in "g1k":
        controls.press(key)
    until(lambda: station.kill.called)
