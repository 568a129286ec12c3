"""Steer an airship with no side thrust onto its reference.

Sideways, an airship has three helpers: turning deflects it through its added mass, sideslip drags it, and
once the nose has come round the engines push it. Guidance asks for the turn that does most with all three.
docs/tracking.md has the formulas.
"""

from math import sqrt

from blimpcore.model import Model, clamp, wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpcore.estimator.attitude import Attitude
    from blimpcore.estimator.motion import Motion
    from blimpcore.target import Target

# Factors on (velocity gain, horizon, calm, turn limit, slack), and the weight of surge in a turn.
# At rest the airship brakes harder and turns less, or it would circle its target.
_UNDER_WAY = (1.0, 1.0, 1.0, 1.0, 1.0, 1.9)
_AT_REST = (8.0, 0.55, 2.4, 0.6, 0.32, 6.4)
_LOOK_AHEAD_S = 5.0  # a reference that is gathering speed is judged by the speed it will have
_BRAKING = 0.017  # share of its airspeed that a reference must lose each second to count as braking


class _Regime:
    def __init__(self, params: dict, mass: float, factors: "tuple[float, ...]") -> None:
        self.velocity_gain = params["TRK_VELOCITY"] * factors[0]
        self.horizon = params["TRK_HORIZON"] * factors[1]
        self.calm = (params["TRK_CALM"] * mass * factors[2]) ** 2
        self.most_turn = params["TRK_TURN_MAX"] * factors[3]
        self.slack = params["TRK_POSITION"] * factors[4]
        self.carving = factors[5]


class Guidance:
    """`update` sets `turn` (rad/s), `speed_gap` (m/s to gain along the hull) and `surge` (N for the model)."""

    def __init__(self, params: dict, model: Model) -> None:
        self._model = model
        self._under_way = _Regime(params, model.mass[1], _UNDER_WAY)
        self._at_rest = _Regime(params, model.mass[1], _AT_REST)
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

        # The error, and the reference's velocity through the air. A distant reference adds the way there.
        north, east = target.p[0] - motion.p[0], target.p[1] - motion.p[1]
        distance = sqrt(north * north + east * east)
        air_north, air_east = target.v[0] - motion.wind[0], target.v[1] - motion.wind[1]
        if gain * distance > self._approach:
            gain = self._approach / distance
            air_north, air_east = air_north + gain * north, air_east + gain * east
        accel_north, accel_east, _ = target.a
        squared = air_north * air_north + air_east * air_east
        bend = (air_north * accel_east - air_east * accel_north) / (squared + self._nose_first**2)
        braking = air_north * accel_north + air_east * accel_east < -_BRAKING * squared
        if not braking:
            air_north, air_east = (
                air_north + _LOOK_AHEAD_S * accel_north,
                air_east + _LOOK_AHEAD_S * accel_east,
            )
        airspeed = sqrt(air_north * air_north + air_east * air_east)
        under_way = airspeed > self._nose_first
        regime = self._under_way if under_way else self._at_rest

        # The velocity missing along and across the hull. Once settled, a small error across is let be.
        self._settled = not under_way and distance < (near + near if self._settled else near)
        gap_north, gap_east = target.v[0] - motion.v[0], target.v[1] - motion.v[1]
        gap_ahead = c * (gap_north + gain * north) + s * (gap_east + gain * east)
        if not self._settled:
            gap_north, gap_east = gap_north + gain * north, gap_east + gain * east
        gap_across = c * gap_east - s * gap_north

        # The side force that is missing, and how much of it a turn of 1 rad/s supplies within the horizon.
        feed_ahead, feed_across = c * target.a[0] + s * target.a[1], c * target.a[1] - s * target.a[0]
        stiffness = mass_y * regime.velocity_gain / (1.0 + 1.5 * doubt)
        form = model.quadratic_drag[1] * abs(v)
        drag = model.linear_drag[1] + form
        bend = clamp(bend, self._at_rest.most_turn) if under_way else 0.0
        missing = mass_y * feed_across + stiffness * gap_across + (drag * v - model.keel * u * bend)
        push = mass_y * feed_ahead + stiffness * gap_ahead + (drag + form) * u
        leverage = model.keel * (0.25 * u if braking and under_way else u) + regime.horizon * push

        # With the force needed abeam there is no leverage until the nose has come round: commit to a side.
        abeam = abs(missing) - stiffness * regime.slack * near
        abeam = 0.16 * (regime.horizon * abeam) ** 2 if abeam > 0.0 else 0.0
        leaning = leverage + 0.2 * mass_y * airspeed if under_way and not braking else leverage
        if leaning * leaning > 0.3 * abeam:
            self._forward = leaning > 0.0
        squared = leverage * leverage + abeam

        # Least squares between supplying the side force and turning as little as the heading asked for allows.
        turn = missing * sqrt(squared) if self._forward else -missing * sqrt(squared)
        if target.yaw is not None:
            turn += regime.calm * clamp(0.3 * wrap(target.yaw - attitude.yaw), regime.most_turn)
        self.turn = clamp(bend + turn / (squared + regime.calm), regime.most_turn)
        if under_way or self._about:
            self._turn_about(
                under_way and not braking,
                c * air_north + s * air_east,
                c * air_east - s * air_north,
                airspeed,
            )

        # In a turn, speed along the hull becomes speed across it. Using that is what drains an orbit.
        gentle = self._gentle_turn
        carve = regime.carving * gentle * yaw_rate / (gentle * gentle + yaw_rate * yaw_rate)
        self.speed_gap = gap_ahead - carve * clamp(missing / stiffness, 0.23 * self._approach)
        self.surge = (
            model.mass[0] * (feed_ahead - motion.surge_bias) + model.drag(0, u) - model.keel * v * yaw_rate
        )

    def _turn_about(self, under_way: bool, ahead: float, across: float, airspeed: float) -> None:
        """Tail first is as stable as nose first, so an airship that finds itself going astern is turned."""
        if not under_way or ahead > 0.6 * airspeed:
            self._about = 0.0
        elif not self._about and ahead < -0.4 * airspeed:
            self._about = self._at_rest.most_turn if across > 0.0 else -self._at_rest.most_turn
        if self._about:
            self.turn, self._forward = self._about, True
