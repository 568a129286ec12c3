"""Position and velocity, with the wind, heaviness and thrust error that explain them.

The model is integrated all the time. A Kalman filter compares it with the samples' means and corrects it
once a cycle. It works a step at a time, so that no tick is long.
"""

from math import cos, sin, sqrt

from blimpcore.estimator.attitude import Attitude
from blimpcore.estimator.intake import Sum
from blimpcore.estimator.kalman import Kalman
from blimpcore.model import Model, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_STEPS = 12  # of a cycle: one to apply the correction, up to eight to find the next, and a rest
# The level filter's states. The upright filter has height, sink rate and sink bias.
_X, _Y, _VX, _VY, _WIND_X, _WIND_Y, _SURGE_BIAS = range(7)
_NOISE_FLOOR = 0.001**2  # m², however many samples are averaged
_CARRIED = 0.3**2  # (m/s²)²·s of a hand, while the motors are off
_MODEL_ERROR = 0.15**2  # of the modelled acceleration squared, ·s
_WILD_M_S = 2.0  # a measured velocity this far from the estimate is ignored


class Motion:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.latency = self.wander = self.wind_wander = self.velocity_variance = 0.0
        self.flying = False
        self.restart(0.0, 0.0, 0.0)

    def restart(self, x: float, y: float, z: float) -> None:
        self.v = (0.0, 0.0, 0.0)
        self.variance = 0.1**2  # of one position sample on one axis; learnt from the samples
        self.doubt = 0.1  # m, one standard deviation of the level position
        self._pairs = 0
        self._level, self._upright = Kalman(7), Kalman(3)
        self.take_off(self.flying)
        self.move_to(x, y, z)

    def move_to(self, x: float, y: float, z: float) -> None:
        """The airship is here. Keep its velocity, and what is known of the air."""
        self.p = (x, y, z)
        for state in (_X, _Y, _VX, _VY):
            self._level.forget(state, 0.3)
            self._upright.forget(state >> 1, 0.3)
        self.residual = (0.0, 0.0, 0.0)  # of the latest positions
        self._residual_count = self._step = 0
        self._positions, self._velocities = [0, 0.0, 0.0, 0.0], [0, 0.0, 0.0, 0.0]
        self._span = 0.0
        self._work: "Iterator[None]" = iter(())

    def take_off(self, flying: bool) -> None:
        """What a hand or the floor did says nothing of the air, so each flight starts afresh."""
        self.flying = flying
        self._a = self.air = (0.0, 0.0, 0.0)  # air: the airspeed ahead, to the right and down
        self._slopes = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self.wind = (0.0, 0.0)
        self.surge_bias = 0.0  # m/s² along the hull
        self.hull_torque = 0.0  # N·m against the turn: the Munk moment and drag
        self.sink = self._model.heaviness / self._model.mass[2]  # m/s² with no thrust
        for state, deviation in ((_WIND_X, 0.06), (_WIND_Y, 0.06), (_SURGE_BIAS, 0.002)):
            self._level.forget(state, deviation)
        self._upright.forget(2, 0.2)

    def ahead(self, dt: float) -> "tuple[float, float, float]":
        p, v = self.p, self.v
        return (p[0] + v[0] * dt, p[1] + v[1] * dt, p[2] + v[2] * dt)

    def push(self, attitude: Attitude, surge: float, heave: float, dt: float) -> None:
        """Account for the last `dt` under the engines' forces, the drag and the added mass."""
        model, r, half = self._model, attitude.yaw_rate, 0.5 * dt
        mass, linear, quadratic = model.mass, model.linear_drag, model.quadratic_drag
        yaw = attitude.yaw - r * half
        c, s = cos(yaw), sin(yaw)
        vx, vy, w = self.v
        north, east = vx - self.wind[0], vy - self.wind[1]
        u, v = c * north + s * east, c * east - s * north
        # Turning a hull that is heavier across than along deflects it, as a keel would.
        keel = model.keel * r
        form_u, form_v = quadratic[0] * abs(u), quadratic[1] * abs(v)
        drag_u, drag_v = linear[0] + form_u, linear[1] + form_v
        ahead = (surge + attitude.pitch * heave + keel * v - drag_u * u) / mass[0] + self.surge_bias
        across = (keel * u - attitude.roll * heave - drag_v * v) / mass[1]
        down = self.sink + (heave - attitude.pitch * surge - model.drag(2, w)) / mass[2]
        self._a = ax, ay, az = c * ahead - s * across, s * ahead + c * across, down
        self.v = (vx + ax * dt, vy + ay * dt, w + az * dt)
        x, y, z = self.p
        late = half * dt  # position has been advanced with the old velocity
        self.p = (x + ax * late, y + ay * late, z + az * late)
        self.air = (u + v * r * half + ahead * dt, v - u * r * half + across * dt, w)
        self.hull_torque = model.keel * u * v + model.drag(5, r)
        self._slopes = (c, s, keel, drag_u + form_u, drag_v + form_v, ahead, across)

    def compare(self, now: int, attitude: Attitude, positions: Sum, velocities: Sum, dt: float) -> None:
        """Add the samples of the last `dt` to this cycle's residuals.

        A rolling hull sways its centre of mass, which no controller should chase, so that is taken out.
        """
        pivot, c, s = self._model.pivot, attitude.cos_yaw, attitude.sin_yaw
        self._span += dt
        vx, vy, vz = self.v
        count = positions.count
        if count:
            age, share = self.latency + positions.age_us(now) * 1e-6, 1.0 / count
            x, y, z = self.p
            sway = pivot * (attitude.roll - attitude.roll_rate * age)
            x = positions.x * share - x + vx * age - s * sway
            y = positions.y * share - y + vy * age + c * sway
            z = positions.z * share - z + vz * age
            self._learn_noise(x, y, z, count)
            _add(self._positions, count, x, y, z)
        count = velocities.count
        if count:
            age, share, (ax, ay, az) = self.latency + 0.5 * dt, 1.0 / count, self._a
            sway = pivot * (attitude.roll_rate - attitude.swing_accelerations()[0] * age)
            x = velocities.x * share - vx + ax * age - s * sway
            y = velocities.y * share - vy + ay * age + c * sway
            z = velocities.z * share - vz + az * age
            if x * x + y * y + z * z < _WILD_M_S:
                _add(self._velocities, count, x, y, z)
        positions.clear(now)
        velocities.clear(now)

    def _learn_noise(self, x: float, y: float, z: float, count: int) -> None:
        """Two residuals in a row differ by little but their noise."""
        before, (last_x, last_y, last_z) = self._residual_count, self.residual
        self.residual, self._residual_count = (x, y, z), count
        if before:
            x, y, z = x - last_x, y - last_y, z - last_z
            self._pairs += self._pairs < 30
            variance = (x * x + y * y + z * z) * (count * before) / (3 * (count + before))
            self.variance += (variance - self.variance) / self._pairs

    def work(self) -> None:
        """One step of the filter."""
        self._step = (self._step + 1) % _STEPS
        if not self._step:
            self._next_cycle()
            return
        for _ in self._work:
            break

    def _next_cycle(self) -> None:
        """Apply the last cycle's correction, and hand the residuals since then to the filter."""
        span, self._span = self._span, 0.0
        dx, dy, dvx, dvy, wind_x, wind_y, bias = self._level.error
        dz, dvz, sink = self._upright.error
        self._level.error, self._upright.error = [0.0] * 7, [0.0] * 3
        # The correction holds for the middle of its own cycle: carry it to this one's, and to the present.
        dx, dy, dz, dvz = dx + dvx * span, dy + dvy * span, dz + dvz * span, dvz + sink * span
        rest = 0.5 * span + self.latency
        x, y, z = self.p
        self.p = (x + dx + dvx * rest, y + dy + dvy * rest, z + dz + dvz * rest)
        x, y, z = self.residual
        self.residual = (x - dx - dvx * 0.4 * span, y - dy - dvy * 0.4 * span, z - dz - dvz * 0.4 * span)
        x, y, z = self.v
        self.v = (x + dvx, y + dvy, z + dvz + sink * rest)
        self.wind = (clamp(self.wind[0] + wind_x, 3.0), clamp(self.wind[1] + wind_y, 3.0))
        self.surge_bias = clamp(self.surge_bias + bias, 0.5)
        self.sink = clamp(self.sink + sink, 5.0)
        positions, velocities = _mean(self._positions, dx, dy, dz), _mean(self._velocities, dvx, dvy, dvz)
        self._work = self._filter(span, positions, velocities)

    def _filter(self, span: float, positions: "tuple | None", velocities: "tuple | None") -> "Iterator[None]":
        """One cycle of the filter. Each `yield` ends a step."""
        level, upright = self._level, self._upright
        level.couple(_X, _VX, span)
        level.couple(_Y, _VY, span)
        upright.couple(0, 1, span)
        yield
        if self.flying:
            for state in (_VX, _VY):
                self._couple_to_the_air(state, span)
                yield
            upright.couple(1, 2, span)
        self._add_doubt(span)
        measured = []
        if positions:
            measured.append((0, positions, self.variance / positions[0] + _NOISE_FLOOR))
        if velocities:
            measured.append((1, velocities, self.velocity_variance / velocities[0]))
        for order, mean, variance in measured:
            upright.measure(order, mean[3], variance)
        for order, mean, variance in measured:
            for axis in (0, 1):
                yield
                level.measure(2 * order + axis, mean[1 + axis], variance)
        self.doubt = sqrt(0.5 * (level.P[_X][_X] + level.P[_Y][_Y]))

    def _couple_to_the_air(self, state: int, span: float) -> None:
        """Propagate the covariance through one velocity's dependence on the wind and the bias."""
        c, s, keel, drag_u, drag_v, _, _ = self._slopes
        to_ahead, to_across = (c * span, -s * span) if state == _VX else (s * span, c * span)
        self._level.couple(state, _SURGE_BIAS, to_ahead)
        to_ahead, to_across = to_ahead / self._model.mass[0], to_across / self._model.mass[1]
        by_u, by_v = to_ahead * drag_u - to_across * keel, to_across * drag_v - to_ahead * keel
        self._level.couple(state, _WIND_X, by_u * c - by_v * s)
        self._level.couple(state, _WIND_Y, by_u * s + by_v * c)

    def _add_doubt(self, span: float) -> None:
        P, upright = self._level.P, self._upright.P
        if not self.flying:
            for rows, state in ((P, _VX), (P, _VY), (upright, 1)):
                rows[state][state] += _CARRIED * span
            return
        c, s, _, _, _, ahead, across = self._slopes
        ahead = (self.wander + _MODEL_ERROR * ahead * ahead) * span
        across = (self.wander + _MODEL_ERROR * across * across) * span
        down = (self.wander + _MODEL_ERROR * self._a[2] * self._a[2]) * span
        north = across + c * c * (ahead - across)
        P[_VX][_VX] += north
        P[_VY][_VY] += ahead + across - north
        P[_VY][_VX] = P[_VX][_VY] = P[_VX][_VY] + c * s * (ahead - across)
        P[_WIND_X][_WIND_X] += self.wind_wander * span
        P[_WIND_Y][_WIND_Y] += self.wind_wander * span
        P[_SURGE_BIAS][_SURGE_BIAS] += 0.002 * ahead
        upright[1][1] += down
        upright[2][2] += 0.004 * down


def _add(total: list, count: int, x: float, y: float, z: float) -> None:
    total[0] += count
    total[1] += x * count
    total[2] += y * count
    total[3] += z * count


def _mean(total: list, x: float, y: float, z: float) -> "tuple | None":
    """Empty `total` into (count, mean less the given vector)."""
    count = total[0]
    if not count:
        return None
    mean = (count, total[1] / count - x, total[2] / count - y, total[3] / count - z)
    total[:] = (0, 0.0, 0.0, 0.0)
    return mean
