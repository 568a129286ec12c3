"""What the airship is doing: the supervisor's state, turned into a target, a wrench and pulse widths."""

from blimpboard.flight import supervisor as sv
from blimpboard.flight.actuators import Actuators
from blimpboard.flight.monitor import Monitor
from blimpboard.flight.params import Parameters
from blimpboard.flight.response import Response
from blimpboard.flight.steering import Steering
from blimpboard.flight.uptime import Uptime
from blimpcore.compat import const
from blimpcore.control.target import Target
from blimpcore.pilot import Pilot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from blimpboard.ports import Config, Records

# What a leashed target was dragged is forgotten with this time constant.
_DRAGGED_S = const(10.0)
_CENTRED = const((0.0, 0.0, 0.0, 0.0))


class Flight:
    """`announce` is given the event behind each change of state, and other news of the flight."""

    def __init__(
        self,
        config: "Config",
        say: "Callable[[str], None]",
        store: "Records | None" = None,
        controller: "Any" = None,
        battery: "Callable[[], float] | None" = None,
    ) -> None:
        self._announce = say
        self.uptime = uptime = Uptime()
        self.armed = False
        # A key of `supervisor.MODE_NAMES`. While disarmed it may be a mode chosen for the next flight.
        # Not a property: on MicroPython, one property slows every store to the instance tenfold.
        self.mode = sv.MODES[sv.DISARMED]
        # When whoever runs the loop should restart the board, in ms; 0 is never.
        self.reboot_at = 0
        self.sticks = _CENTRED
        self.actuators = Actuators(config)
        self.pilot = pilot = Pilot(config, controller)
        self.steering = Steering(pilot.estimator.motion, pilot.model)
        self.target = self.steering.target
        self.supervisor = sv.Supervisor(self._changed)
        self.monitor = Monitor(uptime, self.supervisor, pilot.estimator, self.steering, battery, say)
        self._escs_ready_ms = int(config["board"]["esc_arming_s"] * 1000)
        self.params = Parameters(config, store, self._configure)
        # The last fault that was found in this flight, or "".
        self.fault = ""
        self._nudge: "Sequence[float]" = ()
        # The first release's configuration has no plan for it.
        self.response = Response(config["response"]) if config.get("response") else None
        self._configure_own(self.params.values)
        self.params.restore()

    def escs_ready(self) -> bool:
        """An ESC arms only after it has seen the stop pulse for a while."""
        return self.uptime.ms >= self._escs_ready_ms

    def refusal(self) -> str:
        """Why the airship must not be armed now, or ""."""
        state = self.supervisor.state
        if state == sv.FAULT:
            return "firmware error; reboot"
        if state == sv.KILLED:
            return "killed; release the kill first"
        if self.reboot_at:
            return "rebooting"
        if self.params.fault:
            return self.params.fault
        if self.actuators.motor_under_test():
            return "a motor test is running"
        return self.monitor.refusal() or ("" if self.escs_ready() else "ESCs are still starting")

    def mode_refusal(self, mode: int) -> str:
        """Why this mode can be neither entered nor chosen now, or ""."""
        if mode == sv.MODES[sv.MANUAL]:
            return ""
        if not self.monitor.tracked:
            return "it needs a pose, and pose.source is none"
        return "it needs a pose, and the pose is lost" if self.supervisor.state == sv.BY_HAND else ""

    def steer(self, forward: float, right: float, up: float, yaw: float) -> None:
        """Stick positions from -1 to 1. They count only in MANUAL."""
        if self.supervisor.state in sv.ON_STICKS:
            self.sticks, self.steering.updated = (forward, right, up, yaw), self.uptime.ms

    def arm(self) -> None:
        """Start a flight, in the mode chosen for it if there is one. The caller has asked `refusal`."""
        chosen = self.mode
        self.supervisor.fire(sv.ARM if self.monitor.tracked else sv.ARM_BY_HAND)
        if chosen in sv.MODE_EVENTS:
            self.supervisor.fire(sv.MODE_EVENTS[chosen])

    def disarm(self) -> None:
        self.actuators.tests.clear()
        self.supervisor.fire(sv.DISARM)
        self.mode = sv.MODES[self.supervisor.state]

    def fail(self) -> None:
        """Something was raised. Nothing of the pilot runs after this, since it may be what failed."""
        self.armed = False
        self.supervisor.fire(sv.ERROR)

    def control(self, dt: float) -> None:
        """Estimate, move the target on, and set the pulse widths."""
        state, pilot, steering = self.supervisor.state, self.pilot, self.steering
        if state == sv.FAULT:
            return
        pilot.estimate(self.uptime.now, dt)
        if not self.armed or self.monitor.idling:
            pilot.idle()
            self.actuators.rest(pilot.tilt, self.uptime.ms)
            return
        if state in sv.ON_STICKS:
            pilot.manual(self.sticks, dt)
        else:
            if state != sv.RETURN:
                steering.extrapolate(dt)
            elif steering.head_home(dt):
                self.supervisor.fire(sv.ARRIVED)
            pilot.track(self._nudged() if self._nudge else self.target, dt)
        self.actuators.drive(pilot.throttle, pilot.tilt)

    def learn(self, dt: float) -> None:
        if self.supervisor.state != sv.FAULT:
            self.pilot.learn(dt)

    def guide(self, dt: float) -> None:
        if self.armed:
            self.pilot.guide(dt)

    def watch(self, dt: float) -> None:
        """Check that the airship answers its engines. On the sticks, that is for the pilot to judge."""
        response, state, pilot, self._nudge = self.response, self.supervisor.state, self.pilot, ()
        if not (self.armed and response and response.stray):
            return
        if state in sv.ON_STICKS or self.monitor.idling:
            response.interrupt()
            return
        intake = self.monitor.intake
        response.check(
            intake.position_at, intake.last, self._undragged(dt), pilot.delivered(), pilot.thrust, pilot.tilt
        )
        self._nudge = response.place.nudge
        if response.lost and state == sv.LAND and response.keeps_height():
            self.supervisor.fire(sv.LANDED)  # on something higher than the file's floor
            return
        if response.fault != self.fault:
            self.fault = response.fault
            self._announce(sv.FAULT_FOUND + self.fault)
        if response.lost:
            self.supervisor.fire(sv.NO_ANSWER)

    def _undragged(self, dt: float) -> "Sequence[float]":
        """The target, without what the airship has lately dragged it along."""
        (x, y, z), (north, east, down) = self.target.p, self.steering.dragged
        if not (north or east or down):
            return self.target.p
        keep = _DRAGGED_S / (_DRAGGED_S + dt) if abs(north) + abs(east) + abs(down) > 0.01 else 0.0
        self.steering.dragged = [north * keep, east * keep, down * keep]
        return x - north, y - east, z - down

    def _nudged(self) -> Target:
        target, aim, (north, east, down) = self.target, Target(), self._nudge
        aim.p = (target.p[0] + north, target.p[1] + east, target.p[2] + down)
        aim.v, aim.a, aim.yaw = target.v, target.a, target.yaw
        return aim

    def _configure(self, values: "dict[str, float]") -> None:
        self.pilot.configure(values)
        self._configure_own(values)

    def _configure_own(self, values: "dict[str, float]") -> None:
        self.monitor.configure(values)
        self.steering.configure(values)
        if self.response:
            self.response.stray, self.response.floor_z = values["STRAY_M"], values["FLOOR_Z"]
            self.response.place.level = values["CTL_KIND"] == 0  # `tracking`

    def _changed(self, event: str) -> None:
        """On the way out of flight this uses nothing of the pilot, which may be what failed."""
        self.armed = self.supervisor.armed
        state, steering = self.supervisor.state, self.steering
        self.mode = sv.MODES[state]
        self.actuators.tests.clear()
        if not self.armed:
            self.actuators.stop_motors()
            self.monitor.end_flight()
        elif event not in (sv.GO_ON_BY_HAND, sv.POSE_BACK):
            if event == sv.ARRIVED:
                steering.hold(steering.home)
            elif event in (sv.ARM, sv.ARM_BY_HAND):
                steering.hold(self.pilot.estimator.motion.p)
            else:
                steering.brake()
            self.sticks, steering.updated = _CENTRED, self.uptime.ms
        if event in (sv.ARM, sv.ARM_BY_HAND):
            steering.home = self.target.p
            self.monitor.begin_flight()
            self.fault = ""
            if self.response:
                self.response.begin_flight(self.pilot.estimator.motion.variance**0.5)
        elif state == sv.LAND:
            steering.descend()
            self.monitor.begin_landing()
        self._announce(event)
