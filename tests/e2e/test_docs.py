"""The manual against the product: its commands, snippets, links and keys."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import pytest
import typer
from pydantic import BaseModel

from blimpctl import __all__ as public_names
from blimpctl import load_airship, read_log
from blimpctl.cli.app import COMMANDS, app
from blimpctl.config.base import DATA
from blimpctl.config.scenario import Scenario
from blimpctl.missions import build_trajectory, load_mission
from tests.support.command import blimpctl
from tests.support.ground import BLIMPCTL, PATIENCE_S, airship_file, needs_micropython, simulated

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
CLI = typer.main.get_command(app)
# Parsing one of these would carry it out.
EAGER = {"--help", "--version", "--install-completion", "--show-completion"}
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path / "keys"))
    monkeypatch.chdir(tmp_path)


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return [code for kind, code in FENCE.findall(text_of(page)) if kind == language]


def commands_in(code):
    lines = re.findall(r"(?m)^[ $]*(?:\S*/)?blimpctl (.*)", code)
    return [shlex.split(line, comments=True) for line in lines]


def shell_commands(page):
    return commands_in("".join(blocks(page, "sh")))


def parse(words, whole=True):
    """Raise what the command line would, without running anything. Prose may leave arguments out."""
    command = CLI
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        command, words = command.commands[words[0]], words[1:]
    if EAGER & set(words):
        assert set(words) <= {"--help", *(name for param in command.params for name in param.opts)}
    elif words or whole:
        try:
            command.make_context("blimpctl", list(words))
        except Exception as error:  # typer does not export the class
            if whole or type(error).__name__ != "MissingParameter":
                raise


def all_commands(command=CLI, path=("blimpctl",)):
    yield pytest.param(command, id=" ".join(path))
    for name, inner in getattr(command, "commands", {}).items():
        yield from all_commands(inner, (*path, name))


def run(words):
    result = blimpctl(*words)
    assert result.exit_code == 0, (words, result.output)
    return result.output


def replaced(text, old, new):
    assert old in text
    return text.replace(old, new)


def edit(path, changes):
    text = Path(path).read_text(encoding="utf-8")
    for old, new in changes.items():
        text = replaced(text, old, new)
    Path(path).write_text(text, encoding="utf-8")


@contextmanager
def sitl(words):
    """Run the command in the background, and give its output."""
    with subprocess.Popen([*BLIMPCTL, *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout
        finally:
            process.terminate()


@pytest.mark.parametrize("line", ["fyl reference", "sim hold --flihgts 2", "sim", "params gte reference"])
def test_a_wrong_command_does_not_parse(line):
    with pytest.raises(Exception, match="fyl|flihgts|scenario|gte"):
        parse(line.split())


@every_page
def test_every_command_on_the_page_parses(page):
    for _, code in FENCE.findall(text_of(page)):
        for words in commands_in(code):
            parse(words)
    # "blimpctl armed=" is what the board prints.
    for mention in re.findall(r"`blimpctl (?!armed=)([^`]+)`", FENCE.sub("", text_of(page))):
        parse(shlex.split(mention.replace("COMMAND", "sim")), whole=False)


@pytest.mark.parametrize("command", list(all_commands()))
def test_every_help_has_examples_that_parse(command):
    examples = commands_in(command.help.partition("Examples:")[2])
    assert examples
    for words in examples:
        parse(words)


@pytest.mark.parametrize("command", list(all_commands()))
def test_every_option_is_documented(command):
    written = set(re.findall(r"--[a-z-]+", "".join(map(text_of, PAGES))))
    spellings = [{*param.opts, *param.secondary_opts} for param in command.params]
    assert [names for names in spellings if min(names).startswith("--") and not names & written] == []


def test_every_extra_and_public_name_is_documented():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = text_of("cli.md").partition("## Extras")[2].partition("\n## ")[0]
    assert set(re.findall(r"(?m)^\| `(\w+)`", extras)) == set(project["optional-dependencies"])
    assert set(re.findall(r"`blimpctl\.(\w+)", text_of("api.md"))) == set(public_names)


def test_the_reference_lists_every_command():
    assert re.findall(r"(?m)^\| `([a-z]+)[ `]", text_of("cli.md").partition("\n## ")[0]) == list(COMMANDS)


@every_page
def test_links_and_anchors_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", text_of(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", FENCE.sub("", text_of(target)))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], link


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


def test_every_key_of_the_files_is_documented():
    keys = set(keys_of(Scenario))
    assert {"gust_m_s", "centre_us", "yaw_bw", "low_v", "laps"} <= keys
    spans = [span for page in PAGES for span in re.findall("`([^`]+)`", FENCE.sub("", text_of(page)))]
    assert keys - set(re.findall(r"\w+", " ".join(spans))) == set()


def needs_hardware(words):
    camera = words[0] == "camera" and words[1] != "tags"
    board = words[0] in ("flash", "deploy", "check") and "--bundle" not in words
    return camera or board or "--gamepad" in words or "flown" in words


@needs_micropython
def test_the_tutorial():
    """Every command that needs no board and no camera, in order, with shorter flights."""
    steps = [words for words in shell_commands("tutorial.md") if not needs_hardware(words)]
    paper, init, mission, sim, serve, fly, *afterwards, identify, fit, tune = steps
    assert "Table I" in run([*paper, "--flights", "1"])
    run(init)
    assert "Warning" not in run(mission)
    edit("my-airship-scenario.toml", {"duration_s = 120": "duration_s = 3", "after_s = 40": "after_s = 1"})
    run(sim)
    written = Path("my-airship.toml").read_text(encoding="utf-8")
    # The long coast keeps a stall of a loaded computer from passing for a lost link.
    patient = "[safety]\ncoast_s = 10\nsetpoint_timeout_s = 10"
    edit("my-airship.toml", {"[safety]": patient, "[board]": "[board]\nesc_arming_s = 0"})
    with sitl([*serve, "--listen", "0", "--pose", "0"]) as said:
        pose = next(line for line in said if "blimpctl fly" in line).split()[-1]
        briefly = ["--pose", pose, "--yes", "--duration", "2", "--then", "stop"]
        subprocess.run([*BLIMPCTL, *fly, *briefly], stdin=subprocess.DEVNULL, check=True)
    tables = written[written.index("[link]") : written.index("[safety]")]
    Path("my-airship.toml").write_text(
        replaced(written, tables, blocks("tutorial.md", "toml")[0]), encoding="utf-8"
    )
    for words in afterwards:
        run(words)
    assert read_log("practice/log.mcap").score.norm < 0.1
    made = {path.name for path in Path("practice").iterdir()}
    assert {"report.html", "report-2.html", "replay.html", "log.tlog"} <= made
    assert Path("board-files/main.py").exists() and Path("tags.pdf").exists()
    # A file comes before the bundled name.
    shutil.copy(DATA / "scenarios" / "identify.toml", "identify")
    edit("identify", {"duration_s = 120": "duration_s = 32"})
    run(identify)
    assert "heaviness" in run(fit)
    run([*tune, "my-airship-scenario.toml", "--generations", "1", "--population", "4", "--workers", "1"])


def test_the_tutorials_missions_stay_in_the_webcams_view():
    pytest.importorskip("cv2", reason="needs the camera extra")
    from blimpctl.camera.volume import Volume

    run(next(words for words in shell_commands("tutorial.md") if words[0] == "init"))
    start = re.search(r"`start_m` \| `(.*?)`", text_of("tutorial.md"))[1]
    edit("my-airship-scenario.toml", {"[0, 0, -1.5]": start})
    Path("identify.toml").write_text(blocks("tutorial.md", "toml")[1], encoding="utf-8")
    # This camera stands where the tutorial puts it.
    volume = Volume(load_airship(ROOT / "tests/host/camera/data/webcam-v1.toml"))
    for mission in ("my-airship-scenario.toml", "identify.toml"):
        assert volume.warning(build_trajectory(load_mission(mission))) == ""
    assert "cannot track" in volume.warning(build_trajectory(load_mission("identify")))


@pytest.mark.parametrize("page", ["logs.md", "missions.md", "api.md"])
def test_the_commands_that_need_nothing_else_run(page):
    shutil.copytree(ROOT / "examples", "examples")
    # A file comes before the bundled name.
    shutil.copy(DATA / "scenarios" / "paper-exp1.toml", "paper-exp1")
    edit("paper-exp1", {"duration_s = 160": "duration_s = 4", "after_s = 80": "after_s = 2"})
    commands = shell_commands(page)
    assert commands
    for words in commands:
        assert run(words)


def test_every_python_snippet_is_run_here():
    counts = {page.name: len(blocks(page, "python")) for page in PAGES if blocks(page, "python")}
    assert counts == dict.fromkeys(["api.md", "flying.md", "law.md", "mavlink.md", "missions.md"], 1)


def snippet(page, changes=()):
    Path("snippet.py").write_text(blocks(page, "python")[0], encoding="utf-8")
    edit("snippet.py", dict(changes))
    return "snippet.py"


def test_the_simulation_snippet():
    names = runpy.run_path(snippet("api.md", {"duration_s=100": "duration_s=10, score_after_s=5"}))
    assert names["flight"].t[-1] == pytest.approx(10, abs=0.2) and 0 < names["run"].score.norm < 2


def test_the_law_snippet():
    tau = runpy.run_path(snippet("law.md"))["tau"]
    assert tau[0] > 0 and tau[1] == 0 and tau[5] > 0  # the target is ahead and to the right


def test_the_mission_snippets():
    position = build_trajectory(load_mission(snippet("missions.md"))).sample(10)[0][0]
    assert position == pytest.approx((1, 0.18388, -1.5), abs=1e-4)
    Path("mission.toml").write_text(blocks("missions.md", "toml")[0], encoding="utf-8")
    assert load_mission("mission.toml").laps == 3


@needs_micropython
def test_the_station_snippet(tmp_path):
    with simulated(load_airship(airship_file(tmp_path))) as bench:
        changes = {
            '"reference", pose="sim"': f'"ship.toml", pose="{bench.pose}"',
            '"figure-eight", duration=60': '"figure-eight", duration=0.3',
            "(1.0, 0.0, -1.5)": "(0.0, 0.0, -1.49)",
        }
        station = runpy.run_path(snippet("flying.md", changes))["station"]
        assert "DISARMED: landed" in bench.board.texts
    assert station.log.exists()


@needs_micropython
def test_the_pymavlink_snippet():
    with sitl(["sitl", "--listen", "127.0.0.1:0", "--external"]) as said:
        address = re.search(r"127.0.0.1:\d+", said.readline())[0]
        command = [sys.executable, snippet("mavlink.md", {"127.0.0.1:14550": address})]
        pulse = subprocess.check_output(command, timeout=PATIENCE_S)
    assert int(pulse) > 1000  # armed, and pushing towards the setpoint
