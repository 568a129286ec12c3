"""The flight loop: it joins the link, the flight and the hardware, and says what runs how often.

The board, software-in-the-loop and the simulator differ only in what they hand it.
"""

from blimpboard.flight import supervisor as sv
from blimpboard.flight.flight import Flight
from blimpboard.flight.uptime import MASK
from blimpboard.link.commands import Commands
from blimpboard.link.endpoint import Endpoint
from blimpboard.link.outbox import CRITICAL, INFO, WARNING
from blimpboard.link.paramservice import ParameterService
from blimpboard.link.poses import Poses
from blimpboard.link.setpoints import Setpoints
from blimpboard.link.telemetry import Telemetry, Timing
from blimpboard.schedule import EVERY_TICK, Schedule
from blimpcore.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from blimpboard.ports import Clock, Config, Link, Outputs, Records

CONFIG_VERSION = 1


class FlightLoop:
    """Call `tick` every `period_us`. `battery` returns volts; without a `store` nothing is saved."""

    def __init__(
        self,
        config: "Config",
        link: "Link",
        outputs: "Outputs",
        clock: "Clock",
        store: "Records | None" = None,
        controller: "Any" = None,
        battery: "Callable[[], float] | None" = None,
    ) -> None:
        if config["version"] > CONFIG_VERSION:
            raise ValueError("the configuration is from a newer blimpctl; deploy again")
        self._link, self._outputs, self._clock = link, outputs, clock
        self.period_us = round(1e6 / config["board"].get("loop_hz", 100))
        self.timing = Timing()
        self._written = -1
        self.flight = flight = Flight(config, self._announce, store, controller, battery)
        outputs.write(flight.actuators.pulses)

        self.endpoint = endpoint = Endpoint(config, link, flight.uptime, store)
        self.poses = Poses(flight.uptime, flight.pilot.estimator, flight.monitor, endpoint)
        self.telemetry = Telemetry(flight, endpoint, self.timing, config)
        self._service = service = ParameterService(flight, endpoint)
        commands = Commands(flight, endpoint, self.telemetry, service.save)
        for part in (self.poses, Setpoints(flight, endpoint), commands, service):
            endpoint.receiver.add(part.handlers())

        # fmt: off
        self._schedule = Schedule((
            # task                  Hz
            (self._receive,         EVERY_TICK),  # poses, setpoints and commands
            (flight.control,        EVERY_TICK),  # estimator, law and mixer
            (self._write_outputs,   EVERY_TICK),
            (flight.learn,          12.5),        # what the estimator finds slowly
            (flight.guide,          12.5),        # guidance, and the mixer's preload
            (self._supervise,       12.5),        # pose, link, fence and battery
            (flight.watch,          5),           # whether the airship answers its engines
            (self._send,            EVERY_TICK),  # replies, and the streams in link/telemetry.py
        ))
        # fmt: on
        problem = endpoint.problem or flight.params.fault
        self.say("Booted, disarmed" + (problem and "; " + problem), bool(problem))

    def tick(self) -> None:
        """Whatever is raised, the motors are off before it leaves here, and stay off until a reboot."""
        try:
            self._schedule.run(self.flight.uptime.advance(self._clock()) or self.period_us)
        except BaseException as error:
            self._fail(error)
            raise error

    def stop(self) -> None:
        """Motors off at the pins, now."""
        actuators = self.flight.actuators
        actuators.tests.clear()
        actuators.stop_motors()
        self._outputs.write(actuators.pulses)

    def say(self, text: str, warning: bool) -> None:
        self.endpoint.outbox.say(WARNING if warning else INFO, text)

    def _fail(self, error: BaseException) -> None:
        try:
            self.stop()
        finally:
            self.flight.fail()
        self.endpoint.outbox.say(CRITICAL, "%s: %s" % (type(error).__name__, error))

    def _receive(self, _: float) -> None:
        self.endpoint.receiver.poll(self._link)

    def _write_outputs(self, _: float) -> None:
        self._outputs.write(self.flight.actuators.pulses)
        now = self._clock()
        gap, self._written = (now - self._written) & MASK if self._written >= 0 else 0, now
        if gap > self.timing.gap_max_us:
            self.timing.gap_max_us = gap

    def _supervise(self, dt: float) -> None:
        self.flight.monitor.check(self.endpoint.receiver.frames, dt)

    def _send(self, _: float) -> None:
        """One reply a tick. A parameter is in flash before its new value is sent."""
        outbox, service = self.endpoint.outbox, self._service
        if not self.flight.armed:
            service.save()
        if service.remaining and not outbox.queue:
            service.post_next()
        if outbox.queue and outbox.has_room():
            outbox.send(outbox.queue.pop(0))
        self.telemetry.send_due()

    def _announce(self, event: str) -> None:
        flight, outbox = self.flight, self.endpoint.outbox
        if not flight.armed:
            self.stop()
        severity = INFO if event in sv.ROUTINE else WARNING if flight.armed else CRITICAL
        outbox.say(severity, "%s: %s" % (sv.MODE_NAMES[flight.mode], event))
        outbox.post(*self.telemetry.heartbeat())
