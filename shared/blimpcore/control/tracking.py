"""The `tracking` controller: the paper's law on guidance's leash, and the forces that it leaves out."""

from math import atan2, cos, sin, sqrt

from blimpcore.compat import const
from blimpcore.control.guidance import Guidance
from blimpcore.control.level_law import Channel
from blimpcore.estimator.filters import SEEN_US
from blimpcore.model import Model, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.control.target import Target
    from blimpcore.estimator import Estimator

# From a swing's measurement to the torque that damps it, beside the motors' lag: a held command and a servo.
_SWING_LATE_S = const(0.12)
_SMOOTHING_S_PER_M = const(9.0)  # of doubt: a coarse estimate moves in steps, which servos should not copy
# of the length: with less, damping a swing by level force would shove the hull about
_SHORTEST_LEVER = const(0.06)
_DAMPING_SHARE = const(0.5)
# of the damping in roll, for that in pitch: each change of a shaft's level force rolls the hull as it turns
_ON_A_SHAFT = const(0.2)


class TrackingController:
    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._guidance = Guidance(params, model)
        most = [force / mass for force, mass in zip(model.authority, model.mass)]
        level, height = params["TRK_SURGE_BW"], params["TRK_HEIGHT_BW"]
        self._approach, self._smoothing = params["TRK_APPROACH"], params["TRK_SMOOTHING"]
        self._surge, self._sway = Channel(level, most[0]), Channel(level, most[1])
        self._heave, self._height_gain = Channel(2.0 * height, most[2]), 0.5 * height  # critically damped
        self._yaw = Channel(params["TRK_TURN_BW"], params["TRK_TURN_ACCEL"])
        self._dampers = _damper(params, model, 3) + _damper(params, model, 4)

    def reset(self, state: "Estimator") -> None:
        self._guidance.reset()
        self._fx = self._fy = self._nz = 0.0
        self._fz = -state.heaviness

    def aux_error(self) -> "tuple[float, float, float]":
        """pe and ke in the level plane, where ke is that of the nearer end."""
        ahead, across = self._guidance.sight
        pe = sqrt(ahead * ahead + across * across)
        return (pe, sqrt(abs(1.0 - abs(ahead) / pe)) if pe else 0.0, 0.0)

    def wrench(self, state: "Estimator", target: "Target", dt: float) -> "Sequence[float]":
        attitude, guidance = state.attitude, self._guidance
        (x, y, _), (vx, vy, _), (north, east, _), (speed_north, speed_east, _) = (
            state.motion.p, state.motion.v, target.p, target.v,
        )  # fmt: skip
        c, s, pull = attitude.cos_yaw, attitude.sin_yaw, guidance.pull
        feed_x, feed_y, feed_z, feed_yaw, damp_x, damp_y, nx, ny = self._held
        mass, grip = state.filters.mass, guidance.grip
        share = dt / (self._lag + dt)

        north, east = pull * (north - x) + speed_north - vx, pull * (east - y) + speed_east - vy
        force = mass[0] * (feed_x + self._surge.push(grip * (c * north + s * east + guidance.slack)))
        self._fx = fx = self._fx + share * (force - self._fx)
        if self._model.sways:
            force = mass[1] * (feed_y + self._sway.push(grip * (c * east - s * north)))
            self._fy += share * (force - self._fy)
            damp_y += self._fy
        self._fz = fz = self._fz + share * (feed_z - self._fz)
        force = mass[3] * (feed_yaw + self._yaw.push(guidance.turn - attitude.yaw_rate))
        self._nz = nz = self._nz + share * (force - self._nz)
        return (fx + damp_x, damp_y, fz, nx, ny, nz)

    def guide(self, state: "Estimator", target: "Target", dt: float) -> None:
        model, attitude, motion = self._model, state.attitude, state.motion
        self._guidance.update(attitude, motion, target, dt)
        self._lag = self._smoothing + _SMOOTHING_S_PER_M * motion.doubt
        c, s, sinking = attitude.cos_yaw, attitude.sin_yaw, motion.v[2]
        north, east = target.a[0] - motion.unexplained[0], target.a[1] - motion.unexplained[1]
        feed_x, feed_y = c * north + s * east - motion.air_ahead, c * east - s * north - motion.air_across
        sink = target.v[2] + clamp(
            self._guidance.trust * self._height_gain * (target.p[2] - motion.p[2]), self._approach
        )
        feed_z = target.a[2] - motion.sink + model.drag(2, sinking) / model.mass[2]
        feed_z += self._heave.push(self._guidance.trust * (sink - sinking))
        roll = pitch = 0.0
        roll_rate, roll_accel, by_roll, by_sway, pitch_rate, pitch_accel, by_pitch, by_surge = self._dampers
        if state.filters.gap_us < SEEN_US:  # damping a swing that cannot be seen would feed it
            roll = roll_rate * attitude.roll_rate + roll_accel * attitude.roll_accel
            pitch = pitch_rate * attitude.pitch_rate + pitch_accel * attitude.pitch_accel
        # A force that the engines could give only one way would drive the airship off.
        surge = clamp(by_surge * pitch, _DAMPING_SHARE * min(model.forward[0], model.backward[0]))
        dampers = (surge, by_sway * roll, by_roll * roll, by_pitch * pitch)
        self._held = (
            feed_x,
            feed_y,
            state.filters.mass[2] * feed_z,
            -attitude.yaw_bias - attitude.munk,
        ) + dampers


def _damper(params: dict, model: Model, axis: int) -> "tuple[float, float, float, float]":
    """Gains on rate and acceleration that oppose a swing as it will be once the motors answer.

    Then the shares of that torque to ask for as such, and as a level force below the hull.
    """
    inertia, lever = model.mass[axis], model.lever[axis - 3]
    frequency = sqrt(model.stiffness / inertia)
    lead, shares = frequency * (model.lag + _SWING_LATE_S), (1.0, 0.0)
    damping = -2.0 * params["TRK_SWING_DAMP"] * inertia * frequency
    if axis not in model.served:
        pushes = (axis == 4 or model.sways) and abs(lever) > _SHORTEST_LEVER * model.length
        shares = (0.0, 1.0 / lever if pushes else 0.0)
        # The law answers the speed that such a force gives, which brings the force forward and weakens it.
        gain = params["TRK_SURGE_BW"] / frequency
        early, kept = gain * cos(lead), 1.0 - gain * sin(lead)
        lead -= atan2(early, kept)
        damping *= max(1.0, sqrt(early * early + kept * kept)) * (_ON_A_SHAFT if model.twisted else 1.0)
    return (damping * cos(lead), damping * sin(lead) / frequency) + shares
