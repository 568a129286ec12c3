"""The periodic messages. They start apart, so that a tick seldom builds more than one."""

from blimpboard.flight import supervisor as sv
from blimpboard.link import messages as m
from blimpboard.link import trace
from blimpboard.link.endpoint import link_bytes_per_second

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

# Message id, most bytes in an unsigned frame, ms between frames (0 is off).
# The first three keep their rate on any link.
STREAMS = (
    (m.HEARTBEAT[0], 21, 1000),
    (m.SYS_STATUS[0], 43, 1000),
    (m.DEBUG_FLOAT_ARRAY[0], 72, 1000),
    (m.ATTITUDE[0], 40, 200),
    (m.LOCAL_POSITION_NED[0], 40, 200),
    (m.SERVO_OUTPUT_RAW[0], 49, 250),
    (m.DEBUG_FLOAT_ARRAY[0], 92, 250),
    (m.POSITION_TARGET_LOCAL_NED[0], 63, 500),
    (m.ATTITUDE_QUATERNION[0], 44, 0),
)
_FIXED = 3
_SHORTEST_MS, _LONGEST_MS, _STAGGER_MS = 10, 5000, 20
# Telemetry's share of a serial link: a half-duplex radio needs the rest for the pose.
_SHARE = 0.4

_AIRSHIP, _GENERIC = 7, 0
_CUSTOM, _GUIDED, _STABILIZED, _SIMULATED, _MANUAL, _ARMED = 1, 8, 16, 32, 64, 128
_BOOT, _STANDBY, _ACTIVE, _CRITICAL, _TERMINATED = 1, 3, 4, 5, 8
_VISION, _MOTORS, _GEOFENCE, _BATTERY, _PREARM = 1 << 7, 1 << 15, 1 << 20, 1 << 25, 1 << 28


def _load(signed: bool, periods: "list[int]") -> float:
    signature = 13 if signed else 0
    return sum((row[1] + signature) * 1000 / period for row, period in zip(STREAMS, periods) if period)


def _periods(signed: bool, capacity: int) -> "list[int]":
    """The default periods, stretched by the least whole factor that fits the link."""
    for stretch in range(1, 30):
        periods = [
            min(row[2] * (stretch if index >= _FIXED else 1), _LONGEST_MS)
            for index, row in enumerate(STREAMS)
        ]
        if _load(signed, periods) <= _SHARE * capacity:
            break
    return periods


def _room(config: "Config") -> "tuple[int, float]":
    """The capacity that the streams take their share of, and the trace's load, which comes out of it."""
    capacity = link_bytes_per_second(config)
    traced = trace.plan(config, capacity)[1]
    return capacity - int(traced / _SHARE), traced


def bytes_per_second(config: "Config") -> float:
    """The most that the default telemetry takes of the link."""
    signed = bool(config["secrets"]["key"])
    capacity, traced = _room(config)
    return _load(signed, _periods(signed, capacity)) + traced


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
        self._flight, self._endpoint, self._outbox = flight, endpoint, endpoint.outbox
        self._timing = timing
        self._estimator = flight.pilot.estimator
        self._signed = bool(config["secrets"]["key"])
        self._capacity = _room(config)[0]
        self.trace = trace.Trace(flight, endpoint, trace.plan(config, link_bytes_per_second(config))[0])
        self._base_mode = _CUSTOM | (_SIMULATED if "sitl" in config else 0)
        self._periods = _periods(self._signed, self._capacity)
        self._builders: "tuple[Callable[[], Fields | None], ...]" = (
            self.heartbeat,
            self._status,
            self._health,
            self._attitude,
            self._position,
            self.servos,
            self._control,
            self._target,
            self._quaternion,
        )
        self._padding = (0,) * (16 - len(config["outputs"]))
        self._busy_mean_us = self._next = 0
        self._due = [_STAGGER_MS * index for index in range(len(STREAMS))]

    def send_due(self) -> None:
        self.trace.note()
        ms = self._flight.uptime.ms
        if ms < self._next:
            return
        due, outbox, soonest = self._due, self._outbox, ms + _LONGEST_MS
        for index, period in enumerate(self._periods):
            if period and ms >= due[index]:
                due[index] = ms + period - (ms - due[index]) % period
                # The heartbeat goes out however busy the link is.
                entry = self._builders[index]() if outbox.has_room() or not index else None
                if entry:
                    outbox.send(entry)
            if period and due[index] < soonest:
                soonest = due[index]
        self._next = soonest

    def request(self, ident: int) -> "Fields | None":
        """One message of a stream, if it has anything to say."""
        index = self._index(ident)
        return self._builders[index]() if index >= 0 else None

    def set_interval(self, ident: int, interval_us: float) -> str:
        """Negative is off and zero is the default. Returns why not, or ""."""
        index = self._index(ident)
        if index < 0 or (index == 0 and interval_us < 0):
            return "that message cannot be set"
        periods = self._periods[:]
        if interval_us > 0:
            periods[index] = min(max(round(interval_us / 1000), _SHORTEST_MS), _LONGEST_MS if index else 1000)
        else:
            periods[index] = 0 if interval_us else _periods(self._signed, self._capacity)[index]
        if _load(self._signed, periods) > 2 * _SHARE * self._capacity:
            return "the link cannot carry that rate"
        self._periods = periods
        self._due[index] = self._next = self._flight.uptime.ms
        return ""

    def heartbeat(self) -> "Fields":
        flight = self._flight
        state, base = flight.supervisor.state, self._base_mode
        if flight.armed:
            base |= _ARMED | (_MANUAL if state == sv.MANUAL else _GUIDED | _STABILIZED)
            status = (
                _ACTIVE
                if flight.monitor.charged() and flight.monitor.inside(self._estimator.p)
                else _CRITICAL
            )
        elif state == sv.DISARMED:
            status = _STANDBY if flight.escs_ready() else _BOOT
        else:
            status = _TERMINATED
        return m.HEARTBEAT, flight.mode, _AIRSHIP, _GENERIC, base, status, 3

    def servos(self) -> "Fields":
        pulses = tuple(self._flight.actuators.pulses) + self._padding
        return (m.SERVO_OUTPUT_RAW, self._flight.uptime.ms % 4294967 * 1000) + pulses[:8] + (0,) + pulses[8:]

    def _index(self, ident: int) -> int:
        """The last match, so that DEBUG_FLOAT_ARRAY means "control"."""
        return max(index if row[0] == ident else -1 for index, row in enumerate(STREAMS))

    def _status(self) -> "Fields":
        flight, monitor = self._flight, self._flight.monitor
        present = _VISION | _MOTORS | _GEOFENCE | _PREARM | (0 if monitor.volts is None else _BATTERY)
        faults = (
            (0 if monitor.pose_fresh() else _VISION)
            | (0 if monitor.inside(self._estimator.p) else _GEOFENCE)
            | (0 if monitor.charged() else _BATTERY)
            | (0 if flight.armed or not monitor.refusal() else _PREARM)
        )
        millivolts = 0xFFFF if monitor.volts is None else min(int(monitor.volts * 1000), 0xFFFE)
        load, errors = min(self._busy_mean_us // 10, 1000), self._endpoint.receiver.corrupt & 0xFFFF
        return m.SYS_STATUS, present, present, present & ~faults, load, millivolts, -1, 0, errors, -1

    def _health(self) -> "Fields":
        flight, timing, receiver = self._flight, self._timing, self._endpoint.receiver
        self._busy_mean_us = timing.busy_us // (timing.ticks or 1)
        times = (self._busy_mean_us, timing.busy_max_us, timing.gap_max_us)
        timing.busy_us = timing.ticks = timing.busy_max_us = timing.gap_max_us = 0
        frames = (receiver.frames, receiver.corrupt, receiver.unauthentic)
        poses = (
            flight.monitor.poses,
            self._estimator.rejected,
            self._estimator.age(flight.uptime.now) * 1e-6,
        )
        head = (m.DEBUG_FLOAT_ARRAY, flight.uptime.ms * 1000, 1, b"health")
        return head + times + frames + poses + (timing.heap_free, 0, 0, 0, 0, 0)

    def _attitude(self) -> "Fields | None":
        if not self._estimator.ready:
            return None
        ms, attitude = self._flight.uptime.ms & 0x3FFFFFFF, self._estimator.attitude
        return (m.ATTITUDE, ms, attitude.roll, attitude.pitch, attitude.yaw) + attitude.body_rates()

    def _quaternion(self) -> "Fields | None":
        if not self._estimator.ready:
            return None
        head = (m.ATTITUDE_QUATERNION, self._flight.uptime.ms & 0x3FFFFFFF)
        return head + self._estimator.q + self._estimator.attitude.body_rates()

    def _position(self) -> "Fields | None":
        if not self._estimator.ready:
            return None
        (x, y, z), (vx, vy, vz) = self._estimator.p, self._estimator.v
        return m.LOCAL_POSITION_NED, self._flight.uptime.ms & 0x3FFFFFFF, x, y, z, vx, vy, vz

    def _control(self) -> "Fields | None":
        flight, pilot = self._flight, self._flight.pilot
        if not flight.armed:
            return None
        head = (m.DEBUG_FLOAT_ARRAY, flight.uptime.ms * 1000, 0, b"control")
        return head + tuple(pilot.commanded) + tuple(pilot.delivered()) + tuple(pilot.aux_error())

    def _target(self) -> "Fields | None":
        flight, target = self._flight, self._flight.target
        if not flight.armed or flight.supervisor.state == sv.MANUAL:
            return None
        tail = (0.0, 0.0, 0xC00, 1) if target.yaw is None else (target.yaw, 0.0, 0x800, 1)
        return (
            (m.POSITION_TARGET_LOCAL_NED, flight.uptime.ms & 0x3FFFFFFF)
            + target.p
            + target.v
            + target.a
            + tail
        )
