"""Checks that the airship answers its engines, from the raw pose and without the estimator.

The acceleration that the pose shows, less the one that the engines were told to give, is the unexplained
acceleration. A hand or a wall causes some for a moment, and that alone stops nothing. The motors stop when

- the airship strays from its reference while more is unexplained than air and rough parts can cause; or
- the pose stands still while the engines were told enough to have moved the airship a good way.

The six axes are forward, right and down (level, and along the heading), and then roll, pitch and yaw.
"""

from array import array
from math import atan2, cos, sin, sqrt

from blimpboard.flight.culprit import Culprit
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

STRAYED = "it moves away against its engines; check wiring, markers and ballast"
STILL = "the pose stands still against the engines; is it frozen, or the airship held?"

# Two lags of this length smooth the accelerations. A noisy pose gets longer ones, which keep the noise
# in the result near _QUIET (m/s²).
_SMOOTH_S, _QUIET = 0.45, 0.01
# Engines may give this much more or less than they were told, as a share.
_ROUGH = 0.5
# A push by hand is over within this long. What stays unexplained for longer is a fault's doing.
_PUSH_S = 4.0
# Shares of STRAY_M: where the motors stop; where they stop for a lasting fault; and how much ground the
# airship must have lost, if it was far from its reference already.
_LIMIT, _LASTING_LIMIT, _LOST_GROUND = 0.9, 0.6, 0.3
# From a pose being taken to the motors having stopped, in seconds.
_REACTION_S = 0.45
# A reference that moves faster than this, in m/s, is leaving the airship behind.
_FOLLOWED = 0.5
# Heaviness and trim are learnt with this time constant.
_LEARN_S = 3.0
# The reckoning of a still pose fades with this one, so that small errors do not add up for ever.
_FADE_S = 10.0
# An airship this near floor_z_m, in metres, may be resting on the floor.
_RESTING_M = 0.15


class Response:
    """Call `check` about five times a second. `plan` is from blimpctl/config/response.py.

    `fault` says what is wrong, if that is known, and `lost` whether the motors must stop for it.
    """

    def __init__(self, plan: "Config") -> None:
        self._axes, self._allowances = array("f", plan["axes"]), array("f", plan["allowances"])
        self._culprit = Culprit(plan)
        self._sinking, self._ballast, self._weight, self._delay = plan["limits"]
        self.stray = self.floor_z = 0.0
        self.begin_flight()

    def begin_flight(self) -> None:
        self.fault, self.lost = "", False
        self._culprit.forget()
        # What is unexplained in any case: heaviness and trim.
        self._usual = [0.0, 0.0, self._sinking, 0.0, 0.0, 0.0]
        self._noise = self._turn_noise = self._flown = 0.0
        self.interrupt()

    def interrupt(self) -> None:
        """The engines have not been following a reference. What was learnt of the airship is kept."""
        self._told: "list[tuple]" = []
        self._at = self._seen = 0
        self._pose = self._rates = self._reference = self._anchor = (0.0,) * 6  # type: Sequence[float]
        # The unexplained acceleration after one lag, after both, and over the last few seconds.
        self._fast, self._slow, self._steady = self._usual[:], self._usual[:], self._usual[:3]
        self._reckoned = [0.0] * 7
        self._doubt = 0.0
        self._least = self._distance = 1e9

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
        dt = ((at - self._at) & 0x3FFFFFFF) * 1e-6
        if self._seen and not 0.1 < dt < 500.0:
            return
        self._at = at
        if not self._compare(pose, wrench, dt if self._seen else 0.2):
            self._reference = reference
            return
        resting = abs(pose[2] - self.floor_z) < _RESTING_M
        if self._weigh(dt) and not resting:
            self._culprit.examine(self._slow, self._usual, thrust, tilt, dt)
            self.fault = self.fault or self._culprit.verdict(_PUSH_S)
        if self._stands_still(dt, resting):
            self.fault, self.lost = STILL, True
        elif self._strays(reference, wrench, thrust, dt, resting):
            self.fault, self.lost = self.fault or self._culprit.verdict(0.2 * _PUSH_S) or STRAYED, True

    def keeps_height(self) -> bool:
        return abs(self._rates[2]) < 0.02 + 10.0 * self._noise

    def _compare(self, pose: "Sequence[float]", wrench: "Sequence[float]", dt: float) -> bool:
        """Bring the unexplained acceleration up to the sample before this one. False if it is too soon."""
        x, y, z, w, i, j, k = pose
        x0, y0, z0, roll0, pitch0, yaw0 = self._pose
        # The pendulum keeps roll and pitch small, so their sines will do.
        roll, pitch, yaw = (
            2.0 * (w * i + j * k),
            2.0 * (w * j - i * k),
            atan2(w * k + i * j, 0.5 - j * j - k * k),
        )
        self._pose, by = (x, y, z, roll, pitch, yaw), 1.0 / dt
        u0, v0, w0, p0, q0, r0 = self._rates
        u, v, w, p, q = (
            (x - x0) * by,
            (y - y0) * by,
            (z - z0) * by,
            (roll - roll0) * by,
            (pitch - pitch0) * by,
        )
        r = wrap(yaw - yaw0) * by
        self._rates = (u, v, w, p, q, r)
        self._seen += 1
        before, self._dt = self._dt if self._seen > 1 else dt, dt
        if self._seen < 3:
            return False
        span = 0.5 * (dt + before)
        by, c, s, axes = 1.0 / span, cos(yaw0), sin(yaw0), self._axes
        north, east = (u - u0) * by, (v - v0) * by
        seen = (
            c * north + s * east,
            c * east - s * north,
            (w - w0) * by,
            (p - p0) * by + axes[6] * roll0,  # without the pendulum's own acceleration
            (q - q0) * by + axes[7] * pitch0,
            (r - r0) * by,
        )
        smooth = sqrt(self._noise / _QUIET)
        self._share = share = dt / (dt + (smooth if smooth > _SMOOTH_S else _SMOOTH_S))
        fast, slow, news = self._fast, self._slow, []
        for axis in range(6):
            new = seen[axis] - wrench[axis] * axes[axis] - fast[axis]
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
        return True

    def _weigh(self, dt: float) -> bool:
        """Learn what is usual. True if enough else is unexplained to look for a culprit."""
        slow, usual, odd = self._slow, self._usual, self._culprit.worth_a_look(self._slow, self._usual)
        # It is learnt quickly at the start, and hardly at all while something is amiss.
        share = dt / (dt + _LEARN_S * (0.5 if self._flown < 2.0 * _LEARN_S else 10.0 if odd else 2.0))
        for axis in (2, 3, 4):
            usual[axis] += share * (slow[axis] - usual[axis])
        usual[2] = min(max(usual[2], self._sinking - self._ballast), self._sinking + self._ballast)
        return odd

    def _stands_still(self, dt: float, resting: bool) -> bool:
        """While the position stands still, reckon how far the engines should have moved the airship."""
        fast, steady, reckoned, share = self._fast, self._steady, self._reckoned, dt / (dt + _LEARN_S)
        band = 0.001 + 5.0 * self._noise
        still = band < 0.1
        for axis in range(3):
            steady[axis] += share * (fast[axis] - steady[axis])
            still = still and abs(self._pose[axis] - self._anchor[axis]) < band
        self.reck = 0.0
        if not still:
            self._anchor, self._reckoned = self._pose, [0.0] * 7
            return False
        if resting and fast[2] < self._usual[2] + self._weight:
            return False  # the floor bears it and grips it
        # A battery sags and gas leaks, so the thrust that holds an airship up keeps changing slowly.
        slack = 0.02 * abs(steady[2])
        fade, square = 1.0 - dt / _FADE_S, 0.0
        for axis in range(3):
            push = fast[axis] - steady[axis]
            push = push - slack if push > slack else push + slack if push < -slack else 0.0
            reckoned[axis] = speed = reckoned[axis] * fade + push * dt
            reckoned[axis + 3] = way = reckoned[axis + 3] * (0.75 + 0.25 * fade) + speed * dt
            way += speed * (_REACTION_S + _SMOOTH_S)
            square += way * way
        # The longer it has stood, the more has faded, and the less likely it is that a live pose would.
        reckoned[6] = min(reckoned[6] + dt / _FADE_S, 3.0)
        self.reck = sqrt(square) * (1.0 + reckoned[6])
        return sqrt(square) * (1.0 + reckoned[6]) > 0.5 * self.stray + 5.0 * band

    def _strays(
        self,
        reference: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        dt: float,
        resting: bool,
    ) -> bool:
        distance = _apart(self._pose, reference)
        leap = max(_apart(reference, self._reference) - _FOLLOWED * dt, 0.0)
        growth = (distance - self._distance - leap) / dt
        self._reference, self._distance, self._least = reference, distance, min(distance, self._least + leap)
        self.ratio = 0.0
        doubtful = distance > _LOST_GROUND * self.stray and self._doubtful(wrench, thrust, dt, resting)
        self._doubt = min(self._doubt + dt, 2.0 * _PUSH_S) if doubtful else max(self._doubt - 0.5 * dt, 0.0)
        lasting = self._doubt > _PUSH_S
        if growth <= 0.0 or not (doubtful or lasting or self.fault):
            return False
        limit = max(
            self.stray * (_LASTING_LIMIT if lasting else _LIMIT), self._least + self.stray * _LOST_GROUND
        )
        return distance + growth * _REACTION_S > limit + 4.0 * self._noise

    def _doubtful(
        self, wrench: "Sequence[float]", thrust: "Sequence[float]", dt: float, resting: bool
    ) -> bool:
        """Whether more is unexplained, on any axis that is steered, than is allowed for."""
        north, east, down, _, _, turn = self._rates
        c, s = cos(self._pose[5]), sin(self._pose[5])
        speed, effort = sqrt(north * north + east * east + down * down), sum(map(abs, thrust))
        gain, at = 4.0 * (self._share / dt) ** 2, 0
        for axis, own in ((0, c * north + s * east), (1, c * east - s * north), (2, down), (5, turn)):
            least, by_effort, by_speed, by_square, by_turn, linear, quadratic = self._allowances[at : at + 7]
            usual, at = self._usual[axis], at + 7
            slow, fast = self._slow[axis] - usual, self._fast[axis] - usual
            allowed = least + by_effort * effort + _ROUGH * abs(wrench[axis] * self._axes[axis] + usual)
            allowed += (by_speed + by_square * speed + by_turn * abs(turn)) * speed
            allowed += gain * (self._turn_noise if axis == 5 else self._noise)
            if slow * own < 0.0:  # drag only ever slows the airship
                allowed += (linear + quadratic * abs(own)) * abs(own)
            # On the floor, only a lack of lift cannot be the floor's doing.
            if not resting or (axis == 2 and slow > 0.0):
                self.ratio = max(self.ratio, min(slow, fast) / allowed, -max(slow, fast) / allowed)
        return self.ratio > 1.0


def _apart(a: "Sequence[float]", b: "Sequence[float]") -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return sqrt(x * x + y * y + z * z)
