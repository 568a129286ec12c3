"""Position, attitude and body velocities from time-stamped pose, and from velocity when it is sent."""

from math import asin, atan2, sqrt

from blimpcore.estimator.attitude import Attitude
from blimpcore.estimator.clock import MASK, OUT_OF_ORDER, SenderClock, elapsed
from blimpcore.estimator.motion import Motion
from blimpcore.model import Model, wrap

REASONS = ("accepted", "not a pose", "out of order", "stale", "position jump", "attitude flip")
_ACCEPTED, _INVALID, _REORDERED, _STALE, _JUMP, _FLIP = range(6)

_FORGET_US = 6_000_000  # with no pose for this long, start again
_BELIEVE_US = 500_000  # samples that agree with each other for this long are a true move
_READY_US = 200_000
_MODEL_EVERY = 4  # ticks


class Estimator:
    """Read `p` and `v` (world), `R` (nine numbers, body to world) and `gamma` (body) after `step`."""

    def __init__(self, model: Model) -> None:
        self.attitude = Attitude(model)
        self.motion = Motion(model)
        self.ready = False
        self.rejected = 0
        self.dt = 0.01
        self.gap_us = 10_000  # between attitude samples
        self._lag = model.lag
        self._clock = SenderClock(3)
        self._now = self._first_at = -1
        self._position_at = self._attitude_at = self._offered_at = 0
        self._candidate: "tuple | None" = None
        self._candidate_at = 0
        self._surge = self._heave = self._torque = 0.0
        self._ticks = self._unmodelled_us = 0
        self._publish()

    def configure(self, params: dict) -> None:
        self._latency_us = int(params["EST_LATENCY"] * 1e6)
        self._jump = params["EST_JUMP"]
        self._gates_for = 0
        self.attitude.configure(params["EST_ATT_BW"])
        motion = self.motion
        motion.latency = params["EST_LATENCY"]
        motion.wander = params["EST_ACC_NOISE"] ** 2
        motion.wind_wander = params["EST_WIND_NOISE"] ** 2
        motion.velocity_variance = params["EST_VEL_NOISE"] ** 2

    @property
    def q(self) -> "tuple[float, float, float, float]":
        return self.attitude.quaternion()

    def age(self, now: int) -> int:
        """Microseconds since both position and attitude were last accepted."""
        if self._first_at < 0:
            return MASK >> 1
        return max(elapsed(now, self._position_at), elapsed(now, self._attitude_at))

    def pose(
        self, now: int, stamp: int, x: float, y: float, z: float, qw: float, qx: float, qy: float, qz: float
    ) -> int:
        """Offer a sample; returns an index into REASONS. If x, y and z are all NaN it is attitude alone."""
        located = -1e4 < x < 1e4 and -1e4 < y < 1e4 and -1e4 < z < 1e4
        along, across = qw * qw - qy * qy, qx * qx - qz * qz
        # The same squares give |q|² and the denominators of roll and yaw, so q needs no normalising.
        norm = qw * qw + qx * qx + qy * qy + qz * qz
        if not (0.8 < norm < 1.25 and (located or (x != x and y != y and z != z))):
            return self._reject(_INVALID)
        late = self._clock.lateness(0, now, stamp)
        if late < 0:
            return self._reject(_REORDERED if late == OUT_OF_ORDER else _STALE)
        roll = atan2(qw * qx + qy * qz, 0.5 * (along - across))
        yaw = atan2(qw * qz + qx * qy, 0.5 * (along + across))
        sine = 2.0 * (qw * qy - qx * qz) / norm
        pitch = asin(sine) if -1.0 < sine < 1.0 else 1.5707 * sine
        if self._first_at < 0:
            return self._start(now, x, y, z, roll, pitch, yaw) if located else _ACCEPTED

        # The state is as of the last step, which is a little before `now`.
        age = (self._latency_us + late - ((now - self._now) & MASK)) * 1e-6
        measured_at = (now - late) & MASK
        gap_us = elapsed(measured_at, self._attitude_at)
        if located:
            self._open_gates(elapsed(now, self._offered_at))
            self._offered_at = now
            if not self.motion.position(x, y, z, age, self._position_gate):
                return self._doubt(now, _JUMP, (x, y, z, roll, pitch, yaw))
        if not self.attitude.correct(roll, pitch, yaw, age, gap_us, 0.6 if gap_us < 300_000 else 1.4):
            return self._doubt(now, _FLIP, (x, y, z, roll, pitch, yaw))
        self._attitude_at = measured_at
        self.gap_us = gap_us
        if located:
            self._position_at = measured_at
            self._candidate = None
            if not self.ready:
                self.ready = elapsed(now, self._first_at) >= _READY_US
        return _ACCEPTED

    def velocity(self, now: int, stamp: int, vx: float, vy: float, vz: float) -> None:
        """Offer a velocity in the world's axes."""
        fresh = self._first_at >= 0 and self._clock.lateness(1, now, stamp) >= 0
        if fresh and not self.motion.velocity(vx, vy, vz):
            self.rejected += 1

    def rates(self, now: int, stamp: int, p: float, q: float, r: float) -> None:
        """Offer body rates."""
        if (
            -10.0 < p < 10.0
            and -10.0 < q < 10.0
            and -10.0 < r < 10.0
            and self._clock.lateness(2, now, stamp) >= 0
        ):
            self.attitude.correct_rates(p, q, r)

    def step(self, now: int, pushed: "tuple[float, float, float] | None") -> None:
        """Advance to `now` under the (Fx, Fz, Nz) that the engines were last given; None if they are off."""
        span_us = min((now - self._now) & MASK, 50_000) if self._now >= 0 else 10_000
        self._now = now
        self.dt = dt = span_us * 1e-6
        motion, flying = self.motion, pushed is not None
        if flying != motion.flying:
            motion.take_off(flying)
            self._clock.accept_backlog = not flying
            self._surge = self._heave = self._torque = self.attitude.yaw_push = self.attitude.yaw_bias = 0.0
        if self._first_at < 0:
            return
        self._ticks = (self._ticks + 1) % _MODEL_EVERY
        if not self._ticks and self.age(now) > _FORGET_US:
            self._first_at, self.ready = -1, False
            return
        if pushed is not None:
            self._follow_engines(pushed, span_us)
        motion.predict(dt)
        self.attitude.predict(dt)
        self._publish()

    def _follow_engines(self, pushed: "tuple[float, float, float]", span_us: int) -> None:
        share = self.dt / (self._lag + self.dt)
        self._surge += share * (pushed[0] - self._surge)
        self._heave += share * (pushed[1] - self._heave)
        self._torque += share * (pushed[2] - self._torque)
        self._unmodelled_us += span_us
        if not self._ticks:
            self.motion.push(
                self.attitude, self._surge, self._heave, self._torque, self._unmodelled_us * 1e-6
            )
            self._unmodelled_us = 0

    def _publish(self) -> None:
        self.p = self.motion.p
        self.v = vx, vy, vz = self.motion.v
        self.R = r0, r1, r2, r3, r4, r5, r6, r7, r8 = self.attitude.R
        p, q, r = self.attitude.rates
        self.gamma = (
            r0 * vx + r3 * vy + r6 * vz,
            r1 * vx + r4 * vy + r7 * vz,
            r2 * vx + r5 * vy + r8 * vz,
            p,
            q,
            r,
        )

    def _open_gates(self, gap_us: int) -> None:
        """The gate grows with the samples' noise and with the time in which the airship may have moved."""
        key = (gap_us >> 16) + 1
        if key != self._gates_for or not self._ticks:
            self._gates_for = key
            self._position_gate = self._jump + 4.0 * sqrt(self.motion.variance) + gap_us * 0.5e-6

    def _start(self, now: int, x: float, y: float, z: float, roll: float, pitch: float, yaw: float) -> int:
        self.motion.restart(x, y, z)
        self.attitude.restart(roll, pitch, yaw)
        self._first_at = self._position_at = self._attitude_at = self._offered_at = now
        self._gates_for = 0
        if self._now < 0:
            self._now = now
        self._publish()
        return _ACCEPTED

    def _doubt(self, now: int, reason: int, sample: tuple) -> int:
        """Reject a sample that contradicts the estimate, until enough like it show a true move."""
        x, y, z, roll, pitch, yaw = sample
        if x != x:
            return self._reject(reason)
        before, self._candidate = self._candidate, sample
        agrees = before and (
            max(abs(x - before[0]), abs(y - before[1]), abs(z - before[2])) < self._position_gate
            and max(abs(wrap(roll - before[3])), abs(pitch - before[4]), abs(wrap(yaw - before[5]))) < 1.0
        )
        if not agrees:
            self._candidate_at = now
        # No airship in flight turns about between two samples, however long the tracker insists.
        flipped = self.motion.flying and self._turn_from_estimate(roll, pitch, yaw) > 2.0
        if flipped or elapsed(now, self._candidate_at) < _BELIEVE_US:
            return self._reject(reason)
        self.motion.move_to(x, y, z)
        if self._turn_from_estimate(roll, pitch, yaw) > 0.3:
            self.attitude.restart(roll, pitch, yaw)
        self._position_at = self._attitude_at = now
        self._candidate = None
        return _ACCEPTED

    def _turn_from_estimate(self, roll: float, pitch: float, yaw: float) -> float:
        now = self.attitude
        return max(abs(wrap(roll - now.roll)), abs(pitch - now.pitch), abs(wrap(yaw - now.yaw)))

    def _reject(self, reason: int) -> int:
        self.rejected += 1
        return reason
