import json
import socket
import time
from contextlib import closing, contextmanager

import pytest

from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, parse_address
from blimpctl.ground.sources import open_source, udp, wait_for_pose
from tests.support.ground import free_port, until


@pytest.fixture(autouse=True)
def _never_stale(monkeypatch):
    monkeypatch.setattr(udp, "STALE_S", 1000)


@contextmanager
def tracker(**keys):
    """A UDP source, and a function that sends it datagrams and reads once."""
    port = free_port()
    source = open_source(Pose(source="udp", address=str(port), **keys))

    def feed(*datagrams):
        for datagram in datagrams:
            text = datagram if isinstance(datagram, str) else json.dumps(datagram)
            out.sendto(text.encode("latin-1"), (LOOPBACK, port))
        return source.read(5)

    with closing(source), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        yield source, feed


@pytest.mark.parametrize(
    "datagram",
    [
        "1000 2000 3000 1 0 0 0\n",
        "Blimp,1e3, 2000,3000,1,0,0,0\r\n\0",
        {"Position": [1000, 2000, 3000], "quaternion": [1, 0, 0, 0], "name": "blimp", "quality": 7},
    ],
)
def test_a_datagram_is_converted_once(datagram):
    with tracker(axes="y-up", units="mm", body="blimp", marker_offset_m=(0, 0, -1)) as (_, feed):
        sample = feed(datagram)
    assert sample.position == pytest.approx((1, 3, -1))
    assert sample.quaternion == pytest.approx((1, 0, 0, 0))


@pytest.mark.parametrize(
    ("datagram", "cause"),
    [
        ("1 2 3", "3 values in place of 7"),
        ("17.5 1 2 3 1 0 0 0", "8 values in place of 7"),
        ("1 2 nan 1 0 0 0", "position is not 3 finite numbers"),
        ("1 2 3 0 0 0 0", "length is not 1"),
        ('{"position": [1, 2, 3]}', "needs both"),
        ('{"position": [1, 2, true], "quaternion": [1, 0, 0, 0]}', "position is not"),
        ('{"position": [1, 2, 3], "quaternion": [1, 0, 0, 0], "time": "noon"}', "time is not"),
        ('{"position": [1, 2, 3], "quaternion": [1, 0, 0, 0], "time": 1.8e18}', "it is in nanoseconds"),
        ("\xff\x00\x1b[2J", "utf-8"),
        ('{"a":' + "[" * 5000, "recursion"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_datagram_is_explained_and_the_stream_goes_on(datagram, cause):
    with tracker() as (source, feed):
        assert feed(datagram) is None
        assert cause in source.problem()
        assert source.problem().isprintable()
        assert feed("1 2 3 1 0 0 0").position == (1, -2, -3)


def test_a_misnamed_body_lists_the_names_seen():
    with tracker(body="blimp") as (source, feed):
        assert feed("Airship1 0 0 0 1 0 0 0", "wand 0 0 0 1 0 0 0") is None
        assert source.problem() == "no body named 'blimp' is tracked; the bodies seen are: 'Airship1', 'wand'"


def test_with_two_bodies_and_no_name_neither_is_followed():
    with tracker() as (source, feed):
        assert feed("a 0 0 0 1 0 0 0") is not None
        assert feed("b 5 0 0 1 0 0 0", "a 1 0 0 1 0 0 0") is None
        assert "set body in [pose]" in source.problem()


def test_the_newest_wins_but_a_position_is_not_lost_behind_attitude():
    attitude = {"position": None, "quaternion": [1, 0, 0, 0]}
    with tracker(axes="ned") as (_, feed):
        assert feed("1 0 0 1 0 0 0", "2 0 0 1 0 0 0", attitude).position == (2, 0, 0)
        assert feed(attitude).position is None


def test_a_backlog_is_not_passed_off_as_new(monkeypatch):
    with tracker() as (source, _), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        out.sendto(b"1 0 0 1 0 0 0", source._source._socket.getsockname())
        monkeypatch.setattr(udp, "STALE_S", -1)
        assert source.read(0.05) is None


def test_the_senders_stamps_keep_their_spacing_and_velocity_is_converted():
    fields = {"position": [0, 0, 0], "quaternion": [1, 0, 0, 0], "velocity": [10, 20, 30]}
    with tracker(units="cm", frozen_s=0) as (_, feed):
        first, second = feed(fields | {"time": 1.7e9}), feed(fields | {"time": 1.7e9 + 0.25})
    assert second.time - first.time == pytest.approx(0.25, abs=1e-5)
    assert second.velocity == pytest.approx((0.1, -0.2, -0.3))


def test_a_frozen_body_is_lost_until_it_moves():
    with tracker(frozen_s=0.02) as (source, feed):
        assert feed("1 2 3 1 0 0 0") is not None
        time.sleep(0.05)
        assert feed("1 2 3 1 0 0 0") is None
        assert "repeats one pose" in source.problem()
        assert feed("1 2 3.0001 1 0 0 0") is not None


def test_silence_names_the_place():
    port = free_port()
    for kind, words in (("udp", "nothing arrives on UDP"), ("sim", "no simulator answers at")):
        source = open_source(Pose(), f"{kind}:{port}")
        with closing(source), pytest.raises(BlimpError, match=f"{words} 127.0.0.1:{port}"):
            wait_for_pose(source, 0.05)


def test_a_recording_plays_in_its_own_axes_and_ends(tmp_path):
    path = tmp_path / "take.tum"
    path.write_text("".join(f"{100 + n / 50} {n / 100} 2 3 0 0 0 1\n" for n in range(10)))
    source = open_source(Pose(), str(path))
    samples = []
    until(lambda: samples.append(source.read(0.05)) or source.ended)
    assert samples[-1].position == pytest.approx((0.09, -2, -3))
    assert time.monotonic() >= samples[-1].time
    assert "has ended" in source.problem()


def test_a_table_that_names_no_unit_takes_the_files(tmp_path):
    path = tmp_path / "take.csv"
    path.write_text("t,x,y,z,qw,qx,qy,qz\n" + "".join(f"{n / 10},1000,2000,3000,1,0,0,0\n" for n in range(5)))
    source = open_source(Pose(units="mm", axes="ned"), str(path))
    assert wait_for_pose(source, 60).position == pytest.approx((1, 2, 3))


def test_an_unknown_source_lists_the_known():
    with pytest.raises(BlimpError, match="neither a recording's file nor one of: sim, udp, optitrack"):
        open_source(Pose(), "optitrak")


def test_addresses_default_to_this_computer_and_bad_ones_are_refused():
    assert [parse_address(text, 5) for text in (None, "7", ":7", "127.0.0.2")] == [
        (LOOPBACK, 5),
        (LOOPBACK, 7),
        (LOOPBACK, 7),
        ("127.0.0.2", 5),
    ]
    for text in ("127.0.0.1:99999", "127.0.0.1:", "127.0.0.1:x", "udp:127.0.0.1:7", "127.0.0.1:-1"):
        with pytest.raises(BlimpError, match="write HOST:PORT"):
            parse_address(text, 5)
