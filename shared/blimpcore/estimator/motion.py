"""Position and velocity, with the wind, heaviness and thrust error that explain them.

Every tick integrates the model. Samples are only summed as they come; a Kalman filter takes in their
means once a cycle, a step each tick, so that no tick is long and the cost is the same at any sample rate.
"""

from math import sqrt

from blimpcore.estimator.attitude import Attitude
from blimpcore.estimator.kalman import Kalman
from blimpcore.model import Model, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_CYCLE = 16  # ticks
# The level filter's states. The upright filter has height, sink rate and sink bias.
_X, _Y, _VX, _VY, _WIND_X, _WIND_Y, _SURGE_BIAS = range(7)
_NOISE_FLOOR = 0.001**2  # m², however many samples are averaged
_CARRIED = 0.5**2  # (m/s²)²·s of a hand, while the motors are off
_MODEL_ERROR = 0.15**2  # of the modelled acceleration, squared, ·s


class Motion:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.latency = self.wander = self.wind_wander = self.velocity_variance = 0.0
        self.flying = False
        self.restart(0.0, 0.0, 0.0)

    def restart(self, x: float, y: float, z: float) -> None:
        self.p = (x, y, z)
        self.v = self._a = (0.0, 0.0, 0.0)
        self.variance = 0.1**2  # of one position sample on one axis; learnt from the samples
        self._pairs = 0
        self.doubt = 0.1  # m, one standard deviation of the level position
        self._level = Kalman((0.3, 0.3, 0.5, 0.5, 0.0, 0.0, 0.0))
        self._upright = Kalman((0.3, 0.5, 0.0))
        self._latest: "tuple[float, float, float] | None" = None
        self._previous: "tuple[float, float, float] | None" = None
        self._slopes = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._effort = self._effort_along = self._effort_down = 0.0
        self.air = (0.0, 0.0, 0.0)  # airspeed ahead, to the right and down, in level axes
        self.take_off(self.flying)
        self._clear_sums()
        self._tick, self._span = 0, 0.0
        self._work: "Iterator[None]" = iter(())

    def take_off(self, flying: bool) -> None:
        """What a hand or the floor did to the airship says nothing of the air, so each flight starts afresh."""
        self.flying = flying
        self._a = (0.0, 0.0, 0.0)
        self.wind = (0.0, 0.0)
        self.surge_bias = 0.0  # m/s² along the hull
        self.sink = self._model.heaviness / self._model.mass[2]  # m/s² with no thrust
        for state, deviation in ((_WIND_X, 0.08), (_WIND_Y, 0.08), (_SURGE_BIAS, 0.002)):
            self._level.forget(state, deviation)
        self._upright.forget(2, 0.2)

    def _clear_sums(self) -> None:
        self._positions = self._velocities = 0
        self._px = self._py = self._pz = self._vx = self._vy = self._vz = 0.0

    def position(self, x: float, y: float, z: float, age: float, gate: float) -> bool:
        """Count a position measured `age` seconds ago, unless it is more than `gate` out on any axis."""
        px, py, pz = self.p
        vx, vy, vz = self.v
        x, y, z = x - px + vx * age, y - py + vy * age, z - pz + vz * age
        low = -gate
        if not (low < x < gate and low < y < gate and low < z < gate):
            return False
        self._px += x
        self._py += y
        self._pz += z
        self._positions += 1
        self._previous, self._latest = self._latest, (x, y, z)
        return True

    def velocity(self, x: float, y: float, z: float) -> bool:
        vx, vy, vz = self.v
        x, y, z = x - vx, y - vy, z - vz
        if not (-2.0 < x < 2.0 and -2.0 < y < 2.0 and -2.0 < z < 2.0):
            return False
        self._vx += x
        self._vy += y
        self._vz += z
        self._velocities += 1
        return True

    def predict(self, dt: float) -> None:
        x, y, z = self.p
        vx, vy, vz = self.v
        self.p = (x + vx * dt, y + vy * dt, z + vz * dt)
        self._span += dt
        self._tick += 1
        if self._tick >= _CYCLE:
            self._tick = 0
            self._next_cycle()
        else:
            for _ in self._work:
                break

    def push(self, attitude: Attitude, surge: float, heave: float, torque: float, dt: float) -> None:
        """Accelerate for `dt` under the engines' wrench, the drag and the added mass."""
        model, c, s, r = self._model, attitude.cos_yaw, attitude.sin_yaw, attitude.yaw_rate
        mass_x, mass_y, mass_z, _, _, inertia = model.mass
        linear, quadratic = model.linear_drag, model.quadratic_drag
        vx, vy, w = self.v
        north, east = vx - self.wind[0], vy - self.wind[1]
        u, v = c * north + s * east, c * east - s * north
        self.air = (u, v, w)
        # Turning a hull that is heavier across than along deflects it, as a keel would.
        keel = (mass_y - mass_x) * r
        form_u, form_v = quadratic[0] * abs(u), quadratic[1] * abs(v)
        drag_u, drag_v = linear[0] + form_u, linear[1] + form_v
        ahead = (surge + keel * v - drag_u * u) / mass_x + self.surge_bias
        across = (keel * u - drag_v * v) / mass_y
        R = attitude.R
        lift = heave / mass_z
        ax = c * ahead - s * across + R[2] * lift
        ay = s * ahead + c * across + R[5] * lift
        az = self.sink + lift + (R[6] * surge - model.drag(2, w)) / mass_z
        self._a = (ax, ay, az)
        self.v = (vx + ax * dt, vy + ay * dt, w + az * dt)
        attitude.yaw_push = (torque - (mass_y - mass_x) * u * v - model.drag(5, r)) / inertia
        self._slopes = (c, s, keel, drag_u + form_u, drag_v + form_v, across)
        self._effort_along = ahead

    def _next_cycle(self) -> None:
        """Apply the last cycle's correction, and hand the samples since then to the filter."""
        span, self._span = self._span, 0.0
        dx, dy, dvx, dvy, wind_x, wind_y, bias = self._level.error
        dz, dvz, sink = self._upright.error
        self._level.error, self._upright.error = [0.0] * 7, [0.0] * 3
        # The correction holds for the middle of its own cycle: carry it to this one, and to the present.
        rest = 0.5 * span + self.latency
        shift = (dx + dvx * span, dy + dvy * span, dz + dvz * span)
        x, y, z = self.p
        self.p = (x + shift[0] + dvx * rest, y + shift[1] + dvy * rest, z + shift[2] + dvz * rest)
        vx, vy, vz = self.v
        dvz += sink * span
        self.v = (vx + dvx, vy + dvy, vz + dvz + sink * rest)
        self.wind = (clamp(self.wind[0] + wind_x, 3.0), clamp(self.wind[1] + wind_y, 3.0))
        self.surge_bias = clamp(self.surge_bias + bias, 0.5)
        self.sink = clamp(self.sink + sink, 5.0)
        positions = (self._positions, self._px, self._py, self._pz)
        velocities = (self._velocities, self._vx, self._vy, self._vz)
        pair = (self._previous, self._latest)
        self._clear_sums()
        self._previous = None
        if self._latest:
            x, y, z = self._latest
            self._latest = (x - shift[0], y - shift[1], z - shift[2])
        self._work = self._filter(span, pair, (positions, shift), (velocities, (dvx, dvy, dvz)))

    def _filter(self, span: float, pair: tuple, positions: tuple, velocities: tuple) -> "Iterator[None]":
        """One cycle of the filter. Each `yield` ends a tick's share; there are fewer than `_CYCLE`."""
        level, upright = self._level, self._upright
        self._learn_noise(*pair)
        level.couple(_X, _VX, span)
        level.couple(_Y, _VY, span)
        upright.couple(0, 1, span)
        yield
        if self.flying:
            yield from self._spread_in_flight(span)
        else:
            for P, state in ((level.P, _VX), (level.P, _VY), (upright.P, 1)):
                P[state][state] += _CARRIED * span
        for order, ((count, x, y, z), (dx, dy, dz)) in enumerate((positions, velocities)):
            if not count:
                continue
            if order:
                late, (ax, ay, az) = self.latency, self._a
                dx, dy, dz = dx - ax * late, dy - ay * late, dz - az * late
            variance = self.velocity_variance / count if order else self.variance / count + _NOISE_FLOOR
            upright.measure(order, z / count - dz, variance)
            yield
            level.measure(_X + 2 * order, x / count - dx, variance)
            yield
            level.measure(_Y + 2 * order, y / count - dy, variance)
            yield
        self.doubt = sqrt(0.5 * (level.P[_X][_X] + level.P[_Y][_Y]))

    def _spread_in_flight(self, span: float) -> "Iterator[None]":
        """Propagate the covariance through the model's dependence on wind and bias, and add its doubt."""
        level, upright = self._level, self._upright
        c, s, keel, drag_u, drag_v, across = self._slopes
        along = self._effort_along
        per_x, per_y = span / self._model.mass[0], span / self._model.mass[1]
        # ∂(ahead, across)/∂(wind north, wind east), times the span
        ahead_n, ahead_e = (drag_u * c + keel * s) * per_x, (drag_u * s - keel * c) * per_x
        across_n, across_e = (-keel * c - drag_v * s) * per_y, (drag_v * c - keel * s) * per_y
        for state, to_ahead, to_across in ((_VX, c, -s), (_VY, s, c)):
            yield
            level.couple(state, _WIND_X, to_ahead * ahead_n + to_across * across_n)
            level.couple(state, _WIND_Y, to_ahead * ahead_e + to_across * across_e)
            level.couple(state, _SURGE_BIAS, to_ahead * span)
        yield
        upright.couple(1, 2, span)
        doubt_ahead = (self.wander + _MODEL_ERROR * along * along) * span
        doubt_across = (self.wander + _MODEL_ERROR * across * across) * span
        P = level.P
        P[_VX][_VX] += c * c * doubt_ahead + s * s * doubt_across
        P[_VY][_VY] += s * s * doubt_ahead + c * c * doubt_across
        P[_VY][_VX] = P[_VX][_VY] = P[_VX][_VY] + c * s * (doubt_ahead - doubt_across)
        P[_WIND_X][_WIND_X] += self.wind_wander * span
        P[_WIND_Y][_WIND_Y] += self.wind_wander * span
        P[_SURGE_BIAS][_SURGE_BIAS] += 0.002 * doubt_ahead
        doubt_down = (self.wander + _MODEL_ERROR * self._a[2] * self._a[2]) * span
        upright.P[1][1] += doubt_down
        upright.P[2][2] += 0.05 * doubt_down
        yield

    def _learn_noise(self, previous: "tuple | None", latest: tuple) -> None:
        """Two residuals in a row differ by noise alone: by twice its variance, on each of three axes."""
        if previous:
            x, y, z = latest[0] - previous[0], latest[1] - previous[1], latest[2] - previous[2]
            self._pairs = min(self._pairs + 1, 30)
            self.variance += ((x * x + y * y + z * z) / 6.0 - self.variance) / self._pairs

    def move_to(self, x: float, y: float, z: float) -> None:
        """The airship is really elsewhere. Keep its velocity and what is known of the air."""
        self.p = (x, y, z)
        for kalman, state in ((self._level, _X), (self._level, _Y), (self._upright, 0)):
            kalman.forget(state, 0.3)
        for kalman, state in ((self._level, _VX), (self._level, _VY), (self._upright, 1)):
            kalman.forget(state, 0.3)
        self._clear_sums()
        self._latest = self._previous = None
        self._work = iter(())
