"""Finds a position that is false. The distance that such a one shows means nothing.

It may be frozen, on one axis or on all. It may also move, as when a tracker coasts on at the last velocity.
The controller then pushes ever harder, and the airship is gone long before the pose has strayed.
So the true distance is reckoned from the engines, on each axis that stands still or is in doubt.
"""

from blimpboard.flight.allowance import SETTLED_S
from blimpboard.flight.reckoning import Reckoning
from blimpboard.flight.stillness import Stillness
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.flight.allowance import Allowance
    from blimpboard.flight.doubt import Doubt
    from blimpboard.flight.unexplained import Unexplained

_UNSEEN = const("the pose does not follow the engines; check %sthe tracker, wiring and any tether")
_STILL = const("the pose stands still against the engines; check %sthe tracker and any tether")

# An axis stands still in a band of this many metres, and this many times the noise, for this long.
_BAND_M = const(0.0005)
_BAND = const(2.2)
_STANDS_S = const(1.5)
# In a band wider than this a nudge is a visible bob, so it waits for the whole position to stand still.
# In one wider than the next, nothing can be seen to stand.
_FINE_M = const(0.01)
_WIDEST_M = const(0.045)
# With less level push than this (m/s²) there is no draught to fear, and a hull at rest is left so.
_UNREST = const(0.002)
# An axis that stands is nudged at once if it should move by this many bands within this time.
# The motors stop if that is this share of STRAY_M more.
_SUSPECT = const(25.0)
_AHEAD_S = const(1.95)
_RECKONED = const(0.235)
# An airship that keeps this near its reference may be holding off a stiff wind, so only a nudge can tell.
_HELD_M = const(0.025)
# A push is unseen if the pose shows less than this share of it: while ground is being lost, while it is not,
# and once an engine is blamed, since the others then push to make up for it.
_LOSING = const(0.29)
_HOLDING = const(0.12)
_BLAMED = const(0.04)
# The position is in doubt from this size, until the airship has been reckoned to go this share of STRAY_M:
# if the push is unseen, and if it is seen but no engine is blamed.
_UNSEEN_SIZE = const(11.5)
_UNSEEN_SHARE = const(0.07)
_GROSS_SIZE = const(64.0)
_GROSS_SHARE = const(0.39)
_DOUBT_S = const(0.9)  # it has to last this long, since a wind casts doubt for a moment now and then


class Place:
    """Call `weigh` and then `check`. Unless `nudge` is empty, it is to be added to the reference.

    `fault` is the likely cause of a stop for any other reason, or "". The level axes are nudged for
    no cause only if `level` is set, since a controller that is slow to turn would be led far astray.
    """

    def __init__(self) -> None:
        self.level = False
        self._rows = [(Reckoning(), Stillness()) for _ in range(3)]

    def restart(self) -> None:
        self._age, self.fault = 0.0, ""
        self.nudge: "Sequence[float]" = ()
        for reckoning, stillness in self._rows:
            reckoning.restart()
            stillness.restart()

    def weigh(
        self, seen: "Unexplained", allowance: "Allowance", size: float, lost: bool, guilt: bool
    ) -> None:
        """Decide whether the position is in doubt. `lost` is of ground, and `guilt` of an engine."""
        self._share, self.lost = 0.0, lost
        if size > _UNSEEN_SIZE and seen.sharp and allowance.afloat:
            (x, y, z), (north, east, down) = seen.shown, seen.pushed
            share, down = _BLAMED if guilt else _LOSING if lost else _HOLDING, down + allowance.usual[2]
            if x * x + y * y + z * z < share * share * (north * north + east * east + down * down):
                self._share = _UNSEEN_SHARE
            elif size > _GROSS_SIZE and not guilt:
                self._share = _GROSS_SHARE

    def check(
        self,
        seen: "Unexplained",
        allowance: "Allowance",
        doubt: "Doubt",
        reference: "Sequence[float]",
        stray: float,
        dt: float,
    ) -> str:
        """Why the position cannot be true, with a gap for an engine's name; or ""."""
        band, resting, share = _BAND_M + _BAND * seen.noise, allowance.borne > 0.0, self._share
        (north, first), (east, second), _ = self._rows
        fine = band < _FINE_M and seen.sharp
        draught = fine and self.level and abs(north.usual) + abs(east.usual) > _UNREST
        wanted = (draught, draught, fine or (first.ready() and second.ready()))
        band = 0.0 if resting or band > _WIDEST_M else band
        frozen, still, far, square, off, nudge = False, 0, 0.0, 0.0, 0.0, []
        for axis, (reckoning, stillness) in enumerate(self._rows):
            stillness.update(seen.rates[axis] * dt, band, dt)
            stands, error = stillness.age > _STANDS_S, reference[axis] - seen.pose[axis]
            push = seen.pushed[axis] + (allowance.usual[2] if axis == 2 else 0.0)
            # The floor, or a heaviness that is yet to be learnt, may be what answers the push.
            if resting or (axis == 2 and seen.flown < SETTLED_S):
                reckoning.usual = push
            reckoning.update(
                push, stands or share > 0.0, self.lost and share > 0.0 and axis < 2, stillness.age, dt
            )
            if stands:
                way = abs(reckoning.distance + _AHEAD_S * reckoning.speed) - _SUSPECT * stillness.band
                if stillness.nudge:
                    frozen = (stillness.check(error, push, dt) and seen.sharp) or frozen
                elif way > 0.0 or (wanted[axis] and stillness.ready()):
                    stillness.start(error, reckoning.usual)
                still, far = still + 1, max(far, way)
            square += reckoning.distance * reckoning.distance
            off += error * error
            nudge.append(stillness.nudge)
        self.nudge, self.fault = nudge if any(nudge) else (), _STILL if still == 3 else ""
        self._age = max(self._age + (dt if share else -dt), 0.0)
        if frozen or off < _HELD_M * _HELD_M:
            return _STILL if frozen else ""
        gone = share and self._age > _DOUBT_S and square**0.5 > share * stray and not doubt.wait
        unseen = gone and share == _UNSEEN_SHARE
        if far > _RECKONED * stray or (unseen and still):
            return _STILL
        return _UNSEEN if unseen or (gone and not doubt.done) else ""
