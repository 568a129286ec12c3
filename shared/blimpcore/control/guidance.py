"""Where to point a hull that has no side thrust.

The hull follows its reference as if on a short leash, the paper's δ, with whichever end is nearer pointing at
it. A push from the side then swings the hull round until its engines face the push. The leash is only as long
as the air demands: it shrinks to nothing when no steering is needed. docs/tracking.md has the formulas.
"""

from math import atan2, pi, sqrt

from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpcore.control.target import Target
    from blimpcore.estimator.attitude import Attitude
    from blimpcore.estimator.motion import Motion

# The share of `position` with which an error across the hull is closed: by turning, which is slow.
_ACROSS = 0.2
# The shortest lever is _CALM_S at the speed `calm`, plus _UNDER_WAY_S at the reference's speed.
_CALM_S, _UNDER_WAY_S = 2.0, 0.45
# The leash is half out when steering has averaged this many rad/s, over about this long.
_BUSY_RAD_S, _MEMORY_S = 0.05, 22.0
_NOSE_BIAS = 0.9  # of the leash: other things being equal, the nose leads
# In a turn, surge drains the speed across the hull, by a share that grows with the turn, in s/rad.
_DRAIN_S = 0.65
_SPIN_RAD_S = 0.7  # at this rate of turn the pull is halved: it would hold the hull in an orbit
_BLURRED_M = 0.012  # at this doubt of the position, too
_NEAR_M, _FAR_M = 0.01, 0.5  # an error has no direction below the one, and only a direction beyond the other
_SLOWEST_M_S = 0.05  # a slower reference has no course to speak of
# A hull is turned about once its course has been this nearly astern (a cosine) for this long.
_ASTERN, _ASTERN_S, _AHEAD = -0.85, 3.0, 0.7


class Guidance:
    """`update` sets `pull` (the law's k_p, 1/s), `slack` (m/s to add to σ_p) and `turn` (rad/s)."""

    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._position, self._approach = params["TRK_POSITION"], params["TRK_APPROACH"]
        self._velocity, self._horizon = params["TRK_VELOCITY"], params["TRK_HORIZON"]
        self._calm, self._tolerance = params["TRK_CALM"], params["TRK_TOLERANCE"]
        self._leash, self._nose_first = params["TRK_LEASH"], params["TRK_NOSE_FIRST"]
        self._most_turn, self._heading = params["TRK_TURN_MAX"], params["TRK_YAW_BW"]
        self.reset()

    def reset(self) -> None:
        self.turn = self.slack = self.pull = self._astern_s = 0.0
        self.sight = (0.0, 0.0)  # the reference, ahead and across
        self._steering = _BUSY_RAD_S
        self._turning_about = False

    def update(self, attitude: "Attitude", motion: "Motion", target: "Target", dt: float) -> None:
        c, s, yaw = attitude.cos_yaw, attitude.sin_yaw, target.yaw
        north, east = target.p[0] - motion.p[0], target.p[1] - motion.p[1]
        distance = sqrt(north * north + east * east) + 1e-6
        self.sight = ahead, across = c * north + s * east, c * east - s * north
        gain = self._position / (1.0 + motion.doubt / _BLURRED_M)
        liked = 0.0 if yaw is None else clamp(self._heading * wrap(yaw - attitude.yaw), self._most_turn)
        if self._model.sways:
            self.turn = liked
        else:
            spin, near = attitude.yaw_rate / _SPIN_RAD_S, min(1.0, _FAR_M / distance)
            gain /= 1.0 + spin * spin
            self._steer(attitude, motion, target, near * ahead, near * across, gain, liked, dt)
            # The course is the reference's, and from afar the way to it.
            share = self._approach / max(distance, 2.0 * _FAR_M)
            north, east = target.v[0] + share * north, target.v[1] + share * east
            self._turn_about(c * north + s * east, c * east - s * north, dt)
        self.pull = min(gain, self._approach / distance)

    def _steer(
        self,
        attitude: "Attitude",
        motion: "Motion",
        target: "Target",
        ahead: float,
        across: float,
        gain: float,
        liked: float,
        dt: float,
    ) -> None:
        """The reference is `ahead` and `across` of the hull."""
        model, c, s, rate = self._model, attitude.cos_yaw, attitude.sin_yaw, attitude.yaw_rate
        (north, east, _), (push_north, push_east, _) = target.v, target.a
        speed = sqrt(north * north + east * east)
        bend = (north * push_east - east * push_north) / (speed * speed + _SLOWEST_M_S * _SLOWEST_M_S)
        north, east = north - motion.v[0], east - motion.v[1]
        gap_ahead, gap_across = c * north + s * east, c * east - s * north

        # δ follows the steering that the air has lately demanded, beyond the turns that were asked for.
        busy = self._steering * self._steering
        busy /= busy + _BUSY_RAD_S * _BUSY_RAD_S
        leash, liked = busy * self._leash, (1.0 - busy) * liked
        self._steering += (abs(rate - bend - liked) - self._steering) * dt / _MEMORY_S

        # The speed across the hull that is missing: now, a horizon on, and to close the error.
        north, east = push_north - motion.unexplained[0], push_east - motion.unexplained[1]
        keel = model.keel * motion.airspeed[0] / model.mass[1]
        short = c * east - s * north - motion.air_across + keel * rate
        closing = _ACROSS * self._position
        missing = gap_across + self._horizon * short + closing * across
        missing -= clamp(missing, (1.0 - busy) * closing * self._tolerance)

        # The lever: how much of that speed a turn of 1 rad/s supplies. Its sign says which end leads.
        lever = ahead + self._horizon * (keel - gap_ahead) + _NOSE_BIAS * leash
        least = _CALM_S * self._calm + _UNDER_WAY_S * speed
        turn = self._velocity * missing / sqrt(lever * lever + least * least)
        self.turn = clamp(turn * lever / (abs(lever) + 0.2 * _NEAR_M) + liked, self._most_turn)

        along = lever / sqrt(lever * lever + across * across + _NEAR_M * _NEAR_M)
        self.slack = -gain * leash * along - _DRAIN_S * rate * gap_across

    def _turn_about(self, ahead: float, across: float, dt: float) -> None:
        """Tail first is as stable as nose first, so a hull that keeps going astern is turned about."""
        speed = sqrt(ahead * ahead + across * across)
        astern = speed > self._nose_first and ahead < _ASTERN * speed
        self._astern_s = self._astern_s + dt if astern else 0.0
        if self._astern_s > _ASTERN_S or self._turning_about:
            self._turning_about = speed > 0.5 * self._nose_first and ahead < _AHEAD * speed
            self.turn = self._most_turn * atan2(across, ahead) / pi
