"""Watches pose, link, fence and battery. It raises the supervisor's events, and says why not to arm."""

from math import cos, radians

from blimpboard.flight import supervisor as sv

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from blimpboard.flight.steering import Steering
    from blimpboard.flight.uptime import Uptime
    from blimpcore.estimator import Estimator

_TILT_MS = 200
# A sag under load must last this long to count.
_BATTERY_MS = 2000
# Landing ends this near the floor, or after this long without getting this much lower.
_TOUCH_M, _STALL_MS = 0.05, 20000
_FASTEST_ARMING_M_S = 3.0


class Monitor:
    def __init__(
        self,
        uptime: "Uptime",
        supervisor: sv.Supervisor,
        estimator: "Estimator",
        steering: "Steering",
        battery: "Callable[[], float] | None",
    ) -> None:
        self.volts = battery() if battery else None
        # How many poses were accepted, and why the last was rejected, or "" if it was not.
        self.poses, self.pose_problem = 0, ""
        self._uptime, self._supervisor, self._steering = uptime, supervisor, steering
        self._estimator = estimator
        self._motion = estimator.motion
        self._battery = battery
        self._located = False
        self._age = self._interval = self._frames = self._heard = 0
        self._upright = self._above_low = self._above_critical = self._lowered = 0
        self._lowest = 0.0
        self._was_inside = self._was_charged = True

    def configure(self, values: "dict[str, float]") -> None:
        self._coast_us = int(values["COAST_S"] * 1e6)
        self._setpoint_ms = int(values["SETPOINT_S"] * 1000)
        self._least_upright = cos(radians(values["MAX_TILT_DEG"]))
        self._fence = [values["FENCE_" + end + axis] for end in ("MIN_", "MAX_") for axis in "XYZ"]
        margin = values["FENCE_MARGIN"]
        self._outer = [edge + (margin if index > 2 else -margin) for index, edge in enumerate(self._fence)]
        self._floor = min(values["FLOOR_Z"], values["FENCE_MAX_Z"]) - _TOUCH_M
        self._low_v, self._critical_v = values["BATT_LOW_V"], values["BATT_CRIT_V"]

    def inside(self, p: "Sequence[float]", box: "list[float] | None" = None) -> bool:
        x0, y0, z0, x1, y1, z1 = box or self._fence
        return x0 <= p[0] <= x1 and y0 <= p[1] <= y1 and z0 <= p[2] <= z1

    def pose_fresh(self) -> bool:
        """No sample is overdue, judged by the rate at which they have been coming."""
        limit = min(self._interval + self._interval // 2 + 250_000, 1_300_000, self._coast_us)
        return self._located and self._estimator.ready and self._estimator.age(self._uptime.now) <= limit

    def charged(self) -> bool:
        return self.volts is None or self.volts >= self._low_v

    def refusal(self) -> str:
        """What is wrong with the pose or the battery for arming, or ""."""
        problem = self.pose_problem
        for blocked, reason in (
            (not self.pose_fresh() and problem, "pose rejected: " + problem),
            (not self.pose_fresh(), "no fresh pose"),
            (not self.inside(self._motion.p), "position outside geofence; units?"),
            (self._uprightness() < self._least_upright, "excess tilt; check the pose axes"),
            (
                sum(v * v for v in self._motion.v) > _FASTEST_ARMING_M_S**2,
                "moving too fast; check pose units",
            ),
            (not self.charged(), "battery low"),
        ):
            if blocked:
                return reason
        return ""

    def begin_flight(self) -> None:
        self._upright = self._uptime.ms
        self._was_inside = self._was_charged = True

    def begin_landing(self) -> None:
        self._lowest, self._lowered = self._motion.p[2], self._uptime.ms

    def check(self, frames: int, dt: float) -> None:
        """`frames` counts what the link has delivered since boot."""
        supervisor, ms = self._supervisor, self._uptime.ms
        if frames != self._frames:
            self._frames, self._heard = frames, ms
        age = self._estimator.age(self._uptime.now)
        if age < self._age + dt * 500_000:
            self._interval = self._age
        self._age, self._located = age, self._estimator.ready
        if supervisor.armed and age > self._coast_us:
            silent = (ms - self._heard) * 1500 > self._coast_us
            supervisor.fire(sv.LINK_LOST if silent else sv.POSE_LOST)
        if self._battery:
            self._check_battery(self._battery(), ms)
        if supervisor.armed:
            self._check_place(ms)
            state = supervisor.state
            if state == sv.LAND:
                self._check_landing(ms)
            elif ms - self._steering.updated > self._setpoint_ms and state in (sv.TRACK, sv.MANUAL):
                supervisor.fire(sv.SETPOINTS_LOST if state == sv.TRACK else sv.STICKS_LOST)

    def _uprightness(self) -> float:
        """The cosine of the angle between the airship's z axis and the vertical."""
        attitude = self._estimator.attitude
        return cos(attitude.roll) * cos(attitude.pitch)

    def _check_place(self, ms: int) -> None:
        supervisor = self._supervisor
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
            self._supervisor.fire(sv.BATTERY_LOW)
        if volts >= self._critical_v:
            self._above_critical = ms
        elif self._supervisor.armed and ms - self._above_critical > _BATTERY_MS:
            self._supervisor.fire(sv.BATTERY_EMPTY)

    def _check_landing(self, ms: int) -> None:
        z = self._motion.p[2]
        if z > self._lowest + _TOUCH_M:
            self._lowest, self._lowered = z, ms
        if z >= self._floor or ms - self._lowered > _STALL_MS:
            self._supervisor.fire(sv.LANDED)
