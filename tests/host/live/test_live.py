import json
import subprocess
import sys

import numpy as np
import pytest

from blimpctl.config.airship import load_airship
from blimpctl.errors import BlimpError
from blimpctl.live import Snapshot, Viewer, open_viewer, viewer
from blimpctl.logs.shape import shape_of
from tests.support.runs import AIRSHIP

SHAPE = vars(shape_of({"airship": AIRSHIP}))
FACING_EAST = (0.5**0.5, 0, 0, 0.5**0.5)


def in_place_of_rerun(code, *arguments):
    return subprocess.Popen([sys.executable, "-c", code, *arguments], stdin=subprocess.PIPE, text=True)


@pytest.mark.parametrize("code", ["import time; time.sleep(1000)", "pass"], ids=["stalled", "closed"])
def test_a_viewer_that_takes_nothing_holds_up_nobody(monkeypatch, code):
    """Far more than a pipe holds: a caller that wrote to it would hang here, or get an error."""
    monkeypatch.setattr(viewer, "_CLOSE_S", 0.2)
    process = in_place_of_rerun(code)
    with Viewer(process) as window:
        for step in range(20_000):
            window.show(Snapshot(step, (0, 0, 0), FACING_EAST, link="x" * 1000))
        assert len(window._waiting) <= 200
    assert process.returncode is not None


def test_snapshots_arrive_thinned_and_as_they_were_when_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(viewer, "_CLOSE_S", 60)
    copy = "import sys; open(sys.argv[1], 'w').write(sys.stdin.read())"
    position = np.zeros(3, dtype=np.float32)
    with Viewer(in_place_of_rerun(copy, tmp_path / "seen")) as window:
        for step in range(100):
            position[0] = step
            window.show(Snapshot(step / 100, position, FACING_EAST, mode="HOLD"))
    seen = [Snapshot(*json.loads(line)) for line in (tmp_path / "seen").read_text().splitlines()]
    assert [snapshot.position[0] for snapshot in seen] == list(range(0, 100, 5))


def test_no_desktop_and_no_rerun_each_say_so(monkeypatch):
    airship = load_airship("reference")
    monkeypatch.setattr(viewer.importlib.util, "find_spec", lambda _: None)
    with pytest.raises(BlimpError, match=r"\[live\]"):
        open_viewer(airship)
    monkeypatch.setattr(viewer.importlib.util, "find_spec", lambda _: True)
    monkeypatch.setattr(viewer.sys, "platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(BlimpError, match="needs a desktop"):
        open_viewer(airship)


def test_rerun_takes_what_the_painter_draws(monkeypatch):
    monkeypatch.setenv("CI", "1")
    monkeypatch.setenv("RERUN_STRICT", "1")
    rerun = pytest.importorskip("rerun", reason='needs the extra: pip install ".[live]"')
    from blimpctl.live.painter import Painter

    stream, drawn = rerun.RecordingStream("test"), {}
    memory, log = stream.memory_recording(), stream.log
    monkeypatch.setattr(
        stream, "log", lambda path, thing, **more: log(path, drawn.setdefault(path, thing), **more)
    )
    painter = Painter(stream, SHAPE)
    drawn.clear()
    painter.draw(
        Snapshot(1, (0, 0, -1), FACING_EAST, (0, 0.3, -1), (1, 0.25), (0, -np.pi / 2), "TRACK", "ok", 0.9)
    )
    painter.draw(Snapshot(2, (np.nan,) * 3, FACING_EAST))

    def numbers(batch):
        return np.array(batch.as_arrow_array().to_pylist())

    assert numbers(drawn["error/x"].scalars) == pytest.approx([0.3])
    assert numbers(drawn["world/airship/thrust"].vectors) == pytest.approx(
        np.array([[1, 0, 0], [0, 0, -0.5]])
    )
    assert numbers(drawn["link/frames_arriving"].scalars) == pytest.approx([90])
    assert {"world/flown", "world/asked", "world/reference", "status"} <= drawn.keys()
    assert memory.num_msgs() > 10
