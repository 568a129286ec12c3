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
_CALM_S, _UNDER_WAY_S = 1.0, 0.5
_DOUBTS = 3.0  # and this many times the doubt of the position
# The leash is half out when the unexplained acceleration has averaged this much, over about this long.
_BUSY_M_S2, _MEMORY_S = 0.004, 22.0
_RESTING = 0.25  # of what would wake the steering, for it to rest again
_NOSE_BIAS = 0.8  # of the leash: other things being equal, the nose leads
# In a turn, surge drains the speed across the hull, by this share at the fastest turn.
_DRAIN = 0.65
_SPIN = 0.7  # at this share of the fastest turn the pull is halved: it would hold the hull in an orbit
_BLURRED_M = 0.02  # at this doubt of the position, too
_NEAR_M, _FAR_M = 0.01, 0.5  # an error has no direction below the one, and only a direction beyond the other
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
        self._unrest = _BUSY_M_S2
        self._turning_about = self._resting = False

    def update(self, attitude: "Attitude", motion: "Motion", target: "Target", dt: float) -> None:
        c, s, yaw = attitude.cos_yaw, attitude.sin_yaw, target.yaw
        north, east = target.p[0] - motion.p[0], target.p[1] - motion.p[1]
        distance = sqrt(north * north + east * east) + 1e-6
        self.sight = ahead, across = c * north + s * east, c * east - s * north
        self.trust = 1.0 / (1.0 + motion.doubt / _BLURRED_M)
        gain = self._position * self.trust
        liked = 0.0 if yaw is None else clamp(self._heading * wrap(yaw - attitude.yaw), self._most_turn)
        if self._model.sways:
            self.turn, ease = liked, 1.0
        else:
            near = min(1.0, _FAR_M / distance)
            ease = self._steer(attitude, motion, target, near * ahead, near * across, gain, liked, dt)
            # The course is the reference's, and from afar the way to it.
            share = self._approach / max(distance, 2.0 * _FAR_M)
            north, east = target.v[0] + share * north, target.v[1] + share * east
            self._turn_about(c * north + s * east, c * east - s * north, dt)
        self.pull = ease * min(gain, self._approach / distance)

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
    ) -> float:
        """The reference is `ahead` and `across` of the hull. Returns the share of the pull that is safe."""
        model, c, s, rate = self._model, attitude.cos_yaw, attitude.sin_yaw, attitude.yaw_rate
        (north, east, _), (push_north, push_east, _) = target.v, target.a
        speed = sqrt(north * north + east * east)
        north, east = north - motion.v[0], east - motion.v[1]
        gap_ahead, gap_across = c * north + s * east, c * east - s * north

        # δ follows the push that the airship has lately had to answer.
        busy = self._unrest * self._unrest
        busy /= busy + _BUSY_M_S2 * _BUSY_M_S2
        leash, (north, east) = max(busy * self._leash, self._tolerance), motion.unexplained
        self._unrest += (sqrt(north * north + east * east) - self._unrest) * dt / _MEMORY_S

        # The speed across the hull that is missing: now, a horizon on, and to close the error.
        north, east = push_north - north, push_east - east
        keel = model.keel * motion.airspeed[0] / model.mass[1]
        short = c * east - s * north - motion.air_across + keel * rate
        closing = _ACROSS * self._position
        missing = gap_across + self._horizon * short + closing * across
        # In calm air steering rests while little is missing, or it would chase the tracker's noise.
        enough = (1.0 - busy) * closing * self._tolerance
        self._resting = abs(missing) < (enough if self._resting else _RESTING * enough)

        # The lever: how much of that speed a turn of 1 rad/s supplies. Its sign says which end leads.
        lever = ahead + self._horizon * (keel - gap_ahead) + _NOSE_BIAS * leash
        least = _CALM_S * self._calm + _UNDER_WAY_S * speed + _DOUBTS * motion.doubt
        turn = 0.0 if self._resting else self._velocity * missing / sqrt(lever * lever + least * least)
        turn *= lever / (abs(lever) + 0.2 * _NEAR_M)
        self.turn = clamp(turn + (1.0 - busy) * liked, self._most_turn)

        spin = 0.5 * (abs(turn) + abs(rate)) / (_SPIN * self._most_turn)
        ease = 1.0 / (1.0 + spin * spin)
        along = lever / sqrt(lever * lever + across * across + _NEAR_M * _NEAR_M)
        self.slack = -ease * gain * leash * along - _DRAIN * gap_across * rate / self._most_turn
        return ease

    def _turn_about(self, ahead: float, across: float, dt: float) -> None:
        """Tail first is as stable as nose first, so a hull that keeps going astern is turned about."""
        speed = sqrt(ahead * ahead + across * across)
        astern = speed > self._nose_first and ahead < _ASTERN * speed
        self._astern_s = self._astern_s + dt if astern else 0.0
        if self._astern_s > _ASTERN_S or self._turning_about:
            self._turning_about = speed > 0.5 * self._nose_first and ahead < _AHEAD * speed
            self.turn = self._most_turn * atan2(across, ahead) / pi
