"""Checks that the airship answers its engines, from the raw pose and without the estimator.

The acceleration that the pose shows, less the one that the engines were told to give, is the unexplained
acceleration. A hand or a wall causes some for a moment, and that alone stops nothing. The motors stop when

- the airship strays from its reference while more is unexplained than air and rough parts can cause;
- it spins, with as much unexplained; or
- the pose stands still while the engines were told enough to have moved the airship a good way.

The six axes are forward, right and down (level, and along the heading), and then roll, pitch and yaw.
"""

from array import array
from math import atan2, cos, sin, sqrt

from blimpboard.flight.culprit import Culprit
from blimpcore.compat import const
from blimpcore.estimator.clock import elapsed
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

STRAYED = "it moves away against its engines; check wiring, markers and ballast"
ASTRAY = "it flies on, but does not answer its engines as it should; check wiring and markers"
STILL = "the pose stands still against the engines; is it frozen, or the airship held?"

_PERIOD_S = const(0.2)
# Two lags of this length smooth the accelerations. A noisy pose gets longer ones, which keep the noise
# in the result near _QUIET (m/s²).
_SMOOTH_S = const(0.45)
_QUIET = const(0.01)
# A position with more noise than this, in metres, shows neither a freeze nor a culprit.
_BLURRED_M = const(0.02)
# Heaviness and trim are learnt with this time constant.
_LEARN_S = const(3.0)
# An airship this near floor_z_m, in metres, may be resting on the floor.
_RESTING_M = const(0.15)

# The engines, and the air, may give this much more or less than they should, as a share.
_ROUGH = const(0.5)
_ROUGH_AIR = const(0.8)
# This share of what is allowed for is enough for doubt. A push by hand causes doubt for less than _PUSH_S.
_DOUBTFUL = const(0.7)
_PUSH_S = const(4.0)
# By `Culprit.size`, which allows nothing for speed: this much is doubtful at any speed, and with less than
# this, or this share of its peak, a push is over. Doubt then fades at that many seconds a second.
_GROSS = const(385.0)
_OVER = const(40.0)
_PAST = const(0.2)
_RELIEF = const(0.7)
# Engines that all push backwards leave about twice their force unexplained. The plan has that for one.
_ALL_ASTRAY = const(2.05)
# A jolt is this much (m/s²) beyond that, and excuses what is unexplained for this long.
_JOLT = const(0.06)
_JOLT_S = const(2.5)
# More is allowed for at speed, so a runaway can outgrow its own evidence. This much doubt therefore still
# counts against it. For the second time after a jolt, it takes more doubt than the jolt can have caused.
_UNEASY_S = const(0.8)
_SHAKEN_S = const(12.0)
# A hull that has long been in doubt, and turns faster than this (rad/s), is out of control wherever it is.
_SPINNING = const(0.9)
# Shares of STRAY_M: where the motors stop; where they stop when doubt has lasted; and how much ground the
# airship must have lost, if it was far from its reference already.
_LIMIT = const(0.9)
_LASTING_LIMIT = const(0.6)
_LOST_GROUND = const(0.3)
# From a pose being taken to the motors having stopped.
_REACTION_S = const(0.45)
# A reference that moves faster than this, in m/s, is leaving the airship behind.
_FOLLOWED = const(0.5)

# Shares of STRAY_M that a still airship should have moved: when it is nudged, and when the motors stop.
_SUSPECT = const(0.1)
_RECKONED = const(0.5)
# That reckoning fades with this time constant, so that small errors do not add up for ever.
_FADE_S = const(10.0)
# A nudge starts at the size of the noise, grows at this rate (1/s) until it is answered, and ends at this.
_NUDGE_RATE = const(1.5)
_NUDGE_M = const(0.4)
_UNANSWERED = const(8.0)  # times the noise's band: the climb that a whole nudge should have caused
_PEACE_S = const(6.0)  # the longest wait for a nudge: a draught carries the airship off meanwhile


class Response:
    """Call `check` about five times a second. `plan` is from blimpctl/config/response.py.

    `fault` says what is wrong, if that is known, and `lost` whether the motors must stop for it.
    While `nudge` is not zero, the airship should aim that many metres above its reference.
    """

    def __init__(self, plan: "Config") -> None:
        self.hull, self.allowances = array("f", plan["hull"]), array("f", plan["allowances"])
        self._culprit = Culprit(plan)
        self._sinking, self._weight, self._delay, self._astray = plan["limits"][:4]
        self._ballast = plan["limits"][4:]
        self.stray = self.floor_z = 0.0
        self.begin_flight()

    def begin_flight(self) -> None:
        self.fault, self.lost = "", False
        self._culprit.forget()
        # What is unexplained in any case: heaviness and trim.
        self._usual = [0.0, 0.0, self._sinking, 0.0, 0.0, 0.0]
        self._noise = self._turn_noise = self._flown = self._patience = 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """The engines have not been following a reference. What was learnt of the airship is kept."""
        self._told: "list[tuple]" = []
        self._at = self._seen = 0
        self.pose = self.rates = self.reference = self._anchor = (0.0,) * 6  # type: Sequence[float]
        # The unexplained acceleration after one lag, after both, and over the last few seconds.
        self._fast, self._slow, self._steady = self._usual[:], self._usual[:], self._usual[:3]
        self._loose, self._reckoned = [0.0] * 6, [0.0] * 7
        self._dt = self.doubt = self._band = self._effort = self._peak = self.nudge = 0.0
        self._least = self._distance = self._time_left = self._jolt = 1e9

    def check(
        self,
        at: int,
        pose: "Sequence[float]",
        reference: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
    ) -> None:
        """`pose` is (x, y, z, qw, qx, qy, qz), taken at `at` µs. The rest is as of now."""
        told = self._told
        told.append((wrench, array("f", thrust), array("f", tilt)))
        wrench, thrust, tilt = told.pop(0) if len(told) > self._delay else told[0]
        dt = elapsed(at, self._at) * 1e-6 if self._seen else _PERIOD_S
        if dt < 0.5 * _PERIOD_S:
            # With no new pose, an airship that was straying is taken to go on doing so.
            self._time_left -= _PERIOD_S
        else:
            self._at = at
            air = self._compare(pose, wrench, dt)
            if air:
                self._judge(reference, air, wrench, thrust, tilt, dt)
            self.reference = reference
        if self._time_left < _REACTION_S and not self.lost:
            # Now less will do to name an engine, if it fitted for much of the time that things went wrong.
            self._blame(max(0.2 * _PUSH_S, 0.5 * self.doubt), STRAYED)
            self.lost = True

    def _blame(self, least_s: float, otherwise: str) -> None:
        """An engine that has been named stays so."""
        if self.fault in ("", ASTRAY):
            self.fault = self._culprit.verdict(least_s) or otherwise

    def keeps_height(self) -> bool:
        return abs(self.rates[2]) < 0.02 + 10.0 * self._noise

    def _judge(
        self,
        reference: "Sequence[float]",
        air: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        dt: float,
    ) -> None:
        slow, usual, culprit = self._slow, self._usual, self._culprit
        odd, settled = culprit.worth_a_look(slow, usual), self._flown > 2.0 * _LEARN_S
        # What is usual is learnt quickly at the start, and hardly at all while something is amiss.
        share = dt / (dt + _LEARN_S * (0.5 if not settled else 10.0 if odd else 2.0))
        for axis in (3, 4):
            usual[axis] += share * (slow[axis] - usual[axis])
        # A height that is being lost may be a failing motor's doing, and one that is being regained is not.
        below = self.pose[2] - reference[2]
        if abs(below) > _RESTING_M:
            share = 0.1 * share if below * self.rates[2] > 0.0 else dt / (dt + _LEARN_S)
        # The most that the floor may be bearing. Its friction is no greater.
        borne = 0.0
        if abs(self.pose[2] - self.floor_z) < _RESTING_M:
            borne = max(self._sinking + self._weight - min(slow[2], self._fast[2]), 0.0)
        else:
            usual[2] = min(max(usual[2] + share * (slow[2] - usual[2]), self._ballast[0]), self._ballast[1])
        # A slow or noisy pose shows neither the swing nor which engine is at fault.
        sharp = dt < 2.5 * _PERIOD_S and self._noise < _BLURRED_M
        afloat = sharp and borne < 1.5 * self._weight
        if odd and afloat:
            # Until there is doubt, it may be that the file makes all the engines too strong.
            pushed = [0.0] * 6
            if self.doubt < 0.25 * _PUSH_S:
                pushed = [wrench[axis] * self.hull[axis] + usual[axis] * (axis == 2) for axis in range(6)]
            culprit.examine(air, pushed, thrust, tilt, dt)
            self._blame(_PUSH_S, self.fault)
        # A jolt that the engines could not have given, even by pushing backwards, is a hand's or a wall's.
        self._jolt += dt  # seconds since the last
        effort = max(_ALL_ASTRAY * _apart(wrench, (0.0, 0.0, 0.0)), self._astray * max(map(abs, thrust)))
        self._effort += self._share * (effort - self._effort)  # it lags as `_fast` does
        # Wrong wiring and ballast show as suddenly, but as soon as the flight begins.
        if odd and min(self._jolt, self._flown) > _JOLT_S and self.doubt < 1.5 * _PERIOD_S:
            most = self._effort * self.hull[0] + _JOLT
            self._jolt = 0.0 if _apart(self._fast, usual) > most else self._jolt
        excess = 0.0
        if odd and self._distance > _SUSPECT * self.stray and (sharp or settled):
            axes = (0, 1, 2, 3, 4, 5) if afloat and settled else (0, 1, 2, 5)
            excess = self._excess(axes, borne, air, wrench, thrust, dt) * (1.0 if sharp else 0.5)
        self._peak = peak = max(self._peak if self.doubt else 0.0, culprit.size)
        quiet = _OVER if excess > _DOUBTFUL else max(_OVER, _PAST * peak)
        over = sharp and culprit.size < quiet and self.doubt < 0.5 * _PUSH_S
        # Doubt counts the seconds for which much has been unexplained, and fades when little is,
        # but not while the airship goes on losing ground.
        gross = excess and afloat and settled and culprit.size > _GROSS and self._jolt > _SHAKEN_S
        if excess > _DOUBTFUL or gross:
            self.doubt = min(self.doubt + dt, 2.0 * _PUSH_S)
        elif over:
            self.doubt = max(self.doubt - _RELIEF * dt, 0.0)
        elif self.doubt and (self._time_left > _SHAKEN_S or self._jolt < _SHAKEN_S):
            self.doubt = max(self.doubt - 0.25 * dt, 0.0)
        if self.doubt > 1.5 * _PUSH_S:
            self.lost = abs(self.rates[5]) > _SPINNING
            self._blame(
                _PUSH_S, "it spins against its engines; check wiring and markers" if self.lost else ASTRAY
            )
        if self._stands_still(dt, sharp, borne > 0.0):
            self.fault, self.lost = STILL, True
        uneasy = self.doubt > (_UNEASY_S if self._jolt > _SHAKEN_S else _JOLT_S)
        uneasy = uneasy or (excess > 1.0 and self._jolt > _JOLT_S)
        self._time_left = self._time_to_limit(reference, uneasy and not over, dt)

    def _compare(self, pose: "Sequence[float]", wrench: "Sequence[float]", dt: float) -> "Sequence[float]":
        """Bring the unexplained acceleration up to the sample before this one, unless it is too soon.

        Returns the part of the acceleration that still air should have caused.
        """
        x, y, z, w, i, j, k = pose
        x0, y0, z0, roll0, pitch0, yaw0 = self.pose
        # The pendulum keeps roll and pitch small, so their sines will do.
        roll, pitch, yaw = (
            2.0 * (w * i + j * k),
            2.0 * (w * j - i * k),
            atan2(w * k + i * j, 0.5 - j * j - k * k),
        )
        self.pose, by = (x, y, z, roll, pitch, yaw), 1.0 / dt
        u0, v0, w0, p0, q0, r0 = self.rates
        u, v, w, p, q = (
            (x - x0) * by,
            (y - y0) * by,
            (z - z0) * by,
            (roll - roll0) * by,
            (pitch - pitch0) * by,
        )
        r = wrap(yaw - yaw0) * by
        self.rates = (u, v, w, p, q, r)
        self._seen += 1
        before, self._dt = self._dt, dt
        if self._seen < 3:
            return ()
        span = 0.5 * (dt + before)
        by, c, s, hull = 1.0 / span, cos(yaw0), sin(yaw0), self.hull
        x, y, p, q = (u - u0) * by, (v - v0) * by, (p - p0) * by, (q - q0) * by
        x, y, u, v = c * x + s * y, c * y - s * x, c * u + s * v, c * v - s * u
        # The air that the envelope carries lies above the centre of mass, which ties a swing to a shove.
        seen = (
            x + hull[6] * q,
            y + hull[7] * p,
            (w - w0) * by,
            p + hull[8] * y + hull[10] * roll0,
            q + hull[9] * x + hull[11] * pitch0,
            (r - r0) * by,
        )
        # Drag, and Kirchhoff's terms for a hull that carries more air sideways than lengthways.
        air = (
            hull[12] * v * r - (hull[15] + hull[16] * abs(u)) * u,
            hull[13] * u * r - (hull[17] + hull[18] * abs(v)) * v,
            -(hull[19] + hull[20] * abs(w)) * w,
            0.0,
            0.0,
            -hull[14] * u * v - (hull[21] + hull[22] * abs(r)) * r,
        )
        smooth = sqrt(self._noise / _QUIET)
        self._share = share = dt / (dt + (smooth if smooth > _SMOOTH_S else _SMOOTH_S))
        fast, slow, news = self._fast, self._slow, []
        for axis in range(6):
            new = seen[axis] - air[axis] - wrench[axis] * hull[axis] - fast[axis]
            fast[axis] = value = fast[axis] + share * new
            slow[axis] += share * (value - slow[axis])
            news.append(abs(new))
        # A second difference of white noise averages two standard deviations, and the largest of three 3.3.
        # After the first seconds a jolt is clipped, so that only lasting noise counts.
        self._flown = flown = self._flown + dt
        span *= span
        moved, turned, share = max(news[0], news[1], news[2]) * span * 0.3, news[5] * span * 0.5, dt / flown
        if flown > _PUSH_S:
            moved, turned = min(moved, 3.0 * self._noise + 1e-4), min(turned, 3.0 * self._turn_noise + 1e-4)
            share = dt / (dt + _PUSH_S)
        self._noise += share * (moved - self._noise)
        self._turn_noise += share * (turned - self._turn_noise)
        return air

    def _excess(
        self,
        axes: "Sequence[int]",
        borne: float,
        air: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        dt: float,
    ) -> float:
        """The unexplained acceleration over what is allowed for, on the worst axis."""
        north, east, down, _, _, turn = self.rates
        speed, effort = sqrt(north * north + east * east + down * down), sum(map(abs, thrust))
        share, loose, worst = self._share, self._loose, 0.0
        # From noise in the pose to the smoothed result, which the first few samples upset most.
        gain = 4.0 * share / dt * (share / dt + abs(turn)) * (1.0 + 10.0 / self._seen)
        for axis in axes:
            least, by_effort, by_speed, by_square, by_turn = self.allowances[5 * axis : 5 * axis + 5]
            usual = self._usual[axis]
            push = wrench[axis] * self.hull[axis] + (usual if axis == 2 else 0.0)
            value = _ROUGH * abs(push) + _ROUGH_AIR * abs(air[axis]) + by_effort * effort
            value += (by_speed + by_square * speed + by_turn * abs(turn)) * speed
            # It is smoothed as the acceleration is, but never lags behind a rise.
            loose[axis] = value = max(0.5 * value, loose[axis] + 0.6 * share * (value - loose[axis]))
            value += least + 2.0 * borne + gain * (self._turn_noise if axis > 2 else self._noise)
            # Both lags must show it, so that it ends soon after a push does.
            slow, fast = self._slow[axis] - usual, self._fast[axis] - usual
            worst = max(worst, min(slow, fast) / value, -max(slow, fast) / value)
        return worst

    def _stands_still(self, dt: float, sharp: bool, resting: bool) -> bool:
        """While the position stands still, reckon how far the engines should have moved the airship."""
        fast, steady, reckoned = self._fast, self._steady, self._reckoned
        # The band must not close on an anchor that was taken while the noise was greater.
        self._band = band = max(0.001 + 5.0 * self._noise, self._band if reckoned[6] else 0.0)
        share = dt / (dt + _LEARN_S)
        still = self._noise < _BLURRED_M
        for axis in range(3):
            steady[axis] += share * (fast[axis] - steady[axis])
            # By the mean of two samples, so that one wild sample is no answer to a nudge.
            moved = self.pose[axis] - (0.5 * dt * self.rates[axis] if sharp else 0.0) - self._anchor[axis]
            still = still and abs(moved) < band
        if not still:
            # A pose that has just shown itself live is left in peace for twice as long the next time.
            if self._seen > 3:
                wait = 2.0 * reckoned[6] if self.nudge else self._patience - dt
                self._patience = min(max(wait, _LEARN_S), _PEACE_S)
            self._anchor, self._reckoned, self.nudge = self.pose, [0.0] * 7, 0.0
            return False
        # A battery sags and gas leaks, so the thrust that holds an airship up keeps changing slowly.
        slack = 0.02 * abs(steady[2])
        fade, square = 1.0 - dt / _FADE_S, 0.0
        for axis in range(3):
            push = 0.0 if resting else fast[axis] - steady[axis]
            push = push - slack if push > slack else push + slack if push < -slack else 0.0
            reckoned[axis] = speed = reckoned[axis] * fade + push * dt
            reckoned[axis + 3] = way = reckoned[axis + 3] * (0.75 + 0.25 * fade) + speed * dt
            way += speed * (_REACTION_S + _SMOOTH_S)
            square += way * way
        # The longer it has stood, the more has faded, and the less likely it is that a live pose would.
        reckoned[6] += dt
        far = (sqrt(square) * min(1.0 + reckoned[6] / _FADE_S, 4.0) - 5.0 * band) / self.stray
        # A good controller can hold as still as this, and a frozen pose can leave one content.
        # Only a live pose follows a nudge.
        if self.nudge or far > _SUSPECT or 0.0 < self._patience < reckoned[6]:
            self.nudge = min(self.nudge + (band + self.nudge) * _NUDGE_RATE * dt, _NUDGE_M)
        return far > _RECKONED or (sharp and self.nudge >= _NUDGE_M and reckoned[5] > _UNANSWERED * band)

    def _time_to_limit(self, reference: "Sequence[float]", unexplained: bool, dt: float) -> float:
        """Seconds until the airship has strayed too far, if there is reason to think that it is at fault."""
        distance = _apart(self.pose, reference)
        leap = max(_apart(reference, self.reference) - _FOLLOWED * dt, 0.0)
        growth = (distance - self._distance - leap) / dt
        self._distance, self._least = distance, min(distance, self._least + leap)
        lasting = self.doubt > _PUSH_S
        if growth <= 0.0 or not (unexplained or lasting or self.fault):
            return 1e9
        limit = max(
            self.stray * (_LASTING_LIMIT if lasting else _LIMIT), self._least + self.stray * _LOST_GROUND
        )
        return (limit + 4.0 * self._noise - distance) / growth


def _apart(a: "Sequence[float]", b: "Sequence[float]") -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return sqrt(x * x + y * y + z * z)
