import errno
import os

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from blimpctl.deploy import connection, ports
from blimpctl.deploy.connection import Connection
from blimpctl.deploy.ports import Port, find_port
from blimpctl.errors import BlimpError

needs_pty = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
ESP32 = {"board": {"type": "esp32"}, "link": {"kind": "wifi", "ssid": "x", "address": "radio"}}


def usb(device, vid=0x2E8A, pid=5, serial_number=None):
    port = ListPortInfo(device, skip_link_detection=True)
    port.vid, port.pid, port.serial_number = vid, pid, serial_number
    return port


@pytest.fixture
def plug(monkeypatch):
    return lambda *found: monkeypatch.setattr(ports, "comports", lambda: list(found))


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    yield os.ttyname(slave)
    os.close(master)
    os.close(slave)


def test_a_pico_is_found_beside_a_radio_and_a_debug_probe(plug, airship):
    plug(usb("radio", 0x0403, 0x6015), usb("probe", pid=0x000C), usb("pico"), usb("built-in", None, None))
    assert find_port(None, airship()).device == find_port(None, None).device == "pico"


def test_the_radio_is_not_taken_for_an_esp32(plug, airship):
    plug(usb("radio", 0x10C4, 0xEA60), usb("esp", 0x10C4, 0xEA60))
    esp32 = airship(
        **ESP32,
        engines=[{"position_m": (0, y, 0), "max_thrust_n": 1, "tilt_range_deg": (-90, 90)} for y in (-1, 1)],
    )
    assert find_port(None, esp32).device == "esp"


def test_no_board_names_what_is_attached(plug, airship):
    plug(usb("radio", 0x0403, 0x6015))
    with pytest.raises(BlimpError, match="No Pico found.*radio"):
        find_port(None, airship())


def test_two_boards_are_both_named(plug, airship):
    plug(usb("one"), usb("two"))
    with pytest.raises(BlimpError, match="More than one.*one, two.*--port"):
        find_port(None, airship())


def test_a_blank_pico_is_sent_to_flash(monkeypatch, tmp_path, airship):
    (tmp_path / "INFO_UF2.TXT").write_text("Board-ID: RPI-RP2\n")
    monkeypatch.setattr("blimpctl.deploy.drives.mount_points", lambda: [tmp_path])
    with pytest.raises(BlimpError, match="waiting for MicroPython"):
        find_port(None, airship())


def test_a_board_is_followed_to_its_new_name_after_a_reset(plug):
    plug(usb("first", serial_number="E66"))
    port = find_port("first", None)
    plug(usb("first", serial_number="other"), usb("second", serial_number="E66"))
    assert port.locate() == "second"


def test_a_missing_port(tmp_path):
    with pytest.raises(BlimpError, match="no such port"):
        Connection(Port(str(tmp_path / "ttyACM9")))


@needs_pty
def test_a_busy_port(terminal):
    with serial.Serial(terminal, exclusive=True), pytest.raises(BlimpError, match="busy"):
        Connection(Port(terminal))


@needs_pty
def test_no_permission(terminal, monkeypatch):
    def refuse(*_):  # file modes do not stop root
        raise OSError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(BlimpError, match="no permission.*dialout"):
        patch.setattr(serial.serialposix.os, "open", refuse)
        Connection(Port(terminal))


@needs_pty
def test_a_silent_port_is_given_up(terminal, monkeypatch, capsys):
    monkeypatch.setattr(connection, "ANSWER_S", 0.05)
    monkeypatch.setattr(connection, "REPLY_S", 0.2)
    with pytest.raises(BlimpError, match="does not answer"), connection.borrowed(Port(terminal)):
        pass
    assert capsys.readouterr().out == ""
