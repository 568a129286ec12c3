"""The link and the parameters, against the firmware in a MicroPython process."""

import hashlib
import os
import queue
import random
import stat
from contextlib import closing, suppress

import pytest

from blimpboard.link import messages as m
from blimpboard.link.mavlink import Encoder
from blimpctl.config.airship import load_airship
from blimpctl.errors import BlimpError
from blimpctl.ground import params
from blimpctl.ground.keys import create_key, key_path, load_key
from blimpctl.ground.link import Link, connect
from blimpctl.ground.process import FirmwareProcess
from blimpctl.ground.transport import open_transport
from tests.support.command import blimpctl
from tests.support.ground import ANY_PORT, Radio, airship_file, needs_micropython, running, simulated, until


@pytest.fixture
def ship(tmp_path):
    return load_airship(airship_file(tmp_path))


def test_a_key_is_made_once_for_its_owner_alone_and_stays_in_its_folder(ship, tmp_path):
    ship = ship.model_copy(update={"name": "../my ship"})
    assert load_key(ship) is None
    assert create_key(ship) == create_key(ship) == load_key(ship)
    assert key_path(ship).parent == tmp_path / "keys"
    assert stat.S_IMODE(key_path(ship).stat().st_mode) == 0o600
    key_path(ship).write_text("cut off")
    with pytest.raises(BlimpError, match="not a signing key"):
        create_key(ship)


def test_each_fault_of_a_port_has_its_own_message(tmp_path):
    ours, theirs = os.openpty()
    (tmp_path / "file").write_text("")
    faults = {
        os.ttyname(theirs): "busy",
        str(tmp_path / "ttyUSB9"): "no such port",
        str(tmp_path / "file"): "cannot be used as a serial port",
        "127.0.0.1:14550": "udp:HOST:PORT",
    }
    with closing(open_transport(os.ttyname(theirs), 115200, 1)):
        for address, words in faults.items():
            with pytest.raises(BlimpError, match=words):
                open_transport(address, 115200, 1)
    os.close(ours)
    os.close(theirs)


def test_a_port_that_takes_no_more_drops_frames_and_does_not_block():
    ours, theirs = os.openpty()
    with closing(open_transport(os.ttyname(theirs), 115200, 1)) as port:
        assert not all([port.write(bytes(1000)) for _ in range(1000)])  # noqa: C419
    os.close(ours)
    os.close(theirs)


@needs_micropython
@pytest.mark.parametrize(
    ("on_board", "here", "words"),
    [(True, False, "there is no key at"), (False, True, "does not sign"), (True, True, "another key")],
)
def test_keys_that_do_not_match_are_explained(ship, on_board, here, words):
    if here:
        create_key(ship)

    def explained():
        with pytest.raises(BlimpError) as refusal:
            connect(ship, firmware.link, timeout=1.2)
        return words in str(refusal.value)

    with FirmwareProcess(ship, ANY_PORT, bytes(32) if on_board else None) as firmware:
        until(explained)


@needs_micropython
def test_parameters_survive_a_radio_that_loses_frames_and_spoils_signatures(ship, tmp_path):
    rng = random.Random(1)

    def spoil(frame):
        # This byte is the top of the signature's time stamp, which no checksum covers.
        return rng.choice([b"", frame[:-7] + b"\xff" + frame[-6:], *[frame] * 8])

    with FirmwareProcess(ship, ANY_PORT, create_key(ship)) as firmware:
        radio = Radio(tmp_path / "radio", firmware.link)
        radio.spoil = spoil
        with (
            running(radio.run),
            until(radio.path.exists) and connect(ship, str(radio.path), timeout=60) as link,
        ):
            params.write(link, "coast_s", 1.3)
            found = params.differences(params.read_all(link), params.of_file(ship))
            assert found == [("COAST_S", pytest.approx(1.3), 10)]
            assert link.lost and link.verifier.forged


@needs_micropython
def test_values_that_depend_on_each_other_are_set_together_or_not_at_all(ship):
    with FirmwareProcess(ship, ANY_PORT) as firmware, connect(ship, firmware.link) as link:
        with pytest.raises(BlimpError, match="nothing was changed: FENCE_MIN_X must be below"):
            params.write_all(link, {"FENCE_MIN_X": 300})
        params.write_all(link, {"FENCE_MIN_X": 300, "FENCE_MAX_X": 400})
        assert params.read(link, "FENCE_MIN_X") == 300
        params.reset(link)
        assert params.read(link, "FENCE_MIN_X") == -200
        other = ship.model_copy(update={"engines": ship.engines[::-1]})
        with pytest.raises(BlimpError, match="nothing was changed.*deploy"):
            params.push(link, other)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["COST_S=1"], "did you mean COAST_S"),
        (["COAST_S=99"], "from 0.1 to 10"),
        (["COAST_S=nan"], "from 0.1 to 10"),
        (["COAST_S=1,5"], "not a number"),
        (["COAST_S"], "write NAME=VALUE"),
        (["CFG_HASH=1"], "read-only"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_sent(words, cause):
    with pytest.raises(BlimpError, match=cause):
        params.parse_settings(["LAND_SPEED=0.2", *words])


@needs_micropython
def test_the_params_command_sets_gets_diffs_and_pushes(ship):
    def run(action, *words):
        done = blimpctl("params", action, "ship.toml", *words, "--link", firmware.link)
        return done.exit_code, " ".join(done.output.split())

    with FirmwareProcess(ship, ANY_PORT) as firmware:
        assert run("set", "coast_s=1.3") == (0, "COAST_S = 1.3")
        assert run("diff") == (1, "board file COAST_S 1.3 10")
        assert run("push") == (0, "COAST_S: 1.3 -> 10 The board matches the file.")
        assert run("get", "COAST_S") == (0, "COAST_S 10 0.1 to 10")


class Wire:
    """A transport whose far end is the test."""

    name, baud, unplugged = "wire", None, False

    def __init__(self):
        self.arriving = queue.SimpleQueue()

    def read(self):
        with suppress(queue.Empty):
            return self.arriving.get(timeout=0.01)
        return b""

    def write(self, data):
        return True

    def close(self):
        pass


def test_only_the_autopilots_frames_count_and_an_unknown_kind_is_no_loss():
    board, companion, station = Encoder(1, 1), Encoder(1, 191), Encoder(254, 190)
    with Link(wire := Wire(), 1, None) as link:
        for frame in (
            board.encode(m.HEARTBEAT, 5, 7, 0, 153, 4, 3),
            companion.encode(m.HEARTBEAT, 0, 18, 8, 0, 4, 3),
            companion.encode(m.STATUSTEXT, 2, b"DISARMED: not mine to say", 0, 0),
            station.encode(m.HEARTBEAT, 0, 6, 8, 0, 4, 3),
            Encoder(2, 1).encode(m.HEARTBEAT, 7, 7, 0, 1, 3, 3),
            board.encode((54321, 9, "<B"), 1),
            board.encode(m.STATUSTEXT, 6, b"done", 0, 0),
        ):
            wire.arriving.put(bytes(frame))
        until(lambda: link.texts)
        assert (link.armed, link.mode, list(link.texts), link.strangers) == (True, "TRACK", ["done"], {2})
        assert (link.received, link.lost, link.corrupt) == (3, 0, 0)


@needs_micropython
def test_params_finds_the_simulator_by_itself(ship, tmp_path):
    with simulated(ship) as bench:
        airship_file(tmp_path, pose=f'address = "{bench.pose.removeprefix("sim:")}"')
        done = blimpctl("params", "get", "ship.toml", "COAST_S")
    assert done.stdout.split()[:2] == ["COAST_S", "10"] and "simulated board" in done.stderr
    airship_file(tmp_path, pose='source = "none"')
    with pytest.raises(BlimpError, match="where is the airship"):
        blimpctl("params", "get", "ship.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_passphrase_makes_the_key_that_other_stations_make_and_the_old_key_is_kept(ship, encoding):
    old, passphrase = create_key(ship), "höher und höher, bis zur Decke"
    for _ in range(2):
        assert (
            "signing = true"
            in blimpctl("key", "ship.toml", input=f"{passphrase}\r\n".encode(encoding)).output
        )
    assert load_key(ship) == hashlib.sha256(passphrase.encode()).digest()
    assert blimpctl("key", "ship.toml", "--show").output.strip() == load_key(ship).hex()
    kept = key_path(ship).with_suffix(".old")
    assert kept.read_text().strip() == old.hex() and stat.S_IMODE(kept.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("typed", "cause"), [(b"", "empty"), (b" \n", "empty"), (b"a\nb", "one line"), (b"\xe9\xff", "not UTF-8")]
)
def test_a_bad_passphrase_changes_nothing(ship, typed, cause):
    old = create_key(ship)
    with pytest.raises(BlimpError, match=cause):
        blimpctl("key", "ship.toml", input=typed)
    assert load_key(ship) == old
