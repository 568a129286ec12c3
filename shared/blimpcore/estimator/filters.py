"""Run the estimator's filters: the attitude often, and the motion at each `learn`."""

from math import sqrt

from blimpcore.compat import micropython
from blimpcore.estimator.attitude import Attitude, angles
from blimpcore.estimator.clock import MASK, elapsed
from blimpcore.estimator.intake import Intake
from blimpcore.estimator.motion import Motion
from blimpcore.estimator.strength import Strength
from blimpcore.model import Model, wrap

_ATTITUDE_US = 39_000
SEEN_US = 150_000  # attitude that comes more slowly than this does not show a swing or a turn in time

_FORGET_US = 6_000_000  # with no pose for this long, start again
_SETTLE_US = 3_000_000
_READY_US = 200_000
_UNSEEN_M_PER_US = 0.5e-6  # how fast the airship may have strayed while no position came


class Filters:
    def __init__(self, model: Model) -> None:
        self.intake, self.attitude, self.motion = Intake(), Attitude(model), Motion(model)
        self.strength = Strength()
        self.ready = False
        self.gap_us = 40_000  # between attitude updates
        self.latency_us, self.jump = 0, 0.0
        self._lag, self._heave_mass, self._inertia = model.lag, model.mass[2], model.mass[5]
        self._now = -1
        self._settled_us = 0  # since the last true move, up to _SETTLE_US
        self._first_at = self._measured_at = self._attitude_us = self._motion_us = 0
        self._let_go()

    def _let_go(self) -> None:
        self._surge = self._heave = self._torque = 0.0  # as the motors give them, after their lag
        self._surges = self._heaves = self._torques = 0.0  # as commanded, summed over ticks

    @micropython.native
    def step(self, now: int, dt: float, pushed: "tuple[float, float, float] | None") -> None:
        """Advance to `now` under the (Fx, Fz, Nz) that the engines were last given; None if they are off."""
        span_us, self._now = round(dt * 1e6), now
        intake, motion, attitude = self.intake, self.motion, self.attitude
        if pushed:
            self._surges += pushed[0] * dt
            self._heaves += pushed[2] * dt
            self._torques += pushed[3] * dt
        if (pushed is None) == motion.flying:
            self._take_off(not motion.flying)
        if intake.moved:
            self._move(now, intake.moved)
        elif intake.started:
            attitude.yaw += attitude.yaw_rate * dt
            self._attitude_us += span_us
            self._motion_us += span_us
            if self._attitude_us > _ATTITUDE_US:
                self._update_attitude(now)

    def learn(self, dt: float) -> None:
        if self.intake.started and self._motion_us:
            self._update_motion(self._now)
            for _ in range(3):
                self.motion.work()

    def position(self) -> "tuple[float, float, float]":
        """At this tick; `motion.p` is as of the last `learn`."""
        return self.motion.ahead(self._motion_us * 1e-6)

    def age(self, now: int) -> int:
        """Microseconds since both position and attitude were last accepted."""
        intake = self.intake
        if not intake.started:
            return MASK >> 1
        position, attitude = (now - intake.position_at) & MASK, (now - intake.attitude_at) & MASK
        return position if position > attitude else attitude

    def _take_off(self, flying: bool) -> None:
        self.motion.take_off(flying)
        self.intake.flying, self.intake.clock.accept_backlog = flying, not flying
        self.attitude.yaw_bias = 0.0
        self.strength.reset()
        self._let_go()

    def _move(self, now: int, pose: tuple) -> None:
        intake, attitude = self.intake, self.attitude
        roll, pitch, yaw = angles(*pose[3:])
        if not intake.started:
            self._first_at = now
        if not intake.started or self._settled_us < _SETTLE_US:
            # A second move so soon shows that the velocity is what is wrong.
            self.motion.restart(*pose[:3])
        self._settled_us = 0 if intake.started else _SETTLE_US
        self.motion.move_to(*pose[:3])
        turned = max(
            abs(wrap(roll - attitude.roll)), abs(pitch - attitude.pitch), abs(wrap(yaw - attitude.yaw))
        )
        if turned > 0.3 or not intake.started:
            attitude.restart(roll, pitch, yaw)
        intake.started, intake.moved, self._measured_at = True, None, now
        for total in (intake.attitudes, intake.positions, intake.velocities):
            total.clear(now)
        self._attitude_us = self._motion_us = 0
        self._surges = self._heaves = self._torques = 0.0
        self._expect(now)

    def _update_attitude(self, now: int) -> None:
        attitude, intake, total = self.attitude, self.intake, self.intake.attitudes
        dt, self._attitude_us = self._attitude_us * 1e-6, 0
        self._torque += (self._torques / dt - self._torque) * dt / (self._lag + dt)
        self._torques = 0.0
        attitude.predict(dt, (self.strength.value * self._torque - self.motion.hull_torque) / self._inertia)
        if total.count:
            age_us = total.age_us(now)
            measured_at = (now - age_us) & MASK
            self.gap_us, self._measured_at = elapsed(measured_at, self._measured_at), measured_at
            roll, pitch, yaw = angles(total.w, total.x, total.y, total.z)
            attitude.correct(roll, pitch, yaw, (age_us + self.latency_us) * 1e-6, self.gap_us)
        total.clear(now)
        if intake.body_rates:
            attitude.correct_rates(*intake.body_rates)
            intake.body_rates = None

    def _update_motion(self, now: int) -> None:
        intake, motion = self.intake, self.motion
        self._settled_us += self._motion_us if self._settled_us < _SETTLE_US else 0
        dt, self._motion_us = self._motion_us * 1e-6, 0
        motion.p = motion.ahead(dt)
        if motion.flying:
            share = dt / (self._lag + dt)
            self._surge += share * (self._surges / dt - self._surge)
            self._heave += share * (self._heaves / dt - self._heave)
            self._surges = self._heaves = 0.0
            strength = before = self.strength.value
            if self.gap_us < SEEN_US:
                self.strength.learn(self._torque / self._inertia, self.attitude.yaw_bias, dt)
                strength = self.strength.value
                # The lift that holds the airship up is what it was, whatever it is put down to.
                motion.sink += (before - strength) * self._heave / self._heave_mass
            motion.push(self.attitude, strength * self._surge, strength * self._heave, dt)
        motion.compare(now, self.attitude, intake.positions, intake.velocities, dt)
        self._expect(now)
        if self.age(now) > _FORGET_US:
            intake.started = self.ready = False
        elif not self.ready:
            self.ready = elapsed(intake.position_at, self._first_at) >= _READY_US

    def _expect(self, now: int) -> None:
        """The gate grows with the samples' noise, and with the time in which the airship may have strayed."""
        motion = self.motion
        p, v, off, late = motion.p, motion.v, motion.residual, motion.latency - 0.04
        gate = (
            self.jump + 5.5 * sqrt(motion.variance) + _UNSEEN_M_PER_US * elapsed(now, self.intake.offered_at)
        )
        self.intake.expect(
            p[0] + off[0] - v[0] * late, p[1] + off[1] - v[1] * late, p[2] + off[2] - v[2] * late, gate
        )
