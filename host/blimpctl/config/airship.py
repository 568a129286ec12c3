"""The airship file: one description for the simulator, the board and the reports."""

import math
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

from blimpctl.config.base import Document, load_toml, locate
from blimpctl.config.board import Board, Link
from blimpctl.config.control import Control, Estimator
from blimpctl.config.engine import Engine, with_shared_servos
from blimpctl.config.hull import (
    AIR_DENSITY,
    GRAVITY,
    Drag,
    Envelope,
    Fins,
    Hull,
    Mass,
    build_hull,
    gas_volume,
)
from blimpctl.config.mavlink import Mavlink
from blimpctl.config.pins import check_pins
from blimpctl.config.pose import Pose
from blimpctl.config.safety import Battery, Safety
from blimpctl.errors import BlimpError

# A motor of fewer grams than this flies nothing, so a smaller number is taken to be newtons.
_LEAST_GRAMS = 5
# A file is refused if one engine could lift this many times the airship, were there no gas in it.
_ABSURD_THRUST = 2.5


class Airship(Document):
    name: str = Field("airship", min_length=1, max_length=60)
    envelope: Envelope
    mass: Mass
    drag: Drag = Drag()
    fins: Fins = Fins()
    engines: tuple[Engine, ...]
    control: Control = Control()
    estimator: Estimator = Estimator()
    board: Board = Field(default_factory=Board)
    link: Link = Field(default_factory=Link)
    mavlink: Mavlink = Mavlink()
    safety: Safety = Field(default_factory=Safety)
    battery: Battery | None = None
    pose: Pose = Field(default_factory=Pose)

    @field_validator("engines", mode="after")
    @classmethod
    def _share_servos(cls, engines: tuple[Engine, ...]) -> tuple[Engine, ...]:
        return with_shared_servos(engines)

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        """Catch the slips of unit that would otherwise fly."""
        outline = self.envelope.volume_m3
        if not 2 <= len(self.engines) <= 8:
            raise ValueError(f"engines: give 2 to 8 [[engines]] tables, not {len(self.engines)}")
        if abs(self.mass.heaviness_g) / 1000 > 0.5 * AIR_DENSITY * outline:
            raise ValueError("mass.heaviness_g: more than half the envelope's lift; is it in grams?")
        if not 0.5 < gas_volume(self.envelope, self.mass) / outline < 1.6:
            raise ValueError(
                f"mass.dry_kg: an envelope of this size lifts about {1.056 * outline:.3g} kg; "
                "count everything but the gas, ballast included, or leave the key out"
            )
        if math.hypot(*self.mass.centre_of_mass_m) > self.envelope.length_m:
            raise ValueError(
                "mass.centre_of_mass_m: farther away than the envelope is long; is it in metres?"
            )
        for number, engine in enumerate(self.engines, 1):
            if math.hypot(*engine.position_m) > 2 * self.envelope.length_m:
                raise ValueError(f"engines[{number}].position_m: far outside the airship; is it in metres?")
        check_pins(self)
        return self

    @property
    def hull(self) -> Hull:
        return build_hull(self.envelope, self.mass, self.drag, self.fins)

    def thrusts_in_grams(self, weights: float) -> list[str]:
        """A question about each engine that is stronger than this many times the airship's weight."""
        weight = AIR_DENSITY * self.envelope.volume_m3 * GRAVITY
        return [
            f"engines[{number}].max_thrust_n: is it in grams? Then write {thrust * GRAVITY / 1000:.3g}. "
            f"In newtons, {thrust:g} is {thrust / weight:.1f} times the weight of the whole airship"
            for number, engine in enumerate(self.engines, 1)
            if (thrust := engine.max_thrust_n) > max(weights * weight, _LEAST_GRAMS)
        ]


def load_airship(name_or_path: str | Path) -> Airship:
    """Load an airship file, or a bundled airship by its name."""
    path = locate("airship", name_or_path)
    airship = load_toml(path, Airship)
    # Not in the model itself, which also reads the airships in old logs.
    for slip in airship.thrusts_in_grams(_ABSURD_THRUST):
        raise BlimpError(f"{path}: {slip}")
    return airship
