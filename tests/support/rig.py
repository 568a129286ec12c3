"""The flight loop in lockstep with the simulated airship, and a scriptable ground station between them."""

import math
from functools import cache

from blimpboard.flight.supervisor import MODE_NAMES
from blimpboard.link import messages as m
from blimpboard.link.mavlink import Encoder
from blimpboard.link.parser import Parser
from blimpboard.loop import FlightLoop
from blimpctl.config.firmware import board_config
from blimpctl.config.scenario import load_scenario
from blimpctl.frames import from_euler, multiply
from blimpctl.sim.world import World

START = (0.0, 0.0, -2.0)
KEY = bytes(range(32))
ACCEPTED, NOT_NOW, DENIED, UNSUPPORTED, FAILED = range(5)
MANUAL, HOLD, TRACK, RETURN, LAND = 1, 3, 5, 4, 0
NO_YAW = 0xC00


@cache
def _hold():
    start = {"position_m": START, "spread_m": 0, "yaw_deg": 0, "yaw_spread_rad": 0}
    return load_scenario("hold").changed(start=start)


class Rig:
    """Set `tracker` to alter or drop each sample, `radio` for each frame, and `path` to stream setpoints.

    Every tick checks that the pulses are in range, and that a disarmed board drives no motor unasked.
    """

    def __init__(self, params=None, key=None, store=None, clock=0, battery=None, controller=None, **scenario):
        self.scenario = _hold().changed(**scenario) if scenario else _hold()
        self.world = World(self.scenario, seed=1)
        self.config = board_config(self.scenario.airship, key)
        self.config["params"] |= params or {}
        self.config["board"]["esc_arming_s"] = 0.3
        self.ground = Encoder(255, 190, key, floor=10**13)
        self.clock = clock
        self.tracker = lambda sample: sample
        self.radio = lambda frame: frame
        self.path = None
        self.held = True
        self.uplink = bytearray()
        self.downlink = bytearray()
        self.received = []
        self.pulses = []
        self._parser = Parser()
        self._options = {"store": store, "controller": controller, "battery": battery}
        self.boot()

    def boot(self):
        self.uplink.clear()
        self.loop = FlightLoop(self.config, self, _Pins(self), lambda: self.clock % 2**30, **self._options)

    def readinto(self, buffer):
        count = min(len(buffer), len(self.uplink))
        buffer[:count] = self.uplink[:count]
        del self.uplink[:count]
        return count

    def write(self, frame):
        self.downlink += frame
        self.received += self._parser.feed(frame)

    def send(self, message, *fields):
        frame = self.ground.encode(message, *fields)
        self.uplink += self.radio(frame) or b""
        return frame

    def setpoint(
        self, p, v=(0, 0, 0), a=(0, 0, 0), yaw=0, yaw_rate=0, mask=NO_YAW, frame=1, system=1, ms=None
    ):
        ms = round(self.world.time * 1000) if ms is None else ms
        self.send(m.SET_POSITION_TARGET_LOCAL_NED, ms, *p, *v, *a, yaw, yaw_rate, mask, system, 1, frame)

    def step(self):
        self.clock += 10_000
        for sample in filter(None, map(self.tracker, self.world.samples())):
            position = sample.position or (float("nan"),) * 3
            self.send(m.ATT_POS_MOCAP, round(sample.time * 1e6) + 10**15, *sample.quaternion, *position)
        if self.path and round(self.world.time * 100) % 5 == 0:
            self.setpoint(*self.path(self.world.time))
        was_armed = self.loop.flight.armed
        self.loop.tick()
        self.held = self.held and (was_armed or not self.loop.flight.armed)  # the handler lets go on arming
        testing = self.loop.flight.actuators.tests
        for channel, (pulse, output) in enumerate(zip(self.pulses, self.config["outputs"], strict=True)):
            assert output["min_us"] <= pulse <= output["max_us"] or channel in testing
        assert self.loop.flight.armed or testing or self.motors_off
        self.world.step(self.pulses, self.held)

    def run(self, seconds):
        for _ in range(round(seconds * 100)):
            self.step()
        return self

    def until(self, done, seconds):
        """The time that passed before `done()`."""
        for ticks in range(round(seconds * 100) + 1):
            if done():
                return ticks / 100
            self.step()
        raise AssertionError(f"still {self.mode} after {seconds} s; the board said {self.texts}")

    def ask(self, answer, message, *fields):
        """Send a message and return the fields of the next `answer`."""
        seen = len(self.received)
        self.send(message, *fields)
        self.until(lambda: self.heard(answer, seen), 1)
        return self.heard(answer, seen)[0]

    def command(self, command, *params):
        return self.ask(m.COMMAND_ACK, m.COMMAND_LONG, *(*params, *[0] * 7)[:7], command, 1, 1, 0)[1]

    def set_mode(self, mode):
        return self.command(176, 1, mode)

    def set_param(self, name, value):
        return self.ask(m.PARAM_VALUE, m.PARAM_SET, value, 1, 1, name.encode(), 9)[0]

    def take_off(self):
        self.until(lambda: not self.loop.flight.refusal(), 5)
        assert self.command(400, 1) == ACCEPTED
        return self

    def follow_line(self, velocity=(0.1, 0, 0)):
        start, began = self.world.plant.p, self.world.time
        self.path = lambda t: ([x + v * (t - began) for x, v in zip(start, velocity, strict=True)], velocity)
        return self

    def error(self):
        return math.dist(self.world.plant.p, self.path(self.world.time)[0])

    def heard(self, message, since=0):
        return [fields for kind, fields in self.received[since:] if kind == message]

    @property
    def texts(self):
        texts = []
        for _, text, _, chunk in self.heard(m.STATUSTEXT):
            texts.append((texts.pop() if chunk else "") + text.rstrip(b"\0").decode())
        return texts

    @property
    def mode(self):
        return MODE_NAMES[self.loop.flight.mode]

    @property
    def motors_off(self):
        return all(
            pulse == output["centre_us" if engine["reversible"] else "min_us"]
            for pulse, output, engine in zip(
                self.pulses, self.config["outputs"], self.config["engines"], strict=False
            )
        )


def flying(**options):
    rig = Rig(**options).take_off().follow_line().run(3)
    assert rig.mode == "TRACK" and not rig.motors_off
    return rig


def turned(roll=0.0, yaw=0.0):
    turn = from_euler(roll, 0, yaw)
    return lambda sample: sample._replace(quaternion=tuple(multiply(sample.quaternion, turn)))


class _Pins:
    def __init__(self, rig):
        self._rig = rig

    def write(self, pulses):
        self._rig.pulses = list(pulses)
