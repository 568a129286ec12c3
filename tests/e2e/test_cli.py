"""What every command shares: errors, exit statuses, --json, a quick start and completion."""

import json
import os
import shlex
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from blimpctl import load_scenario
from blimpctl.cli import main
from blimpctl.config.starter import write_starter

BLIMPCTL = [sys.executable, "-m", "blimpctl"]
SHORT = """name = "short"
flights = 2
duration_s = 2
[mission]
kind = "line"
speed_m_s = 3
"""


@pytest.fixture(autouse=True)
def _a_students_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path / "keys"))
    monkeypatch.chdir(tmp_path)
    write_starter("ship")
    Path("short.toml").write_text(SHORT)  # too fast, so that there is a warning
    Path("route.csv").write_text("x,y,z\n0,0,-1\n1,0,-1\n")
    Path("notes.toml.txt").write_text(SHORT)
    Path("runs/first").mkdir(parents=True)
    Path("runs/first/log.mcap").touch()


@pytest.fixture
def blimpctl(monkeypatch, capfd):
    """Run `main` here. Gives its exit status or its error, and what it printed."""

    def run(line):
        monkeypatch.setattr(sys, "argv", ["blimpctl", *shlex.split(line)])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # typer replaces it
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, capfd.readouterr().out

    return run


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sim ship.toml", "is an airship, and sim takes a scenario. Try: blimpctl sim ship-scenario.toml"),
        ("sim small", "Try: blimpctl sim figure-eight --airship small"),
        ("sim route.csv", "blimpctl sim hold --mission route.csv"),
        ("sim ship-scenario", "did you mean ship-scenario.toml?"),
        ("sim notes.toml", "did you mean notes.toml.txt?"),
        ("sim nothing.toml", "nothing.toml: no such file"),
        ("mission ship.toml ~$route.csv", "~$route.csv: no such file"),
        ("sim runs", "runs: this is a folder"),
        ("sim runs/first/log.mcap", "this is a log"),
        ("sim hold --airship ship-scenario.toml", "this is a scenario, not an airship"),
        ("sim hold --flights 0", "flights: should be greater than or equal to 1"),
        ("sim hold --controller pdi", "unknown controller 'pdi'"),
        ("sim hold --out ship.toml/runs", "ship.toml: this is a file; give --out a folder"),
        ("init ship", "exists already"),
        ("mission ship.toml ship.toml", "this is an airship, not a mission"),
        ("mission route.csv ship.toml", "a TOML file is needed here"),
        ("mission ship.toml route.csv --speed nan", "speed_m_s"),
        ("deploy ship-scenario.toml --bundle b", "this is a scenario, not an airship"),
        (
            "deploy helix --bundle b",
            "helix is a scenario; the bundled airships are bicopter, disc, gondola",
        ),
        ("fly ship.toml --yes --duration -1", "--duration"),
        ("fly ship.toml --yes --out ship.toml", "this is a file"),
        ("report runs", "the newest below it is runs/first/log.mcap"),
        ("report ship.toml", "not an MCAP log"),
        ("export nothing", "nothing: cannot be read"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing_behind(blimpctl, line, said):
    before = sorted(Path().rglob("*"))
    error, printed = blimpctl(line)
    assert error.startswith("error: ") and said in error
    assert printed == "" and sorted(Path().rglob("*")) == before


def test_a_read_only_folder_is_refused_before_the_flights(blimpctl, monkeypatch):
    monkeypatch.setattr(os, "access", lambda _, mode: not mode & os.W_OK)  # root may write anywhere
    monkeypatch.setattr("blimpctl.sim.console.run_with_progress", lambda *_: pytest.fail("it flew"))
    assert "runs: this folder cannot be written to" in blimpctl("sim hold --out runs")[0]
    assert "cannot be written to" in blimpctl("sim hold")[0]


@pytest.mark.parametrize(("line", "status"), [("sim nothing.toml --json", 1), ("sim hold --flights x", 2)])
def test_an_error_goes_to_standard_error_with_no_traceback(line, status):
    done = subprocess.run([*BLIMPCTL, *line.split()], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (status, "")
    assert "error: " in done.stderr.lower() and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("mission ship.toml route.csv", "findings"),
        ("mission ship.toml chatty.py --duration 5", "findings"),
        ("sim chatty.toml --flights 2", "max_error_m"),
        ("compare short.toml --flights 1", "rows"),
        ("campaign short.toml --flights 2 --no-margins", "failed"),
        ("tune ship.toml short.toml --generations 1 --population 4 --dry-run", "gains"),
    ],
)
def test_json_is_one_object_and_nothing_else(blimpctl, line, key):
    Path("chatty.py").write_text("print('hello')\ndef position(t): return 0, 0, -1")
    Path("chatty.toml").write_text('duration_s = 1\n[mission]\nkind = "python"\nfile = "chatty.py"')
    printed = blimpctl(f"{line} --json")[1]
    assert key in json.loads(printed, parse_constant=pytest.fail)


def test_report_repeats_the_json_of_sim_and_overwrites_nothing(blimpctl):
    flown = json.loads(blimpctl("sim short.toml --out here --json")[1])
    reported = json.loads(blimpctl("report here --json")[1])
    rounded = pytest.approx(flown["final_aux_error"], rel=1e-6)
    assert reported == flown | {"report": "here/report-2.html", "final_aux_error": rounded}
    documented = (Path(__file__).parents[2] / "docs" / "logs.md").read_text(encoding="utf-8")
    assert [key for key in flown if f"`{key}`" not in documented] == []


def test_an_odd_name_stays_text_and_the_advice_can_be_pasted(blimpctl):
    name = '-Zoë\'s [red] <img src=x> "$HOME"'
    advice = blimpctl(shlex.join(["init", "--", name]))[1].rpartition("blimpctl ")[2]
    scenario = Path(shlex.split(advice)[-1])
    assert load_scenario(scenario).name == name
    text = scenario.read_text(encoding="utf-8").replace("= 120", "= 1").replace("after_s = 40", "after_s = 0")
    scenario.write_text(text, encoding="utf-8")
    status, printed = blimpctl(f"{advice} --flights 1")
    assert status == 0 and printed.startswith(f"{name}: simulation")
    [report] = Path("out").glob("*/report.html")
    assert "<img src=x>" not in report.read_text(encoding="utf-8")


def test_help_imports_nothing_heavy_and_cuts_nothing_off():
    command = [sys.executable, "-X", "importtime", "-m", "blimpctl", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "plotly", "pymavlink", "mcap", "serial", "tomlkit", "blimpboard"}
    assert "..." not in done.stdout.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("si", "sim sitl"), ("sim paper-e", "paper-exp1 paper-exp2"), ("fly x --rel", "--release-kill")],
)
def test_bash_completion(typed, offered):
    words = {"COMP_WORDS": f"blimpctl {typed}", "COMP_CWORD": str(len(typed.split()))}
    asking = os.environ | words | {"_BLIMPCTL_COMPLETE": "complete_bash"}
    assert subprocess.check_output(BLIMPCTL, env=asking, text=True).split() == offered.split()


def test_a_closed_pipe_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*BLIMPCTL, "init"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_ctrl_c_ends_a_simulation_quietly_and_leaves_nothing():
    Path("long.toml").write_text(SHORT.replace("duration_s = 2", "duration_s = 9000").replace("= 3", "= 0.1"))
    Path("mine.py").write_text(
        "class Mine:\n"
        "    def __init__(self, params, model): pass\n"
        "    def reset(self, state): print('flying', flush=True)\n"
        "    def wrench(self, state, target, dt): return (0,) * 6\n"
    )
    command = [*BLIMPCTL, "sim", "long.toml", "--controller", "mine.py:Mine"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits "ignore"
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True, "preexec_fn": heed}
    with subprocess.Popen(command, **options) as process:
        assert any("flying" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130 and not Path("out").exists()
