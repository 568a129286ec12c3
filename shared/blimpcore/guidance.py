"""Steer an airship with no side thrust onto its reference.

Sideways, an airship has three helpers: turning deflects it through its added mass, sideslip drags it,
and once the nose has come round the engines push it. Guidance asks for the turn that does most with all three.
"""

from math import atan2, sqrt

from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpcore.estimator import Estimator
    from blimpcore.target import Target


class Guidance:
    """After `update`: `turn` (rad/s), `speed_gap` (m/s to gain along the hull) and `surge` (N that the model needs)."""

    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._position_gain = params["TRK_POSITION"]
        self._velocity_gain = params["TRK_VELOCITY"]
        self._approach = params["TRK_APPROACH"]
        self._horizon = params["TRK_HORIZON"]
        self._most_turn = params["TRK_TURN_MAX"]
        self._calm = (params["TRK_CALM"] * model.mass[1]) ** 2
        self._tolerance = params["TRK_TOLERANCE"]
        self._nose_first = params["TRK_NOSE_FIRST"]
        self.reset()

    def reset(self) -> None:
        self.turn = self.speed_gap = self.surge = 0.0
        self._forward = True

    def update(self, state: "Estimator", target: "Target") -> None:
        model, attitude, motion = self._model, state.attitude, state.motion
        c, s = attitude.cos_yaw, attitude.sin_yaw
        mass_x, mass_y = model.mass[0], model.mass[1]
        u, v, _ = motion.air

        # The velocity that closes the error, at no more than the approach speed.
        north, east = target.p[0] - state.p[0], target.p[1] - state.p[1]
        distance = sqrt(north * north + east * east)
        gain = min(self._position_gain, self._approach / (distance + 1e-6))
        gap_north = target.v[0] + gain * north - state.v[0]
        gap_east = target.v[1] + gain * east - state.v[1]
        self.speed_gap = c * gap_north + s * gap_east

        # The acceleration wanted, along and across the hull.
        feed_ahead, feed_across = c * target.a[0] + s * target.a[1], c * target.a[1] - s * target.a[0]
        ahead = feed_ahead + self._velocity_gain * self.speed_gap
        across = feed_across + self._velocity_gain * (c * gap_east - s * gap_north)
        keel = mass_y - mass_x
        self.surge = (
            mass_x * (feed_ahead - motion.surge_bias) + model.drag(0, u) - keel * v * attitude.yaw_rate
        )

        # The side force that is missing, and how much of it a turn of 1 rad/s supplies within the horizon.
        missing = mass_y * across + model.drag(1, v)
        slip_slope = model.linear_drag[1] + 2.0 * model.quadratic_drag[1] * abs(v)
        leverage = keel * u + self._horizon * (mass_y * ahead + slip_slope * u)

        # With the force needed abeam there is no leverage until the nose has come round: commit to a side.
        slack = mass_y * self._velocity_gain * gain * (self._tolerance + 0.3 * sqrt(motion.variance))
        abeam = self._horizon * max(0.0, abs(missing) - slack)
        if leverage * leverage > 0.1 * abeam * abeam:
            self._forward = leverage > 0.0
        leverage = sqrt(leverage * leverage + abeam * abeam)
        if not self._forward:
            leverage = -leverage

        # Least squares between closing the side force and turning as the reference would like.
        liked = self._liked_turn(state, target)
        turn = (missing * leverage + self._calm * liked) / (leverage * leverage + self._calm)
        self.turn = clamp(turn, self._most_turn)

    def _liked_turn(self, state: "Estimator", target: "Target") -> float:
        """Towards the heading asked for, if any."""
        if target.yaw is None:
            return 0.0
        return clamp(wrap(target.yaw - state.attitude.yaw) / self._horizon, self._most_turn)
