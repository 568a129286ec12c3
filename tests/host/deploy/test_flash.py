import pytest
from typer.testing import CliRunner

from blimpctl.cli.app import app
from blimpctl.deploy import flash
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError
from tools.pico.image import NO_IMAGE, have_image, image_path

RP2040, RP2350, SAMD21 = 0xE48BFF56, 0xE48BFF59, 0x68ED2B88


def uf2(family=RP2040, text=b"MicroPython v1.25.0"):
    first, second, last = flash.MAGIC
    return b"".join(
        flash.BLOCK.pack(first, second, 0x2000, 0x10000000 + 256 * n, 256, n, 3, family, text, last)
        for n in range(3)
    )


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """A blank Pico, whose serial port appears once an image is on its drive."""
    drive = tmp_path / "RPI-RP2"
    drive.mkdir()
    (drive / "INFO_UF2.TXT").write_text("UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: RPI-RP2\n")
    monkeypatch.setattr("blimpctl.deploy.drives.mount_points", lambda: [tmp_path, drive])
    monkeypatch.setattr(flash, "attached", lambda _: [Port("ttyACM0") for _ in drive.glob("*.uf2")])
    return drive


@pytest.mark.parametrize("words", [["--image"], ["reference", "--image"], []])
def test_the_image_is_copied_and_the_port_awaited(drive, tmp_path, words):
    (tmp_path / "mp.uf2").write_bytes(uf2())
    result = CliRunner().invoke(app, ["flash", *words, str(tmp_path / "mp.uf2")], catch_exceptions=False)
    assert "running on ttyACM0" in result.output
    assert (drive / "firmware.uf2").read_bytes() == uf2()


@pytest.mark.parametrize(
    ("content", "board_type", "message"),
    [
        (b"<html>404</html>", None, "not a UF2"),
        (uf2()[:1024], None, "cut short"),
        (uf2()[:1100], None, "cut short"),
        (uf2(text=b"blink"), None, "not MicroPython"),
        (uf2(SAMD21), None, "not MicroPython for a Pico"),
        (uf2(RP2350), None, "attached board has an RP2040"),
        (uf2(), "pico2", "RPI_PICO2"),
        (uf2(), "esp32", "takes no UF2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_not_copied(drive, tmp_path, content, board_type, message):
    (tmp_path / "mp.uf2").write_bytes(content)
    with pytest.raises(BlimpError, match=message):
        flash.copy_image(tmp_path / "mp.uf2", board_type, None, print)
    assert not list(drive.glob("*.uf2"))


def test_a_board_that_does_not_come_back_is_reported(drive, tmp_path, monkeypatch):
    (tmp_path / "mp.uf2").write_bytes(uf2())
    monkeypatch.setattr(flash, "attached", lambda _: [])
    monkeypatch.setattr(flash, "RESTART_S", 0)
    with pytest.raises(BlimpError, match="has not appeared"):
        flash.copy_image(tmp_path / "mp.uf2", None, None, print)


def test_no_drive_and_a_wrong_drive(tmp_path):
    with pytest.raises(BlimpError, match="BOOTSEL"):
        flash.find_drive(None)
    with pytest.raises(BlimpError, match="not a Pico's boot drive"):
        flash.find_drive(tmp_path)


def test_mpflash_is_pointed_at_one_board(drive, airship, monkeypatch):
    calls = []
    monkeypatch.setattr(flash.shutil, "which", lambda *_, **__: "mpflash")
    monkeypatch.setattr(flash.subprocess, "call", calls.append)
    flash.run_mpflash(airship(board={"type": "pico-w"}), None, None)
    assert calls == [["mpflash", "flash", "--board", "RPI_PICO_W", "--volume", str(drive)]]


def test_without_mpflash_the_download_page_is_named(airship, monkeypatch):
    monkeypatch.setattr(flash.shutil, "which", lambda *_, **__: None)
    with pytest.raises(BlimpError, match="micropython.org/download/RPI_PICO/"):
        flash.run_mpflash(airship(), None, None)


@pytest.mark.skipif(not have_image(), reason=NO_IMAGE)
def test_the_official_image_is_accepted():
    assert flash.read_image(image_path())[1] == "RP2040"
