"""Checks that the airship answers its engines, from the raw pose and without the estimator.

A hand or a wall causes some unexplained acceleration for a moment, which stops nothing. The motors stop when

- the airship strays from its reference while more is unexplained than air and rough parts can cause;
- it spins, with as much unexplained;
- the pose does not follow the engines, and they should have taken the airship a good way; or
- an axis of the position stands still against the engines, or against a nudge.

docs/internals.md says how the constants of this check and its parts were chosen.
"""

from array import array
from math import sqrt

from blimpboard.flight.allowance import SETTLED_S, Allowance
from blimpboard.flight.culprit import Culprit
from blimpboard.flight.doubt import Doubt
from blimpboard.flight.place import Place
from blimpboard.flight.unexplained import Unexplained
from blimpcore.compat import const
from blimpcore.estimator.clock import elapsed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

_STRAYED = const("it moves away against its engines; check %swiring, markers and ballast")
_SPINS = const("it spins against its engines; check %swiring and markers")
_ASTRAY = const("it flies on, but does not answer its engines as it should; check wiring, markers and wind")

_PERIOD_S = const(0.2)
_BLURRED = const(0.28)  # this share counts of what a slow or noisy pose leaves unexplained
_SUSPECT = const(0.5)  # this much guilt is worth a mention, when the motors stop
_AMISS = const(14.0)  # the size, as `Allowance` gives it, that is worth weighing
# Sizes count for half at this distance from the reference, since a draught that is held off is no fault.
_ON_COURSE_M = const(0.12)
# With this much doubt the airship is stopped: if it strays; if it is too far off, even on its way back; and
# if it spins.
_UNEASY_S = const(0.13)
_WARY_S = const(5.2)
_GIDDY_S = const(5.5)
_SPINNING_RAD_S = const(1.04)
# Shares of STRAY_M: where the motors must have stopped, and how much nearer for each second of doubt that
# no engine accounts for. If it was far from its reference already, how much ground it must have lost.
_LIMIT = const(0.95)
_NEARER = const(0.065)
_LOST_GROUND = const(0.385)
_NOISE = const(18.0)  # times the pose's noise is added to either
_REACTION_S = const(2.0)  # they stop this long before, since a runaway gathers speed
# A reference that moves faster than this, in m/s, is leaving the airship behind. By this much, it has leapt.
_FOLLOWED = const(0.5)
_LEAP_M = const(0.3)


class Response:
    """Call `check` about five times a second. `plan` is from blimpctl/config/response.py.

    `fault` says what is wrong, if that is known, and `lost` whether the motors must stop for it.
    The airship should follow `place.nudge`.
    """

    def __init__(self, plan: "Config") -> None:
        self._seen, self._allowance = Unexplained(plan["hull"]), Allowance(plan)
        self._culprit, self.doubt, self.place = Culprit(plan), Doubt(), Place()
        self._delay = plan["delay"]
        self.stray = self.floor_z = 0.0
        self.begin_flight(0.0)

    def begin_flight(self, noise: float) -> None:
        """`noise` is what the position has shown so far, in metres."""
        self.fault, self.lost = "", False
        self._seen.forget(noise)
        self._allowance.forget()
        self._culprit.forget()
        self.interrupt()

    def interrupt(self) -> None:
        """The engines have not been following a reference. What was learnt of the airship is kept."""
        self._told: "list[tuple]" = []
        self._seen.restart(self._allowance.usual)
        self.doubt.restart()
        self.place.restart()
        self.reference: "Sequence[float]" = (0.0, 0.0, 0.0)
        self._at = 0
        self._least = self._distance = self._time_left = 1e9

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
            self._stop(self.place.fault or _STRAYED)

    def keeps_height(self) -> bool:
        return abs(self._seen.rates[2]) < 0.02 + 10.0 * self._seen.noise

    def _stop(self, text: str, guilt: float = _SUSPECT) -> None:
        """An engine that has been named stays so. Otherwise, one with this much `guilt` is suggested."""
        self.lost, culprit = True, self._culprit
        if self.fault in ("", _ASTRAY):
            self.fault = text % (culprit.suspects() + ", " if culprit.guilt > guilt else "")

    def _judge(
        self,
        reference: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        dt: float,
    ) -> None:
        seen, allowance, doubt = self._seen, self._allowance, self.doubt
        size, distance, weighed, count = allowance.size(seen), _apart(seen.pose, reference), 0.0, 0.0
        allowance.learn(seen, reference, self.floor_z, dt)
        spins = abs(seen.rates[5]) > _SPINNING_RAD_S
        if size >= _AMISS and (seen.sharp or seen.flown > SETTLED_S):
            weighed = self._examine(thrust, tilt, dt)
            count = weighed * distance * distance / (distance * distance + _ON_COURSE_M * _ON_COURSE_M)
            # Engines that are told to stop a spin, and keep it going, get no allowance for their effort.
            if spins and seen.sharp and seen.rates[5] * wrench[5] < 0.0 < seen.rates[5] * allowance.odd[5]:
                count = size
        doubt.update(seen, allowance, size, weighed, count, dt)
        if spins and doubt.value > _GIDDY_S:
            self._stop(_SPINS)
        elif doubt.sure():
            self.fault = self.fault or _ASTRAY
        self.place.weigh(
            seen, allowance, weighed, distance > max(self._distance, _ON_COURSE_M), self._culprit.guilt >= 1.0
        )
        text = self.place.check(seen, allowance, doubt, reference, self.stray, dt)
        if text:
            self.fault = ""  # the engine that was named may have been blamed for the pose
            self._stop(text, 1.0)
        self._time_left = self._time_to_limit(reference, distance, dt)

    def _examine(self, thrust: "Sequence[float]", tilt: "Sequence[float]", dt: float) -> float:
        """The size with all that is allowed for. An engine that accounts for it is named."""
        seen, allowance, culprit = self._seen, self._allowance, self._culprit
        clear = seen.sharp and allowance.afloat
        size = allowance.weigh(seen, thrust, clear, dt) * (1.0 if seen.sharp else _BLURRED)
        if clear and seen.flown > SETTLED_S and self.fault in ("", _ASTRAY):
            culprit.examine(allowance, size, thrust, tilt, seen.flown, dt)
            self.fault = culprit.verdict() if culprit.guilt > 1.0 else self.fault
        return size

    def _time_to_limit(self, reference: "Sequence[float]", distance: float, dt: float) -> float:
        """Seconds until the airship has strayed too far, if there is reason to think that it is at fault."""
        leap, doubt = max(_apart(reference, self.reference) - _FOLLOWED * dt, 0.0), self.doubt
        growth = (distance - self._distance - leap) / dt
        self._distance, self._least = distance, min(distance, self._least + leap)
        growth = max(growth, 1e-6) if doubt.value > _WARY_S else growth
        uneasy = doubt.value > _UNEASY_S and not doubt.done
        if growth <= 0.0 or leap > _LEAP_M or not (uneasy or self.fault):
            return 1e9
        share = _LIMIT - (_NEARER * doubt.value if self._culprit.guilt < 1.0 else 0.0)
        limit = max(self.stray * share, self._least + self.stray * _LOST_GROUND) + _NOISE * self._seen.noise
        left = (limit - distance) / growth
        return max(left, _REACTION_S + doubt.wait) if doubt.wait and not self.fault else left


def _apart(a: "Sequence[float]", b: "Sequence[float]") -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return sqrt(x * x + y * y + z * z)
