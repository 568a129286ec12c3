"""No request is met with silence."""

import re
import struct
import tomllib
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import all as dialect
from pymavlink.dialects.v20 import common

from blimpboard.link.commands import REQUESTS
from tests.support.client import Client, rig_for
from tests.support.rig import ACCEPTED, DENIED

US = {"target_system": 245, "target_component": 190}
# Addressed to a vehicle, yet they ask it nothing: answers, reports, and what is meant for its other parts.
NO_REQUEST = re.compile(
    r".*_ACK|PARAM_ERROR|LOG_REQUEST_END|GPS_INJECT_DATA|V2_EXTENSION|TUNNEL|LOGGING_.*|.*GIMBAL.*|CAN.*"
    r"|OPEN_DRONE_ID.*|GLOBAL_POSITION_SENSOR"
)
PERIODIC = {"HEARTBEAT", "SYS_STATUS", "DEBUG_FLOAT_ARRAY", "EXTENDED_SYS_STATE", "ATTITUDE"}
PERIODIC |= {"LOCAL_POSITION_NED", "SERVO_OUTPUT_RAW", "TUNNEL"}


@pytest.fixture
def client():
    return Client(rig_for("generic"))


def filled(kind, **given):
    """Every field is nonzero, so that a target read from the wrong place is no broadcast."""
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    values = {
        name: b"\x07" if code == "char" else [7] * lengths[name] if lengths[name] else 7
        for name, code in zip(kind.fieldnames, kind.fieldtypes, strict=True)
    }
    return kind(**values | {name: value for name, value in given.items() if name in values})


def has(message, **fields):
    return {name: getattr(message, name) for name in fields} == fields


def test_every_request_of_the_common_dialect_is_answered_if_it_is_for_this_airship(client):

    kinds = [kind for kind in common.mavlink_map.values() if "target_system" in kind.fieldnames]
    kinds = [kind for kind in kinds if not NO_REQUEST.fullmatch(kind.msgname) and kind.msgname != "PING"]
    kinds += [dialect.MAVLink_autopilot_version_request_message]
    assert {kind.id for kind in kinds} | {4, 111} >= set(REQUESTS)
    for kind in sorted(kinds, key=lambda kind: kind.msgname == "PARAM_REQUEST_LIST"):
        for system, component, answered in ((2, 1, False), (1, 100, False), (1, 1, True)):
            if component == 1 or "target_component" in kind.fieldnames:
                client.mav.send(filled(kind, target_system=system, target_component=component))
                answers = {message.get_type() for message in client.listen(0.06)} - PERIODIC
                assert bool(answers) == answered, (kind.msgname, system, component)
    assert client.rig.loop.endpoint.receiver.corrupt == 0


def test_missions_are_empty_can_be_cleared_and_cannot_be_uploaded(client):
    assert has(*client.ask("MISSION_COUNT", "mission_request_list", 1, 1, 2), count=0, mission_type=2, **US)
    unsupported = dialect.MAV_MISSION_UNSUPPORTED
    assert has(*client.ask("MISSION_ACK", "mission_count", 1, 1, 3, 0), type=unsupported, **US)
    assert client.rig.texts[-1] == "Mission refused: fly missions with blimpctl fly"
    assert has(*client.ask("MISSION_ACK", "mission_count", 1, 1, 0, 0), type=0)
    assert has(*client.ask("MISSION_ACK", "mission_clear_all", 1, 1, 0), type=0, mission_type=0, **US)
    assert has(*client.ask("MISSION_ACK", "mission_clear_all", 1, 1, 1), type=unsupported, mission_type=1)
    go_to = (1, 1, 0, 3, 16, 2, 0, 0, 0, 0, 0, 474_000_000, 85_000_000, 10, 2)
    assert has(*client.ask("MISSION_ACK", "mission_item_int", *go_to), type=unsupported, mission_type=2)


def test_a_file_is_refused_at_once_and_an_answer_is_not_answered(client):
    def ftp(opcode):
        payload = struct.pack("<HBBBBBxI", 0xFFFF, 3, opcode, 5, 0, 0, 9).ljust(251, b"x")
        replies = client.ask("FILE_TRANSFER_PROTOCOL", "file_transfer_protocol", 0, 1, 1, payload)
        assert all(has(reply, **US) for reply in replies)
        return [struct.unpack_from("<HBBBBBxIB", bytes(reply.payload)) for reply in replies]

    assert ftp(4) == [(0, 3, 129, 1, 4, 0, 9, 7)]
    assert ftp(2) == [(0, 3, 128, 0, 2, 0, 9, 0)]
    assert ftp(129) == []


def test_ping_and_timesync_are_echoed_and_their_answers_are_not(client):
    assert has(*client.ask("PING", "ping", 2**60, 5, 0, 0), time_usec=2**60, seq=5, **US)
    assert not client.ask("PING", "ping", 1, 5, 1, 1) and not client.ask("TIMESYNC", "timesync", 5, 6)
    now_ms = client.rig.loop.flight.uptime.ms
    (reply,) = client.ask("TIMESYNC", "timesync", 0, 2**62)
    assert reply.ts1 == 2**62 and reply.tc1 / 1e6 == pytest.approx(now_ms, abs=20)


def test_there_are_no_logs_and_no_extended_parameters(client):
    assert has(*client.ask("LOG_ENTRY", "log_request_list", 1, 1, 0, 0xFFFF), num_logs=0)
    assert has(*client.ask("LOG_DATA", "log_request_data", 1, 1, 4, 90, 900), id=4, ofs=90, count=0)
    (ack,) = client.ask("PARAM_EXT_ACK", "param_ext_set", 1, 1, b"ZOOM", b"1", 1)
    assert has(ack, param_id="ZOOM", param_result=dialect.PARAM_ACK_FAILED)


@pytest.mark.parametrize(("autopilot", "encoding"), [("generic", "C_CAST"), ("px4", "BYTEWISE")])
def test_the_version_is_the_packages_and_names_one_encoding(autopilot, encoding):
    client = Client(rig_for(autopilot))
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert client.command(512, 148) == client.command(520, 1) == ACCEPTED
    version = client.last("AUTOPILOT_VERSION")
    assert ".".join(map(str, version.flight_sw_version.to_bytes(4)[:3])) == project["version"]
    bits = {
        name: getattr(dialect, "MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_" + name)
        for name in ("C_CAST", "BYTEWISE")
    }
    assert version.capabilities & sum(bits.values()) == bits[encoding]


def test_a_rate_reads_back_as_it_was_set_and_a_probe_for_another_message_says_nothing(client):
    for ident, interval in ((30, 20_000_000), (30, -1), (245, 100_000)):
        assert client.command(511, ident, interval) == client.command(510, ident) == ACCEPTED
        assert has(client.last("MESSAGE_INTERVAL"), message_id=ident, interval_us=interval)
    assert client.command(512, 244, 33) == ACCEPTED and client.last("MESSAGE_INTERVAL").interval_us == 0
    assert client.command(512, 259) == DENIED and client.rig.texts == ["Booted, disarmed"]


def test_the_landed_state_follows_the_flight_at_once(client):
    for command, state in (((400, 1), "IN_AIR"), ((21,), "LANDING"), ((400, 0), "ON_GROUND")):
        assert client.command(*command) == ACCEPTED
        assert client.last("EXTENDED_SYS_STATE").landed_state == getattr(dialect, "MAV_LANDED_STATE_" + state)
