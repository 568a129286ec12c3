"""What the fit looks for: each value's place in the airship file, how far it may be off, and its limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.control import RANGES
from blimpctl.config.engine import Curve, Engine, with_shared_servos
from blimpctl.config.hull import FIN_ARM, Drag, Mass, build_hull
from blimpctl.frames import Array

Key = tuple[str | int, ...]

_ALONG = ("forward", "right", "down")
_ABOUT = ("roll", "pitch", "yaw")
# A value in a file is taken to be good to these factors (one standard deviation), and can be true up to the
# second factor: from what the envelope's shape gives, or for an engine from what the file says.
_STRENGTH, _ADDED, _INERTIA, _PENDULUM = (1.3, 3.0), (1.35, 4.0), (1.4, 3.0), (1.4, 4.0)
_LINEAR, _QUADRATIC = (3.0, 100.0), (2.5, 100.0)
_TILT_DEG = 3.5  # of the hull at rest, and of the markers on it
_SERVO_DEG = 3.0


@dataclass(frozen=True)
class Unknown:
    name: str
    key: Key  # in the airship file. A flaw that no file describes has none.
    unit: str
    start: float
    spread: float  # one standard deviation before the fit; of the logarithm if `ratio`
    low: float
    high: float
    ratio: bool = False
    firm: bool = False
    """Whether a value at a limit means that the data misleads. If not, the limit is natural, like 0."""
    needs_proof: bool = False
    """For a value that is most often just as the file says, but may be far off: it moves only if it must."""

    def value(self, x: float) -> float:
        """The value that is x spreads from the start."""
        return self.start * math.exp(self.spread * x) if self.ratio else self.start + self.spread * x

    def place(self, value: float) -> float:
        return (math.log(value / self.start) if self.ratio else value - self.start) / self.spread


def _factor(
    name: str, key: Key, unit: str, start: float, usual: float, factors: tuple[float, float]
) -> Unknown:
    spread, most = factors
    start = start or usual
    low, high = min(usual / most, start / spread), max(usual * most, start * spread)
    return Unknown(name, key, unit, start, math.log(spread), low, high, ratio=True, firm=key[0] != "drag")


def _within(name: str, key: Key, unit: str, start: float, spread: float, reach: float) -> Unknown:
    reach = max(reach, abs(start))
    return Unknown(name, key, unit, start, spread, -reach, reach, firm=True)


class Unknowns:
    """A vector x holds each one's distance from its start, in spreads."""

    def __init__(self, airship: Airship) -> None:
        self.airship = _spelled_out(airship)
        self.all = [*_hull(self.airship), *_tracker(airship), *_engines(self.airship), *_quirks(airship)]
        self.low, self.high = np.array([(u.place(u.low), u.place(u.high)) for u in self.all]).T
        self.in_file = np.array([bool(unknown.key) for unknown in self.all])

    def index(self, name: str) -> int:
        return [unknown.name for unknown in self.all].index(name)

    def at(self, x: Array) -> tuple[Airship, dict[str, float]]:
        """The airship, unchecked, and its quirks."""
        airship, quirks = self.airship, {}
        for unknown, place in zip(self.all, x.tolist(), strict=True):
            if not unknown.key:
                quirks[unknown.name] = unknown.value(place)
            elif place:
                airship = _with_value(airship, unknown, unknown.value(place))
        return airship.model_copy(update={"engines": with_shared_servos(airship.engines)}), quirks

    def changes(self, values: dict[int, float]) -> dict[Key, Any]:
        """What to write in the file, so that it has these values for the unknowns with these indexes."""
        airship, keys = self.airship, []
        for index, value in values.items():
            airship = _with_value(airship, self.all[index], value)
            keys += _keys(airship, self.all[index].key)
        keys = [key[:-1] if isinstance(key[-1], int) else key for key in keys]
        if ("drag", "quadratic") in keys:  # a linear drag that is left out would follow it
            keys.append(("drag", "linear"))
        return {key: _short(_get(airship, key)) for key in keys}


def with_changes(airship: Airship, changes: dict[Key, Any]) -> Airship:
    for key, value in changes.items():
        airship = _set(airship, key, Curve(**value) if isinstance(value, dict) else value)
    return airship.model_copy(update={"engines": with_shared_servos(airship.engines)})


def _spelled_out(airship: Airship) -> Airship:
    """With the values that the file leaves to be worked out, so that changing one does not move another."""
    hull, fins, (half_length, _, _) = airship.hull, airship.fins, airship.envelope.semi_axes
    values: dict[Key, Any] = {
        ("mass", "inertia_kgm2"): hull.inertia,
        ("mass", "added_mass_kg"): hull.added[:3],
        ("drag", "linear"): hull.linear_drag,
        ("drag", "quadratic"): hull.quadratic_drag,
        ("fins", "astern_m"): FIN_ARM * half_length if fins.astern_m is None else fins.astern_m,
    }
    return with_changes(airship, values)


def _hull(airship: Airship) -> Iterator[Unknown]:
    mass, fins, (a, b, c) = airship.mass, airship.fins, airship.envelope.semi_axes
    hull = airship.hull
    usual = build_hull(airship.envelope, Mass(centre_of_mass_m=mass.centre_of_mass_m), Drag())
    lift = 1000 * min(hull.displaced, usual.displaced)
    yield _within("heaviness", ("mass", "heaviness_g"), "g", mass.heaviness_g, 0.03 * lift, 0.3 * lift)
    *level, depth = mass.centre_of_mass_m
    for axis, start in enumerate(level):
        name, key = f"centre of mass, {_ALONG[axis]}", ("mass", "centre_of_mass_m", axis)
        yield _within(name, key, "m", start, depth * math.radians(_TILT_DEG), max(depth, 0.5 * b))
    hanging = _factor("centre of mass, down", ("mass", "centre_of_mass_m", 2), "m", depth, depth, _PENDULUM)
    yield replace(hanging, high=max(min(hanging.high, 1.5 * c), 1.2 * depth))
    for axis, name in enumerate(_ALONG):
        key = ("mass", "added_mass_kg", axis)
        yield _factor(f"added mass, {name}", key, "kg", hull.added[axis], usual.added[axis], _ADDED)
    for axis, name in enumerate(_ABOUT):
        key = ("mass", "inertia_kgm2", axis)
        yield _factor(f"inertia, {name}", key, "kg m²", hull.inertia[axis], usual.inertia[axis], _INERTIA)
    for kind, units, now, shape, factors in (
        ("linear", ("N s/m", "N m s"), hull.linear_drag, usual.linear_drag, _LINEAR),
        ("quadratic", ("N s²/m²", "N m s²"), hull.quadratic_drag, usual.quadratic_drag, _QUADRATIC),
    ):
        for axis, name in enumerate(_ALONG + _ABOUT):
            yield _factor(
                f"{kind} drag, {name}",
                ("drag", kind, axis),
                units[axis // 3],
                now[axis],
                shape[axis],
                factors,
            )
    for plane, area in (("vertical", fins.vertical_m2), ("horizontal", fins.horizontal_m2)):
        place, most = ("fins", f"{plane}_m2"), max(area, min(6 * a * b, 100))
        yield Unknown(f"fins, {plane}", place, "m²", area, 0.5 * a * b, 0, most, needs_proof=not area)
    yield _within("fins, astern", ("fins", "astern_m"), "m", fins.astern_m or 0.0, 0.25 * a, 2 * a)


def _tracker(airship: Airship) -> Iterator[Unknown]:
    pose, length = airship.pose, airship.envelope.length_m
    for axis, start in enumerate(pose.marker_offset_m):
        name, key = f"marker offset, {_ALONG[axis]}", ("pose", "marker_offset_m", axis)
        yield replace(_within(name, key, "m", start, 0.15 * length, length), needs_proof=True)
    for axis, start in enumerate(pose.marker_rotation_deg):
        spread, key = 90 if axis == 2 else _TILT_DEG, ("pose", "marker_rotation_deg", axis)
        yield Unknown(f"marker {_ABOUT[axis]}", key, "deg", start, spread, -360, 360)
    # The clocks of a table may be out of step either way.
    most = RANGES["EST_LATENCY"][1]
    yield _within("delay", ("estimator", "latency_s"), "s", airship.estimator.latency_s, 0.1, most)


def _engines(airship: Airship) -> Iterator[Unknown]:
    for index, engine in enumerate(airship.engines):
        name, strength = f"engine {index + 1}", engine.strength
        yield _factor(
            f"{name}, strength",
            ("engines", index, "strength"),
            "",
            strength,
            min(max(strength, 0.3), 3.3),
            _STRENGTH,
        )
        if engine.servo_of is None:
            key, spread = ("engines", index, "tilt_offset_deg"), _SERVO_DEG * engine.servo_gear
            yield _within(f"{name}, centre", key, "deg", engine.tilt_offset_deg, spread, 30)
        if engine.reversible and min((engine.thrust_curve and engine.thrust_curve.throttle) or [0]) >= 0:
            back, key = (
                engine.max_reverse_thrust_n or engine.max_thrust_n,
                ("engines", index, "max_reverse_thrust_n"),
            )
            yield _factor(f"{name}, reverse thrust", key, "N", back, back, _STRENGTH)
    if shares := [share for engine in airship.engines if (share := _linear_share(engine)) is not None]:
        yield Unknown(
            "thrust curve, linear share", ("engines", "curves"), "", shares[0], 0.2, 0, 1.5, needs_proof=True
        )


def _quirks(airship: Airship) -> Iterator[Unknown]:
    """The ordinary flaws of hobby parts. They are fitted so that they do not bend the other values."""
    yield Unknown("sag", (), "", 0, 0.12, -0.5, 0.5)
    yield Unknown("restart", (), "s", 0, 0.2, 0, 1)
    if any(engine.tilts for engine in airship.engines):
        yield Unknown("servo lag", (), "s", 0, 0.05, 0, 0.3)
        yield Unknown("play", (), "rad", 0, 0.02, 0, 0.1)
    for index in range(len(airship.engines)):
        yield Unknown(f"askew {index}", (), "rad", 0, 0.025, -0.2, 0.2)
        yield Unknown(f"reaction {index}", (), "m", 0, 0.01, -0.05, 0.05)


def _linear_share(engine: Engine) -> float | None:
    """s in thrust = s·throttle + (1 − s)·throttle². None for a curve that somebody has measured."""
    if engine.thrust_curve is None:
        return 0.0
    terms = (*(engine.thrust_curve.polynomial or (1,)), 0, 0)
    plain = (
        not terms[0] and not any(terms[3:]) and math.isclose(sum(terms), engine.max_thrust_n, rel_tol=2e-3)
    )
    return terms[1] / sum(terms) if plain and 0 <= terms[1] <= 1.5 * sum(terms) else None


def _keys(airship: Airship, key: Key) -> list[Key]:
    if key != ("engines", "curves"):
        return [key]
    return [
        ("engines", i, "thrust_curve") for i, e in enumerate(airship.engines) if _linear_share(e) is not None
    ]


def _with_value(airship: Airship, unknown: Unknown, value: float) -> Airship:
    if unknown.key != ("engines", "curves"):
        return _set(airship, unknown.key, value)
    for key in _keys(airship, unknown.key):
        most = _get(airship, key[:2]).max_thrust_n
        airship = _set(
            airship, key, Curve.model_construct(polynomial=(0.0, value * most, (1 - value) * most))
        )
    return airship


def _get(node: Any, key: Key) -> Any:
    for part in key:
        node = node[part] if isinstance(part, int) else getattr(node, part)
    return node


def _set(node: Any, key: Key, value: Any) -> Any:
    if not key:
        return value
    part, inner = key[0], _set(_get(node, key[:1]), key[1:], value)
    return (
        (*node[:part], inner, *node[part + 1 :])
        if isinstance(part, int)
        else node.model_copy(update={part: inner})
    )


def _short(value: Any) -> Any:
    if isinstance(value, Curve):
        return {"polynomial": _short(value.polynomial)}
    return tuple(map(_short, value)) if isinstance(value, Sequence) else float(f"{value:.4g}") + 0.0
