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

Six = tuple[NonNegative, NonNegative, NonNegative, NonNegative, NonNegative, NonNegative]


class Envelope(Section):
    length_m: float = Field(ge=0.2, le=50)
    diameter_m: float = Field(ge=0.1, le=20)

    @model_validator(mode="after")
    def _prolate(self) -> Self:
        if self.diameter_m > self.length_m:
            raise ValueError("diameter_m is larger than length_m; are they swapped?")
        return self

    @property
    def volume_m3(self) -> float:
        return math.pi / 6 * self.length_m * self.diameter_m**2


class Mass(Section):
    dry_kg: Positive | None = None
    heaviness_g: float = 0.0
    centre_of_mass_m: Vector
    inertia_kgm2: tuple[Positive, Positive, Positive] | None = None

    @model_validator(mode="after")
    def _hangs_upright(self) -> Self:
        if self.centre_of_mass_m[2] <= 0:
            raise ValueError("centre_of_mass_m must be below the envelope's centre; z points down, so z > 0")
        return self


class Drag(Section):
    linear: Six | None = None
    quadratic: Six | None = None


@dataclass(frozen=True)
class Hull:
    """In body axes about the centre of mass."""

    mass: float  # kg, gas included
    displaced: float  # kg of air
    buoyancy_centre: Vector  # m
    mass_matrix: np.ndarray  # 6 x 6, added mass included
    linear_drag: tuple[float, ...]  # N/(m/s), then N·m/(rad/s)
    quadratic_drag: tuple[float, ...]  # N/(m/s)², then N·m/(rad/s)²


def lamb_factors(fineness: float) -> Vector:
    """Added-mass factors (along, across, turning) of a prolate spheroid with this length over diameter."""
    e2 = 1 - 1 / fineness**2
    if e2 < 1e-4:
        return 0.5, 0.5, 0.0
    e = math.sqrt(e2)
    alpha = 2 * (1 - e2) / e**3 * (math.atanh(e) - e)
    beta = 1 / e2 - (1 - e2) / e**3 * math.atanh(e)
    turning = e2**2 * (beta - alpha) / ((2 - e2) * (2 * e2 - (2 - e2) * (beta - alpha)))
    return alpha / (2 - alpha), beta / (2 - beta), turning


def gas_volume(envelope: Envelope, mass: Mass) -> float:
    """Weighing the parts tells the volume better than the outline does."""
    if mass.dry_kg is None:
        return envelope.volume_m3
    return (mass.dry_kg - mass.heaviness_g / 1000) / (AIR_DENSITY - HELIUM_DENSITY)


def build_hull(envelope: Envelope, mass: Mass, drag: Drag) -> Hull:
    a, b = envelope.length_m / 2, envelope.diameter_m / 2
    displaced = AIR_DENSITY * gas_volume(envelope, mass)
    total = displaced + mass.heaviness_g / 1000
    solid = (a * a + b * b) / 5  # squared radius of gyration of a solid spheroid, across its axis
    inertia = mass.inertia_kgm2 or (total * 0.4 * b * b, total * solid, total * solid)
    along, across, turning = lamb_factors(a / b)
    added = displaced * np.diag([along, across, across, 0, turning * solid, turning * solid])
    x, y, z = (-value for value in mass.centre_of_mass_m)
    to_centre = np.eye(6)  # body velocities to those of the envelope's centre
    to_centre[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
    matrix = np.diag([total, total, total, *inertia]) + to_centre.T @ added @ to_centre
    quadratic = drag.quadratic or _estimated_drag(a, b)
    # At walking pace and below, viscous drag matches the quadratic term near these speeds.
    linear = drag.linear or tuple(
        q * v for q, v in zip(quadratic, (0.3, 0.1, 0.1, 1.5, 0.1, 0.1), strict=True)
    )
    return Hull(total, displaced, (x, y, z), matrix, linear, quadratic)


def _estimated_drag(a: float, b: float) -> tuple[float, ...]:
    """Drag coefficients of 0.11 on the frontal area and 0.5 across, the latter summed in strips to turn."""
    half_density = AIR_DENSITY / 2
    across = half_density * 0.5 * math.pi * a * b
    turning = half_density * 0.5 * 8 / 15 * b * a**4
    return (
        half_density * 0.11 * math.pi * b * b,
        across,
        across,
        half_density * 0.06 * a * b**4,
        turning,
        turning,
    )
