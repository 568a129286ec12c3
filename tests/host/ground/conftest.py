import pytest


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path / "keys"))
    monkeypatch.chdir(tmp_path)
