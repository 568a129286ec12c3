"""Checks that the airship answers its engines, from the raw pose and without the estimator.

A hand or a wall causes some unexplained acceleration for a moment, which stops nothing. The motors stop when

- the airship strays from its reference while more is unexplained than air and rough parts can cause;
- it spins, with as much unexplained;
- it loses ground, and the pose shows next to nothing of what the engines do about it; or
- the position, or the height alone, stands still while the engines were told enough to move it a good way.

docs/internals.md says how the constants of this check and its parts were chosen.
"""

from array import array
from math import sqrt

from blimpboard.flight.allowance import SETTLED_S, Allowance
from blimpboard.flight.culprit import Culprit, vote
from blimpboard.flight.reckoning import Reckoning
from blimpboard.flight.stillness import Stillness
from blimpboard.flight.unexplained import Unexplained
from blimpcore.compat import const
from blimpcore.estimator.clock import elapsed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

_STRAYED = const("it moves away against its engines; check %swiring, markers and ballast")
_SPINS = const("it spins against its engines; check %swiring and markers")
ASTRAY = "it flies on, but does not answer its engines as it should; check wiring, markers and wind"
_UNSEEN = const("the pose shows nothing of the engines' push; check %sthe tracker and any tether")
STILL = "the pose stands still against the engines; is it frozen, or the airship held?"

_PERIOD_S = const(0.2)
# A pose that is slower, or has more noise than this in metres, shows neither the swing nor a culprit.
# Only this share of what it leaves unexplained counts.
_BLURRED_M = const(0.02)
_BLURRED = const(0.18)
_SUSPECT = const(0.5)  # this much guilt is worth a mention, when the motors stop
# Sizes, as `Allowance` gives them: what is worth weighing, what is doubtful, and what adds most to that.
_AMISS = const(35.0)
_DOUBTFUL = const(14.0)
_GROSS = const(90.0)
# Sizes count for half at this distance from the reference, since a draught that is being held off is no
# fault. They count for this share more with each metre that is lost, so that a slow runaway is found too.
_ON_COURSE_M = const(0.1)
_KEENER = const(0.35)
# On course or not, a size that averages this much over this long is reported. No sample counts for more
# than the last, so that a push cannot do it.
_LASTING = const(20.0)
_LASTING_S = const(20.0)
_LASTING_MOST = const(30.0)
# Doubt is in seconds. A gross size adds this much more each second, and it fades by at most this much.
_GROSSER = const(0.45)
_FADING = const(0.35)
# With this much, the airship is stopped if it strays, or if it spins; and the fault is reported in any case.
_UNEASY_S = const(0.4)
_GIDDY_S = const(4.0)
_SURE_S = const(7.5)
_SPINNING_RAD_S = const(0.9)
# A push is over when the size has fallen to this share of its peak. That peak comes before this much doubt,
# and not at the start of a flight, where it is more likely to be wrong wiring's.
_PAST = const(0.125)
_SUDDEN_S = const(2.5)
# Engines that all push backwards leave about twice their force unexplained. The plan has that for one.
_ALL_ASTRAY = const(2.1)
# A jolt is this much (m/s²) beyond that, and comes with little doubt before it. No engine is examined for
# the first time after one. For the second, it takes more doubt to stop the motors than a hand can cause.
_JOLT = const(0.04)
_JOLT_S = const(2.3)
_SHAKEN_S = const(12.0)
_HAND_S = const(4.0)
# Shares of STRAY_M: where the motors must have stopped, and how much ground the airship must have lost, if
# it was far from its reference already. They stop this long before, since a runaway gathers speed.
_LIMIT = const(0.88)
_LOST_GROUND = const(0.3)
_REACTION_S = const(1.1)
_RECKONED = const(0.3)  # how far a push that the pose does not show may take the airship
# A reference that moves faster than this, in m/s, is leaving the airship behind. By this much, it has leapt.
_FOLLOWED = const(0.5)
_LEAP_M = const(0.3)


class Response:
    """Call `check` about five times a second. `plan` is from blimpctl/config/response.py.

    `fault` says what is wrong, if that is known, and `lost` whether the motors must stop for it.
    The airship should aim `nudge` metres above its reference.
    """

    def __init__(self, plan: "Config") -> None:
        self._seen, self._allowance = Unexplained(plan["hull"]), Allowance(plan)
        self._culprit, self._reckoning = Culprit(plan), Reckoning()
        self.stillness, self._height = Stillness(), Stillness(2)
        self._delay, self._astray = plan["limits"]
        self.stray = self.floor_z = 0.0
        self.begin_flight(0.0)

    def begin_flight(self, noise: float) -> None:
        """`noise` is what the position has shown so far, in metres."""
        self.fault, self.lost = "", False
        self._seen.forget(noise)
        for part in (self._allowance, self._culprit, self.stillness, self._height):
            part.forget()
        self.interrupt()

    def interrupt(self) -> None:
        """The engines have not been following a reference. What was learnt of the airship is kept."""
        self._told: "list[tuple]" = []
        for part in (self._seen, self.stillness, self._height):
            part.restart(self._allowance.usual)
        self._reckoning.restart()
        self.reference: "Sequence[float]" = (0.0, 0.0, 0.0)
        self._at = 0
        self.doubt = self._effort = self._peak = self._mean = self.nudge = 0.0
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
        dt = elapsed(at, self._at) * 1e-6 if self._seen.samples else _PERIOD_S
        if dt < 0.5 * _PERIOD_S:
            # With no new pose, an airship that was straying is taken to go on doing so.
            self._time_left -= _PERIOD_S
        else:
            self._at = at
            if self._seen.update(pose, wrench, dt):
                self._judge(reference, wrench, thrust, tilt, dt)
            self.reference = reference
        if self._time_left < _REACTION_S and not self.lost:
            self._stop(_STRAYED)

    def keeps_height(self) -> bool:
        return abs(self._seen.rates[2]) < 0.02 + 10.0 * self._seen.noise

    def _stop(self, text: str) -> None:
        """An engine that has been named stays so."""
        self.lost, culprit = True, self._culprit
        if self.fault in ("", ASTRAY):
            self.fault = text % (culprit.suspects() + ", " if culprit.guilt > _SUSPECT else "")

    def _judge(
        self,
        reference: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        dt: float,
    ) -> None:
        seen, allowance, culprit = self._seen, self._allowance, self._culprit
        keen = 1.0 + _KEENER * min(self._distance - self._least, self.stray)
        size, weighed, distance = allowance.size(seen), 0.0, _apart(seen.pose, reference)
        amiss, sharp = keen * size >= _AMISS, dt < 2.5 * _PERIOD_S and seen.noise < _BLURRED_M
        settled = seen.flown > SETTLED_S
        allowance.learn(seen, reference, self.floor_z, amiss, dt)
        self._feel_for_a_jolt(amiss, wrench, thrust, dt)
        clear = sharp and allowance.afloat
        if amiss and (sharp or settled):
            weighed = allowance.weigh(seen, thrust, clear, dt) * (1.0 if sharp else _BLURRED)
            if clear and settled and self._jolt > _JOLT_S and self.fault in ("", ASTRAY):
                culprit.examine(allowance, weighed, thrust, tilt, seen.flown, dt)
                self.fault = culprit.verdict() if culprit.guilt > 1.0 else self.fault
            self._mean += min(weighed, _LASTING_MOST) * clear * dt / _LASTING_S
            weighed *= keen * distance * distance / (distance * distance + _ON_COURSE_M * _ON_COURSE_M)
            weighed = size if sharp and self._drives_a_spin(wrench) else weighed
        self._add_doubt(weighed, dt)
        lost = distance > max(self._distance, _ON_COURSE_M)
        self._check_place(wrench, sharp, clear and amiss and (settled or lost), lost, dt)
        if settled and self.doubt < _SUDDEN_S:
            self._peak = max(self._peak, size) if self.doubt else size
        uneasy = self.doubt > (_UNEASY_S if self._jolt > _SHAKEN_S else _HAND_S) and size > _PAST * self._peak
        self._time_left = self._time_to_limit(reference, distance, uneasy, dt)

    def _feel_for_a_jolt(
        self, amiss: bool, wrench: "Sequence[float]", thrust: "Sequence[float]", dt: float
    ) -> None:
        """What the engines could not have given, even by pushing backwards, is a hand's or a wall's."""
        seen = self._seen
        self._jolt += dt  # seconds since the last
        effort = max(_ALL_ASTRAY * _apart(wrench, (0.0, 0.0, 0.0)), self._astray * max(map(abs, thrust)))
        self._effort += seen.share * (effort - self._effort)  # it lags as `fast` does
        # Wrong wiring and ballast show as suddenly, but as the flight begins, when doubt is slow to grow.
        sudden = self.doubt < _UNEASY_S * (2.0 if seen.flown > SETTLED_S else 0.5)
        if amiss and sudden and min(self._jolt, seen.flown) > _JOLT_S:
            most = self._effort * seen.hull[0] + _JOLT
            self._jolt = 0.0 if _apart(seen.fast, self._allowance.usual) > most else self._jolt

    def _check_place(
        self, wrench: "Sequence[float]", sharp: bool, amiss: bool, lost: bool, dt: float
    ) -> None:
        """If it is false, the distance that it shows means nothing, and the true one must be reckoned."""
        seen, allowance, stillness = self._seen, self._allowance, self.stillness
        reckoned = self._reckoning.update(seen, allowance.usual, wrench, amiss, lost, self._culprit.guilt, dt)
        gone = reckoned > _RECKONED * self.stray
        still = gone and stillness.stands()
        for part in (stillness, self._height):
            still = part.check(seen, self.stray, dt, sharp, allowance.borne > 0.0) or still
        self.nudge = max(stillness.nudge, self._height.nudge)
        if still:
            self.fault, self.lost = STILL, True
        elif gone:
            self._stop(_UNSEEN)

    def _drives_a_spin(self, wrench: "Sequence[float]") -> bool:
        """Engines that are told to stop a spin, and keep it going, get no allowance for their effort."""
        turn = self._seen.rates[5]
        return abs(turn) > _SPINNING_RAD_S and turn * wrench[5] < 0.0 < turn * self._allowance.odd[5]

    def _add_doubt(self, size: float, dt: float) -> None:
        self._mean *= 1.0 - dt / _LASTING_S
        if not (size or self.doubt):
            return
        more = max(vote(size, _DOUBTFUL) + _GROSSER * min(size / _GROSS, 1.0), -_FADING)
        self.doubt = min(max(self.doubt + more * dt, 0.0), 2.0 * _SURE_S)
        if self.doubt > _GIDDY_S and abs(self._seen.rates[5]) > _SPINNING_RAD_S:
            self._stop(_SPINS)
        elif self.doubt > _SURE_S or self._mean > _LASTING:
            self.fault = self.fault or ASTRAY

    def _time_to_limit(self, reference: "Sequence[float]", distance: float, amiss: bool, dt: float) -> float:
        """Seconds until the airship has strayed too far, if there is reason to think that it is at fault."""
        leap = max(_apart(reference, self.reference) - _FOLLOWED * dt, 0.0)
        growth = (distance - self._distance - leap) / dt
        self._distance, self._least = distance, min(distance, self._least + leap)
        if growth <= 0.0 or leap > _LEAP_M or not (amiss or self.fault):
            return 1e9
        limit = max(self.stray * _LIMIT, self._least + self.stray * _LOST_GROUND)
        return (limit + 4.0 * self._seen.noise - distance) / growth


def _apart(a: "Sequence[float]", b: "Sequence[float]") -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return sqrt(x * x + y * y + z * z)
