"""The deployed bundle on the emulated Pico, as a board that the simulator can fly."""

from collections.abc import Mapping

from blimpboard.link import messages
from blimpboard.link.mavlink import Parser
from blimpboard.link.telemetry import HEALTH
from blimpctl.config.firmware import board_config
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.deploy.bundle import build_bundle
from blimpctl.errors import BlimpError
from blimpctl.ground.budget import plan_rates
from blimpctl.logs.record import Flight
from blimpctl.sim.flight import Observer, fly
from blimpctl.sim.plant import STEP_S
from tools.pico.emulator import Pico

KEY = bytes(range(32))
BOOT_LIMIT_S = 10


def experiment_one(
    seconds: float | None = None, controller: str | None = None, airship: str = "reference"
) -> Scenario:
    """`paper-exp1`, with velocity as often as the ground station fits it into the airship's baud rate."""
    scenario = load_scenario("paper-exp1").changed(airship=airship)
    rates = plan_rates(scenario.sensors.rate_hz, scenario.airship.link.baud, signed=True)
    scenario = scenario.changed(controller=controller, sensors={"velocity_rate_hz": rates.velocity_hz})
    return scenario.changed(duration_s=seconds, score_after_s=None) if seconds else scenario


class FlyingPico(Pico):
    """Boots the scenario's airship from main.py. All that crosses is UART bytes and PWM registers."""

    def __init__(self, scenario: Scenario, extra_files: Mapping[str, bytes] | None = None) -> None:
        airship = scenario.flown_airship()
        files = {**build_bundle(airship, KEY).files, **(extra_files or {})}
        super().__init__(files, airship.link.uart, airship.link.baud)
        self.scenario = scenario
        self.radio_on = True
        self.health: list[dict[str, float]] = []  # the board's own report, once a second
        self.pulses: list[int] = []
        self._pins = [output["pin"] for output in board_config(airship)["outputs"]]
        self._parser = Parser(KEY)

    def tick(self, uplink: bytes) -> bytes:
        downlink = self.run(STEP_S, radio=uplink if self.radio_on else b"")
        if ">>> " in self.console:
            raise BlimpError(f"The firmware has stopped. The board printed:\n{self.console}")
        self.pulses = [round(self.pins[pin]) for pin in self._pins]
        for message, fields in self._parser.feed(downlink):
            if message is messages.DEBUG_FLOAT_ARRAY and fields[2].startswith(b"health"):
                self.health.append(dict(zip(HEALTH, fields[3:], strict=False)))
        return downlink

    def boot(self) -> None:
        while not self.tick(b""):
            if self.time_us > BOOT_LIMIT_S * 1e6:
                raise BlimpError(f"The firmware did not start. The board printed:\n{self.console}")

    def fly(self, seed: int = 0, observer: Observer | None = None) -> Flight:
        self.boot()
        return fly(self.scenario, seed, board=self, key=KEY, observer=observer)
