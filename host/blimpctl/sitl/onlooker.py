"""Says what someone beside the disarmed airship would see its motors and servos do."""

import math
from collections.abc import Callable, Sequence

from blimpctl.config.drive import servo_groups, throttle_of, tilt_of
from blimpctl.config.engine import Engine

# Arming moves every output before the heartbeat tells of it, so a change is told only once it has stood.
_STEADY_S = 0.15
_WAYS = {
    (1, 0, 0): "forward",
    (-1, 0, 0): "backward",
    (0, 1, 0): "right",
    (0, -1, 0): "left",
    (0, 0, 1): "down",
    (0, 0, -1): "up",
}


class Onlooker:
    def __init__(self, engines: Sequence[Engine], say: Callable[[str], None]) -> None:
        self._engines, self._groups, self._say = engines, servo_groups(engines), say
        self._told: Sequence[int] = ()
        self._seen: Sequence[int] = ()
        self._since = 0.0

    def see(self, pulses: Sequence[int], time: float, flying: bool) -> None:
        if pulses != self._seen:
            self._seen, self._since = list(pulses), time
        if flying or not self._told or not all(self._told):
            self._told = self._seen
        elif time - self._since >= _STEADY_S and self._told != self._seen:
            for channel, (before, pulse) in enumerate(zip(self._told, pulses, strict=True)):
                if pulse and pulse != before:
                    self._say(
                        self._motor(channel, pulses)
                        if channel < len(self._engines)
                        else self._servo(channel, pulse)
                    )
            self._told = self._seen

    def _motor(self, index: int, pulses: Sequence[int]) -> str:
        engine = self._engines[index]
        throttle = throttle_of(pulses[index], engine)
        if not throttle:
            return f"The motor of {self._name(index)} stops."
        servo = next((at for at, group in enumerate(self._groups) if index in group), None)
        tilt = engine.tilt_limits[0] if servo is None else tilt_of(pulses[len(self._engines) + servo], engine)
        way = _way(engine, tilt if throttle > 0 else tilt + math.pi)
        return f"The motor of {self._name(index)} runs at {throttle:.0%}, and pushes the airship {way}."

    def _servo(self, channel: int, pulse: int) -> str:
        group = self._groups[channel - len(self._engines)]
        engine = self._engines[group[0]]
        tilt, names = tilt_of(pulse, engine), " and ".join(map(self._name, group))
        return f"The servo of {names} turns to {math.degrees(tilt):.0f}°, to push {_way(engine, tilt)}."

    def _name(self, index: int) -> str:
        name = self._engines[index].name
        return f"engine {index + 1}" + (f" ({name})" if name else "")


def _way(engine: Engine, tilt: float) -> str:
    """In words, such as "forward and up"."""
    level = math.cos(tilt)
    push = (level * math.cos(engine.azimuth), level * math.sin(engine.azimuth), math.sin(tilt))
    along = {word: sum(a * b for a, b in zip(axis, push, strict=True)) for axis, word in _WAYS.items()}
    return " and ".join(word for word, share in along.items() if share > math.sin(math.pi / 8))
