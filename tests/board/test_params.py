import json
import math
import struct

import pytest

from blimpboard.hardware.store import Store
from blimpboard.link import messages as m
from tests.support.client import Client
from tests.support.rig import ACCEPTED, NOT_NOW, Rig


@pytest.fixture
def rig(tmp_path):
    return Rig(store=Store(str(tmp_path)))


def test_the_list_has_every_parameter_once(rig):
    rig.send(m.PARAM_REQUEST_LIST, 1, 1)
    listed, expected = rig.run(1.5).heard(m.PARAM_VALUE), rig.config["params"]
    assert [(count, index) for _, count, index, _, _ in listed] == [
        (len(expected), i) for i in range(len(expected))
    ]
    assert {name.rstrip(b"\0").decode(): value for value, _, _, name, _ in listed} == pytest.approx(expected)
    for value, _, index, name, _ in listed:
        assert rig.ask(m.PARAM_VALUE, m.PARAM_REQUEST_READ, -1, 1, 1, name.lower())[::2] == (value, index, 9)
    assert rig.ask(m.PARAM_VALUE, m.PARAM_REQUEST_READ, 3, 1, 1, b"") == listed[3]


def test_a_change_takes_effect_and_survives_a_reboot(rig):
    assert rig.set_param("COAST_S", 0.5) == 0.5
    rig.boot()
    rig.take_off().radio = lambda frame: None
    assert rig.until(lambda: not rig.loop.flight.armed, 0.6) > 0.4


def test_the_end_of_a_range_is_accepted_as_float32_carries_it(rig):
    assert rig.set_param("LAND_SPEED", 0.02) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("COAST_S", 11, "COAST_S must be 0.1 to 10"),
        ("COAST_S", math.nan, "COAST_S must be 0.1 to 10"),
        ("COAST_S", -math.inf, "COAST_S must be 0.1 to 10"),
        ("CTL_KIND", 0.5, "CTL_KIND must be"),
        ("CFG_HASH", 0, "CFG_HASH is read-only"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason_and_the_old_value(rig, name, value, reason):
    assert rig.set_param(name, value) == pytest.approx(rig.config["params"][name])
    assert reason in rig.texts[-1]


@pytest.mark.parametrize("name", [b"NOPE", b"", b"S", b"\xff\xfe%s", b"X" * 16])
def test_an_unknown_name_is_reported(rig, name):
    rig.send(m.PARAM_SET, 1, 1, 1, name, 9)
    assert rig.run(0.1).texts[-1].startswith("No parameter") and not rig.heard(m.PARAM_VALUE)


def test_nothing_is_set_in_flight(rig):
    assert rig.take_off().set_param("COAST_S", 5) == pytest.approx(1.8)
    assert rig.texts[-1] == "Not set: disarm first"


def test_a_deploy_overrides_only_the_parameters_that_the_file_changed(rig):
    rig.set_param("COAST_S", 1.5), rig.set_param("LAND_SPEED", 0.25)
    rig.config["params"]["COAST_S"] = 1.0
    rig.boot()
    assert (rig.loop.flight.params.values["COAST_S"], rig.loop.flight.params.values["LAND_SPEED"]) == (
        1.0,
        0.25,
    )
    rig.run(0.1).config["params"]["COAST_S"] = 1.8
    rig.boot()
    assert rig.loop.flight.params.values["COAST_S"] == 1.8


def test_another_airship_does_not_inherit_them(rig):
    rig.set_param("COAST_S", 1.5)
    rig.config["name"] = "another"
    rig.boot()
    assert rig.loop.flight.params.values["COAST_S"] == 1.8


def test_test_power_is_never_saved(rig):
    rig.set_param("TEST_POWER", 1), rig.set_param("COAST_S", 1.5)
    rig.boot()
    assert rig.loop.flight.params.values["TEST_POWER"] == 0.2


def test_a_power_cut_during_a_save_leaves_the_old_values(rig, tmp_path):
    rig.set_param("COAST_S", 1.5)
    (tmp_path / "blimp_params.json.tmp").write_text('{"version": 1, "bo')
    rig.boot()
    assert rig.loop.flight.params.values["COAST_S"] == 1.5 and rig.set_param("COAST_S", 1.25) == 1.25


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text[:40], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace("c03f", "c040"), "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "from a newer firmware"),
    ],
)
def test_unreadable_values_block_arming_until_they_are_reset(rig, tmp_path, damage, reason):
    rig.set_param("COAST_S", 1.5)
    path = tmp_path / "blimp_params.json"
    path.write_text(damaged := damage(path.read_text()))
    rig.boot()
    assert rig.run(1).command(400, 1) == NOT_NOW and reason in rig.texts[-1]
    rig.set_param("COAST_S", 1.0)
    assert path.read_text() == damaged
    assert rig.command(245, 2) == ACCEPTED and rig.command(400, 1) == ACCEPTED


def test_a_failed_save_is_reported(tmp_path):
    rig = Rig(store=Store(str(tmp_path / "gone")))
    rig.set_param("COAST_S", 1.5)
    assert rig.run(0.1).texts[-1].startswith("Parameters not saved")


FILE = {"BATT_CRIT_V": 3.25, "BATT_LOW_V": 3.5, "FENCE_MAX_X": -300, "FENCE_MIN_X": -400}


@pytest.mark.parametrize("names", [sorted(FILE), sorted(FILE, reverse=True)])
def test_a_file_loads_in_any_order(rig, names):
    assert {name: rig.set_param(name, FILE[name]) for name in names} == FILE
    rig.boot()
    assert rig.loop.flight.params.values.items() >= FILE.items() and not rig.loop.flight.params.fault


def test_values_left_in_conflict_block_arming_even_after_a_reboot(rig):
    assert rig.set_param("FENCE_MIN_Y", 300) == 300
    assert rig.texts[-1] == "Set, but before arming FENCE_MIN_Y must be below FENCE_MAX_Y"
    rig.boot()
    assert rig.run(1).command(400, 1) == NOT_NOW and "FENCE_MIN_Y must be below" in rig.texts[-1]
    assert rig.set_param("FENCE_MIN_Y", -3) == -3 and rig.command(400, 1) == ACCEPTED


def test_each_refusal_has_its_error_code(rig):
    def error(name, value, kind=9):
        return [reply.error for reply in client.ask("PARAM_ERROR", "param_set", 1, 1, name, value, kind)]

    client, fingerprint = Client(rig), rig.config["params"]["CFG_HASH"]
    one_as_bytes = struct.unpack("<f", struct.pack("<i", 1))[0]
    assert error(b"NOPE", 1) + error(b"COAST_S", 99) + error(b"CFG_HASH", 1) == [1, 2, 5]
    assert error(b"FLOOR_Z", one_as_bytes, kind=6) == [7] and error(b"FLOOR_Z", 1, kind=6) == []
    assert error(b"CFG_HASH", fingerprint) == []
    for name, index in ((b"NOPE", -1), (b"", 999)):
        (reply,) = client.ask("PARAM_ERROR", "param_request_read", 1, 1, name, index)
        assert (reply.param_id.encode(), reply.param_index, reply.error) == (name, index, 1)
    rig.take_off()
    assert error(b"COAST_S", 1) == [3]
