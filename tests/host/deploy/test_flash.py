import functools
import http.server
import struct
import subprocess
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

from blimpctl.cli.app import app
from blimpctl.deploy import esp, images, uf2
from blimpctl.deploy.flash import flash
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError
from tests.support.usb_board import needs_micropython
from tools.pico.image import NO_IMAGE, have_image, image_path

RP2040, RP2350, SAMD21 = 0xE48BFF56, 0xE48BFF59, 0x68ED2B88
FIXED = [{"position_m": (0, y, 0), "max_thrust_n": 1, "fixed_tilt_deg": 0} for y in (-1, 1)]


def uf2_file(family=RP2040, text=b"MicroPython v1.25.0"):
    first, second, last = uf2.MAGIC
    return b"".join(
        uf2.BLOCK.pack(first, second, 0x2000, 0x10000000 + 256 * n, 256, n, 3, family, text, last)
        for n in range(3)
    )


def bin_file(chip_number):
    bootloader = b"\xe9" + bytes(11) + struct.pack("<H", chip_number)
    return (
        bootloader.ljust(0x8000 if chip_number else 0x7000, b"\xff")
        + b"\xaa\x50"
        + bytes(5000)
        + b"MicroPython"
    )


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """A blank Pico, whose serial port appears once an image is on its drive."""
    drive = tmp_path / "RPI-RP2"
    drive.mkdir()
    (drive / "INFO_UF2.TXT").write_text("UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: RPI-RP2\n")
    monkeypatch.setattr("blimpctl.deploy.drives.mount_points", lambda: [tmp_path, drive])
    monkeypatch.setattr(uf2, "attached", lambda _: [Port("ttyACM0") for _ in drive.glob("*.uf2")])
    return drive


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder served on loopback in place of micropython.org. Returns what puts an image in it."""
    folder = tmp_path / "site"
    folder.mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(images, "SITE", f"http://127.0.0.1:{server.server_port}/")
        yield lambda name, content: (folder / name.format(images.RELEASE)).write_bytes(content)
        server.shutdown()


@pytest.fixture
def esptool(monkeypatch):
    """Stands in for the program, with a blank ESP32-C3 on it."""
    writes = []

    def run(port, *words, capture=False):
        if "write-flash" in words:
            writes.append(
                (words[1], int(words[-2], 16), Path(words[-1]).read_bytes(), "--erase-all" in words)
            )
        return subprocess.CompletedProcess(words, 0, "Connected to ESP32-C3 on usb:\n")

    monkeypatch.setattr(esp, "_esptool", run)
    return writes


@pytest.mark.parametrize("words", [["--image"], ["reference", "--image"], []])
def test_the_image_is_copied_and_the_port_awaited(drive, tmp_path, words):
    (tmp_path / "mp.uf2").write_bytes(uf2_file())
    result = CliRunner().invoke(app, ["flash", *words, str(tmp_path / "mp.uf2")], catch_exceptions=False)
    assert "running on ttyACM0" in result.output
    assert (drive / "firmware.uf2").read_bytes() == uf2_file()


@pytest.mark.parametrize(
    ("content", "board_type", "message"),
    [
        (b"<html>404</html>", None, "not a UF2"),
        (uf2_file()[:1024], None, "cut short"),
        (uf2_file()[:1100], None, "cut short"),
        (uf2_file(text=b"blink"), None, "not MicroPython"),
        (uf2_file(SAMD21), None, "not MicroPython for a Pico"),
        (uf2_file(RP2350), None, "attached board has an RP2040"),
        (uf2_file(), "pico2", "RPI_PICO2"),
        (uf2_file(), "esp32", "takes no UF2"),
        (bin_file(9), "esp32-c3", "is for an ESP32-S3, but the airship file names the ESP32-C3"),
        (bin_file(9).replace(b"\xaa\x50", b"ap"), "esp32-s3", "not a whole image"),
        (bin_file(9), "pico", "not a UF2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_not_copied(drive, tmp_path, airship, content, board_type, message):
    (tmp_path / "image").write_bytes(content)
    link = {"kind": "espnow"} if "esp" in str(board_type) else {}
    named = board_type and airship(board={"type": board_type}, link=link, engines=FIXED)
    with pytest.raises(BlimpError, match=message):
        flash(named, tmp_path / "image")
    assert not list(drive.glob("*.uf2"))


def test_a_board_that_does_not_come_back_is_reported(drive, tmp_path, monkeypatch):
    (tmp_path / "mp.uf2").write_bytes(uf2_file())
    monkeypatch.setattr(uf2, "attached", lambda _: [])
    monkeypatch.setattr(uf2, "RESTART_S", 0)
    with pytest.raises(BlimpError, match="has not appeared"):
        flash(None, tmp_path / "mp.uf2")


def test_no_board_no_drive_and_a_wrong_drive(tmp_path, airship):
    with pytest.raises(BlimpError, match="No board is waiting.*BOOTSEL.*ESP32"):
        flash(None)
    with pytest.raises(BlimpError, match="No Pico is waiting.*BOOTSEL"):
        flash(airship())
    with pytest.raises(BlimpError, match="not a Pico's boot drive"):
        flash(None, drive=tmp_path)


@pytest.mark.parametrize(("board_type", "name"), [(None, "RPI_PICO-{}.uf2"), ("pico-w", "RPI_PICO_W-{}.uf2")])
def test_a_picos_image_is_downloaded(drive, site, airship, board_type, name):
    site(name, uf2_file())
    flash(board_type and airship(board={"type": board_type}))
    assert (drive / "firmware.uf2").read_bytes() == uf2_file()


def test_a_failed_download_names_the_page(drive, site):
    with pytest.raises(BlimpError, match="404.*micropython.org/download/RPI_PICO/ and give it with --image"):
        flash(None)


@pytest.mark.parametrize(
    ("table", "name", "chip_number", "address"),
    [
        ({"type": "esp32"}, "ESP32_GENERIC-{}.bin", 0, 0x1000),
        ({"type": "esp32", "psram": "quad"}, "ESP32_GENERIC-SPIRAM-{}.bin", 0, 0x1000),
        ({"type": "esp32-s3", "psram": "quad"}, "ESP32_GENERIC_S3-{}.bin", 9, 0),
        ({"type": "esp32-s3", "psram": "octal"}, "ESP32_GENERIC_S3-SPIRAM_OCT-{}.bin", 9, 0),
        (None, "ESP32_GENERIC_C3-{}.bin", 5, 0),
    ],
)
def test_a_new_esp32_is_erased_and_gets_its_own_image(
    site, esptool, airship, tmp_path, table, name, chip_number, address
):
    site(name, bin_file(chip_number))
    flash(table and airship(board=table, link={"kind": "espnow"}, engines=FIXED), port=str(tmp_path / "usb"))
    chip = table["type"].replace("-", "") if table else "esp32c3"
    assert esptool == [(chip, address, bin_file(chip_number), True)]


def test_the_real_esptool_takes_our_words_and_gets_as_far_as_the_port(tmp_path, capfd):
    port = Port(str(tmp_path / "usb"))
    with pytest.raises(BlimpError, match=r"(?s)found no ESP32.*Could not open.*BOOT"):
        esp.detect_type(port)
    with pytest.raises(BlimpError, match="esptool failed"):
        esp.write_image(images.Image("mp.bin", bin_file(9)), port, True, print)
    assert "Could not open" in "".join(capfd.readouterr())


@needs_micropython
def test_an_update_keeps_the_files_and_an_armed_board_is_left_alone(board, esptool, tmp_path):
    (tmp_path / "mp.bin").write_bytes(bin_file(5))
    flash(None, tmp_path / "mp.bin", port="usb")
    assert [erased for *_, erased in esptool] == [False]
    board.power_off()
    board.armed, board.boot = True, lambda: "abc"
    with pytest.raises(BlimpError, match="is armed"):
        flash(None, tmp_path / "mp.bin", port="usb")
    assert len(esptool) == 1


@pytest.mark.skipif(not have_image(), reason=NO_IMAGE)
def test_the_official_image_is_accepted():
    assert uf2.chip_of(images.read_image(image_path())) == "RP2040"
