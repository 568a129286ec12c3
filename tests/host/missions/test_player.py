import numpy as np
import pytest

from blimpctl.errors import BlimpError
from blimpctl.missions import Player
from tests.support.motion import assert_consistent, build, sizes

EPOCH = 5000.0
STEP = 0.05
START = (-2.0, 1.0, 0.5)


def player_of(trajectory, start, **options):
    return Player(trajectory, start, acceleration_m_s2=0.03, **options)


def play(player, seconds, commands=()):
    """Setpoints every step; `commands` are (time, method, arguments)."""
    due = {round(time / STEP): command for time, *command in commands}
    setpoints = []
    for tick in range(round(seconds / STEP)):
        if tick in due:
            getattr(player, due[tick][0])(EPOCH + tick * STEP, *due[tick][1:])
        setpoints.append(player.setpoint(EPOCH + tick * STEP))
    return np.array(setpoints).transpose(1, 0, 2)


def test_leads_in_from_rest_flies_the_mission_and_ends():
    player = player_of(build(kind="circle", laps=1, acceleration_m_s2=0.03), START)
    p, v, a = play(player, 100)
    assert p[0].tolist() == list(START) and not v[0].any()
    assert_consistent(p, v, a, STEP)
    assert sizes(v).max() == pytest.approx(0.2)
    assert [player.phase(EPOCH + t) for t in (1, 50, 100)] == ["lead-in", "mission", "done"]
    np.testing.assert_allclose(sizes(p[round(25 / STEP) :] - (0, 2, 0)), 2)
    np.testing.assert_allclose(p[-1], 0, atol=1e-9)


def test_a_pause_rests_on_the_path_and_resume_skips_nothing():
    player = player_of(build(kind="circle"), (0, 0, 0))
    p, v, a = play(player, 60, [(20, "pause"), (40, "resume")])
    assert not v[round(27 / STEP) : round(40 / STEP)].any()
    assert_consistent(p, v, a, STEP)
    np.testing.assert_allclose(sizes(p - (0, 2, 0)), 2)
    assert player.mission_time(EPOCH + 60) == pytest.approx(60 - 20 - 0.2 / 0.03 + 0.2 / 0.09 / 2)


def test_go_to_waits_there_and_resume_returns_to_where_the_mission_was_left():
    line = build(kind="line", speed_m_s=0.1, duration_s=30)
    player = player_of(line, (0, 0, 0))
    p, v, a = play(player, 115, [(10, "go_to", (1, 2, -1)), (50, "resume")])
    assert_consistent(p, v, a, STEP)
    np.testing.assert_allclose(p[round(49 / STEP)], (1, 2, -1))
    back = p[round(50 / STEP) :]
    assert back[sizes(back[:, 1:]) < 1e-9][0, 0] == pytest.approx(
        1.0 - 0.1**2 / 0.06 + 0.1**2 / 0.18, abs=1e-3
    )
    assert player.done(EPOCH + 115)


@pytest.mark.parametrize("seed", range(6))
def test_no_order_of_commands_makes_the_reference_jump(seed):
    random = np.random.default_rng(seed)
    choices = [("pause",), ("resume",), ("resume",), ("go_to", random.uniform(-1, 1, 3))]
    commands = [(time, *choices[random.integers(4)]) for time in random.uniform(0, 60, 14)]
    player = player_of(build(kind="circle", laps=0.3), random.uniform(-0.2, 0.2, 3))
    p, v, _ = play(player, 70, commands)
    assert sizes(np.diff(p, axis=0)).max() <= 0.2 * STEP * 1.001
    assert sizes(np.diff(v, axis=0)).max() <= 5 * 0.03 * STEP
    player.resume(EPOCH + 70)
    assert player.done(EPOCH + 200)


def test_a_mission_can_be_taken_up_part_way():
    player = player_of(build(kind="line"), (4, 1, 0), from_s=20)
    p, _, _ = play(player, 30)
    assert p[:, 0].min() == pytest.approx(4) and p[-1, 0] > 5
    assert player.mission_time(EPOCH) == 20


def test_a_bad_point_changes_nothing():
    player = player_of(build(kind="line"), (0, 0, 0))
    player.setpoint(0)
    with pytest.raises(BlimpError, match="three finite numbers"):
        player.go_to(5, (0, np.nan, 0))
    assert player.phase(20) == "mission"


def test_a_moving_start_slows_to_rest_and_a_pause_stays_there():
    hold = build(kind="hold", position_m=START)
    for commands, end in (([], START), ([(0, "pause")], (-2 + 0.2**2 / 0.18, 1, 0.5))):
        p, v, a = play(player_of(hold, START, start_velocity=(0.2, 0, 0)), 20, commands)
        assert p[0].tolist() == list(START) and v[0].tolist() == [0.2, 0, 0]
        assert_consistent(p, v, a, STEP)
        np.testing.assert_allclose(p[-1], end)
