"""The firmware in a real MicroPython process, driven by nothing but pymavlink."""

import math
import os
import signal
import time

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import common

from blimpboard.sitl import SimulatorClock
from blimpcore.estimator.clock import OUT_OF_ORDER, STALE
from blimpctl.config.scenario import load_scenario
from blimpctl.ground.process import FirmwareProcess
from blimpctl.sim.world import World
from tools.fuzz import micropython

pytestmark = pytest.mark.skipif(not micropython(), reason="needs the micropython command")
PATIENCE_S = 60


@pytest.fixture
def scenario():
    scenario = load_scenario("hold").changed(
        start={"position_m": (0, 0, -2), "spread_m": 0, "yaw_spread_rad": 0}
    )
    # A busy test machine can stall either process for longer than a radio would.
    return scenario.changed(airship={"safety": {"coast_s": 10, "setpoint_timeout_s": 10}})


def connect(firmware):
    link = mavutil.mavlink_connection(firmware.link.replace("udp:", "udpout:"), baud=115200)
    link.mav = common.MAVLink(link, 255, 190)
    link.first_byte = False  # or mavutil would switch the dialect for the whole test process
    link.mav.robust_parsing = True
    link.mav.heartbeat_send(6, 8, 0, 0, 4)
    return link


def expect(link, kind, accept=lambda message: True):
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        if (message := link.recv_match(type=kind, blocking=True, timeout=1)) and accept(message):
            return message
    raise AssertionError(f"no {kind}")


class Simulator:
    """A third party's simulator: one step of physics for each SERVO_OUTPUT_RAW."""

    def __init__(self, link, scenario):
        self.link, self.world = link, World(scenario, seed=0)
        self.pulses, self.armed, self.first_us = [], False, None

    def step(self):
        message = expect(self.link, ["SERVO_OUTPUT_RAW", "HEARTBEAT"])
        if message.get_type() == "HEARTBEAT":
            self.armed = bool(message.base_mode & common.MAV_MODE_FLAG_SAFETY_ARMED)
            return
        self.pulses = [getattr(message, f"servo{number}_raw") for number in range(1, 9)]
        self.first_us = self.first_us or message.time_usec
        while self.world.time * 1e6 <= message.time_usec - self.first_us:
            self.world.step(self.pulses, held=not self.armed)
        plant = self.world.plant
        self.link.mav.att_pos_mocap_send(message.time_usec, plant.q, *plant.p)

    def until(self, done, every_quarter_second=lambda: None):
        deadline, due = time.monotonic() + PATIENCE_S, 0
        while not done():
            assert time.monotonic() < deadline
            if self.world.time >= due:
                due = self.world.time + 0.25
                every_quarter_second()
            self.step()

    def set_armed(self, armed):
        self.until(
            lambda: self.armed == armed,
            lambda: self.link.mav.command_long_send(1, 1, 400, 0, armed, *[0] * 6),
        )

    def fly_to(self, x, y, z):
        send = self.link.mav.set_position_target_local_ned_send
        self.until(
            lambda: math.dist(self.world.plant.p, (x, y, z)) < 0.15,
            lambda: send(0, 1, 1, common.MAV_FRAME_LOCAL_NED, 0xDF8, x, y, z, *[0] * 8),
        )


@pytest.mark.parametrize("address", [("127.0.0.1", 0), None], ids=["udp", "pty"])
def test_a_plain_script_reads_parameters_arms_flies_and_disarms(scenario, address):
    with FirmwareProcess(scenario.airship, address, speed=2) as firmware:
        link = connect(firmware)
        assert expect(link, "HEARTBEAT").type == common.MAV_TYPE_AIRSHIP
        link.mav.param_request_list_send(1, 1)
        expect(link, "PARAM_VALUE", lambda message: len(link.params) == message.param_count)
        assert link.params["COAST_S"] == 10

        simulator = Simulator(link, scenario)
        simulator.set_armed(True)
        simulator.fly_to(0.6, 0, -2.3)
        simulator.set_armed(False)
        simulator.until(lambda: simulator.pulses[:4] == [1000] * 4)
        link.close()


def test_a_simulator_at_half_speed_is_followed_but_an_old_sample_is_still_refused():
    clock = SimulatorClock(1)
    clock.accept_backlog = False
    assert all(0 <= clock.lateness(0, 20_000 * step, 10_000 * step) <= 20_000 for step in range(1, 1001))
    assert clock.lateness(0, 20_020_000, 9_990_000) == OUT_OF_ORDER
    assert clock.lateness(0, 20_020_000, 9_000_000) == STALE


def test_two_clients_are_answered_and_a_parameter_survives_a_reboot(scenario):
    with FirmwareProcess(scenario.airship, ("127.0.0.1", 0)) as firmware:
        link, watcher = connect(firmware), connect(firmware)
        link.mav.param_set_send(1, 1, b"LAND_SPEED", 0.25, 9)
        assert expect(watcher, "PARAM_VALUE").param_value == 0.25
        link.mav.command_long_send(1, 1, 246, 0, 1, *[0] * 6)
        expect(link, "COMMAND_ACK")
        expect(link, "STATUSTEXT", lambda message: message.text == "Booted, disarmed")
        link.mav.param_request_read_send(1, 1, b"LAND_SPEED", -1)
        assert expect(link, "PARAM_VALUE").param_value == 0.25
        link.close(), watcher.close()


def test_ctrl_c_stops_the_motors_before_the_process_ends(scenario):
    with FirmwareProcess(scenario.airship, ("127.0.0.1", 0)) as firmware:
        link = connect(firmware)
        link.mav.command_long_send(1, 1, 209, 0, 1, 0, 20, 10, 0, 0, 0)
        expect(link, "SERVO_OUTPUT_RAW", lambda message: message.servo1_raw == 1200)
        os.killpg(firmware.process.pid, signal.SIGINT)
        expect(link, "SERVO_OUTPUT_RAW", lambda message: message.servo1_raw == 1000)
        firmware.process.wait(PATIENCE_S)
        link.close()
