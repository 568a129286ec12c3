"""The airship as it really is in one flight: its file, with random flaws that the board is not told of."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.drive import servo_groups
from blimpctl.config.engine import Engine
from blimpctl.config.flaws import Flaws
from blimpctl.config.hull import Drag, Fins, Hull, Mass
from blimpctl.config.pose import Pose
from blimpctl.config.scenario import Scenario, Truth
from blimpctl.frames import from_euler, multiply, to_euler

_FIRST_STREAM = 100  # the world's own random streams are numbered below this


@dataclass(frozen=True)
class Actual:
    """`airship` holds all that an airship file can say, so it is the file that a perfect fit would write."""

    airship: Airship
    hull: Hull  # that of `airship`, and then the scenario's [truth] table
    thrust_scale: float  # of that table too
    flaws: Flaws  # the sizes
    askew: tuple[float, ...]  # each engine's thrust towards its own right, rad
    reaction: tuple[float, ...]  # each engine's torque along its thrust, m
    delay_s: float  # the least; a burst adds up to flaws.link_burst_s
    loss: float


def draw(scenario: Scenario, seed: int, flight: int = 0) -> Actual:
    """Each flaw has a random stream of its own, so it is the same alone as among the others."""
    airship, flaws, radio = scenario.true_airship, scenario.flaw_sizes, scenario.radio
    mass, drag, swing, markers, motors, mounting = (
        np.random.default_rng([seed, flight, _FIRST_STREAM + stream]) for stream in range(6)
    )
    changes = {
        "mass": _mass(airship, flaws, mass),
        "drag": _drag(airship.hull, flaws, drag),
        "fins": _fins(airship, flaws, drag),
        "pose": _markers(airship, flaws, markers),
        "engines": _engines(airship.engines, flaws, motors),
    }
    airship = airship.model_copy(update=changes)
    airship = airship.model_copy(update={"drag": _damped(airship.hull, flaws, swing)})
    count = len(airship.engines)
    return Actual(
        airship,
        _scaled(airship.hull, scenario.truth, flight),
        scenario.truth.thrust_scale,
        flaws,
        askew=tuple((math.radians(flaws.mounting_deg) * mounting.uniform(-1, 1, count)).tolist()),
        reaction=tuple((flaws.reaction_m * _signs(mounting, count)).tolist()),
        delay_s=radio.delay_s + flaws.link_delay_s,
        loss=radio.loss + flaws.link_loss * (1 - radio.loss),
    )


def _signs(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.choice((-1.0, 1.0), count)


def _factors(rng: np.random.Generator, span: tuple[float, float], count: int) -> np.ndarray:
    """Even on a scale of ratios, so that half as much is as likely as twice as much."""
    return np.exp(rng.uniform(math.log(span[0]), math.log(span[1]), count))


def _mass(airship: Airship, flaws: Flaws, rng: np.random.Generator) -> Mass:
    mass, hull = airship.mass, airship.hull
    extra = flaws.heaviness * hull.displaced
    roll, pitch = np.radians([flaws.trim_roll_deg, flaws.trim_pitch_deg]) * _signs(rng, 2)
    # At rest the centre of mass hangs under the envelope's centre, so moving it tilts the hull.
    x, y, z = mass.centre_of_mass_m
    centre = (x - z * math.tan(pitch) / math.cos(roll), y + z * math.tan(roll), z)
    added, turning = _factors(rng, flaws.added_mass, 3), _factors(rng, flaws.inertia, 3)
    changes = {
        "heaviness_g": mass.heaviness_g + 1000 * extra,
        "dry_kg": mass.dry_kg and mass.dry_kg + extra,
        "centre_of_mass_m": centre,
        "inertia_kgm2": tuple((turning * hull.inertia).tolist()),
        "added_mass_kg": tuple((added * hull.added[:3]).tolist()),
        "added_inertia_kgm2": tuple((turning * hull.added[3:]).tolist()),
    }
    return mass.model_copy(update=changes)


def _drag(hull: Hull, flaws: Flaws, rng: np.random.Generator) -> Drag:
    linear = _factors(rng, flaws.drag, 6) * hull.linear_drag
    return Drag(
        linear=linear.tolist(), quadratic=(_factors(rng, flaws.drag, 6) * hull.quadratic_drag).tolist()
    )


def _fins(airship: Airship, flaws: Flaws, rng: np.random.Generator) -> Fins:
    """A file that names no fins gets some. Those that a file does name are as uncertain as its drag."""
    fins, (a, b, _) = airship.fins, airship.envelope.semi_axes
    if fins.vertical_m2 or fins.horizontal_m2:
        vertical, horizontal = (
            _factors(rng, flaws.drag, 2) * (fins.vertical_m2, fins.horizontal_m2)
        ).tolist()
    else:
        vertical = horizontal = flaws.fin_area * a * b
    return fins.model_copy(update={"vertical_m2": vertical, "horizontal_m2": horizontal})


def _damped(hull: Hull, flaws: Flaws, rng: np.random.Generator) -> Drag:
    """A swing dies away as a real one does, unless the file already damps it more."""
    unit = dataclasses.replace(hull, linear_drag=(1.0,) * 6)
    linear = list(hull.linear_drag)
    for axis in (3, 4):
        linear[axis] = max(linear[axis], rng.uniform(*flaws.swing_damping) / unit.swing(axis)[1])
    return Drag(linear=linear, quadratic=hull.quadratic_drag)


def _markers(airship: Airship, flaws: Flaws, rng: np.random.Generator) -> Pose:
    pose = airship.pose
    sizes = [flaws.marker_tilt_deg, flaws.marker_tilt_deg, flaws.marker_heading_deg]
    error = from_euler(*np.radians(sizes) * _signs(rng, 3))
    rotation = np.degrees(to_euler(multiply(error, from_euler(*np.radians(pose.marker_rotation_deg)))))
    offset = pose.marker_offset_m + flaws.marker_offset * airship.envelope.length_m * _signs(rng, 3)
    changes = {"marker_offset_m": tuple(offset.tolist()), "marker_rotation_deg": tuple(rotation.tolist())}
    return pose.model_copy(update=changes)


def _engines(engines: tuple[Engine, ...], flaws: Flaws, rng: np.random.Generator) -> tuple[Engine, ...]:
    strengths = 1 + flaws.motor_strength * rng.uniform(-1, 1, len(engines))
    offsets = [engine.tilt_offset_deg for engine in engines]
    for group in servo_groups(engines):
        offset = flaws.servo_offset_deg * rng.uniform(-1, 1)
        for index in group:
            offsets[index] += offset * engines[index].servo_gear
    return tuple(
        engine.model_copy(update={"strength": engine.strength * strength, "tilt_offset_deg": offset})
        for engine, strength, offset in zip(engines, strengths.tolist(), offsets, strict=True)
    )


def _scaled(hull: Hull, truth: Truth, flight: int) -> Hull:
    """`mass_scale` changes the inertia and the lift alike, so it leaves the heaviness as it was."""
    ballast = truth.heaviness_g[flight % len(truth.heaviness_g)] / 1000
    displaced = hull.displaced * truth.mass_scale
    return dataclasses.replace(
        hull,
        mass=displaced + hull.mass - hull.displaced + ballast,
        displaced=displaced,
        mass_matrix=hull.mass_matrix * truth.mass_scale + np.diag([ballast] * 3 + [0] * 3),
        linear_drag=tuple(truth.drag_scale * drag for drag in hull.linear_drag),
        quadratic_drag=tuple(truth.drag_scale * drag for drag in hull.quadratic_drag),
    )
