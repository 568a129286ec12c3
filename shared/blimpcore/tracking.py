"""The `tracking` controller: the paper's law, aimed at a point that guidance leads ahead of the airship."""

from math import cos, sin, sqrt

from blimpcore.guidance import Guidance
from blimpcore.law import SlidingModeLaw
from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpcore.estimator import Estimator
    from blimpcore.target import Target

_GUIDE_EVERY = 4  # ticks
_DELTA = 0.001  # of ke and oe
_LEASH = 0.4  # rad by which the lead may run ahead of the heading
_SURGE_SHARE = 0.25  # of the engines' authority that the law may spend on speed
_LAYER = 0.2  # ke at which the law reaches half of its most


def lead_delta(length: float) -> "tuple[float, float, float]":
    """The law's δ: the point is led by a third of the hull's length."""
    return (length / 3.0, _DELTA, _DELTA)


class TrackingController:
    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._guidance = Guidance(params, model)
        self._approach = params["TRK_APPROACH"]
        self._turn_accel = params["TRK_TURN_ACCEL"]
        self._smoothing = params["TRK_SMOOTHING"]
        self._lead = lead_delta(model.length)[0]
        mass_x, _, mass_z, roll_inertia, pitch_inertia, inertia = model.mass
        yaw, height, surge = params["TRK_YAW_BW"], params["TRK_HEIGHT_BW"], params["TRK_SURGE_BW"]
        self._height_gain = 0.5 * height

        # Inside its boundary layer the law is a spring and a damper. These gains give each axis its bandwidth.
        k, layer = 2.0 * yaw, 2.0 * yaw * _LAYER
        most_surge = _SURGE_SHARE * model.authority[0] + 1e-6
        self.law = SlidingModeLaw(
            k=(self._height_gain, k, k),
            delta=lead_delta(model.length),
            rho=(
                most_surge,
                0.0,
                2.0 * _LAYER * self._lead**2 * mass_z * height * height,
                1e-6,
                1e-6,
                _LAYER * inertia * yaw * yaw,
            ),
            epsilon=None,
            m_hat=1.0,
        )
        self.law.layer = (most_surge / (mass_x * surge), layer, layer)
        # The law damps only towards the point. The rest, and the pendulum, is damped here.
        swing = 2.0 * params["TRK_SWING_DAMP"]
        self._damping = (
            mass_z * height * max(0.0, 1.8 - height / k),
            swing * sqrt(model.stiffness * roll_inertia),
            swing * sqrt(model.stiffness * pitch_inertia),
            inertia * yaw * 1.2,
        )

    def reset(self, state: "Estimator") -> None:
        self._guidance.reset()
        self._heading = state.attitude.yaw
        self._turn = 0.0
        self._ticks = 0
        self._since = 0.0
        self._tau = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def wrench(self, state: "Estimator", target: "Target", dt: float) -> "Sequence[float]":
        if self._ticks:
            x, y, z = self._point
            vx, vy, vz = self._point_v
            self._point = (x + vx * dt, y + vy * dt, z + vz * dt)
        else:
            self._lead_point(state, target, _GUIDE_EVERY * dt)
            self._share = dt / (self._smoothing + dt)
        self._ticks = (self._ticks + 1) % _GUIDE_EVERY

        fx, _, fz, _, _, nz = self.law.wrench(state.p, state.R, state.gamma, self._point, self._point_v)
        feed_x, feed_z, nx, ny, feed_yaw = self._feed
        heave_damping, _, _, yaw_damping = self._damping
        fx += feed_x
        fz += feed_z - heave_damping * state.v[2]
        nz += feed_yaw - yaw_damping * state.attitude.yaw_rate

        share = self._share
        x, _, z, p, q, r = self._tau
        self._tau = tau = (
            x + share * (fx - x),
            0.0,
            z + share * (fz - z),
            p + share * (nx - p),
            q + share * (ny - q),
            r + share * (nz - r),
        )
        return tau

    def _lead_point(self, state: "Estimator", target: "Target", dt: float) -> None:
        """Place the law's target, and find the forces that the model needs beside the law's."""
        model, guidance, attitude, motion = self._model, self._guidance, state.attitude, state.motion
        guidance.update(state, target)

        # A heading that the airship can follow: bounded in acceleration, and never far from its own.
        turn_accel = clamp((guidance.turn - self._turn) * 3.0, self._turn_accel)
        self._turn = turn = self._turn + turn_accel * dt
        heading = attitude.yaw + clamp(wrap(self._heading - attitude.yaw), _LEASH)
        self._heading = heading + turn * dt
        c, s = cos(heading), sin(heading)

        # The point rides on the hull's pitch, so that a trim angle is not taken for a height error.
        lead, (x, y, z), (vx, vy, vz) = self._lead, state.p, state.v
        error = target.p[2] - z
        near = clamp(error, 0.15 * lead)
        sink = target.v[2] + clamp(self._height_gain * (error - near), self._approach)
        self._point = (x + lead * c, y + lead * s, z + near + lead * state.R[6])
        gap, swing = guidance.speed_gap, lead * turn
        self._point_v = (
            vx + gap * c - swing * s,
            vy + gap * s + swing * c,
            sink - lead * attitude.pitch_rate,
        )

        mass_x, mass_y, mass_z, _, _, inertia = model.mass
        heave_damping, roll_damping, pitch_damping, yaw_damping = self._damping
        u, v, _ = motion.air
        lift = mass_z * (target.a[2] - motion.sink) + model.drag(2, vz)
        munk = (mass_y - mass_x) * u * v
        # Damping a swing that is sampled too slowly to be seen would feed it.
        seen = 1.0 if state.gap_us < 150_000 else 0.0
        self._feed = (
            guidance.surge + lift * state.R[6],
            lift + heave_damping * sink,
            -seen * roll_damping * attitude.roll_rate,
            -seen * pitch_damping * attitude.pitch_rate,
            inertia * (turn_accel - attitude.yaw_bias) + munk + model.drag(5, turn) + yaw_damping * turn,
        )
