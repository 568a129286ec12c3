"""The flaws of real parts in a real room, which a scenario turns on with `real` and sizes in [flaws]."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from blimpctl.config.base import Section


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("must be [low, high]")
    return pair


Degrees = Annotated[float, Field(ge=0, le=30)]
Seconds = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(ge=0, le=0.9)]
Factor = Annotated[float, Field(ge=0.1, le=10)]
Factors = Annotated[tuple[Factor, Factor], AfterValidator(_ordered)]
Ratios = Annotated[tuple[Share, Share], AfterValidator(_ordered)]

# Ordinary hobby parts in an ordinary room. The swing's damping is from GT-MAB's logs; the rest is assumed.
ORDINARY: dict[str, dict[str, Any]] = {
    "outputs": {"output_period_s": 0.02},
    "servo": {"servo_dead_band_deg": 1, "servo_play_deg": 1, "servo_lag_s": 0.04, "servo_offset_deg": 3},
    "motor": {"motor_stall": 0.06, "motor_restart_s": 0.2, "motor_strength": 0.12, "motor_sag": 0.15},
    "mounting": {"mounting_deg": 2, "reaction_m": 0.01},
    "trim": {"trim_pitch_deg": 3, "trim_roll_deg": 1.5, "heaviness": 0.004},
    "markers": {
        "marker_heading_deg": 3,
        "marker_tilt_deg": 1.5,
        "marker_offset": 0.0025,
        "marker_noise_rad": 0.002,
    },
    "link": {"link_delay_s": 0.03, "link_burst_s": 0.04, "link_loss": 0.05},
    "fins": {"fin_area": 0.35},
    "model": {"added_mass": (0.7, 1.4), "inertia": (0.75, 1.35), "drag": (0.5, 2)},
    "air": {"air_level_m_s": 0.04, "air_upright_m_s": 0.015},
    "swing": {"swing_damping": (0.015, 0.034)},
    "room": {"floor": True, "ceiling_m": 6},
}


class Flaws(Section):
    """The size of each flaw. The defaults are perfect parts, in still air with no floor."""

    output_period_s: Seconds = 0.0

    servo_dead_band_deg: Degrees = 0.0
    servo_play_deg: Degrees = 0.0  # either way
    servo_lag_s: Seconds = 0.0
    servo_offset_deg: Degrees = 0.0  # at most

    motor_stall: Share = 0.0  # the throttle under which a motor stops
    motor_restart_s: Seconds = 0.0
    motor_strength: Share = 0.0  # at most, strong or weak
    motor_sag: Share = 0.0  # by the end of the flight

    mounting_deg: Degrees = 0.0  # at most, sideways
    reaction_m: float = Field(0.0, ge=0, le=0.2)  # torque over thrust

    trim_pitch_deg: Degrees = 0.0
    trim_roll_deg: Degrees = 0.0
    heaviness: float = Field(0.0, ge=-0.2, le=0.2)  # a share of the lift

    marker_heading_deg: float = Field(0.0, ge=0, le=180)
    marker_tilt_deg: Degrees = 0.0
    marker_offset: Share = 0.0  # a share of the length, on each axis
    marker_noise_rad: float = Field(0.0, ge=0, le=1)

    link_delay_s: Seconds = 0.0  # on top of radio.delay_s
    link_burst_s: Seconds = 0.0
    link_loss: Share = 0.0

    fin_area: float = Field(0.0, ge=0, le=3)  # in each plane, over the product of the semi-axes

    added_mass: Factors = (1.0, 1.0)
    inertia: Factors = (1.0, 1.0)
    drag: Factors = (1.0, 1.0)

    air_level_m_s: float = Field(0.0, ge=0, le=5)  # RMS on each axis
    air_upright_m_s: float = Field(0.0, ge=0, le=5)
    air_length_m: float = Field(15.0, ge=1, le=1e4)  # a typical wavelength
    air_time_s: float = Field(60.0, ge=2, le=1e5)  # and a typical period

    swing_damping: Ratios = (0.0, 0.0)

    floor: bool = False
    ceiling_m: float = Field(0.0, ge=0, le=1e4)  # above the floor; 0 is no ceiling

    def over(self, kinds: Iterable[str]) -> "Flaws":
        """The ordinary sizes of these kinds of flaw, except where this table gives its own."""
        ordinary = {key: size for kind in kinds for key, size in ORDINARY[kind].items()}
        return Flaws(**ordinary | self.model_dump(exclude_unset=True))
