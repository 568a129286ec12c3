"""blimpctl as pip installs it, run outside the checkout. The dependencies are borrowed, not downloaded."""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def output(*command, folder=None):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    """By way of the source archive, so that a file missing from either shows."""
    output(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git(_):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    return f"git+{ROOT.as_uri()}"


def environment(folder):
    """A path in a .pth file brings its packages but not its own .pth files, so not the editable install."""
    venv.create(folder, symlinks=True)
    [packages] = folder.glob("lib/*/site-packages")
    borrowed = {sysconfig.get_path("purelib"), sysconfig.get_path("platlib")}
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    return folder / "bin"


@pytest.mark.parametrize("source", [wheel, git])
def test_an_install_flies_the_paper_and_writes_a_bundle(tmp_path, monkeypatch, source):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path / "keys"))
    scripts = environment(tmp_path / "venv")
    python = scripts / "python"
    output(*PIP, "--python", python, "install", *OFFLINE, "--ignore-installed", source(tmp_path / "dist"))
    where = "import blimpboard as a, blimpcore as b, blimpctl as c; print(a.__file__, b.__file__, c.__file__)"
    assert output(python, "-c", where, folder=tmp_path).count(str(tmp_path / "venv")) == 3

    def blimpctl(*words):
        return output(scripts / "blimpctl", *words, folder=tmp_path)

    result = json.loads(blimpctl("sim", "paper-exp1", "--flights", "1", "--json"))
    assert result["steps"] == 16000 and result["max_error_m"]["norm"] < 0.3497
    assert "<script" in (tmp_path / result["report"]).read_text(encoding="utf-8")
    blimpctl("init")
    blimpctl("deploy", "my-airship.toml", "--bundle", "board")
    files = json.loads((tmp_path / "board" / "blimp_manifest.json").read_text())["files"]
    assert {"main.py", "blimpcore/law.mpy", "blimpboard/loop.mpy"} <= files.keys()
    assert all((tmp_path / "board" / name).exists() for name in files)
