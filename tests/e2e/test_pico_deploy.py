"""Real mpremote against rp2040py running the official image. It takes ten minutes of one core."""

import json

import pytest

from blimpctl.config.airship import load_airship
from blimpctl.deploy import connection
from blimpctl.deploy.bundle import CONFIG, MANIFEST, build_bundle
from blimpctl.deploy.connection import Connection, borrowed
from blimpctl.deploy.install import deploy
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError
from tools.pico.image import NO_IMAGE, have_image
from tools.pico.usb import plugged_in

pytestmark = [pytest.mark.skipif(not have_image(), reason=NO_IMAGE), pytest.mark.timeout(3600)]
MINE = {"main.py": b"print('my own program')\n", "blimp_params.json": b"calibration", "notes.txt": b"notes"}


@pytest.fixture(autouse=True)
def _patience(tmp_path, monkeypatch):
    """rp2040py runs some thirty times slower than a Pico."""
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path))
    for name in ("ANSWER_S", "REPLY_S", "BOOT_S"):
        monkeypatch.setattr(connection, name, 30 * getattr(connection, name))


def copied_by(airship, url):
    said = []
    deploy(airship, url, say=said.append)
    assert "disarmed" in said[-1]
    return [line.split()[-1] for line in said if "copying" in line]


def running_build(url):
    board = Connection(Port(url))
    board.reset()
    try:
        return board.await_firmware().build
    finally:
        board.close()


def test_first_interrupted_and_second_deploys(monkeypatch):
    first = load_airship("reference")
    second = first.model_copy(update={"name": "second"})
    write = Connection.write

    def pull_cable_in_the_manifest(board, name, content):
        if name.startswith(MANIFEST):
            board.execute(f"file = open({name!r}, 'wb'); file.write({content[:99]!r}); file.flush()")
            board.transport.serial.close()
        write(board, name, content)

    with plugged_in(MINE) as url:
        assert copied_by(first, url) == list(build_bundle(first, None).files)

        # From here on, the firmware and its watchdog are running when a deploy begins.
        with monkeypatch.context() as patch, pytest.raises(BlimpError, match="Lost the board"):
            patch.setattr(Connection, "write", pull_cable_in_the_manifest)
            deploy(second, url, say=str)
        assert running_build(url) == build_bundle(first, None).build

        assert copied_by(second, url) == [MANIFEST]  # the configuration had already arrived
        with borrowed(Port(url)) as board:
            assert json.loads(board.read(CONFIG))["name"] == "second"
            assert [board.read(name) for name in ("main.py.bak", "blimp_params.json", "notes.txt")] == list(
                MINE.values()
            )
