"""Where to point a hull that has no side thrust.

The hull follows its reference as if on a short leash, the paper's δ, pointing at it. A push from the side
then swings the hull round until its engines face the push. The leash is only as long as the air demands.
From afar, as after a push, the hull simply chases its reference.
docs/tracking.md has the formulas, and how the constants below were chosen.
"""

from math import atan2, pi, sqrt

from blimpcore.compat import const
from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpcore.control.target import Target
    from blimpcore.estimator.attitude import Attitude
    from blimpcore.estimator.motion import Motion

_LATELY_S = const(22.0)  # every mean below is taken over about this long
_BUSY_M_S2 = const(0.004)  # the leash is half out at this mean unexplained acceleration
# A hull is agitated by 1 if it swings by this much, RMS, or asks for this share of its yaw authority.
# More authority than this (rad/s²) does not count.
_SWINGING_RAD = const(0.022)
_STRAINING = const(0.26)
_NIMBLE_RAD_S2 = const(1.0)
_WILDEST = const(4.0)  # no more agitation counts
_LET_OUT = const(1.1)  # each 1 of it is calmed by this share more leash
_UNDER_WAY_M_S = const(0.4)  # at this speed the leash is halved, since the air then gives a turn its leverage
_ACROSS = const(0.45)  # of `position`: an error across the hull is closed by turning, which is slow
# At speed, a turn that is under way counts as this share of the side speed that it will supply before the
# law can stop it. Without that a round hull wags.
_FORESIGHT = const(0.22)
_RESTING = const(0.25)  # of the side speed that would wake the steering, for it to rest again
_SLACK = const(2.0)  # of `tolerance`
_CALM_S = const(1.2)  # turns `calm` into the shortest lever
_DOUBTS = const(3.0)  # the lever is also no shorter than this many times the doubt of the position
_DRAIN = const(0.6)  # of the speed across the hull, that surge takes up at the fastest turn
_WHIRL_RAD_S = const(0.5)  # it takes up all of that speed at this mean turn, which is an orbit
_MOST_WHIRL = const(1.6)  # times that: a faster spin is not of its own making
_BLURRED_M = const(0.02)  # at this doubt of the position, the gains are halved
_NEAR_M = const(0.01)  # a smaller error has no direction to speak of
_FAR_M = const(0.45)  # from this error to twice as much, the leash gives way to a chase
_CHASE = const(0.5)  # 1/s: how fast a chase asks for a missing velocity
# A hull is turned about once its course has been this nearly astern for this long, until it is ahead.
_ASTERN_COSINE = const(-0.85)
_ASTERN_S = const(3.0)
_AHEAD_COSINE = const(0.7)


class Guidance:
    """`update` sets `pull` (the law's k_p, 1/s), `slack` (m/s to add to σ_p) and `turn` (rad/s).

    `trust` is 1 for a sharp position and less for a blurred one, and `grip` scales σ_p.
    `sight` is the reference, ahead and across.
    """

    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._position, self._approach = params["TRK_POSITION"], params["TRK_APPROACH"]
        self._velocity, self._horizon = params["TRK_VELOCITY"], params["TRK_HORIZON"]
        self._tolerance, self._longest = params["TRK_TOLERANCE"], params["TRK_LEASH"]
        self._shortest = _CALM_S * params["TRK_CALM"] + 0.5 * abs(model.shove)
        self._nose_first = params["TRK_NOSE_FIRST"]
        self._most_turn, self._heading = params["TRK_TURN_MAX"], params["TRK_YAW_BW"]
        self._aiming = 0.5 * params["TRK_TURN_BW"]  # 1/s, which leaves the nose well damped
        self._foresight = _FORESIGHT / params["TRK_TURN_BW"]
        self._swings = [inertia / (model.stiffness * _SWINGING_RAD**2) for inertia in model.mass[3:5]]
        authority = min(model.authority[5] / model.mass[5], _NIMBLE_RAD_S2)
        self._straining = _STRAINING * authority / params["TRK_TURN_BW"] + 1e-6  # rad/s of missing turn
        self._stiffness = max(0.5 * params["TRK_SURGE_BW"] / _CHASE - 1.0, 0.0)
        self.reset()

    def reset(self) -> None:
        self.turn = self.slack = self.pull = self._astern_s = self._whirl = self._agitation = 0.0
        self.trust, self.grip, self.sight, self._unrest = 1.0, 1.0, (0.0, 0.0), _BUSY_M_S2
        self._turning_about = self._resting = False

    def update(self, attitude: "Attitude", motion: "Motion", target: "Target", dt: float) -> None:
        c, s, yaw = attitude.cos_yaw, attitude.sin_yaw, target.yaw
        north, east = target.p[0] - motion.p[0], target.p[1] - motion.p[1]
        distance = sqrt(north * north + east * east) + 1e-6
        self.sight = (c * north + s * east, c * east - s * north)
        self.trust = self.grip = 1.0 / (1.0 + motion.doubt / _BLURRED_M)
        self.pull = pull = min(self._position * self.trust, self._approach / distance)
        missed = self.turn - attitude.yaw_rate
        self.turn = 0.0 if yaw is None else clamp(self._heading * wrap(yaw - attitude.yaw), self._most_turn)
        if self._model.sways:
            return
        self._remember(attitude, motion, missed, dt / _LATELY_S)
        # How much of the leash is out follows the push that the airship has lately had to answer.
        unrest = self._unrest
        busy = unrest * unrest / (unrest * unrest + _BUSY_M_S2 * _BUSY_M_S2)
        lever = self._steer(attitude, motion, target, busy)
        if self._model.shove <= 0.0:
            # In a draught the hull may be right to go slowly astern, so that counts for less.
            u, v = target.v[0] / (1.0 + busy), target.v[1] / (1.0 + busy)
            self._turn_about(c * u + s * v, c * v - s * u, lever, dt)
        if distance > _FAR_M:
            north = target.a[0] + _CHASE * (target.v[0] + pull * north - motion.v[0])
            east = target.a[1] + _CHASE * (target.v[1] + pull * east - motion.v[1])
            self._chase(c * north + s * east, c * east - s * north, min(distance / _FAR_M - 1.0, 1.0))

    def _remember(self, attitude: "Attitude", motion: "Motion", error: float, share: float) -> None:
        """The mean push, rate of turn and agitation. `error` is the rate of turn that is yet to come."""
        north, east = motion.unexplained
        self._unrest += share * (sqrt(north * north + east * east) - self._unrest)
        self._whirl += share * (attitude.yaw_rate - self._whirl)
        roll, pitch, strain = attitude.roll_rate, attitude.pitch_rate, error / self._straining
        agitation = self._swings[0] * roll * roll + self._swings[1] * pitch * pitch + strain * strain
        self._agitation += share * (min(agitation, _WILDEST) - self._agitation)

    def _chase(self, ahead: float, across: float, share: float) -> None:
        """Turn the nose onto the acceleration that would give the velocity wanted."""
        if self._model.shove > 0.0:  # nose first, a tail motor's shove would feed an orbit
            ahead, across = -ahead, -across
        self.turn += share * (clamp(self._aiming * atan2(across, ahead), self._most_turn) - self.turn)
        # Stiff surge would leave all that is missing across the hull, where no turn could catch it.
        self.grip /= 1.0 + share * self._stiffness

    def _steer(self, attitude: "Attitude", motion: "Motion", target: "Target", busy: float) -> float:
        """Turn at the side speed that is missing, over the lever, and return that: the speed from 1 rad/s."""
        model, c, s, rate = self._model, attitude.cos_yaw, attitude.sin_yaw, attitude.yaw_rate
        (ahead, across), horizon = self.sight, self._horizon
        north, east, _ = target.v
        speed = sqrt(north * north + east * east)
        leash = busy * self._longest * (1.0 + _LET_OUT * self._agitation) / (1.0 + speed / _UNDER_WAY_M_S)
        leash = max(leash, self._tolerance)

        # A tail motor shoves the hull aside as it turns it, so the point that it does not shove is steered.
        gap_across = c * (east - motion.v[1]) - s * (north - motion.v[0]) - model.shove * rate

        # The side speed that is missing: now, a horizon on, and to close the error.
        keel = model.keel * motion.airspeed[0] / model.mass[1]
        short = c * target.a[1] - s * target.a[0] - motion.air_across + keel * rate
        closing = _ACROSS * self._position
        missing = gap_across + horizon * short + closing * across

        # In calm air the steering rests while little is missing, or it would chase the tracker's noise.
        enough = (1.0 - busy) * closing * self._tolerance
        self._resting = abs(missing) < (enough if self._resting else _RESTING * enough)

        # The lever's sign says which end leads: the nose if it can, but with a tail motor the tail.
        lever = ahead + horizon * keel - model.shove
        lever += -leash if model.shove > 0.0 else leash - 0.5 * self._tolerance
        least = self._shortest + _DOUBTS * motion.doubt
        missing = missing * lever / (abs(lever) + 0.2 * _NEAR_M) - self._foresight * speed * rate
        turn = 0.0 if self._resting else self._velocity * missing / sqrt(lever * lever + least * least)
        self.turn = clamp(turn + (1.0 - busy) * self.turn, self._most_turn)

        # At rest in calm air the leash hangs slack, since hauling it in would keep a slow orbit going.
        slack = _SLACK * (1.0 - busy) * self._tolerance * self._shortest / (least + horizon * speed)
        held = leash * lever / sqrt(lever * lever + across * across + _NEAR_M * _NEAR_M)
        # In a turn, surge gives way to the speed across the hull, which drains an orbit.
        whirl = clamp(self._whirl / _WHIRL_RAD_S, _MOST_WHIRL)
        drain = _DRAIN * rate / self._most_turn + whirl * whirl * whirl
        self.slack = -self.pull * (held + clamp(ahead - held, slack)) - drain * gap_across
        return lever

    def _turn_about(self, ahead: float, across: float, lever: float, dt: float) -> None:
        """Tail first is as stable as nose first, so a hull that keeps going astern is turned about.

        One that goes astern while its nose leads is facing the force that it needs, and is left to it.
        """
        speed = sqrt(ahead * ahead + across * across)
        astern = lever < 0.0 and speed > self._nose_first and ahead < _ASTERN_COSINE * speed
        self._astern_s = self._astern_s + dt if astern else 0.0
        if self._astern_s > _ASTERN_S or self._turning_about:
            self._turning_about = speed > 0.5 * self._nose_first and ahead < _AHEAD_COSINE * speed
            self.turn = self._most_turn * atan2(across, ahead) / pi
