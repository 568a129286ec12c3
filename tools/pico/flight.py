"""The deployed bundle on the emulated Pico, as a board that the simulator can fly."""

from collections.abc import Mapping
from typing import Any

from blimpboard.link import messages
from blimpboard.link.mavlink import Encoder
from blimpboard.link.parser import Parser
from blimpboard.link.telemetry import HEALTH
from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.engine import Engine
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.deploy.bundle import build_bundle
from blimpctl.errors import BlimpError
from blimpctl.ground.budget import rates_for
from blimpctl.logs.record import Flight
from blimpctl.sim.flight import Observer, fly
from blimpctl.sim.plant import STEP_S
from tools.pico.emulator import Pico

KEY = bytes(range(32))
BOOT_LIMIT_S = 15
PIN_KEYS = ("pin", "reverse_pin", "direction_pin")


def on_a_pico(airship: str | Airship, loop_hz: int | None = None, wifi: bool = False) -> Airship:
    """The airship with a Pico and a serial radio, or a Pico W. Outputs of another board get new pins."""
    data = (load_airship(airship) if isinstance(airship, str) else airship).model_dump()
    if not data["board"]["type"].startswith("pico"):
        # One PWM slice for each output, so that their rates are free.
        slices = iter((2, 4, 6, 8, 10, 12, 14, 16))
        for output in (
            engine[kind] for engine in data["engines"] for kind in ("esc", "servo") if kind in engine
        ):
            if output["pin"] is not None:
                first = next(slices)
                output |= {key: first + (key != "pin") for key in PIN_KEYS if output.get(key) is not None}
        data["battery"] = None
    data["board"] |= {"type": "pico-w" if wifi else "pico", "psram": "none", "led_pin": None}
    data["board"]["loop_hz"] = loop_hz or data["board"]["loop_hz"]
    data["link"] = {"kind": "wifi", "ssid": "hangar", "password": "not a secret"} if wifi else {}
    return Airship.model_validate(data)


def as_flown(name: str, airship: Airship, **changes: Any) -> Scenario:
    """A scenario with pose and velocity as often as `blimpctl fly` would send them to this airship."""
    rates = rates_for(airship, None, signed=True)
    scenario = load_scenario(name).changed(airship=airship)
    velocity = {"velocity_rate_hz": rates.velocity_hz} if scenario.sensors.velocity != "none" else {}
    return scenario.changed(sensors={"rate_hz": rates.pose_hz} | velocity, **changes)


def experiment_one(
    seconds: float | None = None, controller: str | None = None, airship: Airship | None = None
) -> Scenario:
    length = {"duration_s": seconds, "score_after_s": None} if seconds else {}
    return as_flown("paper-exp1", airship or on_a_pico("reference"), controller=controller, **length)


class FlyingPico(Pico):
    """Boots the scenario's airship from main.py. All that crosses is the link's bytes and the pins."""

    def __init__(self, scenario: Scenario, extra_files: Mapping[str, bytes] | None = None) -> None:
        self.airship = airship = scenario.flown_airship()
        super().__init__({**build_bundle(airship, KEY).files, **(extra_files or {})}, airship.link)
        self.scenario = scenario
        self.radio_on = True
        self.health: list[dict[str, float]] = []  # the board's own report, once a second
        self.pulses: list[int] = []
        self._parser = Parser(KEY)

    def tick(self, uplink: bytes) -> bytes:
        downlink = self.run(STEP_S, radio=uplink if self.radio_on else b"")
        if ">>> " in self.console:
            raise BlimpError(f"The firmware has stopped. The board printed:\n{self.console}")
        engines = self.airship.engines
        self.pulses = [self._motor_pulse(engine) for engine in engines]
        self.pulses += [round(self.pins[engine.servo.pin or 0]) for engine in engines if engine.has_servo]
        for message, fields in self._parser.feed(downlink):
            if message is messages.DEBUG_FLOAT_ARRAY and fields[2].startswith(b"health"):
                self.health.append(dict(zip(HEALTH, fields[3:], strict=False)))
        return downlink

    def _motor_pulse(self, engine: Engine) -> int:
        """For a brushed motor, the pulse that stands for the voltage across it."""
        motor = engine.esc
        if not motor.brushed:
            return round(self.pins[motor.pin or 0])
        pins = (motor.pin, motor.reverse_pin, motor.direction_pin)
        forward, backward, turned = (0 if pin is None else self.duties[pin] for pin in pins)
        duty = (forward - backward) * (-1 if turned else 1)
        throttle = max(abs(duty) - motor.dead_band, 0) / (1 - motor.dead_band)
        stop = motor.centre_us if engine.reversible else motor.min_us
        return round(stop + (throttle if duty > 0 else -throttle) * (motor.max_us - stop))

    def boot(self) -> None:
        """On Wi-Fi, the board answers only somebody who has called."""
        encode = Encoder(255, 1, KEY).encode
        for step in range(round(BOOT_LIMIT_S / STEP_S)):
            calling = self.wifi and not step % 25
            if self.tick(bytes(encode(messages.HEARTBEAT, 0, 6, 8, 0, 4, 3)) if calling else b""):
                return
        raise BlimpError(f"The firmware did not start. The board printed:\n{self.console}")

    def fly(self, seed: int = 0, observer: Observer | None = None) -> Flight:
        self.boot()
        return fly(self.scenario, seed, board=self, key=KEY, observer=observer)
