"""How far the engines have taken the airship along one axis, if its pose does not show it."""

from blimpcore.compat import const

# A push that has lasted this long may be holding off a wind. It takes this share longer of the time for which
# the axis has stood still, up to this time, since a frozen one would otherwise soon excuse any push.
_STEADY_S = const(1.85)
_LONGER = const(0.35)
_LONGEST_S = const(5.0)
# The reckoning fades with these time constants: while it counts, so that small errors do not add up for
# ever, and once the pose is believed again.
_COUNTED_S = const(20.0)
_FADE_S = const(0.9)


class Reckoning:
    """`speed` and `distance` are what the push has given, beyond its `usual` part."""

    def restart(self) -> None:
        self.usual = self.speed = self.distance = 0.0

    def update(self, push: float, count: bool, whole: bool, age: float, dt: float) -> None:
        """Unless the `whole` push counts, only its recent rise does. The axis has stood for `age`."""
        share = dt / (dt + _STEADY_S + _LONGER * min(age, _LONGEST_S))
        self.usual = usual = self.usual + share * (push - self.usual)
        keep = _COUNTED_S / (_COUNTED_S + dt) if count else _FADE_S / (_FADE_S + dt)
        self.speed *= keep
        self.distance *= keep
        if count:
            if push * usual > 0.0 and not whole:
                push = push - usual if abs(push) > abs(usual) else 0.0
            self.speed += dt * push
            self.distance += dt * self.speed
