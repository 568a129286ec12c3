"""Random airships of every size, shape and layout, each with a course that passes the mission check."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.base import validate
from blimpctl.config.hull import AIR_DENSITY, GRAVITY, Envelope
from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory, check_mission
from blimpctl.studies.courses import standard_courses

LENGTH_M = (0.6, 6.0)
FINENESS = (1.0, 4.0)  # length over diameter
_LEAST_DIAMETER_M = 0.35  # a thinner hull could not lift a board
_ROUND_SHARE = 0.25  # of hulls are as wide as they are long, and half of those are discs
_THRUST_M_S2 = (0.5, 1.8)  # of all the engines, over the mass. `reference` has 1.0, and `small` 1.7
_COURSES = ("figure-eight", "hold", "slow", "helix")
_MOST_DRAWS = 200

Table = dict[str, Any]


@dataclass(frozen=True)
class _Frame:
    """Where engines can go, from the centre of mass."""

    ahead: float
    out: float
    below: float
    tail: float
    reversible: bool  # for layouts that fly either way


def _engine(x: float, y: float, z: float, **keys: Any) -> Table:
    return {"position_m": [round(x, 3), round(y, 3), round(z, 3)], **keys}


def _four_servos(f: _Frame) -> list[Table]:
    return [_engine(x * f.ahead, y * f.out, 0, tilt_range_deg=[-135, 135]) for x in (1, -1) for y in (-1, 1)]


def _three_servos(f: _Frame) -> list[Table]:
    places = ((f.ahead / 2, -f.out), (f.ahead / 2, f.out), (-2 * f.ahead, 0))
    return [_engine(x, y, 0, tilt_range_deg=[-135, 135]) for x, y in places]


def _two_wide_servos(f: _Frame) -> list[Table]:
    return [_engine(0, y * f.out, f.below, tilt_range_deg=[-135, 135]) for y in (-1, 1)]


def _two_servos(f: _Frame) -> list[Table]:
    keys = {"tilt_range_deg": [-90, 90] if f.reversible else [-180, 0], "reversible": f.reversible}
    return [_engine(0, y * f.out, f.below, **keys) for y in (-1, 1)]


def _one_servo(f: _Frame) -> list[Table]:
    left, _ = _two_servos(f)
    return [left, _engine(0, f.out, f.below, servo_of=1, reversible=f.reversible)]


def _gondola(f: _Frame) -> list[Table]:
    level = [_engine(0, y * f.out, f.below, fixed_tilt_deg=0, reversible=True) for y in (-1, 1)]
    return [*level, _engine(0, 0, f.below, fixed_tilt_deg=-90, reversible=f.reversible)]


def _tail_motor(f: _Frame) -> list[Table]:
    return [*_one_servo(f), _engine(-f.tail, 0, 0, fixed_tilt_deg=0, azimuth_deg=90, reversible=True)]


def _side_thrust(f: _Frame) -> list[Table]:
    """Four level motors in an X, each across its own arm, and two upright ones."""
    arm = f.out / math.sqrt(2)
    level = [
        _engine(x * arm, y * arm, f.below, fixed_tilt_deg=0, azimuth_deg=-45 * x * y, reversible=True)
        for x in (1, -1)
        for y in (-1, 1)
    ]
    return level + [_engine(0, y * arm, f.below, fixed_tilt_deg=-90, reversible=True) for y in (-1, 1)]


LAYOUTS: dict[str, Callable[[_Frame], list[Table]]] = {
    "four servos": _four_servos,
    "two servos": _two_servos,
    "one servo": _one_servo,
    "gondola": _gondola,
    "tail motor": _tail_motor,
    "side thrust": _side_thrust,
    "three servos": _three_servos,
    "two wide servos": _two_wide_servos,
}
_PUSH_DOWN = ("four servos", "three servos", "two wide servos", "side thrust")


def random_flight(seed: int, number: int) -> Scenario:
    """A flight with real parts and pose alone, named after its layout. The layouts come in turn."""
    rng = np.random.default_rng([seed, number])
    layout = list(LAYOUTS)[number % len(LAYOUTS)]
    wanted = _COURSES[number // len(LAYOUTS) % len(_COURSES)]
    for _ in range(_MOST_DRAWS):
        airship = random_airship(rng, layout)
        course = next(course for course in standard_courses(airship) if course.name == wanted)
        if not check_mission(build_trajectory(course.mission), airship, course.duration_s):
            description = f"{wanted}, flown by {airship.name}"
            return course.changed(
                name=layout, description=description, flights=1, seed=int(rng.integers(2**31))
            )
    raise BlimpError(f"no random airship with the layout '{layout}' passes the mission check")


def random_airship(rng: np.random.Generator, layout: str) -> Airship:
    def between(low: float, high: float) -> float:
        """Even on a scale of ratios, to three figures."""
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    length, shape = between(*LENGTH_M), rng.random()
    fineness = 1.0 if shape < _ROUND_SHARE else between(*FINENESS)
    diameter = round(max(length / fineness, _LEAST_DIAMETER_M), 3)
    height = round(diameter * between(0.55, 0.8), 3) if shape < _ROUND_SHARE / 2 else None
    envelope = Envelope(length_m=length, diameter_m=diameter, height_m=height)
    a, b, c = envelope.semi_axes
    depth = c * between(0.22, 0.55)
    frame = _Frame(
        ahead=a * between(0.25, 0.45),
        out=b * between(0.35, 1.1),
        below=(1.05 * c - depth) * between(0.5, 1),
        tail=0.9 * a,
        reversible=bool(rng.random() < 0.5),
    )
    engines = LAYOUTS[layout](frame)
    mass = AIR_DENSITY * envelope.volume_m3
    thrust = mass * between(*_THRUST_M_S2)
    shared = {"max_thrust_n": float(f"{thrust / len(engines):.3g}"), "lag_s": between(0.04, 0.15)}
    servo = {"tilt_rate_rad_s": between(4, 10)}
    # An airship that cannot push down is ballasted to sink.
    pushes_down = layout in _PUSH_DOWN or frame.reversible
    weight = thrust * (between(0.005, 0.05) if pushes_down else between(0.08, 0.18))
    data = {
        "name": f"{length:g} x {diameter:g} m {'disc' if height else 'hull'}, {layout}",
        "envelope": envelope,
        "mass": {
            "heaviness_g": round(1000 * weight / GRAVITY, 2),
            "centre_of_mass_m": [0, 0, round(depth, 3)],
        },
        "engines": [engine | shared | (servo if "tilt_range_deg" in engine else {}) for engine in engines],
        "board": {"loop_hz": 50},
    }
    return validate(data, Airship, "a random airship")
