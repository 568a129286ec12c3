import math

import numpy as np
import pytest
from pydantic import ValidationError

from blimpctl.config.mission import Mission
from blimpctl.missions import build_trajectory
from tests.support.motion import assert_consistent, build, sizes


def test_the_papers_curve_is_as_printed():
    t = np.linspace(0, 160, 33)
    x = 0.05 * t
    y = 0.25 * np.tanh(t * 0.075 - 3) - 0.25 * np.tanh(-3)
    z = -0.1 * np.sin(t * 0.0393 - np.pi / 2) + 0.1 * np.sin(-np.pi / 2)
    np.testing.assert_allclose(build(kind="paper").sample(t)[0], np.column_stack([x, y, z]), atol=1e-15)


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "paper"},
        {"kind": "line", "start_m": (1, 2, 3), "velocity_m_s": (0.1, -0.2, 0.05), "duration_s": 40},
        {"kind": "line", "duration_s": 0.5},
        {"kind": "circle", "heading_deg": 30, "turn": "left", "laps": 1.5},
        {"kind": "helix", "pace": 1.5, "laps": 1},
        {"kind": "figure-eight"},
    ],
    ids=str,
)
def test_velocity_and_acceleration_are_the_derivatives(keys):
    assert_consistent(*build(**keys).sample(np.arange(0, 150, 0.01)), step=0.01)


def test_the_figure_eight_is_two_tangent_circles_at_one_speed():
    lap = math.tau * 2 / 0.2
    eight = build(kind="figure-eight", radius_m=2, speed_m_s=0.2)
    quarters = eight.sample(lap * np.array([0, 0.25, 0.5, 1, 1.25, 1.5, 2]))[0][:, :2]
    np.testing.assert_allclose(
        quarters, [[0, 0], [2, 2], [0, 4], [0, 0], [2, -2], [0, -4], [0, 0]], atol=1e-9
    )
    np.testing.assert_allclose(sizes(eight.sample(np.arange(300))[1]), 0.2)


def test_a_line_by_speed_and_heading():
    assert build(kind="line", speed_m_s=0.5, heading_deg=90).sample(10)[0][0] == pytest.approx([0, 5, 0])


def test_a_helix_with_laps_comes_to_rest_above_its_start():
    helix = build(kind="helix", start_m=(1, 1, -1), laps=2, climb_m_s=0.01)
    p, v, _ = helix.sample([helix.duration, helix.duration + 100])
    np.testing.assert_allclose(p, [[1, 1, -1 - 0.01 * 2 * math.tau * 10]] * 2)
    np.testing.assert_allclose(v, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "line", "radius_m": 3}, 'radius_m means nothing for kind = "line"'),
        ({"kind": "line", "velocity_m_s": (1, 0, 0), "heading_deg": 9}, "either velocity_m_s"),
        ({"radius_m": 3}, "kind"),
        ({"kind": "circle", "radius_m": 0}, "radius_m"),
        ({"kind": "hold", "position_m": (0, 0, math.nan)}, "position_m"),
        ({"kind": "waypoints"}, "either points_m"),
        ({"kind": "waypoints", "points_m": [(0, 0, 0)], "times_s": [1, 2]}, "2 values for 1 points"),
        ({"kind": "recording"}, "needs file"),
        ({"kind": "recording", "file": "a", "axes": "sideways"}, "unknown axes"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Mission(**keys)


def test_a_dumped_mission_loads_again():
    mission = Mission(kind="Figure Eight", turn="LEFT")
    assert Mission(**mission.model_dump(mode="json")) == mission
    assert build_trajectory(mission).sample(10)[0][0, 1] < 0
