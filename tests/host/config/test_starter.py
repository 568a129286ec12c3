import pytest

from blimpctl import load_airship, load_scenario
from blimpctl.config.base import bundled_names
from blimpctl.config.board import TITLES
from blimpctl.config.pins import check_pins
from blimpctl.config.starter import write_starter
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory, check_mission
from tests.support.command import blimpctl


@pytest.mark.parametrize("source", bundled_names("airship"))
def test_a_starter_is_the_bundled_airship_with_a_mission_that_it_can_fly(source, tmp_path):
    assert blimpctl("init", tmp_path / "my $blimp", "--from", source.upper()).exit_code == 0
    scenario, bundled = load_scenario(tmp_path / "my $blimp-scenario.toml"), load_airship(source)
    mine = scenario.airship
    assert (mine.name, mine.board.loop_hz) == ("my $blimp", 50)
    assert (mine.envelope, mine.mass, mine.engines) == (bundled.envelope, bundled.mass, bundled.engines)
    trajectory = build_trajectory(scenario.mission)
    assert check_mission(trajectory, mine) == [] and trajectory.duration < scenario.duration_s


@pytest.mark.parametrize("board", TITLES)
def test_the_pins_and_the_rate_suit_the_board(board, tmp_path):
    airship = load_airship(write_starter(str(tmp_path / "mine"), "gondola", board)[0])
    check_pins(airship, complete=True)
    assert airship.board.loop_hz == {"pico": 50, "pico-w": 25, "esp32-c3": 50}.get(board, 100)


@pytest.mark.parametrize(
    ("source", "board", "message"),
    [
        ("disk", "pico", "did you mean 'disc'"),
        ("disc", "uno", "choose from: pico"),
        ("disc", "esp32-c3", "PWM"),
    ],
)
def test_a_bad_choice_writes_nothing(source, board, message, tmp_path):
    with pytest.raises(BlimpError, match=message):
        write_starter(str(tmp_path / "mine"), source, board)
    assert not list(tmp_path.iterdir())
