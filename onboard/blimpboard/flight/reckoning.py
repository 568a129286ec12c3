"""How far the engines have taken the airship, if its pose is false and shows nothing of their push.

Such a pose may well move, as when a tracker coasts on at the last velocity. The controller then pushes
ever harder, and the airship is gone long before the pose has strayed.
"""

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from blimpboard.flight.unexplained import Unexplained

# A push is unseen if the pose shows less than this share of it: while ground is being lost, while it is not,
# and once an engine is blamed, since the others then push to make up for it.
_UNSEEN = const(0.25)
_ON_COURSE = const(0.15)
_BLAMED = const(0.06)
_STEADY_S = const(4.0)  # a push that has lasted this long may be holding off a wind
_FADE_S = const(1.0)  # once it is seen again, the reckoning fades with this time constant
_AHEAD_S = const(1.1)  # from a push to the motors having stopped for it, with the smoothing


class Reckoning:
    def restart(self) -> None:
        self._pushes, self._mean, self._speed, self._distance = [0.0] * 3, 0.0, 0.0, 0.0

    def update(
        self,
        seen: "Unexplained",
        usual: "Sequence[float]",
        wrench: "Sequence[float]",
        amiss: bool,
        lost: bool,
        guilt: float,
        dt: float,
    ) -> float:
        """Metres by the time that the motors could be off. They grow only while something is `amiss`.

        Drag or wind can hide a push too. So unless ground is being `lost`, only its recent rise counts.
        """
        pushed, push, shown = self._pushes, 0.0, 0.0
        for axis in range(3):
            # The push is net of drag and weight, and lags as `fast` does.
            value = wrench[axis] * seen.hull[axis] + seen.air[axis] + usual[axis]
            pushed[axis] = value = pushed[axis] + seen.share * (value - pushed[axis])
            push += value * value
            value += seen.fast[axis] - usual[axis]
            shown += value * value
        push = push**0.5
        self._mean += dt / (dt + _STEADY_S) * (push - self._mean)
        counted = push if lost else push - self._mean
        share = _BLAMED if guilt >= 1.0 else _UNSEEN if lost else _ON_COURSE
        if amiss and counted > 0.0 and shown**0.5 < share * push:
            self._speed += dt * counted
            self._distance += dt * self._speed
        else:
            keep = _FADE_S / (_FADE_S + dt)
            self._speed, self._distance = keep * self._speed, keep * self._distance
        return self._distance + _AHEAD_S * self._speed
