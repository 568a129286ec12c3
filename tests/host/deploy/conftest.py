import functools

import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.deploy import bundle, compiler, connection
from tests.support.usb_board import UsbBoard

compile_once = functools.cache(compiler.compile_packages)


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """No test here sees a real port, drive or key."""
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path / "keys"))
    monkeypatch.setattr("blimpctl.deploy.ports.comports", list)
    monkeypatch.setattr("blimpctl.deploy.drives.mount_points", list)
    monkeypatch.setattr(bundle, "compile_packages", compile_once)


@pytest.fixture
def board(tmp_path, monkeypatch):
    (tmp_path / "flash").mkdir()
    board = UsbBoard(tmp_path / "flash")
    monkeypatch.setattr(connection, "SerialTransport", lambda device: board)
    monkeypatch.setattr(connection, "RETRY_S", 0)
    yield board
    board.power_off()


@pytest.fixture
def airship():
    """Builds the reference airship with some of its tables changed."""

    def build(**tables):
        data = load_airship("reference").model_dump(exclude_unset=True)
        for name, table in tables.items():
            data[name] = {**(data.get(name) or {}), **table} if isinstance(table, dict) else table
        return Airship.model_validate(data)

    return build
