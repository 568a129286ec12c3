import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from blimpctl.cli.app import app
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory, load_mission
from tests.support.motion import assert_consistent, build, sizes

EXAMPLES = Path(__file__).parents[3] / "examples" / "missions"
DENSE = "time,x,y,z\n" + "".join(f"{i / 10},{i / 100},0,0\n" for i in range(100))


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def mission_command(*arguments):
    return CliRunner().invoke(app, ["mission", "reference", *map(str, arguments)])


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.toml", "[mission]\nkind = 'circle'\n", "circle"),
        ("a.TOML.txt", "duration_s = 50\n[mission]\nkind = 'helix'\n", "helix"),
        ("a.toml", "[mission]\nkind = 'waypoints'\npoints_m = [\n [0, 0, 0],\n [1, 0, 0]]\n", "waypoints"),
        ("a.csv", "time,x,y,z\n0,0,0,0\n30,1,0,0\n", "waypoints"),
        ("a.csv", DENSE, "recording"),
        ("a.txt", "0 0 0 0 0 0 0 1\n1 1 0 0 0 0 0 1\n", "recording"),
        ("a.py", "", "python"),
    ],
    ids=lambda value: value[:12],
)
def test_the_kind_follows_from_the_file(write, name, text, kind):
    assert load_mission(write(name, text)).kind == kind


def test_a_bundled_scenario_and_changes():
    assert load_mission("paper-exp1", pace=0.5, body=None).pace == 0.5
    with pytest.raises(BlimpError, match="an airship, not a mission"):
        load_mission(Path(__file__).parents[3] / "host/blimpctl/data/airships/reference.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_from_notepad_finds_the_file_beside_it(write, encoding):
    write("tür.csv", "x,y,z\n0,0,0\n1,2,3\n")
    path = write("m.toml", "[Mission]\r\nKind = 'Waypoints'\r\nfile = '.\\tür.csv'\r\n", encoding)
    assert build_trajectory(load_mission(path)).sample(1e4)[0][0] == pytest.approx([1, 2, 3])


def test_a_newer_format_is_refused(write):
    with pytest.raises(BlimpError, match="newer"):
        load_mission(write("m.toml", "version = 2\n[mission]\nkind = 'hold'\n"))


def test_a_python_function_is_only_asked_about_the_missions_own_time(write):
    path = write(
        "m.py", "from math import *\ndef position(t):\n    assert 0 <= t <= 30\n    return sin(t/9), t/9, -1"
    )
    trajectory = build(kind="python", file=path, duration_s=30)
    p, v, a = trajectory.sample(np.arange(0, 45, 0.02))
    assert_consistent(p, v, a, step=0.02)
    np.testing.assert_allclose(p[[0, -1]], [[0, 0, -1], [np.sin(30 / 9), 30 / 9, -1]], atol=1e-6)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def position(t)\n", "SyntaxError.*line 1"),
        ("import sys\nsys.exit(3)", "line 2: SystemExit"),
        ("def where(t): pass", r"no function position\(t\)"),
        ("def position(t):\n    return 1 / (t < 5), 0, 0", r"line 2: ZeroDivisionError in position\(9.99\)"),
        ("def position(t): return 1, 2", r"gave \(1, 2\), not"),
        ("def position(t): return 1, 2, float('nan')", "gave .*nan"),
    ],
)
def test_a_faulty_function_is_explained(write, source, message):
    with pytest.raises(BlimpError, match=message):
        build(kind="python", file=write("m.py", source)).sample(10)


def test_a_noisy_recording_with_a_glitch_and_a_gap_becomes_a_calm_path(write, caplog):
    t = np.arange(0, 40, 0.01)
    p = np.column_stack([0.1 * t, 0.05 * t, 1 + 0 * t]) + np.random.default_rng(0).normal(
        0, 0.001, (len(t), 3)
    )
    p[500] += 3
    p[2000:2300] = np.nan
    rows = (f"{time:.2f} {x:.4f} {y:.4f} {z:.4f} 0 0 0 1" for time, (x, y, z) in zip(t, p, strict=True))
    path = build(kind="recording", file=write("take.tum", "\n".join(rows)))
    assert "not tracked for 3.0 s from 20.0 s" in caplog.text
    inside = np.arange(4, 36, 0.1)
    position, _, acceleration = path.sample(inside + 3)
    np.testing.assert_allclose(
        position, np.column_stack([inside / 10, -inside / 20, -1 + 0 * inside]), atol=2e-3
    )
    assert sizes(acceleration).max() < 0.003
    assert_consistent(*path.sample(np.arange(0, 50, 0.01)), step=0.01)


@pytest.mark.parametrize(
    "path", sorted([*EXAMPLES.glob("*.toml"), *EXAMPLES.glob("*.csv")]), ids=lambda p: p.name
)
def test_the_reference_airship_can_fly_every_example(path):
    result = mission_command(path)
    assert result.exit_code == 0, result.output
    assert "within its thrust" in result.output and "Note" not in result.output


def test_the_command_fails_a_mission_and_its_advice_works():
    result = mission_command(EXAMPLES / "helix.toml", "--speed", 3, "--json")
    [finding] = json.loads(result.stdout)["findings"]
    assert result.exit_code == 1
    assert mission_command(EXAMPLES / "helix.toml", "--speed", 3, "--pace", finding["pace"]).exit_code == 0


def test_heights_given_as_z_are_pointed_out(write):
    assert "z points down" in mission_command(write("a.csv", "x,y,z\n0,0,1\n2,0,1\n")).output


def test_the_plot_stands_alone_and_replaces_nothing(tmp_path):
    page = tmp_path / "square.html"
    assert mission_command(EXAMPLES / "square.toml", "--plot", page).exit_code == 0
    text = page.read_text(encoding="utf-8")
    assert "leg 4 (waypoint 4 to 5)" in text and "<script src=" not in text
    assert "already exists" in str(mission_command("paper-exp1", "--plot", page).exception)
    assert page.read_text(encoding="utf-8") == text
