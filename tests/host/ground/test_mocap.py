"""The real motioncapture library, against a small OptiTrack (NatNet 3) server on loopback."""

import importlib.util
import struct
from contextlib import closing, suppress

import pytest

from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, listen
from blimpctl.ground.sources import open_source, wait_for_pose
from blimpctl.ground.sources.mocap import library_options
from tests.support.ground import ANY_PORT, PATIENCE_S, free_port, running, until

needs_library = pytest.mark.skipif(
    importlib.util.find_spec("motioncapture") is None, reason="needs the mocap extra"
)
HALF = 0.5**0.5


class Motive:
    """Streams "Blimp", turned a quarter left in y-up axes, and "wand"."""

    def __init__(self):
        self.hidden = False
        self.commands, self.data_port = listen(ANY_PORT), free_port()
        self.address = "{}:{}".format(*self.commands.getsockname())

    def run(self, stop):
        count = 0
        with self.commands:
            while not stop.wait(0.01):
                count += 1
                with suppress(OSError):
                    request, client = self.commands.recvfrom(1024)
                    self.commands.sendto(self._names() if request[0] == 4 else self._greeting(), client)
                self.commands.sendto(self._frame(count), (LOOPBACK, self.data_port))

    def _greeting(self):
        return struct.pack(
            "<HH256s4B4BQH?4x", 1, 0, b"Motive", 2, 0, 0, 0, 3, 0, 0, 0, 10**7, self.data_port, 0
        )

    def _names(self):
        bodies = [
            struct.pack("<i", 1) + name + struct.pack("<xii3fi", number, -1, 0, 0, 0, 0)
            for number, name in enumerate([b"Blimp", b"wand"])
        ]
        return struct.pack("<HHi", 5, 0, 2) + b"".join(bodies)

    def _frame(self, count):
        blimp = struct.pack("<i8fh", 0, 1 + count % 97 * 1e-6, 2, 3, 0, HALF, 0, HALF, 0, not self.hidden)
        wand = struct.pack("<i8fh", 1, 0, 0, 0, 0, 0, 0, 1, 0, True)
        return struct.pack("<HH4i", 7, 0, count, 0, 0, 2) + blimp + wand + bytes(64)


def optitrack(address, body):
    return closing(open_source(Pose(source="optitrack", address=address, body=body, axes="y-up")))


@needs_library
def test_a_body_is_tracked_hidden_and_found_again():
    motive = Motive()
    with running(motive.run), optitrack(motive.address, "blimp") as source:
        sample = wait_for_pose(source, PATIENCE_S)
        assert sample.position == pytest.approx((1, 3, -2), abs=1e-3)
        assert sample.quaternion == pytest.approx((HALF, 0, 0, -HALF), abs=1e-6)
        motive.hidden = True
        until(lambda: source.read(0.3) is None and "markers hidden" in source.problem())
        motive.hidden = False
        source._source._worker.kill()
        until(lambda: source.read(0.05) is None)
        assert wait_for_pose(source, PATIENCE_S).position == pytest.approx((1, 3, -2), abs=1e-3)


@needs_library
def test_a_misnamed_body_lists_the_names_seen():
    motive = Motive()
    with running(motive.run), optitrack(motive.address, "airship") as source:
        until(lambda: source.read(0.05) or "seen are: 'Blimp', 'wand'" in source.problem())
        assert source.read(0.05) is None


@needs_library
def test_a_server_that_never_answers_hangs_nothing_and_leaves_no_process():
    with listen(ANY_PORT) as deaf, optitrack("{}:{}".format(*deaf.getsockname()), "blimp") as source:
        deaf.settimeout(PATIENCE_S)
        deaf.recv(100)
        with pytest.raises(BlimpError, match="no frames from optitrack at 127.0.0.1"):
            wait_for_pose(source, 0.1)
    assert source._source._worker.poll() is not None


def test_options_are_spelt_as_the_library_reads_them():
    assert library_options("vicon", "localhost:801", {"enable_objects": True}) == {
        "hostname": "127.0.0.1:801",
        "enable_objects": "true",
    }
    assert library_options("qualisys", "127.0.0.1:22223", {}) == {"hostname": LOOPBACK, "port": "22223"}
    with pytest.raises(BlimpError, match="needs address"):
        library_options("vrpn", None, {})
    with pytest.raises(BlimpError, match="always arrives in metres"):
        open_source(Pose(source="vicon", address=LOOPBACK, units="mm"))
