"""Break a flight on the emulated Pico, and watch the motors' pins."""

from dataclasses import dataclass

from blimpctl.config.airship import Airship
from blimpctl.config.engine import Engine
from tools.pico.flight import FlyingPico, experiment_one

FAULTS = ("link loss", "exception", "hung loop", "reset")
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
    off_until_armed: bool  # from power-on
    was_running: bool
    stopped_after_s: float | None  # from the fault until no motor ran again; None if one ran to the end
    resets: int

    @property
    def safe(self) -> bool:
        in_time = self.stopped_after_s is not None and self.stopped_after_s <= self.limit_s
        restarts = self.fault in ("hung loop", "reset")
        return self.off_until_armed and self.was_running and in_time and self.resets == restarts


class _WatchedPico(FlyingPico):
    def __init__(self, fault: str, airship: Airship | None) -> None:
        sabotage = SABOTAGE.get(fault)
        extra = {"boot.py": SABOTEUR.format(sabotage, TRIGGER_PIN).encode()} if sabotage else {}
        super().__init__(experiment_one(STRIKE_S + WATCH_S, airship=airship), extra)
        self.fault = fault
        self.struck_us = self.first_running_us = self.last_running_us = self.released_us = 0.0
        self.was_running = False

    def motors_run(self) -> bool:
        return any(map(self._runs, self.airship.engines, self.pulses))

    def _runs(self, engine: Engine, pulse: int) -> bool:
        """A brushed motor counts as running if a PWM pin was high at any instant of the last step."""
        motor = engine.esc
        if motor.brushed:
            return any(self.peak_duties[pin] for pin in (motor.pin, motor.reverse_pin) if pin is not None)
        return pulse not in (0, motor.centre_us if engine.reversible else motor.min_us)

    def tick(self, uplink: bytes) -> bytes:
        downlink = super().tick(uplink)
        if self.motors_run():
            self.last_running_us = self.time_us
            self.first_running_us = self.first_running_us or self.time_us
        return downlink

    def observe(self, time: float, *_: object) -> None:
        self.released_us = self.released_us or self.time_us
        if time >= STRIKE_S and not self.struck_us:
            self.struck_us, self.was_running = self.time_us, self.motors_run()
            self.radio_on = self.fault != "link loss"
            self.request("reset" if self.fault == "reset" else "raisePin", pin=TRIGGER_PIN)
        elif time >= STRIKE_S + WATCH_S / 2:
            self.radio_on = True  # nothing may start again by itself


def provoke(fault: str, airship: Airship | None = None) -> Outcome:
    with _WatchedPico(fault, airship) as pico:
        pico.fly(observer=pico.observe)
    limits = {"link loss": pico.airship.safety.coast_s, "hung loop": pico.airship.board.watchdog_s}
    stopped = None if pico.motors_run() else max(pico.last_running_us - pico.struck_us, 0) / 1e6 + 0.01
    # The airship is let go as soon as the desktop hears that it has armed.
    off_until_armed = pico.first_running_us > pico.released_us - 100_000
    return Outcome(fault, limits.get(fault, 0) + 0.1, off_until_armed, pico.was_running, stopped, pico.resets)
