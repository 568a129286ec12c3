"""The real MAVSDK and MAVProxy fly the firmware, on MicroPython, while our station feeds it pose.

Each is given one address, on loopback. MAVProxy loads none of its modules that download (terrain, map,
help), and has an empty home folder.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from importlib import import_module
from itertools import groupby
from pathlib import Path

import pytest

from blimpboard.flight.supervisor import MODE_NAMES
from blimpctl.config.airship import load_airship
from blimpctl.ground.keys import set_passphrase
from blimpctl.ground.station import Station
from blimpctl.logs.frames import Traffic
from blimpctl.logs.mcapfile import read_log
from tests.support.ground import airship_file, needs_micropython, simulated, until

pytestmark = needs_micropython
MAVPROXY = shutil.which("mavproxy.py", path=Path(sys.executable).parent)
# In the order in which a client saves them, so that the first conflicts until the second has come.
PARAMETERS = {"BATT_CRIT_V": 3.25, "BATT_LOW_V": 3.5, "LAND_SPEED": 0.25, "RETURN_SPEED": 0.5}
# Far enough that only the command can have done it, and near enough to take a second or two.
STEP_M = 0.06
FULL_STICK_N = 0.5  # at least


class Flight:
    def __init__(self, bench, station):
        self.bench, self.station, self.link = bench, station, station.link
        self.address = bench.firmware.link.removeprefix("udp:")
        self.lift = None  # the upward force that the board last commanded
        self.link.listeners.append(self._hear)

    def _hear(self, message):
        if message.get_type() == "DEBUG_FLOAT_ARRAY" and message.name == "control":
            self.lift = -message.data[2]

    @property
    def z(self):
        """The simulated airship's true height, downwards."""
        return self.bench.world.plant.p[2]

    def says(self, text):
        until(lambda: text in self.link.texts)
        self.link.texts.clear()

    def climbs(self):
        goal = self.z - STEP_M
        until(lambda: self.z < goal)
        assert self.link.mode == "TRACK" and self.link.health["pose_age_s"] < 2


@contextmanager
def simulated_flight(folder, autopilot, passphrase=None):
    ship = load_airship(airship_file(folder, mavlink=f'autopilot = "{autopilot}"'))
    if passphrase:
        set_passphrase(ship, passphrase)
    with simulated(ship) as bench, Station(ship, pose=bench.pose, rate_hz=50, out=folder / "out") as station:
        station.record()
        station.serve_pose()
        yield Flight(bench, station)


def modes_in(log):
    """As the log's reader takes them from the heartbeats."""
    numbers = Traffic(read_log(log).flights[0].frames)["mode"].rows[:, 0]
    return [MODE_NAMES.get(int(number)) for number, _ in groupby(numbers)]


@contextmanager
def mavsdk_plugins(address, *names):
    mavsdk = pytest.importorskip("mavsdk", reason="needs MAVSDK: pip install mavsdk")
    sdk = mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION))
    with ExitStack() as stack:
        stack.callback(sdk.destroy)
        sdk.add_any_connection(f"udpout://{address}")
        system = sdk.first_autopilot(30)
        modules = [import_module(f"mavsdk.plugins.{name}") for name in names]
        yield [
            getattr(module, name.title().replace("_", ""))(system)
            for module, name in zip(modules, names, strict=True)
        ]


def test_mavsdk_flies_the_px4_choice(tmp_path):
    names = ("action", "offboard", "param", "telemetry", "info", "manual_control", "mavlink_direct")
    with simulated_flight(tmp_path, "px4") as flight, mavsdk_plugins(flight.address, *names) as plugins:
        from mavsdk.plugins.mavlink_direct import MavlinkMessage
        from mavsdk.plugins.offboard import PositionNedYaw, VelocityNedYaw
        from mavsdk.plugins.param import ParamError

        action, offboard, param, telemetry, info, sticks, direct = plugins
        listed = {entry.name: entry.value for entry in param.get_all_params().float_params}
        assert listed["COAST_S"] == 10 and "CFG_HASH" in listed
        for name, value in PARAMETERS.items():
            param.set_param_float(name, value)
        assert {name: param.get_param_float(name) for name in PARAMETERS} == PARAMETERS
        with pytest.raises(ParamError, match="DOES_NOT_EXIST"):
            param.get_param_float("NO_SUCH_THING")
        assert info.get_version().flight_sw_minor > 0

        until(lambda: telemetry.health().is_armable and telemetry.health().is_local_position_ok)
        action.arm()
        until(telemetry.in_air)
        here = telemetry.position_velocity_ned().position
        offboard.set_position_ned(PositionNedYaw(here.north_m, here.east_m, here.down_m - 2 * STEP_M, 0))
        offboard.start()
        started = time.monotonic()
        flight.climbs()
        offboard.set_velocity_ned(VelocityNedYaw(0, 0, -0.03, 0))
        until(lambda: flight.link.latest["POSITION_TARGET_LOCAL_NED"].vz == pytest.approx(-0.03))
        flight.climbs()
        # MAVSDK gives up its setpoints if it has not seen the offboard mode after 3 s.
        until(lambda: time.monotonic() > started + 4.2)
        assert (
            offboard.is_active()
            and telemetry.flight_mode().name == "OFFBOARD"
            and flight.link.mode == "TRACK"
        )
        offboard.stop()
        flight.says("HOLD: hold command")

        command = {"command": 176, "param1": 64, "target_system": 1, "target_component": 1}
        direct.send_message(MavlinkMessage("COMMAND_LONG", 0, 0, 1, 1, json.dumps(command)))
        flight.says("MANUAL: manual command")
        until(lambda: sticks.set_manual_control_input(0, 0, 1, 0) and flight.lift > FULL_STICK_N)
        until(lambda: sticks.set_manual_control_input(0, 0, 0.5, 0) and flight.lift == 0)

        action.return_to_launch()
        flight.says("RETURN: return command")
        action.hold()
        until(lambda: telemetry.flight_mode().name == flight.link.mode == "HOLD")
        action.land()
        flight.says("DISARMED: landed")
        until(lambda: not telemetry.in_air() and not telemetry.armed())

        for stop, mode in ((action.kill, "DISARMED"), (action.terminate, "KILLED")):
            action.arm()
            until(lambda: flight.link.armed)
            stop()
            until(lambda mode=mode: flight.link.mode == mode and set(flight.bench.pulses[:4]) == {1000})
    assert {"TRACK", "MANUAL", "LAND"} <= set(modes_in(flight.station.log)) <= set(MODE_NAMES.values())


def test_mavsdks_modes_are_refused_by_the_default_choice(tmp_path):
    with (
        simulated_flight(tmp_path, "generic") as flight,
        mavsdk_plugins(flight.address, "action", "offboard", "telemetry") as (action, offboard, telemetry),
    ):
        from mavsdk.plugins.offboard import VelocityNedYaw

        until(lambda: telemetry.health().is_armable)
        action.arm()
        offboard.set_velocity_ned(VelocityNedYaw(0, 0, 0, 0))
        for command in (offboard.start, offboard.stop, action.hold, action.return_to_launch):
            with pytest.raises(Exception, match="COMMAND_DENIED"):
                command()
        flight.says('Mode refused: this client needs [mavlink] autopilot = "px4"')
        assert flight.link.mode == "TRACK"


def test_our_own_station_and_its_log_work_as_arducopter(tmp_path):
    with simulated_flight(tmp_path, "arducopter") as flight:
        station = flight.station
        station.arm(force=True)
        assert station.status().mode == "HOLD"
        north, east, down = station.status().position
        station.go_to((north, east, down - 4 * STEP_M))
        flight.climbs()
        station.take_over()
        until(lambda: station.steer(up=1) or flight.lift > FULL_STICK_N)
        until(lambda: station.steer() or flight.lift == 0)
        station.kill()
    assert modes_in(station.log)[-4:] == ["HOLD", "TRACK", "MANUAL", "KILLED"]


class MavProxy:
    MODULES = "signing,wp,ftp,param,arm,mode,misc,cmdlong"

    def __init__(self, address, folder):
        self.process = subprocess.Popen(
            [sys.executable, "-u", MAVPROXY, f"--master=udpout:{address}", "--mav20", "--no-state"]
            + [f"--default-modules={self.MODULES}"],
            cwd=folder,
            env=os.environ | {"HOME": str(folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.output = ""
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.output)

    def type(self, line):
        self.process.stdin.write(line + "\n")
        self.process.stdin.flush()

    def expect(self, pattern):
        return until(lambda: re.search(pattern, self.output))

    def _read(self):
        for line in self.process.stdout:
            self.output += line


@pytest.mark.skipif(MAVPROXY is None, reason="needs MAVProxy: pip install MAVProxy")
def test_mavproxy_flies_the_default_choice_with_a_passphrase(tmp_path):
    passphrase = "a-long-way-to-the-ceiling"
    (tmp_path / "ship.parm").write_text("".join(f"{name} {value}\n" for name, value in PARAMETERS.items()))
    with (
        simulated_flight(tmp_path, "generic", passphrase) as flight,
        MavProxy(flight.address, tmp_path) as proxy,
    ):
        proxy.type(f"signing key {passphrase}")
        proxy.expect(r"Received \d+ parameters")
        proxy.type("param load ship.parm")
        proxy.expect(r"Loaded 4 parameters from ship.parm \(changed 4\)")
        assert {name: flight.station.get(name) for name in PARAMETERS} == PARAMETERS

        proxy.type("arm throttle")
        flight.says("HOLD: armed")
        here = flight.link.latest["LOCAL_POSITION_NED"]
        proxy.type(f"position {here.x} {here.y} {here.z - 2 * STEP_M}")
        flight.climbs()
        proxy.type("velocity 0 0 -0.03")
        until(lambda: flight.link.latest["POSITION_TARGET_LOCAL_NED"].vz == pytest.approx(-0.03, abs=0.005))
        flight.climbs()
        for line, answer in (
            ("mode loiter", "HOLD: hold command"),
            ("mode rtl", "RETURN: return command"),
            ("land", "DISARMED: landed"),
            ("arm throttle", "HOLD: armed"),
            (
                "signing setup " + passphrase,
                "Message 256 ignored: keys are set by blimpctl key and blimpctl deploy",
            ),
            ("long DO_FLIGHTTERMINATION 1", "KILLED: kill command"),
        ):
            proxy.type(line)
            flight.says(answer)
        until(lambda: set(flight.bench.pulses[:4]) == {1000})
        proxy.expect("DO_FLIGHTTERMINATION: ACCEPTED")
