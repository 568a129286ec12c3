"""The flight loop. The board, software-in-the-loop and the simulator differ only in what they hand it."""

from binascii import unhexlify

from blimpboard.flight import supervisor as sv
from blimpboard.flight.actuators import Actuators
from blimpboard.flight.monitor import Monitor
from blimpboard.flight.params import Parameters
from blimpboard.flight.steering import Steering
from blimpboard.link.commands import Commands
from blimpboard.link.mavlink import Encoder, Receiver
from blimpboard.link.outbox import CRITICAL, INFO, WARNING, Outbox
from blimpboard.link.paramservice import ParameterService
from blimpboard.link.poses import Poses
from blimpboard.link.setpoints import Setpoints
from blimpboard.link.signing import MINUTE
from blimpboard.link.telemetry import Telemetry, Timing, link_bytes_per_second
from blimpcore.compat import micropython
from blimpcore.pilot import Pilot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from blimpboard.hardware.store import Store
    from blimpboard.ports import Clock, Config, Link, Outputs, Pause

CONFIG_VERSION = 1
PERIOD_US = 10_000
COMPONENT = 1
_MASK = 0x3FFFFFFF
_MOVING = (sv.TRACK, sv.LAND)
_ROUTINE = (sv.ARM, sv.DISARM, sv.RELEASE, sv.LANDED, sv.ARRIVED, sv.SETPOINT) + tuple(
    sv.MODE_EVENTS.values()
)


class FlightLoop:
    """Call `tick` every PERIOD_US. `battery` returns volts; without a `store` nothing is saved."""

    def __init__(
        self,
        config: "Config",
        link: "Link",
        outputs: "Outputs",
        clock: "Clock",
        store: "Store | None" = None,
        controller: "Any" = None,
        battery: "Callable[[], float] | None" = None,
    ) -> None:
        if config["version"] > CONFIG_VERSION:
            raise ValueError("the configuration is from a newer blimpctl; deploy again")
        self._link, self._outputs, self._clock, self._store = link, outputs, clock, store
        self._system = config["link"]["system_id"]
        self.actuators = Actuators(config)
        outputs.write(self.actuators.pulses)

        # `now` is the clock, which wraps; `ms` counts from the first tick, and does not.
        self.now = self._written = self._steered = -1
        self.ms = self._us = 0
        self.armed = self._hurried = False
        # A key of `supervisor.MODE_NAMES`. While disarmed it may be a mode chosen for the next flight.
        # Not a property: on MicroPython, one property slows every store to the instance tenfold.
        self.mode = sv.MODES[sv.DISARMED]
        # When whoever runs the loop should restart the board, in ms; 0 is never.
        self.reboot_at = 0
        self.timing = Timing()
        self.pilot = Pilot(config, controller)
        self.steering = Steering(self.pilot.estimator.motion)
        self.target = self.steering.target
        self.supervisor = sv.Supervisor(self._changed)
        self.monitor = Monitor(self, battery, config["board"]["esc_arming_s"])
        self.monitor.configure(config["params"])
        self.steering.configure(config["params"])
        self.params = Parameters(config, store, self._configure)
        self.params.restore()
        self._connect(config)

    def _connect(self, config: "Config") -> None:
        key, problem = config["secrets"]["key"], self.params.fault
        try:
            self._floor = (self._store.load("signing") if key and self._store else 0) or 0
        except ValueError as error:
            self._floor, problem = 0, "saved signing time: %s" % error
        encoder = Encoder(self._system, COMPONENT, unhexlify(key) if key else None, self._floor)
        self._signer = encoder.signer
        self.outbox = Outbox(self, self._link, encoder, link_bytes_per_second(config))
        self.telemetry = Telemetry(self, config)
        self.poses = Poses(self)
        self._service = ParameterService(self)
        parts = (self.poses, Setpoints(self), Commands(self), self._service)
        self.receiver = Receiver([handler for part in parts for handler in part.handlers()], self._signer)
        # Looked up once: each lookup takes 10 us on a Pico.
        self._poll, self._report = self.receiver.poll, self.telemetry.tick
        self.outbox.say(WARNING if problem else INFO, "Booted, disarmed" + (problem and "; " + problem))

    @micropython.native
    def tick(self, pause: "Pause | None" = None) -> None:
        """Whatever is raised, the motors are off before it leaves here, and stay off until a reboot.

        Between the outputs before and after a `pause` (to collect garbage), only the control runs.
        """
        # Native, so that its frame is not on the heap. Freed and taken again every tick, a frame would
        # stay low in the heap, and send the allocator's search for a free block back there each time.
        try:
            self._step(pause)
        except BaseException as error:
            self._fail(error)
            raise error

    def _step(self, pause: "Pause | None") -> None:
        now = self._clock()
        if self.now < 0:
            self.now = self._written = self._steered = now
        elapsed = ((now - self.now) & _MASK) + self._us
        self.now, self._us = now, elapsed % 1000
        self.ms += elapsed // 1000
        if self._hurried:
            self._hurried = False
            self.control(False)
            self.actuate()
            self._report()
        else:
            self._poll(self._link)
            self.control(True)
            if self.ms >= self.monitor.due:
                self.monitor.check()
            slow_work = pause() if pause else None
            self.actuate()
            if slow_work:
                self._hurried = True
                slow_work()
                return
        if self.outbox.queue or self._service.remaining or not self.armed:
            self.reply()
        self._report()

    def _fail(self, error: BaseException) -> None:
        self.armed = False
        self.stop()
        self.supervisor.fire(sv.ERROR)
        self.outbox.say(CRITICAL, "%s: %s" % (type(error).__name__, error))

    def stop(self) -> None:
        """Motors off at the pins, now."""
        self.actuators.tests.clear()
        self.actuators.stop_motors()
        self._outputs.write(self.actuators.pulses)

    def control(self, steer: bool) -> None:
        state = self.supervisor.state
        if steer:
            elapsed, self._steered = (self.now - self._steered) & _MASK, self.now
            if state in _MOVING:
                self.steering.extrapolate(elapsed)
            elif state == sv.RETURN and self.steering.head_home(elapsed):
                self.supervisor.fire(sv.ARRIVED)
        if not self.armed:
            # The pilot may be what failed, and the fault must still be reported.
            if state != sv.FAULT:
                self.pilot.idle(self.now)
        elif state == sv.MANUAL:
            self._fly_by_sticks()
        else:
            self.pilot.track(self.now, self.target)

    def _fly_by_sticks(self) -> None:
        """Apart, so that `control` has a frame small enough to stay off the heap."""
        self.pilot.manual(self.now, *self.steering.sticks)

    def actuate(self) -> None:
        actuators = self.actuators
        if self.armed:
            actuators.drive(self.pilot.throttle, self.pilot.tilt)
        elif self.supervisor.state != sv.FAULT:
            actuators.rest(self.pilot.tilt, self.ms)
        self._outputs.write(actuators.pulses)
        now = self._clock()
        gap, self._written = (now - self._written) & _MASK, now
        if gap > self.timing.gap_max_us:
            self.timing.gap_max_us = gap

    def reply(self) -> None:
        """One reply a tick. A parameter is in flash before its new value is sent."""
        outbox = self.outbox
        if not self.armed:
            self.save_parameters()
        if self._service.remaining and not outbox.queue:
            self._service.post_next()
        if outbox.queue and outbox.has_room():
            outbox.send(outbox.queue.pop(0))

    def addressed(self, system: int, component: int) -> bool:
        return (system == self._system or system == 0) and component <= COMPONENT

    def save_parameters(self) -> None:
        if self.params.unsaved:
            try:
                self.params.save()
            except OSError as error:
                self.outbox.say(CRITICAL, "Parameters not saved: %s" % error)

    def guard_against_replay(self) -> None:
        """Make sure that the frame being handled is refused after a reboot. Raises ValueError if it cannot.

        The floor is set ahead, to cover a command's repeats without another write to flash.
        """
        if self._signer and self._store and self._signer.newest() + MINUTE // 2 > self._floor:
            floor = min(self._signer.newest() + MINUTE, (1 << 48) - 1)
            try:
                self._store.save("signing", floor)
            except OSError as error:
                raise ValueError("cannot write to flash: %s" % error)
            self._floor = floor

    def _configure(self, values: "dict[str, float]") -> None:
        self.pilot.configure(values)
        self.monitor.configure(values)
        self.steering.configure(values)

    def _changed(self, event: str) -> None:
        """On the way out of flight this uses nothing of the pilot, which may be what failed."""
        self.armed = self.supervisor.armed
        state, steering = self.supervisor.state, self.steering
        self.mode = sv.MODES[state]
        self.actuators.tests.clear()
        if self.armed:
            steering.hold(steering.home if event == sv.ARRIVED else self.pilot.estimator.p)
            steering.updated = self.ms
        if event == sv.ARM:
            steering.home = self.target.p
            self.monitor.begin_flight()
        elif state == sv.LAND:
            steering.descend(self.target.p)
            self.monitor.begin_landing()
        severity = INFO if event in _ROUTINE else WARNING if self.armed else CRITICAL
        self.outbox.say(severity, "%s: %s" % (sv.MODE_NAMES[self.mode], event))
        self.outbox.post(*self.telemetry.heartbeat())
