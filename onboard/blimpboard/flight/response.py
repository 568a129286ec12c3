"""Checks that the airship answers its engines, from the raw pose and without the estimator.

A hand or a wall causes some unexplained acceleration for a moment, which stops nothing. The motors stop when

- the airship strays from its reference while more is unexplained than air and rough parts can cause;
- it spins, with as much unexplained; or
- the pose stands still while the engines were told enough to have moved the airship a good way.
"""

from array import array
from math import sqrt

from blimpboard.flight.culprit import Culprit
from blimpboard.flight.stillness import Stillness
from blimpboard.flight.unexplained import Unexplained
from blimpcore.compat import const
from blimpcore.estimator.clock import elapsed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.ports import Config

STRAYED = "it moves away against its engines; check wiring, markers and ballast"
ASTRAY = "it flies on, but does not answer its engines as it should; check wiring and markers"
STILL = "the pose stands still against the engines; is it frozen, or the airship held?"

_PERIOD_S = const(0.2)
# A position with more noise than this, in metres, shows neither the swing nor a culprit.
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
# Shares of STRAY_M: where doubt can begin; where the motors stop; where they stop when doubt has lasted;
# and how much ground the airship must have lost, if it was far from its reference already.
_OFF_COURSE = const(0.1)
_LIMIT = const(0.9)
_LASTING_LIMIT = const(0.6)
_LOST_GROUND = const(0.3)
# From a pose being taken to the motors having stopped.
_REACTION_S = const(0.45)
# A reference that moves faster than this, in m/s, is leaving the airship behind.
_FOLLOWED = const(0.5)


class Response:
    """Call `check` about five times a second. `plan` is from blimpctl/config/response.py.

    `fault` says what is wrong, if that is known, and `lost` whether the motors must stop for it.
    """

    def __init__(self, plan: "Config") -> None:
        self.allowances = array("f", plan["allowances"])
        self._seen, self._culprit, self.stillness = Unexplained(plan["hull"]), Culprit(plan), Stillness()
        self._sinking, self._weight, self._delay, self._astray = plan["limits"][:4]
        self._ballast = plan["limits"][4:]
        self.stray = self.floor_z = 0.0
        self.begin_flight()

    def begin_flight(self) -> None:
        self.fault, self.lost = "", False
        self._seen.forget()
        self._culprit.forget()
        self.stillness.forget()
        # What is unexplained in any case: heaviness and trim.
        self._usual = [0.0, 0.0, self._sinking, 0.0, 0.0, 0.0]
        self.interrupt()

    def interrupt(self) -> None:
        """The engines have not been following a reference. What was learnt of the airship is kept."""
        self._told: "list[tuple]" = []
        self._seen.restart(self._usual)
        self.stillness.restart(self._usual)
        self.reference: "Sequence[float]" = (0.0, 0.0, 0.0)
        self._at, self._loose = 0, [0.0] * 6
        self.doubt = self._effort = self._peak = 0.0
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
            air = self._seen.update(pose, wrench, dt)
            if air:
                self._judge(reference, air, wrench, thrust, tilt, dt)
            self.reference = reference
        if self._time_left < _REACTION_S and not self.lost:
            self._blame(STRAYED)
            self.lost = True

    def _blame(self, otherwise: str) -> None:
        """An engine that has been named stays so."""
        if self.fault in ("", ASTRAY):
            self.fault = self._culprit.verdict() or otherwise

    def keeps_height(self) -> bool:
        return abs(self._seen.rates[2]) < 0.02 + 10.0 * self._seen.noise

    def _judge(
        self,
        reference: "Sequence[float]",
        air: "Sequence[float]",
        wrench: "Sequence[float]",
        thrust: "Sequence[float]",
        tilt: "Sequence[float]",
        dt: float,
    ) -> None:
        seen, usual, culprit = self._seen, self._usual, self._culprit
        slow = seen.slow
        odd, settled = culprit.worth_a_look(slow, usual), seen.flown > 2.0 * _LEARN_S
        # What is usual is learnt quickly at the start, and hardly at all while something is amiss.
        share = dt / (dt + _LEARN_S * (0.5 if not settled else 10.0 if odd else 2.0))
        for axis in (3, 4):
            usual[axis] += share * (slow[axis] - usual[axis])
        # A height that is being lost may be a failing motor's doing, and one that is being regained is not.
        below = seen.pose[2] - reference[2]
        if abs(below) > _RESTING_M:
            share = 0.1 * share if below * seen.rates[2] > 0.0 else dt / (dt + _LEARN_S)
        # The most that the floor may be bearing. Its friction is no greater.
        borne = 0.0
        if abs(seen.pose[2] - self.floor_z) < _RESTING_M:
            borne = max(self._sinking + self._weight - min(slow[2], seen.fast[2]), 0.0)
        else:
            usual[2] = min(max(usual[2] + share * (slow[2] - usual[2]), self._ballast[0]), self._ballast[1])
        # A slow or noisy pose shows neither the swing nor which engine is at fault.
        sharp = dt < 2.5 * _PERIOD_S and seen.noise < _BLURRED_M
        afloat = sharp and borne < 1.5 * self._weight
        # A jolt that the engines could not have given, even by pushing backwards, is a hand's or a wall's.
        self._jolt += dt  # seconds since the last
        effort = max(_ALL_ASTRAY * _apart(wrench, (0.0, 0.0, 0.0)), self._astray * max(map(abs, thrust)))
        self._effort += seen.share * (effort - self._effort)  # it lags as `fast` does
        # Wrong wiring and ballast show as suddenly, but as soon as the flight begins.
        if odd and min(self._jolt, seen.flown) > _JOLT_S and self.doubt < 1.5 * _PERIOD_S:
            most = self._effort * seen.hull[0] + _JOLT
            self._jolt = 0.0 if _apart(seen.fast, usual) > most else self._jolt
        # Until the trim is learnt, most of what is odd is no engine's doing, and the board is at its busiest.
        if odd and afloat and self._jolt > _JOLT_S and (settled or self.doubt > _UNEASY_S):
            pushed = [wrench[axis] * seen.hull[axis] + usual[axis] * (axis == 2) for axis in range(6)]
            if culprit.examine(air, pushed, thrust, tilt, dt) and settled:
                self._blame(self.fault)
        excess = 0.0
        if odd and self._distance > _OFF_COURSE * self.stray and (sharp or settled):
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
            self.lost = abs(seen.rates[5]) > _SPINNING
            self._blame("it spins against its engines; check wiring and markers" if self.lost else ASTRAY)
        if self.stillness.check(seen, self.stray, dt, sharp, borne > 0.0):
            self.fault, self.lost = STILL, True
        uneasy = self.doubt > (_UNEASY_S if self._jolt > _SHAKEN_S else _JOLT_S)
        uneasy = uneasy or (excess > 1.0 and self._jolt > _JOLT_S)
        self._time_left = self._time_to_limit(reference, uneasy and not over, dt)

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
        seen = self._seen
        north, east, down, _, _, turn = seen.rates
        speed, effort = sqrt(north * north + east * east + down * down), sum(map(abs, thrust))
        share, loose, worst = seen.share, self._loose, 0.0
        # From noise in the pose to the smoothed result, which the first few samples upset most.
        gain = 4.0 * share / dt * (share / dt + abs(turn)) * (1.0 + 10.0 / seen.samples)
        for axis in axes:
            least, by_effort, by_speed, by_square, by_turn = self.allowances[5 * axis : 5 * axis + 5]
            usual = self._usual[axis]
            push = wrench[axis] * seen.hull[axis] + (usual if axis == 2 else 0.0)
            value = _ROUGH * abs(push) + _ROUGH_AIR * abs(air[axis]) + by_effort * effort
            value += (by_speed + by_square * speed + by_turn * abs(turn)) * speed
            # It is smoothed as the acceleration is, but never lags behind a rise.
            loose[axis] = value = max(0.5 * value, loose[axis] + 0.6 * share * (value - loose[axis]))
            value += least + 2.0 * borne + gain * (seen.turn_noise if axis > 2 else seen.noise)
            # Both lags must show it, so that it ends soon after a push does.
            slow, fast = seen.slow[axis] - usual, seen.fast[axis] - usual
            worst = max(worst, min(slow, fast) / value, -max(slow, fast) / value)
        return worst

    def _time_to_limit(self, reference: "Sequence[float]", unexplained: bool, dt: float) -> float:
        """Seconds until the airship has strayed too far, if there is reason to think that it is at fault."""
        distance = _apart(self._seen.pose, reference)
        leap = max(_apart(reference, self.reference) - _FOLLOWED * dt, 0.0)
        growth = (distance - self._distance - leap) / dt
        self._distance, self._least = distance, min(distance, self._least + leap)
        lasting = self.doubt > _PUSH_S
        if growth <= 0.0 or not (unexplained or lasting or self.fault):
            return 1e9
        limit = max(
            self.stray * (_LASTING_LIMIT if lasting else _LIMIT), self._least + self.stray * _LOST_GROUND
        )
        return (limit + 4.0 * self._seen.noise - distance) / growth


def _apart(a: "Sequence[float]", b: "Sequence[float]") -> float:
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return sqrt(x * x + y * y + z * z)
