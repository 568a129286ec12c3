"""Break a flight on the emulated Pico, and watch the ESC pins."""

from dataclasses import dataclass

from blimpboard.flight.actuators import Actuators
from blimpctl.config.firmware import board_config
from tools.pico.flight import FlyingPico, experiment_one

FAULTS = ("link loss", "exception", "hung loop")
STRIKE_S = 1.0  # into the flight
WATCH_S = 7.0  # long enough for a board that was reset to be armable again

# MicroPython runs boot.py before main.py, so the bundle itself is untouched. This one starts no timer and
# takes no time: it waits for the emulator to raise an unused pin.
TRIGGER_PIN = 22
SABOTEUR = """
import machine, sys
def broken(*_):
    {}
def strike(_):
    sys.modules["blimpcore.pilot"].Pilot.track = broken
machine.Pin({}, machine.Pin.IN).irq(strike, machine.Pin.IRQ_RISING)
"""
SABOTAGE = {"exception": "raise RuntimeError('sabotage')", "hung loop": "while True: pass"}


@dataclass
class Outcome:
    fault: str
    limit_s: float
    was_running: bool
    stopped_after_s: float | None  # from the fault until no motor ran again; None if one ran to the end
    resets: int

    @property
    def safe(self) -> bool:
        in_time = self.stopped_after_s is not None and self.stopped_after_s <= self.limit_s
        return self.was_running and in_time and self.resets == (self.fault == "hung loop")


class _WatchedPico(FlyingPico):
    def __init__(self, fault: str) -> None:
        sabotage = SABOTAGE.get(fault)
        extra = {"boot.py": SABOTEUR.format(sabotage, TRIGGER_PIN).encode()} if sabotage else {}
        super().__init__(experiment_one(STRIKE_S + WATCH_S), extra)
        self.fault = fault
        self.struck_us = self.last_running_us = 0.0
        self.was_running = False
        rest = Actuators(board_config(self.scenario.airship))
        self._stop_pulses = rest.pulses[: rest.motors]

    def motors_run(self) -> bool:
        return any(
            pulse not in (0, stop) for pulse, stop in zip(self.pulses, self._stop_pulses, strict=False)
        )

    def tick(self, uplink: bytes) -> bytes:
        downlink = super().tick(uplink)
        if self.motors_run():
            self.last_running_us = self.time_us
        return downlink

    def observe(self, time: float, *_: object) -> None:
        if time >= STRIKE_S and not self.struck_us:
            self.struck_us, self.was_running = self.time_us, self.motors_run()
            self.radio_on = self.fault != "link loss"
            self.request("raisePin", pin=TRIGGER_PIN)
        elif time >= STRIKE_S + WATCH_S / 2:
            self.radio_on = True  # nothing may start again by itself


def provoke(fault: str) -> Outcome:
    with _WatchedPico(fault) as pico:
        pico.fly(observer=pico.observe)
    airship = pico.scenario.airship
    limits = {"link loss": airship.safety.coast_s, "exception": 0, "hung loop": airship.board.watchdog_s}
    stopped = None if pico.motors_run() else (pico.last_running_us - pico.struck_us) / 1e6 + 0.01
    return Outcome(fault, limits[fault] + 0.1, pico.was_running, stopped, pico.resets)
