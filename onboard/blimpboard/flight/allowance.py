"""Sets the unexplained acceleration against what a sound airship shows, which grows as it works harder."""

from array import array

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.flight.unexplained import Unexplained
    from blimpboard.ports import Config

SETTLED_S = const(6.0)  # after arming, the trim and the heaviness have been learnt
# They are learnt with these time constants: until then, and after that.
_AT_FIRST_S = const(1.5)
_LATER_S = const(20.0)
_BALLAST_S = const(3.0)  # for a heaviness that no fault can have caused
_YOUNG_S2 = const(2.0)  # over the square of the time flown: more that is allowed for them meanwhile
_NEAR_M = const(0.15)  # to floor_z_m, and the airship may be resting; to its reference, and it is level
# Shares that are allowed for: of the air's forces; of the pull on markers that circle at the radius of
# gyration, since they may be off centre; and of the worst that noise can do, in position and in attitude.
_AIR = const(0.05)
_OFF_CENTRE = const(0.03)
_NOISE = const(0.54)
_TURN_NOISE = const(1.18)


class Allowance:
    """`usual` is unexplained in any case, and `odd` is the rest. A size sums the squares of its scaled axes.

    `weights` are the squares of the scales that `weigh` last used. `borne` is the most that the floor may be
    bearing, and the airship is `afloat` if that is little.
    """

    def __init__(self, plan: "Config") -> None:
        self._least, self._by_effort = array("f", plan["least"]), array("f", plan["by_effort"])
        self._sinking, self._weight, self._lightest, self._heaviest, self._radius = plan["ballast"]
        self.odd, self.weights = [0.0] * 6, [0.0] * 6

    def forget(self) -> None:
        self.usual = [0.0, 0.0, self._sinking, 0.0, 0.0, 0.0]

    def size(self, seen: "Unexplained") -> float:
        """With the least allowance. It is quick to find, and no less than what `weigh` gives."""
        size, odd, slow, usual = 0.0, self.odd, seen.slow, self.usual
        for axis, least in enumerate(self._least):
            odd[axis] = value = slow[axis] - usual[axis]
            value /= least
            size += value * value
        return size

    def learn(self, seen: "Unexplained", reference: "Sequence[float]", floor_z: float, dt: float) -> None:
        odd, usual, z = self.odd, self.usual, seen.pose[2]
        share = dt / (dt + (_AT_FIRST_S if seen.flown < SETTLED_S else _LATER_S))
        usual[3] += share * odd[3]
        usual[4] += share * odd[4]
        self.borne = 0.0
        if abs(z - floor_z) < _NEAR_M:
            heaviness = max(self._sinking, usual[2]) + self._weight
            self.borne = max(heaviness - min(seen.slow[2], seen.fast[2]), 0.0)
            share = dt / (dt + _BALLAST_S) if odd[2] > 0.0 else 0.0  # the floor only pushes up
        elif abs(z - reference[2]) > _NEAR_M:
            # A height that is being lost may be a failing motor's doing. One that is being regained is not.
            share = 0.1 * share if (z - reference[2]) * seen.rates[2] > 0.0 else dt / (dt + _BALLAST_S)
        usual[2] = min(max(usual[2] + share * odd[2], self._lightest), self._heaviest)
        self.afloat = self.borne < 1.5 * self._weight

    def weigh(self, seen: "Unexplained", thrust: "Sequence[float]", free: bool, dt: float) -> float:
        """The size, with all that is allowed for now. Roll and pitch count only if it is `free` to swing.

        The engines' effort stands for their own flaws, and for those of the hull that they work against.
        """
        effort, turn, rate = sum(map(abs, thrust)), abs(seen.rates[5]), seen.share / dt
        # From noise in the pose to the smoothed result, which the first few samples upset most.
        gain = rate * (rate + turn) * (1.0 + 10.0 / seen.samples)
        # The floor's friction is no greater than what it bears.
        moved, turned = (
            _NOISE * gain * seen.noise + self.borne,
            _TURN_NOISE * gain * seen.turn_noise + self.borne,
        )
        level, young = moved + _OFF_CENTRE * self._radius * turn * turn, _YOUNG_S2 / (seen.flown * seen.flown)
        size, odd, weights = 0.0, self.odd, self.weights
        for axis, more in enumerate((level, level, moved, turned, turned, turned)):
            least = self._least[axis]
            more += least * young if 1 < axis < 5 else 0.0
            more += least + self._by_effort[axis] * effort + _AIR * abs(seen.air[axis])
            weights[axis] = weight = 1.0 / (more * more) if free or not 2 < axis < 5 else 0.0
            size += weight * odd[axis] * odd[axis]
        return size
