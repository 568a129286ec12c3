"""The `tracking` controller: the paper's law, aimed at a point that guidance leads ahead of the airship."""

from math import cos, sin, sqrt

from blimpcore.compat import micropython
from blimpcore.control.guidance import Guidance
from blimpcore.control.level_law import LevelLaw
from blimpcore.estimator.filters import SEEN_US
from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.control.target import Target
    from blimpcore.estimator import Estimator

_DELTA = 1e-4  # of ke
_LEASH = 0.4  # rad by which the point may run ahead of the heading
_SURGE_SHARE = 0.25  # of the engines' authority that the law may spend on speed
_LAYER = 0.2  # ke at which the law reaches half of its most


def lead_delta(length: float) -> "tuple[float, float, float]":
    """The law's δ: the point is led by a third of the hull's length, and the hull hangs level."""
    return (length / 3.0, _DELTA, 0.0)


class TrackingController:
    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._guidance = Guidance(params, model)
        self._approach = params["TRK_APPROACH"]
        self._turn_accel, self._turn_follow = params["TRK_TURN_ACCEL"], params["TRK_TURN_BW"]
        self._smoothing = params["TRK_SMOOTHING"]
        self._lead = lead = lead_delta(model.length)[0]
        mass_x, _, mass_z, roll_inertia, pitch_inertia, inertia = model.mass
        yaw, height, surge = params["TRK_YAW_BW"], params["TRK_HEIGHT_BW"], params["TRK_SURGE_BW"]
        self._height_gain = 0.5 * height

        # Inside its boundary layer the law is a spring and a damper, here of the bandwidths asked for.
        k, most_surge = 2.0 * yaw, _SURGE_SHARE * model.authority[0] + 1e-6
        spring = 2.0 * _LAYER
        self._gain = (most_surge, spring * mass_z * (lead * height) ** 2, spring * inertia * yaw * yaw)
        self.law = LevelLaw(
            k=(1e-3, k),
            delta=(lead, _DELTA),
            layer=(most_surge / (mass_x * surge), k * _LAYER),
            gain=self._gain,
        )
        # The law damps only towards the point; the rest is damped here.
        self._heave_damping = mass_z * height * max(0.0, 1.8 - height / k)
        self._turn_damping = 1.2 * inertia * yaw
        late = model.lag + 0.04
        self._swings = [
            _swing_damper(params["TRK_SWING_DAMP"], model.stiffness, swing_inertia, late)
            for swing_inertia in (roll_inertia, pitch_inertia)
        ]

    def reset(self, state: "Estimator") -> None:
        self._guidance.reset()
        self._heading = state.attitude.yaw
        self._turn = self._fx = self._fz = self._nz = 0.0
        # Guidance sets these before they are used.
        self._aside = self._below = self._u = self._w = self._yaw_damping = 0.0
        self._feed_x = self._feed_z = self._feed_yaw = self._nx = self._ny = 0.0

    def aux_error(self) -> "tuple[float, float, float]":
        return (self.law.pe, self.law.ke, 0.0)

    @micropython.native
    def wrench(self, state: "Estimator", target: "Target", dt: float) -> "Sequence[float]":
        # Between two turns of guidance, the point drifts by the airship's motion relative to it.
        rate = state.attitude.yaw_rate - self._turn
        self._aside = aside = self._aside - rate * self._lead * dt
        self._below = below = self._below - self._w * dt
        fx, fz, nz = self.law.wrench(self._lead, aside, below, self._u, self._w, rate)

        share = dt / (self._smoothing + dt)
        self._fx = fx = self._fx + share * (fx + self._feed_x - self._fx)
        self._fz = fz = self._fz + share * (fz + self._feed_z - self._fz)
        self._nz = nz = self._nz + share * (nz + self._feed_yaw - self._yaw_damping * rate - self._nz)
        return (fx, 0.0, fz, self._nx, self._ny, nz)

    def guide(self, state: "Estimator", target: "Target", dt: float) -> None:
        """Move the law's target, and find the forces that the model needs beside the law's."""
        model, guidance, attitude, motion = self._model, self._guidance, state.attitude, state.motion
        guidance.update(attitude, motion, target)
        self._u = -guidance.speed_gap

        # A heading that the airship can follow: bounded in acceleration, and never far from its own.
        turn_accel = clamp((guidance.turn - self._turn) * self._turn_follow, self._turn_accel)
        self._turn += turn_accel * dt
        ahead = clamp(wrap(self._heading - attitude.yaw), _LEASH)
        self._heading, self._aside = attitude.yaw + ahead + self._turn * dt, self._lead * ahead

        # A height near its own, too. What is left of a large error becomes a steady climb.
        error, sinking = target.p[2] - motion.p[2], motion.v[2]
        near = clamp(error, 0.15 * self._lead)
        sink = target.v[2] + clamp(self._height_gain * (error - near), self._approach)
        self._below, self._w = near, sinking - sink

        lift = model.mass[2] * (target.a[2] - motion.sink) + model.drag(2, sinking)
        share, gain = 1.0 / state.filters.strength.value, self._gain
        self.law.gain = (share * gain[0], share * gain[1], share * gain[2])
        self._yaw_damping = share * self._turn_damping
        self._feed_x = share * (guidance.surge - lift * attitude.pitch)
        self._feed_z = share * (lift - self._heave_damping * self._w)
        self._feed_yaw = share * (model.mass[5] * (turn_accel - attitude.yaw_bias) + motion.hull_torque)
        self._nx = self._ny = 0.0
        if state.filters.gap_us < SEEN_US:  # damping a swing that cannot be seen would feed it
            roll, pitch = self._swings
            roll_accel, pitch_accel = attitude.swing_accelerations()
            self._nx = roll[0] * attitude.roll_rate + roll[1] * roll_accel
            self._ny = pitch[0] * attitude.pitch_rate + pitch[1] * pitch_accel


def _swing_damper(ratio: float, stiffness: float, inertia: float, late: float) -> "tuple[float, float]":
    """Gains on rate and acceleration that oppose the swing as it will be once the motors answer."""
    frequency = sqrt(stiffness / inertia)
    damping = -2.0 * ratio * inertia * frequency
    return damping * cos(frequency * late), damping * sin(frequency * late) / frequency
