"""The periodic messages, at the rates in link/plan.py. They start apart, so that a tick seldom builds two."""

from blimpboard.flight import supervisor as sv
from blimpboard.link import messages as m
from blimpboard.link.trace import Trace
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.ports import Config, Fields

# The DEBUG_FLOAT_ARRAY named "health". Times are over the last second; counts are since boot.
HEALTH = (
    "busy_mean_us",
    "busy_max_us",
    "gap_max_us",
    "frames",
    "bad_frames",
    "unauthentic",
    "poses",
    "rejected_poses",
    "pose_age_s",
    "heap_free",
)

_STAGGER_MS = const(20)
_IDLE_MS = const(1000)
_MS_MASK = const(0x3FFFFFFF)
# Places in the table of streams
_LANDED_STATE = const(3)
_CURRENT_MODE = const(4)
# MAV_MODE_FLAG
_SIMULATED = const(32)
_ARMED = const(128)
# MAV_STATE
_BOOT = const(1)
_STANDBY = const(3)
_ACTIVE = const(4)
_CRITICAL = const(5)
_EMERGENCY = const(6)
_TERMINATED = const(8)
# MAV_LANDED_STATE
_ON_GROUND = const(1)
_IN_AIR = const(2)
_LANDING = const(4)
# MAV_SYS_STATUS_SENSOR
_VISION = const(1 << 7)
_MOTORS = const(1 << 15)
_GEOFENCE = const(1 << 20)
_BATTERY = const(1 << 25)
_PREARM = const(1 << 28)


class Timing:
    """Worst and mean times since they were last reported. Whoever paces the loop fills in most."""

    def __init__(self) -> None:
        self.busy_us = self.ticks = self.busy_max_us = self.gap_max_us = self.heap_free = 0

    def add(self, busy_us: int) -> None:
        self.ticks += 1
        self.busy_us += busy_us
        if busy_us > self.busy_max_us:
            self.busy_max_us = busy_us


class Telemetry:
    def __init__(self, flight: "Flight", endpoint: "Endpoint", timing: Timing, config: "Config") -> None:
        self._flight, self._endpoint, self.timing = flight, endpoint, timing
        self._estimator = flight.pilot.estimator
        self.plan = endpoint.plan
        self.loop_hz = config["board"].get("loop_hz", 100)
        self._simulated = _SIMULATED if "sitl" in config else 0
        self.trace = Trace(flight, endpoint.receiver, endpoint.outbox, self.plan["pulse_ms"])
        # The ms between the frames of each stream; 0 is off.
        self.periods = self.plan["periods"][:]
        self.builders: "tuple[Callable[[], Fields | None], ...]" = (
            self.heartbeat,
            self._status,
            self._health,
            self._landed_state,
            self._current_mode,
            self._attitude,
            self._position,
            self.servos,
            self._estimate,
            self._control,
            self._target,
            self._quaternion,
            self._no_gps,
        )
        self._busy_mean_us = self._next = 0
        self._announced = flight.mode
        self._due = list(range(0, _STAGGER_MS * len(self.periods), _STAGGER_MS))

    def send_due(self) -> None:
        self.trace.note()
        ms = self._flight.uptime.ms
        if ms < self._next:
            return
        due, outbox, soonest = self._due, self._endpoint.outbox, ms + _IDLE_MS
        for index, period in enumerate(self.periods):
            if period:
                if ms >= due[index]:
                    due[index] = ms + period - (ms - due[index]) % period
                    # The heartbeat goes out however busy the link is.
                    entry = self.builders[index]() if outbox.has_room() or not index else None
                    if entry:
                        outbox.send(entry)
                if due[index] < soonest:
                    soonest = due[index]
        self._next = soonest

    def index(self, ident: int) -> int:
        """A message's last place among the streams, so that DEBUG_FLOAT_ARRAY means "control"; or -1."""
        found = -1
        for index, stream in enumerate(self.plan["streams"]):
            if stream == ident:
                found = index
        return found

    def set_interval(self, ident: int, interval_us: float) -> None:
        """Negative is off and zero is the default."""
        index = self.index(ident)
        period = max(round(interval_us / 1000), 1) if interval_us > 0 else 0
        self.periods[index] = period if interval_us else self.plan["periods"][index]
        self._due[index] = self._next = self._flight.uptime.ms

    def heartbeat(self) -> "Fields":
        flight, plan = self._flight, self.plan
        state, row = flight.supervisor.state, self._row()
        if flight.armed:
            status = _CRITICAL if flight.monitor.idling or self._faults() & ~_VISION else _ACTIVE
        elif state == sv.DISARMED:
            status = _STANDBY if flight.escs_ready() else _BOOT
        else:
            status = _EMERGENCY if state == sv.FAULT else _TERMINATED
        if flight.mode != self._announced:
            self._announced = flight.mode
            self._due[_LANDED_STATE] = self._due[_CURRENT_MODE] = self._next = flight.uptime.ms
        base = plan["flags"][row] | self._simulated | (_ARMED if flight.armed else 0)
        kind, autopilot = plan["identity"]
        return m.HEARTBEAT, plan["numbers"][row], kind, autopilot, base, status, 3

    def servos(self) -> "Fields":
        pulses = tuple(self._flight.actuators.pulses)
        pulses += (0,) * (16 - len(pulses))
        return (m.SERVO_OUTPUT_RAW, self._flight.uptime.ms % 4294967 * 1000) + pulses[:8] + (0,) + pulses[8:]

    def _row(self) -> int:
        """The present mode's place in the plan's lists."""
        return -1 if self._flight.supervisor.state == sv.WAITING else self._flight.mode

    def _current_mode(self) -> "Fields":
        row = self._row()
        return m.CURRENT_MODE, self.plan["numbers"][row], 0, self.plan["standard"][row]

    def _landed_state(self) -> "Fields":
        landing = self._flight.supervisor.state == sv.LAND
        return m.EXTENDED_SYS_STATE, 0, _LANDING if landing else _IN_AIR if self._flight.armed else _ON_GROUND

    def _no_gps(self) -> "Fields":
        return m.GPS_RAW_INT, self._flight.uptime.ms * 1000, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 0, 0

    def _faults(self) -> int:
        flight, monitor = self._flight, self._flight.monitor
        fenced = monitor.tracked and flight.supervisor.state != sv.BY_HAND
        return (
            (0 if monitor.pose_fresh() else _VISION)
            | (_GEOFENCE if fenced and not monitor.inside(self._estimator.p) else 0)
            | (0 if monitor.charged() else _BATTERY)
            | (_MOTORS if flight.armed and flight.fault else 0)
            | (0 if flight.armed or not flight.refusal() else _PREARM)
        )

    def _status(self) -> "Fields":
        monitor, faults = self._flight.monitor, self._faults()
        present = _MOTORS | _PREARM | (_VISION | _GEOFENCE if monitor.tracked else 0)
        present |= 0 if monitor.volts is None else _BATTERY
        millivolts = 0xFFFF if monitor.volts is None else min(int(monitor.volts * 1000), 0xFFFE)
        load, errors = (
            min(self._busy_mean_us * self.loop_hz // 1000, 1000),
            self._endpoint.receiver.corrupt & 0xFFFF,
        )
        return m.SYS_STATUS, present, present, present & ~faults, load, millivolts, -1, 0, errors, -1

    def _array(self, index: int, name: bytes, values: "Fields") -> "Fields":
        head = (m.DEBUG_FLOAT_ARRAY, self._flight.uptime.ms * 1000, index, name)
        return head + values + (0,) * (15 - len(values))

    def _health(self) -> "Fields":
        flight, timing, receiver = self._flight, self.timing, self._endpoint.receiver
        self._busy_mean_us = timing.busy_us // (timing.ticks or 1)
        times = (self._busy_mean_us, timing.busy_max_us, timing.gap_max_us)
        timing.busy_us = timing.ticks = timing.busy_max_us = timing.gap_max_us = 0
        frames = (receiver.frames, receiver.corrupt, receiver.unauthentic)
        age = self._estimator.age(flight.uptime.now) * 1e-6
        rest = (flight.monitor.poses, self._estimator.rejected, age, timing.heap_free)
        return self._array(1, b"health", times + frames + rest)

    def _estimate(self) -> "Fields | None":
        flight = self._flight
        if not flight.armed or not flight.monitor.pose_fresh():
            return None
        north, east = self._estimator.wind
        return self._array(2, b"estimate", (north, east, self._estimator.heaviness))

    def _control(self) -> "Fields | None":
        pilot = self._flight.pilot
        if not self._flight.armed:
            return None
        values = tuple(pilot.commanded) + tuple(pilot.delivered()) + tuple(pilot.aux_error())
        return self._array(0, b"control", values)

    def _attitude(self) -> "Fields | None":
        """Like the position, it is not reported once the pose has stopped coming."""
        if not self._flight.monitor.pose_fresh():
            return None
        ms, attitude = self._flight.uptime.ms & _MS_MASK, self._estimator.attitude
        return (m.ATTITUDE, ms, attitude.roll, attitude.pitch, attitude.yaw) + attitude.body_rates()

    def _quaternion(self) -> "Fields | None":
        angles = self._attitude()
        return angles and (m.ATTITUDE_QUATERNION, angles[1]) + self._estimator.q + angles[5:]

    def _position(self) -> "Fields | None":
        if not self._flight.monitor.pose_fresh():
            return None
        (x, y, z), (vx, vy, vz) = self._estimator.p, self._estimator.v
        return m.LOCAL_POSITION_NED, self._flight.uptime.ms & _MS_MASK, x, y, z, vx, vy, vz

    def _target(self) -> "Fields | None":
        flight, target = self._flight, self._flight.target
        if not flight.armed or flight.supervisor.state in sv.ON_STICKS:
            return None
        head = (m.POSITION_TARGET_LOCAL_NED, flight.uptime.ms & _MS_MASK)
        tail = (0.0, 0.0, 0xC00, 1) if target.yaw is None else (target.yaw, 0.0, 0x800, 1)
        return head + target.p + target.v + target.a + tail
