"""Watches pose, link, fence and battery. It raises the supervisor's events, and says why not to arm."""

from math import cos, radians

from blimpboard.flight import supervisor as sv
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from blimpboard.flight.steering import Steering
    from blimpboard.flight.uptime import Uptime
    from blimpcore.estimator import Estimator

_TILT_MS = const(200)
# A sag under load must last this long to count.
_BATTERY_MS = const(2000)
# Landing ends this near the floor, or after this long without getting this much lower.
_TOUCH_M = const(0.05)
_STALL_MS = const(20000)
_FASTEST_ARMING_M_S = const(3.0)
# One period of the slowest pose that can fly, and a little more.
_SLOWEST_POSE_US = const(1_300_000)
# What a pose that was rejected to the end says of the tracker.
_CAUSES = {
    "position jump": "the position jumped farther than the airship can fly; has the tracker swapped bodies?",
    "attitude flip": "the attitude jumped farther than the airship can turn; are its markers symmetric?",
    "stale": "the poses come too late to use; is the radio overloaded?",
    "another source": "the pose that it armed with has stopped, and another sender's is not used",
}


class Monitor:
    def __init__(
        self,
        uptime: "Uptime",
        supervisor: sv.Supervisor,
        estimator: "Estimator",
        steering: "Steering",
        battery: "Callable[[], float] | None",
        say: "Callable[[str], None]",
    ) -> None:
        self.volts = battery() if battery else None
        # How many poses were accepted, and why the last was rejected, or "" if it was not.
        self.poses, self.pose_problem = 0, ""
        # What is wrong with the stream of poses as a whole, which only arming minds, or "".
        self.source_problem = ""
        # True while the motors wait for the pose to come back.
        self.idling = False
        self._announce = say
        self._uptime, self.supervisor, self.steering = uptime, supervisor, steering
        self._estimator = estimator
        self._motion, self.intake = estimator.motion, estimator.intake
        self._battery = battery
        self._located = False
        self._age = self._interval = self._frames = self._heard = self._idle_since = self._rejected_at = 0
        self._upright = self._above_low = self._above_critical = self._moved_at = 0
        self._lowest = 0.0
        self._was_inside = self._was_charged = True

    def configure(self, values: "dict[str, float]") -> None:
        self._coast_us = int(values["COAST_S"] * 1e6)
        self._wait_ms = int(values["POSE_WAIT_S"] * 1000)
        self.tracked = values["HAS_TRACKER"] >= 0.5
        self._hand_goes_on = values["MANUAL_NO_POSE"] >= 0.5
        self._setpoint_ms = int(values["SETPOINT_S"] * 1000)
        self._least_upright = cos(radians(values["MAX_TILT_DEG"]))
        self._fence = [values["FENCE_" + end + axis] for end in ("MIN_", "MAX_") for axis in "XYZ"]
        margin = values["FENCE_MARGIN"]
        self._outer = [edge + (margin if index > 2 else -margin) for index, edge in enumerate(self._fence)]
        self._floor = min(values["FLOOR_Z"], values["FENCE_MAX_Z"]) - _TOUCH_M
        self._low_v, self._critical_v = values["BATT_LOW_V"], values["BATT_CRIT_V"]

    def reject(self, problem: str) -> None:
        self.pose_problem, self._rejected_at = problem, self._uptime.ms

    def inside(self, p: "Sequence[float]", limits: "list[float] | None" = None) -> bool:
        x0, y0, z0, x1, y1, z1 = limits or self._fence
        return x0 <= p[0] <= x1 and y0 <= p[1] <= y1 and z0 <= p[2] <= z1

    def pose_fresh(self) -> bool:
        """No sample is overdue, judged by the rate at which they have been coming."""
        limit = min(self._interval + self._interval // 2 + 250_000, _SLOWEST_POSE_US, self._coast_us)
        return self._located and self._estimator.ready and self._estimator.age(self._uptime.now) <= limit

    def charged(self) -> bool:
        return self.volts is None or self.volts >= self._low_v

    def refusal(self) -> str:
        """What is wrong with the pose or the battery for arming, or ""."""
        return (self._pose_refusal() if self.tracked else "") or ("" if self.charged() else "battery low")

    def _pose_refusal(self) -> str:
        problem = self.pose_problem
        for blocked, reason in (
            (self.source_problem, self.source_problem),
            (not self.pose_fresh() and problem, "pose rejected: " + problem),
            (not self.pose_fresh(), "no fresh pose"),
            (not self.inside(self._motion.p), "position outside geofence; units?"),
            (self._uprightness() < self._least_upright, "excess tilt; check the pose axes"),
            (
                sum(v * v for v in self._motion.v) > _FASTEST_ARMING_M_S**2,
                "moving too fast; check pose units",
            ),
        ):
            if blocked:
                return reason
        return ""

    def begin_flight(self) -> None:
        self._upright = self._uptime.ms
        self._was_inside = self._was_charged = self.intake.armed = True

    def end_flight(self) -> None:
        self.idling = self.intake.armed = False

    def begin_landing(self) -> None:
        self._lowest, self._moved_at = self._motion.p[2], self._uptime.ms

    def check(self, frames: int, dt: float) -> None:
        """`frames` counts what the link has delivered since boot."""
        supervisor, ms = self.supervisor, self._uptime.ms
        if frames != self._frames:
            self._frames, self._heard = frames, ms
        age = self._estimator.age(self._uptime.now)
        if age < self._age + dt * 500_000:
            self._interval = self._age
        self._age, self._located = age, self._estimator.ready
        if supervisor.state == sv.BY_HAND:
            self._check_hand(ms)
        elif supervisor.armed and (age > self._coast_us or self.idling):
            self._check_without_pose(ms)
        if self._battery:
            self._check_battery(self._battery(), ms)
        if supervisor.state in sv.LOCATED and not self.idling:
            self._check_place(ms)
            state = supervisor.state
            if state == sv.LAND:
                self._check_landing(ms)
            elif ms - self.steering.updated > self._setpoint_ms and state in (sv.TRACK, sv.MANUAL):
                supervisor.fire(sv.SETPOINTS_LOST if state == sv.TRACK else sv.STICKS_LOST)

    def _check_hand(self, ms: int) -> None:
        if ms - self.steering.updated > self._setpoint_ms:
            silent = ms - self._heard > self._setpoint_ms * 2 // 3
            self.supervisor.fire(sv.LINK_LOST if silent else sv.STICKS_LOST)
        elif self.tracked and self.pose_fresh():
            self._upright = ms
            self.supervisor.fire(sv.POSE_BACK)

    def _check_without_pose(self, ms: int) -> None:
        """The time for coasting is over: go on by hand, wait with idle motors, or end the flight."""
        supervisor = self.supervisor
        if not self.idling:
            self._idle_since = ms
        if self.pose_fresh():
            self.idling, self._upright, self._moved_at = False, ms, ms
            self._announce(sv.POSE_BACK)
        elif self._hand_goes_on and supervisor.state == sv.MANUAL:
            self.idling = False
            self._tell_cause()
            supervisor.fire(sv.GO_ON_BY_HAND)
        elif ms - self._idle_since < self._wait_ms:
            if not self.idling:
                self.idling = True
                self._announce(sv.IDLING)
        elif (ms - self._heard) * 1500 > self._coast_us:
            supervisor.fire(sv.LINK_LOST)
        else:
            self._tell_cause()
            supervisor.fire(sv.POSE_LOST)

    def _tell_cause(self) -> None:
        problem = self.pose_problem
        if problem and self._uptime.ms - self._rejected_at < _SLOWEST_POSE_US // 1000:
            self._announce(sv.FAULT_FOUND + _CAUSES.get(problem, "pose rejected: " + problem))

    def _uprightness(self) -> float:
        """The cosine of the angle between the airship's z axis and the vertical."""
        attitude = self._estimator.attitude
        return cos(attitude.roll) * cos(attitude.pitch)

    def _check_place(self, ms: int) -> None:
        supervisor = self.supervisor
        if self._uprightness() >= self._least_upright:
            self._upright = ms
        elif ms - self._upright > _TILT_MS:
            supervisor.fire(sv.TILTED)
        inside = self.inside(self._motion.p)
        if not inside:
            if not self.inside(self._motion.p, self._outer):
                supervisor.fire(sv.FAR_OUTSIDE)
            elif self._was_inside:
                # Only the crossing counts, so that the operator can take over from the return.
                supervisor.fire(sv.OUTSIDE)
        self._was_inside = inside

    def _check_battery(self, volts: float, ms: int) -> None:
        self.volts = volts = volts if self.volts is None else self.volts + 0.2 * (volts - self.volts)
        if volts >= self._low_v:
            self._above_low = ms
        elif self._was_charged and ms - self._above_low > _BATTERY_MS:
            self._was_charged = False
            if self.supervisor.state == sv.BY_HAND:
                self._announce(sv.BATTERY_LOW)  # only the pilot can land it
            self.supervisor.fire(sv.BATTERY_LOW)
        if volts >= self._critical_v:
            self._above_critical = ms
        elif self.supervisor.armed and ms - self._above_critical > _BATTERY_MS:
            self.supervisor.fire(sv.BATTERY_EMPTY)

    def _check_landing(self, ms: int) -> None:
        z = self._motion.p[2]
        if z > self._lowest + _TOUCH_M:
            self._lowest, self._moved_at = z, ms
        if z >= self._floor or ms - self._moved_at > _STALL_MS:
            self.supervisor.fire(sv.LANDED)
