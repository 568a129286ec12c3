"""Feed the attitude and the motion: the engines' push and the newest pose each tick, the rest slowly."""

from math import sqrt

from blimpcore.compat import const
from blimpcore.estimator.attitude import Attitude, heading, lean
from blimpcore.estimator.clock import MASK, elapsed
from blimpcore.estimator.intake import Intake
from blimpcore.estimator.motion import Motion
from blimpcore.estimator.strength import Strength
from blimpcore.model import Model, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

SEEN_US = 150_000  # attitude that comes more slowly than this does not show a swing in time

_FORGET_US = const(6_000_000)  # with no pose for this long, start again
_SETTLE_US = const(3_000_000)  # a second move within this long shows that the velocity is what is wrong
_READY_US = const(200_000)
_CLOSEST_US = const(10_000)  # samples count as no closer together than this
_UNSEEN_M_PER_US = const(0.5e-6)  # how fast the airship may have strayed while no position came
# for Strength: m/s² or rad/s², and seconds
_PUSHING = const((0.015, 0.37))
_TURNING = const((0.04, 0.8))
_GATE_SIGMAS = const(5.5)
_TURNED = const(0.3)  # rad: a move with a larger turn than this starts the attitude afresh


class Filters:
    def __init__(self, model: Model) -> None:
        self.intake, self.attitude, self.motion = Intake(), Attitude(model), Motion(model)
        self._model = model
        self._pushing, self._turning = Strength(*_PUSHING), Strength(*_TURNING)
        self.ready = False
        self.gap_us, self._samples_each = SEEN_US, 1.0  # between the samples that the swing sees, as a mean
        self.latency_us, self.jump = 0, 0.0
        self._now = self._first_at = self._moved_at = self._swing_at = self._samples = 0
        self._sample: "tuple | None" = None  # the newest that the swing has not seen
        self._located: tuple = ()  # the newest position that the motion has seen
        self._unsettled = False
        self._let_go()

    def _let_go(self) -> None:
        # The engines' push after their lag, in m/s² and rad/s², and their heave force as commanded.
        self._ahead = self._across = self._turn = self._heave = 0.0
        self._pushing.reset()
        self._turning.reset()
        # Surge, sway, heave and yaw, as they answer a command: the file's values over the engines' strength.
        mass = self._model.mass
        self.mass = (mass[0], mass[1], mass[2], mass[5])

    def step(self, now: int, dt: float, pushed: "Sequence[float] | None") -> None:
        """Advance to `now` under the (Fx, Fy, Fz, Nz) that the engines give; None if they are off."""
        intake, motion, attitude = self.intake, self.motion, self.attitude
        self._now = now
        if (pushed is None) == motion.flying:
            self._take_off(not motion.flying)
        if intake.moved:
            return self._move(now, intake.moved)
        if pushed:
            surge, sway, self._heave, torque = pushed
            mass, share = self.mass, dt / (self._model.lag + dt)
            self._ahead += (surge / mass[0] - self._ahead) * share
            self._turn += (torque / mass[3] - self._turn) * share
            if sway or self._across:
                self._across += (sway / mass[1] - self._across) * share
        attitude.turn(dt, self._turn)
        motion.advance(dt, attitude.cos_yaw, attitude.sin_yaw, self._ahead, self._across)
        sample = intake.newest
        if sample:
            intake.newest, self._sample = None, sample
            north, east, down, w, x, y, z = sample
            age = (((now - intake.attitude_at) & MASK) + self.latency_us) * 1e-6
            self._samples += 1
            attitude.correct_yaw(heading(w, x, y, z), age)
            if intake.last is not self._located:
                if intake.last is not sample:  # attitude alone has come since
                    north, east, down, w, x, y, z = intake.last
                    age = (elapsed(now, intake.position_at) + self.latency_us) * 1e-6
                # A swinging hull sways its centre of mass, which no controller should chase.
                self._located, arm = intake.last, self._model.pivot * 2.0
                motion.correct(north - arm * (x * z + w * y), east - arm * (y * z - w * x), down, age)
        return None

    def learn(self, dt: float, roll: float = 0.0, pitch: float = 0.0) -> None:
        """`roll` and `pitch` are the torques asked of the engines, which give them if they can."""
        intake, attitude, model, now = self.intake, self.attitude, self._model, self._now
        if not intake.started:
            return
        mass, served = model.mass, model.served
        roll = (roll if 3 in served else 0.0) + self._across * mass[1] * model.lever[0]
        pitch = (pitch if 4 in served else 0.0) + self._ahead * mass[0] * model.lever[1]
        if self.gap_us <= SEEN_US:
            attitude.swing(dt, roll / mass[3], pitch / mass[4])
        if self._sample:
            self._take_swing(now, self._sample)
        if intake.body_rates:
            attitude.correct_rates(*intake.body_rates)
            intake.body_rates = None
        blind = (self.gap_us - SEEN_US) * 1e-6 if self.gap_us > SEEN_US else 0.0
        if self.motion.flying:
            self._learn_strength(dt)
        self.motion.learn(dt, attitude, self._heave * self._pushing.value, blind)
        if intake.velocities[0]:
            self._take_velocities(dt)
        self._expect(now)
        self._unsettled = self._unsettled and elapsed(now, self._moved_at) < _SETTLE_US
        if self.age(now) > _FORGET_US:
            intake.started = self.ready = False
        elif not self.ready:
            self.ready = elapsed(intake.position_at, self._first_at) >= _READY_US

    def age(self, now: int) -> int:
        """Microseconds since both position and attitude were last accepted."""
        intake = self.intake
        if not intake.started:
            return MASK >> 1
        position, attitude = (now - intake.position_at) & MASK, (now - intake.attitude_at) & MASK
        return position if position > attitude else attitude

    def _learn_strength(self, dt: float) -> None:
        attitude, motion, mass, before = self.attitude, self.motion, self._model.mass, self._pushing.value
        north, east = motion.unexplained
        self._pushing.learn(self._ahead, attitude.cos_yaw * north + attitude.sin_yaw * east, dt)
        self._turning.learn(self._turn, attitude.yaw_bias, dt)
        strength = self._pushing.value
        self.mass = (
            mass[0] / strength,
            mass[1] / strength,
            mass[2] / strength,
            mass[5] / self._turning.value,
        )
        # The lift that holds the airship up is what it was, whatever it is put down to.
        motion.sink += (before - strength) * self._heave / mass[2]

    def _take_swing(self, now: int, sample: tuple) -> None:
        at, latency_us = self.intake.attitude_at, self.latency_us
        self.gap_us += (max(elapsed(at, self._swing_at), _CLOSEST_US) - self.gap_us) >> 2
        self._samples_each += 0.25 * (self._samples - self._samples_each)
        self._swing_at, self._sample, self._samples = at, None, 0
        self.attitude.space(int(self.gap_us / self._samples_each), self.gap_us, latency_us * 1e-6)
        roll, pitch = lean(*sample[3:])
        if self.gap_us > SEEN_US:
            self.attitude.rest(roll, pitch)
        else:
            self.attitude.correct_swing(roll, pitch, (elapsed(now, at) + latency_us) * 1e-6)

    def _take_velocities(self, dt: float) -> None:
        """Their mean, brought up to the present and to the point that stands still in a swing."""
        (count, north, east, down), self.intake.velocities = self.intake.velocities, (0, 0.0, 0.0, 0.0)
        attitude, motion, pivot = self.attitude, self.motion, self._model.pivot
        c, s, age = attitude.cos_yaw, attitude.sin_yaw, self.latency_us * 1e-6 + 0.5 * dt
        ahead = (self._ahead + motion.air_ahead) * age - pivot * (
            attitude.pitch_rate - attitude.pitch_accel * age
        )
        across = (self._across + motion.air_across) * age + pivot * (
            attitude.roll_rate - attitude.roll_accel * age
        )
        north = north / count + c * ahead - s * across + motion.unexplained[0] * age
        east = east / count + s * ahead + c * across + motion.unexplained[1] * age
        motion.correct_velocity(north, east, down / count, count)

    def _take_off(self, flying: bool) -> None:
        self.motion.take_off(flying)
        self.intake.flying, self.intake.clock.accept_backlog = flying, not flying
        self.attitude.yaw_bias = self.attitude.munk = 0.0
        self._let_go()

    def _move(self, now: int, pose: tuple) -> None:
        intake, attitude, motion = self.intake, self.attitude, self.motion
        north, east, down, w, x, y, z = pose
        (roll, pitch), yaw, arm = lean(w, x, y, z), heading(w, x, y, z), self._model.pivot * 2.0
        place = (north - arm * (x * z + w * y), east - arm * (y * z - w * x), down)
        if self._unsettled or not intake.started:
            motion.restart(*place)
        motion.move_to(*place)
        turned = abs(wrap(roll - attitude.roll)) + abs(pitch - attitude.pitch) + abs(wrap(yaw - attitude.yaw))
        if turned > _TURNED or not intake.started:
            attitude.restart(roll, pitch, yaw)
        if not intake.started:
            self._first_at = now
        self._unsettled, intake.started = intake.started, True
        intake.moved = intake.newest = self._sample = None
        self._located, self._moved_at, self._swing_at = pose, now, now
        self._expect(now)

    def _expect(self, now: int) -> None:
        """The gate grows with the samples' noise, and with the time in which the airship may have strayed."""
        (x, y, z), (vx, vy, vz), late = self.motion.p, self.motion.v, self.latency_us * 1e-6
        unseen = _UNSEEN_M_PER_US * elapsed(now, self.intake.offered_at)
        gate = self.jump + _GATE_SIGMAS * sqrt(self.motion.variance) + unseen
        self.intake.expect(x - vx * late, y - vy * late, z - vz * late, gate)
