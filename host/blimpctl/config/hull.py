"""The hull of an airship file, and the physical parameters that follow from it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from blimpctl.config.base import NonNegative, Positive, Section, Vector

GRAVITY = 9.81
AIR_DENSITY = 1.225
HELIUM_DENSITY = 0.169
# A fin is a flat plate about twice as wide as it is long: its lift per radian, and its drag when broadside.
FIN_LIFT_SLOPE = 2.6
FIN_DRAG = 1.2
FIN_ARM = 0.8  # half lengths astern of the envelope's centre, unless the file says

Three = tuple[NonNegative, NonNegative, NonNegative]
Six = tuple[NonNegative, NonNegative, NonNegative, NonNegative, NonNegative, NonNegative]


class Envelope(Section):
    """An ellipsoid: a cigar, a ball or, with a height below its diameter, a disc."""

    length_m: float = Field(ge=0.2, le=50)
    diameter_m: float = Field(ge=0.1, le=20)  # from side to side
    height_m: float | None = Field(None, ge=0.05, le=20)  # left out: the diameter

    @model_validator(mode="after")
    def _longest_ahead(self) -> Self:
        if self.diameter_m > self.length_m:
            raise ValueError(
                "diameter_m is larger than length_m; are they swapped? "
                "For a disc, give its diameter as both, and add height_m"
            )
        if self.height_m and self.height_m > 3 * self.length_m:
            raise ValueError("height_m is over three times length_m; is it in metres?")
        return self

    @property
    def semi_axes(self) -> Vector:
        return self.length_m / 2, self.diameter_m / 2, (self.height_m or self.diameter_m) / 2

    @property
    def volume_m3(self) -> float:
        return 4 / 3 * math.pi * math.prod(self.semi_axes)


class Mass(Section):
    dry_kg: Positive | None = None
    heaviness_g: float = 0.0
    centre_of_mass_m: Vector
    inertia_kgm2: tuple[Positive, Positive, Positive] | None = None
    # The air that moves with the envelope, along and about its own axes. Left out: Lamb's values.
    added_mass_kg: Three | None = None
    added_inertia_kgm2: Three | None = None

    @model_validator(mode="after")
    def _hangs_upright(self) -> Self:
        if self.centre_of_mass_m[2] <= 0:
            raise ValueError("centre_of_mass_m must be below the envelope's centre; z points down, so z > 0")
        return self


class Drag(Section):
    linear: Six | None = None
    quadratic: Six | None = None


class Fins(Section):
    """Each area is that of all the fins in one plane."""

    vertical_m2: NonNegative = Field(0.0, le=100)
    horizontal_m2: NonNegative = Field(0.0, le=100)
    astern_m: float | None = Field(None, ge=-50, le=50)  # of the envelope's centre. Left out: 0.4 lengths


@dataclass(frozen=True)
class Fin:
    """A plate moving at u along the hull and s across itself feels a force of −(lift·|u| + drag·|s|)·s."""

    axis: int  # of its force: 1 for a vertical fin, 2 for a horizontal one
    position: Vector  # m
    lift: float  # N/(m/s)²
    drag: float


@dataclass(frozen=True)
class Hull:
    """In body axes about the centre of mass."""

    mass: float  # kg, gas included
    displaced: float  # kg of air
    buoyancy_centre: Vector  # m
    mass_matrix: np.ndarray  # 6 x 6, added mass included
    linear_drag: tuple[float, ...]  # N/(m/s), then N·m/(rad/s)
    quadratic_drag: tuple[float, ...]  # N/(m/s)², then N·m/(rad/s)²
    inertia: Vector  # kg·m², without the air
    added: tuple[float, ...]  # kg, then kg·m² about the envelope's centre
    fins: tuple[Fin, ...] = ()

    @property
    def stiffness(self) -> float:
        """The pendulum's righting moment in roll and pitch, in N·m/rad."""
        return -self.displaced * GRAVITY * self.buoyancy_centre[2]

    def swing(self, axis: int) -> tuple[float, float]:
        """The period (s) and the damping ratio of a small swing in roll (axis 3) or pitch (4)."""
        # The hull also moves sideways as it swings, which hides part of the inertia.
        inertia = 1 / np.linalg.inv(self.mass_matrix)[axis, axis]
        stiffness = self.displaced * GRAVITY * math.hypot(*self.buoyancy_centre)
        critical = 2 * math.sqrt(inertia * stiffness)
        return math.tau * math.sqrt(inertia / stiffness), self.linear_drag[axis] / critical


def lamb_factors(a: float, b: float, c: float) -> tuple[float, ...]:
    """An ellipsoid's three added masses and three added inertias, as shares of the displaced air's.

    The arguments are its semi-axes.
    """
    squares = (a * a, b * b, c * c)
    others = ((1, 2), (2, 0), (0, 1))
    shape = [
        2 / 3 * a * b * c * _carlson_rd(squares[j], squares[k], squares[i]) for i, (j, k) in enumerate(others)
    ]
    turning = []
    for j, k in others:
        oval, gap = (squares[j] - squares[k]) / (squares[j] + squares[k]), shape[k] - shape[j]
        turning.append(oval * oval * gap / (2 * oval - gap) if abs(oval) > 1e-6 else 0.0)
    return (*(value / (2 - value) for value in shape), *turning)


def _carlson_rd(x: float, y: float, z: float) -> float:
    """The elliptic integral R_D by duplication. scipy has it, but is slow to import."""
    total, weight = 0.0, 1.0
    for _ in range(20):
        root_x, root_y, root_z = math.sqrt(x), math.sqrt(y), math.sqrt(z)
        shift = root_x * root_y + root_y * root_z + root_z * root_x
        total += 3 * weight / (root_z * (z + shift))
        x, y, z, weight = (x + shift) / 4, (y + shift) / 4, (z + shift) / 4, weight / 4
    return total + weight / (z * math.sqrt(z))


def gas_volume(envelope: Envelope, mass: Mass) -> float:
    """Weighing the parts tells the volume better than the outline does."""
    if mass.dry_kg is None:
        return envelope.volume_m3
    return (mass.dry_kg - mass.heaviness_g / 1000) / (AIR_DENSITY - HELIUM_DENSITY)


def build_hull(envelope: Envelope, mass: Mass, drag: Drag, fins: Fins | None = None) -> Hull:
    a, b, c = envelope.semi_axes
    displaced = AIR_DENSITY * gas_volume(envelope, mass)
    total = displaced + mass.heaviness_g / 1000
    # Squared radii of gyration of a solid ellipsoid.
    solid = ((b * b + c * c) / 5, (a * a + c * c) / 5, (a * a + b * b) / 5)
    inertia = mass.inertia_kgm2 or (total * solid[0], total * solid[1], total * solid[2])
    lamb = [displaced * k * size for k, size in zip(lamb_factors(a, b, c), (1, 1, 1, *solid), strict=True)]
    added = (*(mass.added_mass_kg or lamb[:3]), *(mass.added_inertia_kgm2 or lamb[3:]))
    x, y, z = (-value for value in mass.centre_of_mass_m)
    to_centre = np.eye(6)  # body velocities to those of the envelope's centre
    to_centre[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
    matrix = np.diag([total, total, total, *inertia]) + to_centre.T @ np.diag(added) @ to_centre
    estimate, speeds = _estimated_drag(a, b, c)
    quadratic = drag.quadratic or estimate
    linear = drag.linear or tuple(q * v for q, v in zip(quadratic, speeds, strict=True))
    plates = _plates(fins, a, (x, y, z)) if fins else ()
    return Hull(total, displaced, (x, y, z), matrix, linear, quadratic, inertia, added, plates)


def _plates(fins: Fins, half_length: float, centre: Vector) -> tuple[Fin, ...]:
    astern = FIN_ARM * half_length if fins.astern_m is None else fins.astern_m
    position = (centre[0] - astern, centre[1], centre[2])
    return tuple(
        Fin(axis, position, AIR_DENSITY / 2 * area * FIN_LIFT_SLOPE, AIR_DENSITY / 2 * area * FIN_DRAG)
        for axis, area in ((1, fins.vertical_m2), (2, fins.horizontal_m2))
        if area
    )


def _estimated_drag(a: float, b: float, c: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The quadratic drag, and the speeds at which viscous drag matches it at walking pace and below.

    Drag coefficients are 0.11 on a streamlined nose and 0.5 on a blunt side. The latter is summed in strips
    for a turn end over end, while a spin about the axis of symmetry meets only friction. A disc's speeds in
    roll and pitch give the damping measured on GT-MAB.
    """
    nose, side, tumble, spin = 0.11 * math.pi, 0.5 * math.pi, 0.5 * 8 / 15, 0.06
    cigar = np.array([(nose, side, side, spin, tumble, tumble), (0.3, 0.1, 0.1, 1.5, 0.1, 0.1)])
    disc = np.array([(side, side, side, tumble, tumble, spin), (0.1, 0.1, 0.1, 0.8, 0.8, 1.5)])
    flatness = (b - c) / (a - c) if b > c else 0.0
    coefficients, speeds = cigar + flatness * (disc - cigar)
    sizes = (b * c, a * c, a * b, a * max(b, c) ** 4, b * max(a, c) ** 4, c * a**4)
    return tuple((AIR_DENSITY / 2 * coefficients * sizes).tolist()), tuple(speeds.tolist())
