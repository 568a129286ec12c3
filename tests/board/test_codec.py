"""The board's codec against pymavlink, byte for byte."""

import json
import math
import random
import re
import struct
import subprocess

import pytest
from pymavlink.dialects.v20 import development

from blimpboard.link import messages as m
from blimpboard.link.mavlink import Encoder, crc, portable_crc
from blimpboard.link.parser import Parser
from tests.support.rig import KEY
from tools import fuzz

MESSAGES = {name: message for name, message in vars(m).items() if name.isupper()}
STAMP = 0x1234_56FF_FFF0  # its low 24 bits are about to carry
keys = pytest.mark.parametrize("key", [None, KEY], ids=["unsigned", "signed"])

# Each layout's fields by pymavlink's names, so that a field in the wrong place is caught.
NAMES = {
    "SYS_STATUS": "onboard_control_sensors_present onboard_control_sensors_enabled "
    "onboard_control_sensors_health load voltage_battery current_battery drop_rate_comm errors_comm "
    "battery_remaining",
    "GPS_RAW_INT": "time_usec eph epv vel cog fix_type satellites_visible",
    "COMMAND_ACK": "command result target_system target_component",
    "ODOMETRY": "time_usec x y z q vx vy vz rollspeed pitchspeed yawspeed frame_id child_frame_id quality",
}


def random_fields(layout, rng, zeros):
    """With `zeros`, the last fields are zero, so that the payload is truncated."""
    fields = []
    for count, code in re.findall(r"(\d*)(\w)", layout):
        if code == "s":
            fields.append(bytes(rng.choices(b"ABC_", k=rng.randint(1, int(count)))).ljust(int(count), b"\0"))
        elif code == "f":
            fields += [rng.randint(-8000, 8000) / 64 for _ in range(int(count or 1))]
        elif code != "x":
            fields += [
                struct.unpack("<" + code, rng.randbytes(struct.calcsize(code)))[0]
                for _ in range(int(count or 1))
            ]
    keep = rng.randint(0, len(fields)) if zeros else len(fields)
    blank = struct.unpack(layout, bytes(struct.calcsize(layout)))
    return (*fields[:keep], *blank[keep:])


def as_pymavlink(name, fields):
    kind = getattr(development, f"MAVLink_{name.lower()}_message")
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    text = {field for field, code in zip(kind.fieldnames, kind.fieldtypes, strict=True) if code == "char"}
    values = {field: b"" if field in text else [0] * size if size else 0 for field, size in lengths.items()}
    fields = list(fields)
    for field in NAMES[name].split() if name in NAMES else kind.ordered_fieldnames:
        if fields and lengths[field] and field not in text:
            values[field] = (fields[: lengths[field]] + values[field])[: lengths[field]]
            del fields[: lengths[field]]
        elif fields:
            values[field] = fields.pop(0)
    assert not fields
    return kind(**values)


def oracle(key):
    link = development.MAVLink(None, srcSystem=7, srcComponent=9)
    link.signing.secret_key, link.signing.sign_outgoing, link.signing.timestamp = key, bool(key), STAMP + 1
    return link


def samples(key, rounds=12):
    """(name, fields, pymavlink's frame), as one sender's stream."""
    rng, link = random.Random(1), oracle(key)
    for turn in range(rounds):
        for name, (_, _, layout) in MESSAGES.items():
            fields = random_fields(layout, rng, zeros=turn % 2)
            yield name, fields, as_pymavlink(name, fields).pack(link)
            link.seq = (link.seq + 1) % 256


@keys
def test_encodes_the_same_bytes(key):
    encoder = Encoder(7, 9, key, STAMP)
    for name, fields, frame in samples(key):
        assert encoder.encode(MESSAGES[name], *fields) == frame, name


@keys
def test_pymavlink_accepts_what_is_encoded(key):
    encoder, reader = Encoder(7, 9, key, STAMP), oracle(key)
    for name, fields, _ in samples(key, rounds=2):
        (message,) = reader.parse_buffer(encoder.encode(MESSAGES[name], *fields))
        assert message.get_type() == name and message.get_signed() == bool(key)


@keys
def test_decodes_a_stream_cut_into_any_pieces(key):
    cases, rng, parser = list(samples(key)), random.Random(2), Parser(key)
    stream, found = b"".join(frame for _, _, frame in cases), []
    while stream:
        size = rng.choice((1, 2, 9, 57, 300, 3000))
        found += parser.feed(stream[:size])
        stream = stream[size:]
    assert found == [(MESSAGES[name], fields) for name, fields, _ in cases]
    assert parser.receiver.corrupt == 0


@keys
def test_decodes_a_frame_split_at_every_place(key):
    for name, fields, frame in samples(key, rounds=1):
        for cut in range(1, len(frame), 1 if name in ("HEARTBEAT", "ATT_POS_MOCAP", "ODOMETRY") else 7):
            parser = Parser(key)
            assert parser.feed(frame[:cut]) == []
            assert parser.feed(frame[cut:]) == [(MESSAGES[name], fields)]


ON_MICROPYTHON = """
import json, sys
from binascii import unhexlify
from blimpboard.link.mavlink import Encoder, crc, portable_crc
from blimpboard.link.parser import Parser
key, stamp, frames = json.loads(sys.stdin.read())
key = key and unhexlify(key)
parser, encoder = Parser(key), Encoder(7, 9, key, stamp)
for frame in frames:
    for byte in unhexlify(frame):
        for message, fields in parser.feed(bytes([byte])):
            print(encoder.encode(message, *fields).hex())
"""


@keys
@pytest.mark.skipif(not fuzz.micropython(), reason="needs the micropython command")
def test_viper_code_decodes_and_encodes_the_same_bytes(key):
    frames = [frame.hex() for _, _, frame in samples(key)]
    done = subprocess.run(
        [fuzz.micropython(), "-c", ON_MICROPYTHON],
        input=json.dumps([key and key.hex(), STAMP, frames]),
        env=fuzz.ENVIRONMENT,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == frames, done.stderr


def test_both_checksums_are_pymavlinks():
    rng = random.Random(3)
    for size in range(300):
        data = bytearray(rng.randbytes(size + 3))
        expected = development.x25crc(data[1:-2] + b"\x2a").crc
        assert crc(data, 1, size + 1, 42) == portable_crc(data, 1, size + 1, 42) == expected


def test_fields_beyond_the_layout_are_ignored():
    frame = development.MAVLink_att_pos_mocap_message(5, [1, 0, 0, 0], 1, 2, 3, [math.nan] * 21).pack(
        oracle(None)
    )
    assert Parser().feed(frame) == [(m.ATT_POS_MOCAP, (5, 1, 0, 0, 0, 1, 2, 3))]


def test_version_1_is_read_but_never_counts_as_signed():
    frame = development.MAVLink_set_mode_message(1, 1, 3).pack(oracle(None), force_mavlink1=True)
    parser = Parser()
    assert frame[0] == 0xFE and parser.feed(frame) == [(m.SET_MODE, (3, 1, 1))]
    assert parser.receiver.source == 7 << 8 | 9
    assert Parser(KEY).feed(frame) == []


def test_other_messages_and_unknown_flags_are_passed_over():
    other = development.MAVLink_radio_status_message(*range(7)).pack(oracle(None))
    flagged = Encoder(7, 9).encode(m.SET_MODE, 1, 1, 1)
    flagged[2] = 2
    flagged[-2:] = crc(flagged, 1, len(flagged) - 2, m.SET_MODE[1]).to_bytes(2, "little")
    assert Parser().feed(other + flagged + Encoder(7, 9).encode(m.SET_MODE, 2, 1, 1)) == [
        (m.SET_MODE, (2, 1, 1))
    ]


def test_any_flipped_bit_costs_one_frame_only():
    encoder = Encoder(7, 9)
    bad, good = encoder.encode(m.SET_MODE, 1, 1, 1), encoder.encode(m.SET_MODE, 2, 1, 1)
    for bit in range(8 * len(bad)):
        damaged, parser = bad[:], Parser()
        damaged[bit // 8] ^= 1 << bit % 8
        found = parser.feed(damaged + good)
        # A damaged length hides the next frame until the line has been quiet for a moment.
        for _ in range(30):
            found = found + parser.feed(b"")
        assert found == [(m.SET_MODE, (2, 1, 1))]


def holding(inner, ident, version=2, signed=False, flags=0):
    """A sound frame of a kind that nobody here knows, from another vehicle."""
    payload = b"\x01\x02" + inner + b"\x03"
    if version == 1:
        head = bytes((0xFE, len(payload), 5, 2, 1, ident))
    else:
        head = bytes((0xFD, len(payload), signed | flags, 0, 5, 2, 1)) + ident.to_bytes(3, "little")
    checksum = development.x25crc(head[1:] + payload + bytes([ident * 7 % 256])).crc
    return head + payload + checksum.to_bytes(2, "little") + b"\xfd\x00\x00" * 4 * signed + b"\xfe" * signed


@pytest.mark.parametrize("piece", [1, 7, 1000])
@pytest.mark.parametrize(
    "kind", [(248,), (248, 1), (385, 2, True), (12915,), (0xABCDEF,), (0x10000 + 11,), (11, 2, False, 2)]
)
def test_a_frame_of_another_kind_is_skipped_whole_and_is_no_error(kind, piece):
    encoder, parser = Encoder(7, 9), Parser()
    inner, good = bytes(encoder.encode(m.SET_MODE, 1, 1, 1)), encoder.encode(m.SET_MODE, 2, 1, 1)
    stream = (holding(inner, *kind) * 20 + good) * 2
    found = [item for at in range(0, len(stream), piece) for item in parser.feed(stream[at : at + piece])]
    assert found == [(m.SET_MODE, (2, 1, 1))] * 2 and parser.receiver.corrupt == 0


def test_damage_to_the_payload_around_a_frame_does_not_bring_it_out():
    encoder = Encoder(7, 9)
    outer = holding(bytes(encoder.encode(m.SET_MODE, 1, 1, 1)), 248)
    for place in (3, 4, 5, 6, 7, 8, 9, 10, 11, -3, -2, -1):
        for after in (b"", encoder.encode(m.SET_MODE, 2, 1, 1)):
            damaged, parser = bytearray(outer), Parser()
            damaged[place] ^= 0x10
            found = [item for data in (damaged, after, *[b""] * 30) for item in parser.feed(data)]
            assert found == [(m.SET_MODE, (2, 1, 1))] * bool(after)


def test_noise_that_looks_like_a_long_frame_delays_a_slow_stream_by_a_quarter_of_a_second():
    encoder, parser = Encoder(7, 9), Parser()
    assert not parser.feed(b"\xfe\xff\x00")
    arrivals = [encoder.encode(m.SET_MODE, 2, 1, 1) if tick % 10 == 0 else b"" for tick in range(30)]
    assert len([item for data in arrivals for item in parser.feed(data)]) == 3
