"""NatNet, against a stand-in for Motive on loopback."""

import random
import socket
import struct
from contextlib import closing, contextmanager, suppress

import pytest

from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, listen
from blimpctl.ground.sources import natnet, open_source, optitrack, wait_for_pose
from tests.support.ground import ANY_PORT, PATIENCE_S, free_port, running, until

HALF = 0.5**0.5
GROUP = "239.255.42.99"
VERSIONS = [(3, 0), (3, 1), (4, 0), (4, 1), (4, 2), (4, 5), (5, 0)]


@pytest.fixture(autouse=True)
def _quick_calls(monkeypatch):
    monkeypatch.setattr(optitrack, "CALL_S", 0.1)


def count(number):
    return struct.pack("<i", number)


class Packets:
    """Streams "Blimp", turned a quarter left in y-up axes, and "wand", among all else that Motive sends.

    Versions past 4.2 add a kind of description, and bytes to each body.
    """

    def __init__(self, version):
        self.version, self.name, self.hidden = version, b"Blimp", False
        self.extra = bytes(6) if version > (4, 2) else b""

    def sized(self, data):
        return (count(len(data)) if self.version >= (4, 1) else b"") + data

    def described(self, name, number):
        turn = struct.pack("<4f", 0, 0, 0, 1) if self.version >= (4, 2) else b""
        labels = b"one\0two\0three\0" if self.version >= (4, 0) else b""
        place = struct.pack("<xii3f", number, -1, 0, 0, 0)
        return name + place + turn + count(3) + b"\x3f" * 48 + labels + self.extra

    def descriptions(self):
        parts = [
            *([(9, b"new")] if self.extra else []),
            (0, b"all\0" + count(2) + b"a\0b\0"),
            (1, self.described(b"wand", 1)),
            (2, b"walker\0" + count(5) + count(1) + self.described(b"hip", 1)),
            (1, self.described(self.name, 1006)),
            (5, b"camera\0" + bytes(28)),
        ]
        return natnet.packet(
            5, count(len(parts)) + b"".join(count(k) + self.sized(data) for k, data in parts)
        )

    def frame(self, number=0):
        wand = struct.pack("<i8fh", 1, 0, 0, 0, 0, 0, 0, 1, 0, True)
        blimp = struct.pack("<i8fh", 1006, 1 + number % 97 * 1e-6, 2, 3, 0, HALF, 0, HALF, 0, not self.hidden)
        sets = count(1) + self.sized(b"all\0" + count(800) + b"\x3f" * 9600)
        loose = count(2) + self.sized(b"\x3f" * 24)
        bodies = count(2) + self.sized(wand + self.extra + blimp + self.extra)
        return natnet.packet(7, count(number) + sets + loose + bodies + bytes(64))


class Motive(Packets):
    """`sends` is "back" to the client's own socket, to the data "port", to the "group", or "nothing"."""

    def __init__(self, version=(4, 2), sends="back"):
        super().__init__(version)
        self.sends, self.client, self.asked = sends, None, set()
        self.commands, self.data_port = listen(ANY_PORT), free_port()
        self.commands.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(LOOPBACK))
        self.commands.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)

    def greeting(self):
        stream = struct.pack("<QH?4s", 10**7, self.data_port, self.sends == "group", socket.inet_aton(GROUP))
        return natnet.packet(1, struct.pack("<256s4x2B2x", b"Motive", *self.version) + stream)

    def answer(self, request, client):
        self.asked.add(request[0])
        if request[0] == 0:
            self.client = client
            self.commands.sendto(self.greeting(), client)
        elif request[0] == 4 and (len(request) > 4) == (self.version == (4, 1)):
            self.commands.sendto(self.descriptions(), client)

    def run(self, stop):
        number = 0
        with self.commands:
            while not stop.wait(0.01):
                number += 1
                with suppress(OSError):
                    while True:
                        self.answer(*self.commands.recvfrom(1024))
                places = {"port": (LOOPBACK, self.data_port), "group": (GROUP, self.data_port)}
                if place := self.client if self.sends == "back" else places.get(self.sends):
                    self.commands.sendto(self.frame(number), place)


@contextmanager
def connected(motive, body="blimp"):
    address = "{}:{}".format(*motive.commands.getsockname())
    pose = Pose(source="optitrack", address=address, body=body, axes="y-up")
    with running(motive.run), closing(open_source(pose)) as source:
        yield source


def says(source, words):
    until(lambda: source.read(0.02) is None and words in source.problem())


@pytest.mark.parametrize(
    ("version", "sends"), [*((version, "back") for version in VERSIONS), ((3, 0), "port"), ((4, 2), "group")]
)
def test_every_version_and_way_of_streaming_gives_the_pose(version, sends):
    with connected(Motive(version, sends)) as source:
        sample = wait_for_pose(source, PATIENCE_S)
    assert sample.position == pytest.approx((1, 3, -2), abs=1e-3)
    assert sample.quaternion == pytest.approx((HALF, 0, 0, -HALF), abs=1e-6)


def test_a_body_is_misnamed_renamed_hidden_and_found_again():
    motive = Motive()
    with connected(motive, "airship") as source:
        says(source, "seen are: 'Blimp', 'wand'")
        motive.name = b"Airship"
        wait_for_pose(source, PATIENCE_S)
        motive.hidden = True
        says(source, "markers hidden")
        motive.hidden = False
        assert wait_for_pose(source, PATIENCE_S).position == pytest.approx((1, 3, -2), abs=1e-3)
        until(lambda: source.read(0.02) and natnet.KEEP_ALIVE in motive.asked)


def test_a_motive_that_was_started_again_is_called_again():
    motive = Motive()
    with connected(motive) as source:
        wait_for_pose(source, PATIENCE_S)
        motive.client = None
        until(lambda: source.read(0.02) and motive.client)


@pytest.mark.parametrize(
    ("motive", "words"), [(((4, 2), "nothing"), "answers, but no frames"), (((2, 10), "back"), "NatNet 2.10")]
)
def test_a_server_that_answers_is_not_blamed_on_the_address(motive, words):
    with connected(Motive(*motive)) as source:
        says(source, words)


def test_a_server_that_never_answers_is_named():
    with listen(ANY_PORT) as deaf:
        pose = Pose(source="optitrack", address=LOOPBACK, options={"port_command": deaf.getsockname()[1]})
        with (
            closing(open_source(pose)) as source,
            pytest.raises(BlimpError, match="no frames from optitrack at"),
        ):
            wait_for_pose(source, 0.1)
        assert natnet.kind_of(deaf.recv(100)) == natnet.CONNECT


@pytest.mark.parametrize("version", [(4, 0), (4, 2)])
def test_damaged_packets_raise_nothing_but_value_error(version):
    rng, packets, refused = random.Random(1), Packets(version), 0
    for read, whole in [(natnet.names, packets.descriptions()), (natnet.bodies, packets.frame())] * 300:
        data = bytearray(whole[: rng.randint(len(whole) // 2, len(whole) * 2)])
        data[rng.randrange(60)] = rng.choice([0, 1, 127, 255])
        try:
            read(bytes(data), version)
        except ValueError:
            refused += 1
    assert 100 < refused < 600
