import math
from types import SimpleNamespace

import pytest

from blimpcore.control.pid import PidController
from blimpcore.control.target import Target
from blimpcore.model import Model
from blimpctl.config.airship import load_airship
from blimpctl.config.core import core_config

CONFIG = core_config(load_airship("reference"))
AT_REST = SimpleNamespace(
    filters=SimpleNamespace(gap_us=10_000),
    attitude=SimpleNamespace(yaw=0, pitch=0, cos_yaw=1, sin_yaw=0, yaw_rate=0, roll_rate=0, pitch_rate=0),
    motion=SimpleNamespace(p=(0, 0, 0), v=(0, 0, 0), wind=(0, 0)),
)


def started(**changes):
    pid = PidController(CONFIG["params"], Model(CONFIG["model"] | changes))
    pid.reset(AT_REST)
    return pid


def settle(pid, ticks=100, **fields):
    target = Target()
    vars(target).update(fields)
    for _ in range(ticks):
        pid.guide(AT_REST, target, 0.01)
        wrench = pid.wrench(AT_REST, target, 0.01)
    return wrench


@pytest.mark.parametrize(
    ("target", "signs"),
    [
        ({}, (0, 0, 0)),
        ({"p": (1, 0, -1)}, (1, -1, 0)),
        ({"p": (1, 1, 0)}, (1, 0, 1)),
        ({"p": (-1, 0, 0)}, (-1, 0, 0)),  # backs up to a fixed point
        ({"v": (-0.2, -0.01, 0)}, (-1, 0, -1)),  # turns about for a moving one
        ({"yaw": 1.0}, (0, 0, 1)),
    ],
)
def test_it_pushes_towards_the_target(target, signs):
    fx, fy, fz, _, _, nz = settle(started(), **target)
    assert tuple(math.copysign(1, x) if x else 0 for x in (fx, fz, nz)) == signs
    assert fy == 0


def test_it_carries_the_stated_heaviness_from_the_first_tick():
    assert settle(started(heaviness=0.5), ticks=1)[2] == pytest.approx(-0.5)


def test_a_stuck_airship_does_not_wind_the_integral_up():
    pid = started()
    most = 0.8 * CONFIG["model"]["authority"][2]
    assert settle(pid, ticks=20_000, p=(0, 0, -9))[2] == pytest.approx(-most)
    assert settle(pid, ticks=300, p=(0, 0, 9))[2] > -0.8 * most
