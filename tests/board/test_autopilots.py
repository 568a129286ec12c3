"""Mode commands as each ground station sends them, under each choice of [mavlink] autopilot."""

import math

import pytest
from pymavlink import mavutil

from blimpboard.flight.supervisor import MODE_NAMES
from blimpboard.link.autopilots import AUTOPILOTS, mode_of
from blimpctl.ground.link import MODE_COMMANDS
from tests.support.client import Client, rig_for
from tests.support.rig import ACCEPTED, DENIED, NOT_NOW, START

every_autopilot = pytest.mark.parametrize("autopilot", AUTOPILOTS)
NAN = math.nan


def flying(autopilot, **client):
    """In TRACK, a metre from where it was armed, so that RETURN lasts."""
    rig = rig_for(autopilot).take_off()
    rig.held = True
    rig.loop.flight.steering.home = (1, 0, -2)
    return rig.follow_line((0, 0, 0)).run(0.1), Client(rig, **client)


def read_mode(client):
    beat = client.last("HEARTBEAT")
    return MODE_NAMES[mode_of(beat.custom_mode, beat.autopilot, beat.base_mode, beat.system_status)]


@every_autopilot
def test_our_station_sets_and_reads_every_mode(autopilot):
    rig = rig_for(autopilot)
    client = Client(rig, 255)
    rig.run(1)
    assert read_mode(client) == "DISARMED"
    for name in ("MANUAL", "TRACK", "HOLD"):
        assert client.command(*MODE_COMMANDS[name]) == ACCEPTED and read_mode(client) == name
    assert client.command(400, 0) == client.command(400, 1) == ACCEPTED and read_mode(client) == "HOLD"
    rig.loop.flight.steering.home = (1, 0, -2)
    for name, command in MODE_COMMANDS.items():
        assert client.command(*command) == ACCEPTED and read_mode(client) == rig.mode == name
    assert client.command(185, 1) == ACCEPTED and read_mode(client) == "KILLED"
    rig.loop.flight.fail()
    rig.run(0.1)
    assert read_mode(client) == "FAULT"


@pytest.mark.parametrize(
    ("autopilot", "meanings"),
    [
        ("generic", {"LOITER": "HOLD", "AUTO": "TRACK", "MANUAL": "MANUAL"}),
        ("px4", {"LOITER": "HOLD", "OFFBOARD": "TRACK", "MANUAL": "MANUAL"}),
        ("arducopter", {"LOITER": "HOLD", "GUIDED": "TRACK", "STABILIZE": "MANUAL"}),
    ],
)
def test_each_name_that_pymavlink_offers_does_what_it_says_or_is_refused(autopilot, meanings):
    rig, client = flying(autopilot)
    rig.run(1)
    meanings = meanings | {"RTL": "RETURN", "LAND": "LAND"}
    aliases = {"VELOCITY": "TRACK", "HOLD": "HOLD", "BRAKE": "HOLD"}
    offered = mavutil.mode_mapping_byname(client.last("HEARTBEAT").type)
    for name, number in (mavutil.px4_map if autopilot == "px4" else offered).items():
        before = rig.mode
        result = client.command(176, *(number if autopilot == "px4" else (1, number)))
        wanted = (meanings | aliases).get(name)
        assert (result, rig.mode) == ((ACCEPTED, wanted) if wanted else (DENIED, before)), name
        assert name not in meanings or mavutil.mode_string_v10(client.last("HEARTBEAT")) == name


@pytest.mark.parametrize(
    ("main", "sub", "mode"),
    [(4, 3, "HOLD"), (4, 5, "RETURN"), (4, 6, "LAND"), (6, 0, "TRACK"), (1, 0, "MANUAL"), (3, 0, None)],
)
def test_mavsdks_modes_are_served_as_px4_and_otherwise_refused(main, sub, mode):
    rig, client = flying("generic")
    assert client.command(176, 129, main, sub, unused=NAN) == DENIED and rig.mode == "TRACK"
    assert rig.texts[-1] == 'Mode refused: this client needs [mavlink] autopilot = "px4"'
    rig, client = flying("px4")
    assert client.command(176, 129, main, sub, unused=NAN) == (ACCEPTED if mode else DENIED)
    assert rig.mode == (mode or "TRACK")


def test_the_released_numbers_are_taken_whatever_fills_the_unused_parameters():
    rig, client = flying("generic")
    assert client.command(176, 1, 3, unused=NAN) == ACCEPTED and rig.mode == "HOLD"
    assert client.command(176, 129, 5) == ACCEPTED and rig.mode == "TRACK"
    assert client.command(176, *mavutil.px4_map["OFFBOARD"]) == DENIED and rig.mode == "TRACK"


@pytest.mark.parametrize("autopilot", ["generic", "arducopter"])
def test_mission_planners_modes_are_served_as_arducopter_and_otherwise_refused(autopilot):
    rig, planner = flying(autopilot, system=255)
    assert planner.command(42428) == ACCEPTED
    for number, mode in {0: "MANUAL", 4: "TRACK", 6: "RETURN", 5: "HOLD", 9: "LAND"}.items():
        results = [
            planner.command(176, 1, number),
            planner.ask("COMMAND_ACK", "set_mode", 1, 1, number)[0].result,
        ]
        served = autopilot == "arducopter"
        assert (results, rig.mode) == (([ACCEPTED] * 2, mode) if served else ([DENIED] * 2, "TRACK"))
    # Our station has the same address, and any other client is not held to be Mission Planner.
    assert planner.command(*MODE_COMMANDS["HOLD"]) == ACCEPTED and rig.mode == "HOLD"
    assert Client(rig, 255, 0).command(176, 1, 4) == ACCEPTED


@every_autopilot
def test_the_standard_modes_are_listed_one_at_a_time_and_can_be_set(autopilot):
    rig, client = flying(autopilot)
    modes = []
    while not modes or modes[-1].mode_index < modes[-1].number_modes:
        modes += client.ask("AVAILABLE_MODES", "command_long", 1, 1, 512, 0, 435, len(modes) + 1, *[0] * 5)
    assert client.command(512, 435, len(modes) + 1) == DENIED
    everything = client.ask("AVAILABLE_MODES", "command_long", 1, 1, 512, 0, 435, *[0] * 6)
    assert [mode.to_dict() for mode in everything] == [mode.to_dict() for mode in modes]
    assert len({mode.custom_mode for mode in modes}) == len(modes)
    chosen = [mode for mode in modes if not mode.properties]
    assert {mode.mode_name: mode.standard_mode for mode in chosen} == {
        "Manual": 0,
        "Hold": 0,
        "Track": 0,
        "Return": mavutil.mavlink.MAV_STANDARD_MODE_SAFE_RECOVERY,
        "Land": mavutil.mavlink.MAV_STANDARD_MODE_LAND,
    }
    for mode in chosen:
        assert client.ask("COMMAND_ACK", "set_mode", 1, 129, mode.custom_mode)[0].result == ACCEPTED
        current = client.last("CURRENT_MODE")
        assert rig.mode == mode.mode_name.upper()
        assert (current.custom_mode, current.standard_mode) == (mode.custom_mode, mode.standard_mode)
    assert client.command(262, 5) == ACCEPTED and rig.mode == "RETURN"
    assert [client.command(262, number) for number in (0, 1, 6, 8, NAN)] == [DENIED] * 5
    assert client.command(262, 7) == ACCEPTED and rig.mode == "LAND"


@pytest.mark.parametrize(("autopilot", "ends"), [("generic", (-1000, 0, 1000)), ("px4", (0, 500, 1000))])
def test_the_throttles_centre_is_the_clients(autopilot, ends):
    rig, client = flying(autopilot)
    client.command(*MODE_COMMANDS["MANUAL"])
    for z, up in zip(ends, (-1, 0, 1), strict=True):
        client.mav.manual_control_send(1, 500, 0, z, 0, 0)
        assert rig.run(0.02).loop.flight.sticks == (0.5, 0, up, 0)


def test_as_arducopter_a_single_position_is_an_offset_that_stands_and_guided_waits_for_setpoints():
    rig = rig_for("arducopter")
    client = Client(rig)
    assert client.command(176, 1, 4) == client.command(400, 1) == ACCEPTED
    assert rig.run(2).mode == "HOLD" and mavutil.mode_string_v10(client.last("HEARTBEAT")) == "GUIDED"
    client.mav.set_position_target_local_ned_send(0, 1, 1, 8, 3576, 1, 0, -0.5, *[0] * 8)
    assert rig.run(2).mode == "TRACK" and rig.loop.flight.target.p == pytest.approx((1, 0, -2.5), abs=0.05)
    client.mav.set_position_target_local_ned_send(0, 1, 1, 8, 4039, 0, 0, 0, 0.1, *[0] * 7)
    assert rig.run(1.5).mode == "HOLD" and client.last("GPS_RAW_INT").fix_type == 0


@pytest.mark.parametrize("command", [17, 21, 189, 192])
def test_a_command_with_a_place_is_refused_and_one_without_is_obeyed(command):
    rig, client = flying("generic")
    for place in ((0, 47.4, 8.5, 0), (0, 0, 0, 3), (90, 0, 0, 0), (NAN, NAN, NAN, -1)):
        assert client.command(command, 0, 0, 0, *place) == DENIED and "no place" in rig.texts[-1]
    for frame, x in ((0, 474_000_000), (1, 0)):
        ack = client.ask("COMMAND_ACK", "command_int", 1, 1, frame, command, 0, 0, 0, 0, 0, 0, x, 0, 0)
        assert ack[0].result == DENIED and rig.mode == "TRACK"
    unset = (NAN, 2**31 - 1, 2**31 - 1, NAN)
    ack = client.ask("COMMAND_ACK", "command_int", 1, 1, 0, command, 0, 0, -1, 1, 0, *unset)
    assert ack[0].result == client.command(command, unused=NAN) == ACCEPTED
    assert rig.mode == ("LAND" if command in (21, 189) else "HOLD")


def test_pause_and_continue():
    rig, client = flying("generic")
    assert client.command(193, 0) == ACCEPTED and rig.mode == "HOLD"
    assert client.command(193, 1) == ACCEPTED and rig.mode == "TRACK"


def test_a_negative_termination_neither_kills_nor_releases():
    rig, client = flying("generic")
    assert client.command(185, -1) == DENIED and client.command(185, 0.5) == ACCEPTED and rig.mode == "TRACK"
    assert client.command(185, 0.6) == ACCEPTED and client.command(185, -1) == DENIED and rig.mode == "KILLED"


def test_what_would_be_done_only_in_part_is_refused():
    client = Client(rig_for("generic"))
    guided_and_armed, reboot_the_companion, four_motors = (176, 216), (246, 0, 1), (209, 1, 0, 10, 1, 4)
    assert [client.command(*c) for c in (guided_and_armed, reboot_the_companion, four_motors)] == [DENIED] * 3
    assert client.command(511, 0, 2e6) == DENIED and client.command(20) == NOT_NOW


def test_a_lone_setpoint_that_is_dropped_gets_the_reason():
    rig = rig_for("generic")
    rig.setpoint(START)
    assert rig.run(0.1).texts[-1] == "Setpoint ignored: not armed"
    rig.take_off().follow_line((0, 0, 0)).run(0.2).command(17)
    assert rig.run(0.5).texts[-1] == "HOLD: hold command"
    rig.path = None
    rig.run(2.1).setpoint(START)
    assert rig.run(0.1).texts[-1] == "Setpoint ignored: not in TRACK"
