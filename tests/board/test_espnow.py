"""ESP-NOW on real MicroPython, against the stand-ins in stand_ins.py. None of this has met an ESP32."""

import os
import socket
import subprocess
import tty
from contextlib import ExitStack
from pathlib import Path

import pytest

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.firmware import board_config, radio_config
from blimpctl.deploy import connection
from blimpctl.deploy.bundle import config_file
from blimpctl.deploy.ports import Port
from blimpctl.ground import params
from blimpctl.ground.keys import create_key
from blimpctl.ground.link import connect
from tools import fuzz

pytestmark = pytest.mark.skipif(not fuzz.micropython(), reason="needs the micropython command")
PRELUDE = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); import stand_ins\n"
BOOT = """
stand_ins.install({chip!r}, air=stand_ins.Air({own}, {other}), real_time=True)
from blimpboard import boot
boot.main("abc123")
"""
LINK = """
class Air:
    sent, coming, leaves = [], [], True
    def send(self, peer, packet):
        self.sent.append((peer, packet))
        return self.leaves
    def arrivals(self):
        while self.coming:
            yield self.coming.pop(0)
air = Air()
stand_ins.install("ESP32C3", air=air)
from blimpboard.hardware.espnow import EspNowLink
link, buffer = EspNowLink({"channel": 6, "tag": "c0ffee"}), bytearray(1024)
def read():
    return bytes(buffer[: link.readinto(buffer)])
"""


def on_micropython(program):
    command = [fuzz.micropython(), "-c", PRELUDE + LINK + program]
    done = subprocess.run(command, env=fuzz.ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.split()


def test_a_frame_longer_than_a_packet_arrives_whole():
    assert on_micropython("""
frame = bytearray(range(256)) + bytes(24)
link.write(frame)
air.coming = [(b"radio!", packet) for _, packet in air.sent]
print(len(air.sent), read() == frame)""") == ["2", "True"]


def test_it_answers_its_own_radio_only_and_calls_to_all_when_that_is_gone():
    assert on_micropython("""
def addressee():
    link.write(bytearray(1))
    return air.sent[-1][0].hex()
print(addressee())
air.coming = [(b"AAAAAA", b"c0ffee1"), (b"BBBBBB", b"decade2")]
print(read().decode(), addressee())
for number in range(40):
    air.coming = [(bytes([number] * 6), b"c0ffee1")]
    read()
print(addressee())
stand_ins.state.us += 3_000_000
print(addressee())""") == ["ff" * 6, "1", "41" * 6, "27" * 6, "ff" * 6]


def test_a_jammed_radio_drops_frames_and_never_blocks():
    assert on_micropython("""
air.leaves = False
for _ in range(100):
    link.write(bytearray(40))
print(len(air.sent))""") == ["6"]


def test_a_signed_link_works_through_the_desktops_radio_which_still_takes_a_deploy(tmp_path, monkeypatch):
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path))
    data = load_airship("small").model_dump()
    for number, engine in enumerate(data["engines"]):
        engine["esc"]["pin"], engine["servo"]["pin"] = 1 + number, 5 + number
    airship = Airship.model_validate(
        data | {"board": {"type": "esp32-s3"}, "link": {"kind": "espnow", "channel": 6}}
    )
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
        one.bind(("127.0.0.1", 0)), two.bind(("127.0.0.1", 0))
        ports = [one.getsockname()[1], two.getsockname()[1]]
    console, desktop = os.openpty()
    tty.setraw(desktop)
    with ExitStack() as stack:
        stack.callback(os.close, console), stack.callback(os.close, desktop)
        for chip, config, (own, other), streams in (
            ("ESP32S3", board_config(airship, create_key(airship)), ports, {"stdin": subprocess.PIPE}),
            ("ESP32C3", radio_config(airship), ports[::-1], {"stdin": console, "stdout": console}),
        ):
            (tmp_path / chip).mkdir()
            (tmp_path / chip / "blimp_config.json").write_bytes(config_file(config))
            command = [fuzz.micropython(), "-c", PRELUDE + BOOT.format(chip=chip, own=own, other=other)]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path / chip, env=fuzz.ENVIRONMENT, **streams)
            )
            stack.callback(process.kill)

        with connect(airship, os.ttyname(desktop), timeout=30) as link:
            assert link.signed and link.board_signs
            assert params.differences(params.read_all(link), params.of_file(airship)) == []

        radio = connection.Connection(Port(os.ttyname(desktop)))
        stack.callback(radio.transport.serial.close)
        answers = (connection._parse_status(radio._ask()) for _ in range(10))
        assert next(filter(None, answers)).build == "abc123"
        radio.transport.serial.write(b"\r\x03")
        assert process.wait(30) == 0
