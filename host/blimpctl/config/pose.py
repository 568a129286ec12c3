"""The [pose] table: where position and attitude come from, and in which axes and units."""

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from blimpctl.config.base import Section

UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
DIRECTIONS = {
    "north": (1, 0, 0),
    "south": (-1, 0, 0),
    "east": (0, 1, 0),
    "west": (0, -1, 0),
    "down": (0, 0, 1),
    "up": (0, 0, -1),
}
# Where the tracker's x, y and z point. "North" is whichever level direction the user calls forward.
NAMED_AXES = {
    "ned": ("north", "east", "down"),
    "z-up": ("north", "west", "up"),
    "y-up": ("north", "up", "east"),
    "enu": ("east", "north", "up"),
}

Source = Literal["sim", "udp", "optitrack", "vicon", "qualisys", "vrpn"]
Metres = Annotated[float, Field(ge=-50, le=50, allow_inf_nan=False)]
Degrees = Annotated[float, Field(ge=-360, le=360, allow_inf_nan=False)]


def axis_directions(axes: str) -> tuple[str, ...]:
    """The directions of x, y and z, from a name such as "y-up" or a list such as "east,up,south"."""
    words = re.findall(r"[^\s,_-]+", axes.lower())
    for name, directions in NAMED_AXES.items():
        if "".join(words) == name.replace("-", ""):
            return directions
    known = len(words) == 3 and all(word in DIRECTIONS for word in words)
    if not known or len({tuple(map(abs, DIRECTIONS[word])) for word in words}) != 3:
        raise ValueError(
            f"unknown axes {axes!r}: use {', '.join(NAMED_AXES)}, or say where x, y and z point, "
            'as in "east,up,south"'
        )
    return tuple(words)


def metres_per(unit: str) -> float:
    if unit.strip().lower() not in UNITS:
        raise ValueError(f"unknown units {unit!r}: use {', '.join(UNITS)}")
    return UNITS[unit.strip().lower()]


class Pose(Section):
    """The tracker, as the ground station sees it."""

    source: Source = "sim"
    # Motion capture: the server. "udp": the HOST:PORT to listen on. "sim": where `blimpctl sitl` serves pose.
    address: str | None = None
    body: str | None = None
    # Passed to the motioncapture library as they are, such as interface_ip for OptiTrack.
    options: dict[str, str | int | bool] = {}

    axes: str = "z-up"
    units: str = "m"
    # Where the tracked point sits, from the centre of mass: forward, right, down.
    marker_offset_m: tuple[Metres, Metres, Metres] = (0.0, 0.0, 0.0)
    # Roll, pitch and yaw that the tracker shows, in NED, while the airship is level and faces north.
    marker_rotation_deg: tuple[Degrees, Degrees, Degrees] = (0.0, 0.0, 0.0)

    # The most poses a second sent to the board. Left out: as many as the link carries, up to 100.
    rate_hz: Annotated[float, Field(ge=1, le=200)] | None = None
    # A pose repeated to the last digit for this long counts as lost. 0 turns the check off.
    frozen_s: Annotated[float, Field(ge=0, le=10)] = 0.25

    @field_validator("axes")
    @classmethod
    def _known_axes(cls, value: str) -> str:
        axis_directions(value)
        return value.strip().lower()

    @field_validator("units")
    @classmethod
    def _known_units(cls, value: str) -> str:
        metres_per(value)
        return value.strip().lower()
