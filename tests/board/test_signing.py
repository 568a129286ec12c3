import pytest
from pymavlink.dialects.v20 import common

from blimpboard.hardware.store import Store
from blimpboard.link import messages as m
from blimpboard.link.mavlink import Encoder
from blimpboard.link.parser import Parser
from blimpboard.link.signing import MINUTE
from tests.support.client import Client
from tests.support.rig import ACCEPTED, FAILED, KEY, NOT_NOW, Rig

NOW = 10**13
ARM = (m.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, 400, 1, 1, 0)


def frame(stamp, component=1, key=KEY):
    return Encoder(255, component, key, stamp - 1).encode(m.SET_MODE, 1, 1, 1)


def test_a_stream_only_moves_forward():
    parser = Parser(KEY)
    stamps = (NOW, NOW, NOW - 1, NOW + 1, NOW + 2**24, NOW + 5)
    assert [len(parser.feed(frame(stamp))) for stamp in stamps] == [1, 0, 0, 1, 1, 0]


def test_a_new_stream_may_be_a_minute_behind_and_no_more():
    parser = Parser(KEY)
    assert parser.feed(frame(NOW))
    assert parser.feed(frame(NOW - MINUTE, component=2))
    assert not parser.feed(frame(NOW - MINUTE - 1, component=3))


def test_a_damaged_signature_or_stamp_is_refused_and_changes_nothing():
    parser = Parser(KEY)
    assert parser.feed(frame(NOW))
    for place in range(1, 14):
        damaged = frame(NOW + 1)
        damaged[-place] ^= 0x40
        assert not parser.feed(damaged)
    assert parser.feed(frame(NOW + 1))


def test_streams_that_have_been_forgotten_cannot_be_replayed():
    parser, frames = Parser(KEY), [frame(NOW + component, component) for component in range(60)]
    assert len(parser.feed(b"".join(frames))) == 60
    assert parser.feed(b"".join(frames)) == []


def test_with_a_key_unsigned_and_wrongly_signed_commands_do_nothing():
    rig = Rig(key=KEY).run(1)
    strangers = Encoder(255, 190), Encoder(255, 190, bytes(32), NOW * 2)
    for stranger in strangers:
        rig.uplink += stranger.encode(*ARM) + stranger.encode(m.PARAM_SET, 9, 1, 1, b"COAST_S", 9)
    assert not rig.run(0.2).loop.flight.armed and rig.loop.flight.params.values["COAST_S"] == 1.8
    rig.take_off()
    for stranger in strangers:
        rig.uplink += stranger.encode(m.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, 185, 1, 1, 0)
    assert rig.run(0.2).loop.flight.armed


def test_a_refused_arm_command_cannot_be_replayed_after_a_reboot(tmp_path):
    rig = Rig(key=KEY, store=Store(str(tmp_path)))
    refused = rig.send(*ARM)
    assert rig.run(0.1).heard(m.COMMAND_ACK)[0][1] == NOT_NOW
    rig.boot()
    rig.ground = Encoder(255, 197, KEY, NOW + MINUTE + 10)
    rig.run(1).uplink += refused
    assert not rig.run(0.1).loop.flight.armed and rig.loop.endpoint.receiver.unauthentic == 1


def test_after_a_reboot_pymavlink_catches_up_from_one_heartbeat(tmp_path):
    rig = Rig(key=KEY, store=Store(str(tmp_path))).take_off()
    rig.radio = lambda frame: None
    rig.boot()
    rig.downlink.clear()
    ground = common.MAVLink(None, 255, 190)
    ground.signing.secret_key, ground.signing.sign_outgoing, ground.signing.timestamp = KEY, True, NOW + 1000
    hello = ground.heartbeat_encode(6, 8, 0, 0, 4)
    rig.uplink += hello.pack(ground)
    assert rig.run(0.1).loop.endpoint.receiver.frames == 0
    ground.parse_buffer(rig.downlink)
    rig.uplink += hello.pack(ground)
    assert rig.run(0.1).loop.endpoint.receiver.frames == 1


def test_no_arming_if_the_replay_guard_cannot_be_saved(tmp_path):
    rig = Rig(key=KEY, store=Store(str(tmp_path / "gone"))).run(1)
    assert rig.command(400, 1) == FAILED and "cannot write to flash" in rig.texts[-1]
    (tmp_path / "gone").mkdir()
    assert rig.command(400, 1) == ACCEPTED


def test_flash_is_never_written_in_flight(tmp_path):
    class Watched(Store):
        def save(self, name, content):
            writes.append(rig.loop.flight.armed)
            super().save(name, content)

    writes, rig = [], Rig(key=KEY, store=Watched(str(tmp_path))).run(1)
    rig.send(m.PARAM_SET, 1.5, 1, 1, b"COAST_S", 9)
    rig.send(*ARM)
    rig.run(0.2).ground = Encoder(255, 190, KEY, NOW + 5 * MINUTE)
    rig.set_param("COAST_S", 1.0)
    for command in ((400, 1), (245, 2), (246, 1), (209, 1, 0, 5, 1), (183, 5, 1500)):
        rig.command(*command)
    assert rig.loop.flight.armed and writes and not any(writes)


def wall_client(rig, component=0, behind=0):
    """Signs by its own clock alone, as Mission Planner does."""
    return Client(rig, 255, component, KEY, lambda: NOW + rig.clock // 10 - behind)


def on_the_wall_clock(tmp_path):
    rig = Rig(key=KEY, store=Store(str(tmp_path)))

    def tracker(sample):
        rig.ground = Encoder(255, 197, KEY, NOW + rig.clock // 10)
        return sample

    rig.tracker = tracker
    return rig.run(0.5)


def test_the_wall_clock_is_accepted_at_once_after_any_number_of_reboots(tmp_path):
    rig = on_the_wall_clock(tmp_path)
    for _ in range(5):
        client = wall_client(rig)
        assert [client.command(*c) for c in ((400, 1), (400, 0), (246, 1))] == [ACCEPTED] * 3
        rig.boot()
        rig.run(0.5)
    assert rig.loop.endpoint.receiver.unauthentic == 0


def test_no_frame_of_a_flight_works_after_a_reboot_even_if_the_power_was_cut(tmp_path):
    for ending in ([], [(400, 1)] * 10 + [(400, 0)]):
        rig = on_the_wall_clock(tmp_path)
        client = wall_client(rig)
        assert {client.command(*command) for command in [(400, 1)] * 3 + ending} == {ACCEPTED}
        rig.boot()
        rig.run(1.5).uplink += b"".join(client.sent)
        heard = len(rig.received)
        assert not rig.run(0.5).heard(m.COMMAND_ACK, heard)
        assert rig.texts[-1] == "Ignored: signed with an old time" and client.command(400, 1) == ACCEPTED
        (tmp_path / "blimp_signing.json").unlink()


@pytest.mark.parametrize(("kill", "mode"), [((185, 1), "KILLED"), ((400, 0, 21196), "DISARMED")])
@pytest.mark.parametrize("component", [0, 190])
def test_a_signed_kill_is_obeyed_whatever_its_time_but_only_once(tmp_path, kill, mode, component):
    Store(str(tmp_path)).save("signing", NOW - MINUTE)
    rig = Rig(key=KEY, store=Store(str(tmp_path))).take_off()
    late = wall_client(rig, component, behind=3 * MINUTE)
    assert [late.command(*command) for command in ((21,), (400, 0), (185, 0))] == [None] * 3
    assert Client(rig, key=bytes(32), clock=lambda: NOW).command(*kill) is None and rig.mode == "HOLD"
    assert rig.texts[-1] == "Ignored: not signed with this key"
    assert late.command(*kill) == ACCEPTED and rig.mode == mode and rig.motors_off
    rig.command(185, 0)
    rig.take_off().uplink += late.sent[-1]
    assert rig.run(0.1).loop.flight.armed


def test_a_key_sent_over_the_link_is_refused_aloud():
    for key, words in ((None, "keys are set by blimpctl key"), (KEY, "not signed with this key")):
        client = Client(Rig(key=key))
        client.ask("STATUSTEXT", "setup_signing", 1, 1, bytes(range(1, 33)), NOW)
        assert words in client.rig.texts[-1]
