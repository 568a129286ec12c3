"""The `pid` controller: the cascaded PID that most blimp projects fly, as a baseline.

    position -> velocity -> acceleration -> Fx, and a heading
    heading  -> turn rate -> Nz
    height   -> climb rate -> Fz

Gains are rates in 1/s, multiplied by the model's inertia, and speeds are in hull lengths a second, so
one set is a fair start for any airship. It shares the estimator and the mixer with the other controllers.
"""

from math import atan2, sqrt

from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.control.target import Target
    from blimpcore.estimator import Estimator

_SHARE = 0.8  # of an axis's authority that its loop may ask for
_BRAKING_TURN = 0.4  # of the top turn rate, at which the position loop gives up half its gain
_SEEN_US = 150_000  # Damping a swing that is sampled more slowly than this would feed it.


class _RateLoop:
    """A PI loop from a speed error to a force. The integral stops while it would deepen saturation."""

    def __init__(self, mass: float, gain: float, reset_rate: float, authority: float) -> None:
        self._proportional = mass * gain
        self._integrating = mass * gain * reset_rate
        self._limit = _SHARE * authority
        self.integral = 0.0

    def force(self, error: float, feed: float, dt: float) -> float:
        wanted = feed + self._proportional * error + self.integral
        if abs(wanted) < self._limit or wanted * error < 0.0:
            self.integral += self._integrating * error * dt
        return clamp(wanted, self._limit)


class PidController:
    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        mass, most = model.mass, model.authority
        self._position, self._course = params["PID_POSITION"], params["PID_COURSE"]
        self._heading, self._height = params["PID_HEADING"], params["PID_HEIGHT"]
        self._most_turn = params["PID_TURN_MAX"]
        self._smoothing = params["PID_SMOOTHING"]
        self._slip_time, self._drift_rate = params["PID_SLIP_TIME"], params["PID_COURSE_I"]
        self._approach = params["PID_APPROACH"] * model.length
        self._calm = (params["PID_CALM"] * model.length) ** 2
        self._astern = (params["PID_ASTERN"] * model.length) ** 2
        self._surge = _RateLoop(mass[0], params["PID_SURGE"], params["PID_SURGE_I"], most[0])
        self._climb = _RateLoop(mass[2], params["PID_CLIMB"], params["PID_CLIMB_I"], most[2])
        self._turn = _RateLoop(mass[5], params["PID_TURN"], params["PID_TURN_I"], most[5])
        self._swing = [2.0 * params["PID_SWING_DAMP"] * sqrt(model.stiffness * mass[axis]) for axis in (3, 4)]

    def reset(self, state: "Estimator") -> None:
        self._surge.integral = self._turn.integral = 0.0
        self._climb.integral = -self._model.heaviness
        self._drift = 0.0
        self._fx, self._fz, self._nz = 0.0, -self._model.heaviness, 0.0

    def wrench(self, state: "Estimator", target: "Target", dt: float) -> "Sequence[float]":
        fx, fz, nx, ny, turn = self._wanted
        nz = self._turn.force(turn - state.attitude.yaw_rate, 0.0, dt)
        share = dt / (self._smoothing + dt)
        self._fx += share * (fx - self._fx)
        self._fz += share * (fz - self._fz)
        self._nz += share * (nz - self._nz)
        return (self._fx, 0.0, self._fz, nx, ny, self._nz)

    def guide(self, state: "Estimator", target: "Target", dt: float) -> None:
        """All but the turn-rate loop. They run as often as `tracking`'s guidance, to fit the tick."""
        model, attitude = self._model, state.attitude
        c, s, p, v = attitude.cos_yaw, attitude.sin_yaw, state.motion.p, state.motion.v

        # Position loops: the velocity that closes the error, at no more than the approach speed.
        north, east = target.p[0] - p[0], target.p[1] - p[1]
        gain = min(self._position, self._approach / (sqrt(north * north + east * east) + 1e-6))
        # Pulling towards the reference while the nose swings round would feed an orbit.
        swing = attitude.yaw_rate / (_BRAKING_TURN * self._most_turn)
        gain /= 1.0 + swing * swing
        gap_north = target.v[0] + gain * north - v[0]
        gap_east = target.v[1] + gain * east - v[1]
        sink = target.v[2] + clamp(self._height * (target.p[2] - p[2]), self._approach)
        turn = self._turn_rate(state, target, gap_north, gap_east, dt)

        # Rate loops.
        ahead = model.mass[0] * (c * target.a[0] + s * target.a[1])
        fx = self._surge.force(c * gap_north + s * gap_east, ahead, dt)
        fz = self._climb.force(sink - v[2], model.mass[2] * target.a[2], dt)
        nx = ny = 0.0
        if state.filters.gap_us < _SEEN_US:
            nx, ny = -self._swing[0] * attitude.roll_rate, -self._swing[1] * attitude.pitch_rate
        self._wanted = (fx - fz * attitude.pitch, fz, nx, ny, turn)

    def _turn_rate(
        self, state: "Estimator", target: "Target", gap_north: float, gap_east: float, dt: float
    ) -> float:
        """Point along the reference's path through the air, leaning towards the velocity that is missing."""
        c, s = state.attitude.cos_yaw, state.attitude.sin_yaw
        wind = state.motion.wind
        air_north, air_east = target.v[0] - wind[0], target.v[1] - wind[1]
        airspeed_squared = air_north * air_north + air_east * air_east
        aim_north = air_north + self._course * gap_north + self._slip_time * target.a[0]
        aim_east = air_east + self._course * gap_east + self._slip_time * target.a[1]
        ahead, across = c * aim_north + s * aim_east, c * aim_east - s * aim_north

        if airspeed_squared > self._astern:
            # The integral finds the sideslip that a steady turn or an unknown wind needs.
            gap_across = c * gap_east - s * gap_north
            self._drift += self._course * self._drift_rate * gap_across * dt
            self._drift = clamp(self._drift, 0.5 * sqrt(airspeed_squared))
            across += self._drift
        else:
            # Near rest, backing up is better than turning about.
            self._drift = 0.0
            if ahead < 0.0:
                ahead, across = -ahead, -across

        # An aim that is little more than noise gives way to the heading asked for, if any.
        size = ahead * ahead + across * across
        trust = size / (size + self._calm)
        error = trust * atan2(across, ahead)
        if target.yaw is not None:
            error += (1.0 - trust) * wrap(target.yaw - state.attitude.yaw)
        bend = (air_north * target.a[1] - air_east * target.a[0]) / (airspeed_squared + self._calm)
        return clamp(self._heading * error + bend, self._most_turn)
