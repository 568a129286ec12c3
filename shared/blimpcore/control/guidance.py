"""Steer an airship with no side thrust onto its reference.

Three things move an airship sideways: turning deflects it through its added mass, sideslip drags it, and
once the nose has come round the engines push it. Guidance asks for the turn that does most with all three.
docs/tracking.md has the formulas.
"""

from math import sqrt

from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpcore.control.target import Target
    from blimpcore.estimator.attitude import Attitude
    from blimpcore.estimator.motion import Motion

_LOOK_AHEAD_S = 5.0  # a reference that is gathering speed is judged by the speed it will have
_STRAIGHT = 0.02  # rad/s of turn, below which a course counts as straight
_BRAKING = 0.017  # share of its airspeed that a reference must lose each second to count as braking


class _Regime:
    """The gains for one kind of flight, as factors on the parameters."""

    def __init__(self, params: dict, mass: float, at_rest: bool) -> None:
        # At rest the airship brakes harder and turns less, or it would circle its target.
        self.stiffness = mass * params["TRK_VELOCITY"] * (8.0 if at_rest else 1.0)  # N for each m/s missing
        self.horizon = params["TRK_HORIZON"] * (0.55 if at_rest else 1.0)
        self.calm = (mass * params["TRK_CALM"] * (2.4 if at_rest else 1.0)) ** 2
        self.most_turn = params["TRK_TURN_MAX"] * (0.6 if at_rest else 1.0)
        self.slack = params["TRK_POSITION"] * (0.32 if at_rest else 1.0)
        self.carving = 6.4 if at_rest else 1.9


class Guidance:
    """`update` sets `turn` (rad/s), `speed_gap` (m/s to gain along the hull) and `surge` (N fed forward)."""

    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._moving = _Regime(params, model.mass[1], False)
        self._resting = _Regime(params, model.mass[1], True)
        self._position_gain = params["TRK_POSITION"]
        self._approach = params["TRK_APPROACH"]
        self._tolerance = params["TRK_TOLERANCE"]
        self._nose_first = params["TRK_NOSE_FIRST"]
        self._gentle_turn = 0.12 * params["TRK_TURN_MAX"]
        self.reset()

    def reset(self) -> None:
        self.turn = self.speed_gap = self.surge = self._about = 0.0
        self._forward = True
        self._settled = False

    def update(self, attitude: "Attitude", motion: "Motion", target: "Target") -> None:
        model, c, s, yaw_rate = self._model, attitude.cos_yaw, attitude.sin_yaw, attitude.yaw_rate
        mass_y, u, v = model.mass[1], motion.air[0], motion.air[1]

        # A doubtful position is chased gently: most of what it shows is noise.
        doubt = motion.doubt / self._tolerance
        near = self._tolerance + 2.5 * motion.doubt
        gain = self._position_gain / (1.0 + 0.3 * doubt)

        # The pull towards the reference. From afar it is the approach speed, and part of the course.
        north, east = target.p[0] - motion.p[0], target.p[1] - motion.p[1]
        distance = sqrt(north * north + east * east)
        air_north, air_east = target.v[0] - motion.wind[0], target.v[1] - motion.wind[1]
        if gain * distance > self._approach:
            gain = self._approach / distance
            air_north, air_east = air_north + gain * north, air_east + gain * east
        self._read_course(air_north, air_east, target.a[0], target.a[1])
        regime = self._moving if self._under_way else self._resting

        # The velocity missing along and across the hull. Once settled, a small error across is let be.
        self._settled = not self._under_way and distance < (2.5 * near if self._settled else near)
        gap_north, gap_east = target.v[0] - motion.v[0], target.v[1] - motion.v[1]
        north, east = gap_north + gain * north, gap_east + gain * east
        gap_ahead = c * north + s * east
        gap_across = c * gap_east - s * gap_north if self._settled else c * east - s * north
        keel = lasting_keel = model.keel * u
        if self._braking:
            # What the keel does fades with the speed. For a straight stop, steer by what will be left:
            # the sideways momentum. Any of it at the end would take a quarter turn to get rid of.
            straight = 1.0 / (1.0 + (self._bend / _STRAIGHT) ** 2)
            slip = model.keel / mass_y * (c * air_east - s * air_north)
            gap_across += straight * (0.6 * (c * gap_east - s * gap_north - gap_across) - slip)
            lasting_keel = 0.25 * (1.0 - straight) * keel

        # The side force that is missing, and how much of it a turn of 1 rad/s supplies within the horizon.
        feed_ahead, feed_across = c * target.a[0] + s * target.a[1], c * target.a[1] - s * target.a[0]
        stiffness = regime.stiffness / (1.0 + 1.5 * doubt)
        form = model.quadratic_drag[1] * abs(v)
        drag = model.linear_drag[1] + form
        missing = mass_y * feed_across + stiffness * gap_across + drag * v - keel * self._bend
        push = mass_y * feed_ahead + stiffness * gap_ahead + (drag + form) * u
        leverage = lasting_keel + regime.horizon * push

        liked = 0.0 if target.yaw is None else clamp(0.3 * wrap(target.yaw - attitude.yaw), regime.most_turn)
        self._steer(regime, missing, leverage, stiffness * regime.slack * near, liked)
        if self._under_way or self._about:
            self._turn_about(c, s)

        # In a turn, speed along the hull becomes speed across it. Using that is what drains an orbit.
        gentle = self._gentle_turn
        carve = regime.carving * gentle * yaw_rate / (gentle * gentle + yaw_rate * yaw_rate)
        self.speed_gap = gap_ahead - carve * clamp(missing / stiffness, 0.23 * self._approach)
        resistance = model.drag(0, u) - model.keel * v * yaw_rate
        self.surge = model.mass[0] * (feed_ahead - motion.surge_bias) + resistance

    def _read_course(self, north: float, east: float, accel_north: float, accel_east: float) -> None:
        """Whether the reference is under way through the air, whether it brakes, and how fast it turns."""
        squared = north * north + east * east
        bend = (north * accel_east - east * accel_north) / (squared + self._nose_first * self._nose_first)
        braking = north * accel_north + east * accel_east < -_BRAKING * squared
        if not braking:
            north, east = north + _LOOK_AHEAD_S * accel_north, east + _LOOK_AHEAD_S * accel_east
        self._course_north, self._course_east = north, east
        self._airspeed = sqrt(north * north + east * east)
        # A stop is steered to its very end.
        self._under_way = under_way = self._airspeed > (0.25 if braking else 1.0) * self._nose_first
        self._braking = braking and under_way
        self._bend = clamp(bend, self._resting.most_turn) if under_way else 0.0

    def _steer(self, regime: _Regime, missing: float, leverage: float, slack: float, liked: float) -> None:
        """Least squares between supplying the missing force and turning at the rate liked."""
        # With the force needed abeam there is no leverage until the nose has come round: commit to a side.
        abeam = abs(missing) - slack
        abeam = 0.16 * (regime.horizon * abeam) ** 2 if abeam > 0.0 else 0.0
        leaning = leverage
        if self._under_way and not self._braking:
            leaning += 0.2 * self._model.mass[1] * self._airspeed
        if leaning * leaning > 0.3 * abeam:
            self._forward = leaning > 0.0
        squared = leverage * leverage + abeam
        wanted = missing * sqrt(squared) if self._forward else -missing * sqrt(squared)
        turn = (wanted + regime.calm * liked) / (squared + regime.calm)
        self.turn = clamp(self._bend + turn, regime.most_turn)

    def _turn_about(self, c: float, s: float) -> None:
        """Tail first is as stable as nose first, so an airship that finds itself going astern is turned."""
        north, east = self._course_north, self._course_east
        ahead = c * north + s * east
        if not self._under_way or self._braking or ahead > 0.6 * self._airspeed:
            self._about = 0.0
        elif not self._about and ahead < -0.4 * self._airspeed:
            self._about = self._resting.most_turn if c * east > s * north else -self._resting.most_turn
        if self._about:
            self.turn, self._forward = self._about, True
