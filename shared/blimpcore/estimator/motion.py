"""Position, velocity and the acceleration that the model does not explain, on each world axis.

Whatever the model gets wrong lands in that acceleration within a second or two: moving air, trim, weak
motors, fins. The level axes are advanced and corrected on every tick. Their gains, the height and the air's
forces change slowly, and are left to `learn`.
"""

from math import sqrt

from blimpcore.compat import const
from blimpcore.estimator.attitude import Attitude
from blimpcore.estimator.kalman import Kalman
from blimpcore.model import Model

_ZERO = const((0.0, 0.0, 0.0))
# A tracker's errors do not average out for ever, and a faster observer would reach the swing. In m²·s.
_NOISE_FLOOR = const(7e-8)
_UNSEEN_M_S = const(0.008)  # of a swing that passes between slow samples, and must not pass for drift
_FIRST_NOISE = const(0.01)  # m², of a sample, until the samples have shown theirs
_NOISE_SAMPLES = const(30)  # over which that is learnt
_COARSE_M = const(0.005)  # a tracker this noisy cannot show gusts, and half as much of them is looked for
_CARRIED = const(0.03)  # (m/s²)²·s of a hand, while the motors are off
# Variances of the unexplained acceleration at take-off, in (m/s²)²: a draught, and a wrong ballast.
_LEVEL_SURPRISE = const(1e-5)
_UPRIGHT_SURPRISE = const(0.04)
# of the level axes' wander: a room's air moves less that way, and height is seen later
_UPRIGHT_SHARE = const(0.15)
_WILD_M_S = const(1.4)  # a measured velocity this far from the estimate is ignored
# A hull that floats shares the air's acceleration, so part of what is unexplained is the wind changing.
_WIND_SHARE = const(0.2)
_WIND_MEMORY_S = const(12.0)


class Motion:
    """`p` and `v` are those of the point that stands still in a swing, but at the centre of mass's height."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._level, self._upright = Kalman(), Kalman()
        self.velocity_wander = self.acceleration_wander = self.velocity_variance = 0.0
        self.flying = False
        self.restart(0.0, 0.0, 0.0)

    def restart(self, x: float, y: float, z: float) -> None:
        self.v = _ZERO
        self.variance = _FIRST_NOISE  # of one sample on one axis
        self.doubt = sqrt(_FIRST_NOISE)  # m, one standard deviation of the level position
        self._pairs = 0
        self.take_off(self.flying)
        self.move_to(x, y, z)

    def move_to(self, x: float, y: float, z: float) -> None:
        """The airship is here. Keep its velocity, and what is known of the air."""
        self.p = (x, y, z)
        self._count, self._gains = 0, _ZERO
        self._before: "tuple[float, float, float] | None" = None
        for kalman in (self._level, self._upright):
            kalman.forget(_FIRST_NOISE, _FIRST_NOISE, kalman.P[5])

    def take_off(self, flying: bool) -> None:
        """What a hand or the floor did says nothing of the air, so each flight starts afresh."""
        self.flying = flying
        self.wind = self.unexplained = self.airspeed = (0.0, 0.0)  # airspeed is ahead and to the right
        self.air_ahead = self.air_across = 0.0  # m/s² that the model expects beside the engines' level push
        self.sink = self._model.heaviness / self._model.mass[2] if flying else 0.0  # m/s² with no thrust
        for kalman, surprise in ((self._level, _LEVEL_SURPRISE), (self._upright, _UPRIGHT_SURPRISE)):
            kalman.forget(kalman.P[0], kalman.P[3], surprise if flying else 0.0)

    def advance(self, dt: float, c: float, s: float, ahead: float, across: float) -> None:
        """`ahead` and `across` are the engines' push in m/s², and (c, s) the heading."""
        (x, y, z), (vx, vy, vz), (ax, ay) = self.p, self.v, self.unexplained
        ahead, across = ahead + self.air_ahead, across + self.air_across
        vx += (c * ahead - s * across + ax) * dt
        vy += (s * ahead + c * across + ay) * dt
        self.p, self.v = (x + vx * dt, y + vy * dt, z + vz * dt), (vx, vy, vz)

    def correct(self, north: float, east: float, down: float, age: float) -> None:
        """Take in a position measured `age` seconds ago."""
        (x, y, z), (vx, vy, vz), (ax, ay) = self.p, self.v, self.unexplained
        north, east = north - x + vx * age, east - y + vy * age
        self._residual = (north, east, down - z + vz * age)
        self._count += 1
        to_p, to_v, to_a = self._gains
        self.p = (x + to_p * north, y + to_p * east, z)
        self.v = (vx + to_v * north, vy + to_v * east, vz)
        self.unexplained = (ax + to_a * north, ay + to_a * east)

    def correct_velocity(self, north: float, east: float, down: float, count: int) -> None:
        """Take in the mean of `count` velocities."""
        (x, y, z), (vx, vy, vz), (ax, ay) = self.p, self.v, self.unexplained
        north, east, down = north - vx, east - vy, down - vz
        if abs(north) + abs(east) + abs(down) < _WILD_M_S:
            to_p, to_v, to_a = self._level.saw_velocity(self.velocity_variance / count)
            self.p = (x + to_p * north, y + to_p * east, z)
            self.v = (vx + to_v * north, vy + to_v * east, vz)
            self.unexplained = (ax + to_a * north, ay + to_a * east)
            self._correct_height(self._upright.saw_velocity(self.velocity_variance / count), down)

    def learn(self, dt: float, attitude: Attitude, heave: float, span: float) -> None:
        """`heave` is the engines' force along body z, and `span` the time that samples leave unseen."""
        count, self._count = self._count, 0
        unseen = _UNSEEN_M_S * span
        floor = _NOISE_FLOOR / dt + unseen * unseen
        if count:
            self._learn_noise()
            self._level.saw_position(self.variance / count + floor)
            self._correct_height(self._upright.saw_position(self.variance + floor), self._residual[2])
        self.doubt = sqrt(self._level.P[0]) + unseen
        velocity, acceleration = _CARRIED, 0.0
        if self.flying:
            coarse = 1.0 + sqrt(self.variance) / _COARSE_M
            velocity, acceleration = self.velocity_wander, self.acceleration_wander / (coarse * coarse)
            self._feel_the_air(dt, attitude, heave)
        self._level.predict(dt, velocity, acceleration)
        self._upright.predict(dt, velocity, _UPRIGHT_SHARE * acceleration)
        count = count or 1
        self._gains = self._level.gains(count, self.variance + count * floor)

    def _correct_height(self, gains: "tuple[float, float, float]", residual: float) -> None:
        (x, y, z), (vx, vy, vz) = self.p, self.v
        self.p, self.v = (x, y, z + gains[0] * residual), (vx, vy, vz + gains[1] * residual)
        self.sink += gains[2] * residual

    def _learn_noise(self) -> None:
        """Two residuals in a row differ by little but their noise."""
        before, self._before = self._before, self._residual
        if before:
            x, y, z = self._residual
            x, y, z = x - before[0], y - before[1], z - before[2]
            self._pairs += self._pairs < _NOISE_SAMPLES
            self.variance += ((x * x + y * y + z * z) / 6.0 - self.variance) / self._pairs

    def _feel_the_air(self, dt: float, attitude: Attitude, heave: float) -> None:
        model, c, s = self._model, attitude.cos_yaw, attitude.sin_yaw
        (north, east), (ax, ay), (vx, vy, vz) = self.wind, self.unexplained, self.v
        keep, share = 1.0 - dt / _WIND_MEMORY_S, _WIND_SHARE * dt
        self.wind = north, east = keep * north + share * ax, keep * east + share * ay
        north, east = vx - north, vy - east
        self.airspeed = u, v = c * north + s * east, c * east - s * north
        # Turning a hull that is heavier across than along deflects it, as a keel would. Lift leans with it.
        keel = model.keel * attitude.yaw_rate
        attitude.munk = -model.keel * u * v / model.mass[5]
        self.air_ahead = (keel * v - model.drag(0, u) + attitude.pitch * heave) / model.mass[0]
        self.air_across = (keel * u - model.drag(1, v) - attitude.roll * heave) / model.mass[1]
        self.v = (vx, vy, vz + (self.sink + (heave - model.drag(2, vz)) / model.mass[2]) * dt)
