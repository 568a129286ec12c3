"""The `tracking` controller: the paper's law, aimed at a point that guidance leads ahead of the airship."""

from math import cos, sin, sqrt

from blimpcore.estimator.filters import GUIDANCE_PHASE, ROUND
from blimpcore.guidance import Guidance
from blimpcore.level_law import LevelLaw
from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.estimator import Estimator
    from blimpcore.target import Target

_ROUND_S = 0.01 * ROUND
_DELTA = 1e-4  # of ke
_LEASH = 0.4  # rad by which the point may run ahead of the heading
_SURGE_SHARE = 0.25  # of the engines' authority that the law may spend on speed
_LAYER = 0.2  # ke at which the law reaches half of its most
_SEEN_US = 150_000  # damping a swing that is sampled more slowly than this would feed it


def lead_delta(length: float) -> "tuple[float, float, float]":
    """The law's δ: the point is led by a third of the hull's length, and the hull hangs level."""
    return (length / 3.0, _DELTA, 0.0)


class TrackingController:
    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._guidance = Guidance(params, model)
        self._approach = params["TRK_APPROACH"]
        self._turn_accel, self._turn_follow = params["TRK_TURN_ACCEL"], params["TRK_TURN_BW"]
        self._share = 0.01 / (params["TRK_SMOOTHING"] + 0.01)
        self._lead = lead = lead_delta(model.length)[0]
        mass_x, _, mass_z, roll_inertia, pitch_inertia, inertia = model.mass
        yaw, height, surge = params["TRK_YAW_BW"], params["TRK_HEIGHT_BW"], params["TRK_SURGE_BW"]
        self._height_gain = 0.5 * height

        # Inside its boundary layer the law is a spring and a damper. These gains give each axis its bandwidth.
        k, most_surge = 2.0 * yaw, _SURGE_SHARE * model.authority[0] + 1e-6
        self.law = LevelLaw(
            k=(1e-3, k),
            delta=(lead, _DELTA),
            layer=(most_surge / (mass_x * surge), k * _LAYER),
            gain=(
                most_surge,
                2.0 * _LAYER * mass_z * (lead * height) ** 2,
                2.0 * _LAYER * inertia * yaw * yaw,
            ),
        )
        # The law damps only towards the point; the rest is damped here.
        self._heave_damping = mass_z * height * max(0.0, 1.8 - height / k)
        self._yaw_damping = 1.2 * inertia * yaw
        late = model.lag + 0.5 * _ROUND_S
        self._swings = [
            _swing_damper(params["TRK_SWING_DAMP"], model.stiffness, swing_inertia, late)
            for swing_inertia in (roll_inertia, pitch_inertia)
        ]

    def reset(self, state: "Estimator") -> None:
        self._guidance.reset()
        self._heading = state.attitude.yaw
        self._turn = self._fx = self._fz = self._nz = 0.0
        self._fresh = True

    def aux_error(self) -> "tuple[float, float, float]":
        return (self.law.pe, self.law.ke, 0.0)

    def wrench(self, state: "Estimator", target: "Target", dt: float) -> "Sequence[float]":
        attitude, motion = state.attitude, state.motion
        if state.filters.phase == GUIDANCE_PHASE or self._fresh:
            self._guide(state, target)
        self._heading += self._turn * dt
        ahead = self._heading - attitude.yaw
        if not -1.0 < ahead < 1.0:
            ahead = wrap(ahead)
        rate = attitude.yaw_rate - self._turn
        lead = self._lead
        fx, fz, nz = self.law.wrench(lead, lead * ahead, self._height - motion.p[2], self._u, self._w, rate)
        self._height += self._height_step

        share = self._share
        self._fx = fx = self._fx + share * (fx + self._feed_x - self._fx)
        self._fz = fz = self._fz + share * (fz + self._feed_z - self._fz)
        self._nz = nz = self._nz + share * (nz + self._feed_yaw - self._yaw_damping * rate - self._nz)
        return (fx, 0.0, fz, self._nx, self._ny, nz)

    def _guide(self, state: "Estimator", target: "Target") -> None:
        """Move the law's target, and find the forces that the model needs beside the law's."""
        model, guidance, attitude, motion = self._model, self._guidance, state.attitude, state.motion
        self._fresh = False
        guidance.update(attitude, motion, target)
        self._u = -guidance.speed_gap

        # A heading that the airship can follow: bounded in acceleration, and never far from its own.
        turn_accel = clamp((guidance.turn - self._turn) * self._turn_follow, self._turn_accel)
        self._turn += turn_accel * _ROUND_S
        self._heading = attitude.yaw + clamp(wrap(self._heading - attitude.yaw), _LEASH)

        # A height near its own, too. What is left of a large error becomes a steady climb.
        z, sinking = motion.p[2], motion.v[2]
        error = target.p[2] - z
        near = clamp(error, 0.15 * self._lead)
        sink = target.v[2] + clamp(self._height_gain * (error - near), self._approach)
        self._height, self._height_step, self._w = z + near, 0.01 * sink, sinking - sink

        lift = model.mass[2] * (target.a[2] - motion.sink) + model.drag(2, sinking)
        self._feed_x = guidance.surge - lift * attitude.pitch
        self._feed_z = lift - self._heave_damping * self._w
        self._feed_yaw = model.mass[5] * (turn_accel - attitude.yaw_bias) + motion.hull_torque
        self._nx = self._ny = 0.0
        if state.filters.gap_us < _SEEN_US:
            roll, pitch = self._swings
            roll_accel, pitch_accel = attitude.swing_accelerations()
            self._nx = roll[0] * attitude.roll_rate + roll[1] * roll_accel
            self._ny = pitch[0] * attitude.pitch_rate + pitch[1] * pitch_accel


def _swing_damper(ratio: float, stiffness: float, inertia: float, late: float) -> "tuple[float, float]":
    """Gains on rate and acceleration that oppose the swing as it will be once the motors answer."""
    frequency = sqrt(stiffness / inertia)
    damping = -2.0 * ratio * inertia * frequency
    return damping * cos(frequency * late), damping * sin(frequency * late) / frequency
