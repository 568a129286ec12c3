import shutil

import pytest

from blimpctl.config.base import locate
from blimpctl.config.scenario import load_scenario


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with an airship `mine.toml` and `short.toml`, a scenario of two seconds."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(locate("airship", "reference"), "mine.toml")
    (tmp_path / "short.toml").write_text(
        'name = "[red]short"\nduration_s = 2\nflights = 2\n[mission]\nkind = "hold"\n'
    )
    return tmp_path


@pytest.fixture
def short(folder):
    return load_scenario("short.toml")
