import json

import pytest

from blimpctl import load_scenario, simulate
from blimpctl.sim.flight import fly
from tests.support.command import blimpctl

IDLE = """
class Idle:
    def __init__(self, params, model): print("a user's own output")
    def reset(self, state): pass
    def wrench(self, state, target, dt): return (0, 0, 0, 0, 0, 0)
"""


def test_each_row_is_what_sim_gives(short):
    rows = json.loads(blimpctl("compare", "short.toml", "--seed", "4", "--json").stdout)["rows"]
    assert [row["controller"] for row in rows] == ["tracking", "paper", "pid"]
    for row in rows:
        score = simulate(short, row["controller"], seed=4, workers=1).score
        found = (row["worst_error_m"], row["rms_error_m"], row["servo_rate_rad_s"], row["energy_j"])
        assert found == pytest.approx((score.norm, score.rms, score.servo_rate, score.energy))


def test_a_users_controller_takes_part(folder):
    (folder / "mine.py").write_text(IDLE)
    table = blimpctl("compare", "short.toml", "--controller", "PID", "--controller", "mine.py:Idle").stdout
    assert "[red]short" in table
    assert "own output" not in table
    assert any("Idle" in line and "*0.00 " in line for line in table.splitlines())


@pytest.mark.parametrize(("name", "most_m"), [("paper-exp1", 0.1), ("heavy", 0.1), ("helix", 0.2)])
def test_the_pid_baseline_flies_well(name, most_m):
    score = fly(load_scenario(name).changed(controller="pid"), seed=0).score
    assert score.norm < most_m
    assert score.servo_rate < 1.0
