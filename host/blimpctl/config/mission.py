"""The [mission] table: where the airship should be, and when."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from blimpctl.config.base import Document, FilePath, Section
from blimpctl.frames import axis_directions

MAX_WAYPOINTS = 10_000

Kind = Literal[
    "paper",
    "hold",
    "line",
    "circle",
    "helix",
    "figure-eight",
    "waypoints",
    "recording",
    "polynomial",
    "identify",
    "python",
]
Number = Annotated[float, Field(ge=-1e6, le=1e6, strict=True)]
Positive = Annotated[float, Field(ge=1e-4, le=1e6)]
Point = tuple[Number, Number, Number]

_TURNING = ("start_m", "heading_deg", "radius_m", "turn", "laps")
_FROM_FILE = ("file", "axes", "units", "start_m")
# Speed and acceleration also govern the lead-in and go-to, so every kind takes them.
_ALWAYS = ("kind", "speed_m_s", "acceleration_m_s2", "pace")
_KEYS: dict[str, tuple[str, ...]] = {
    "paper": ("start_m", "duration_s"),
    "hold": ("position_m", "duration_s"),
    "line": ("start_m", "velocity_m_s", "heading_deg", "duration_s"),
    "circle": _TURNING,
    "helix": (*_TURNING, "climb_m_s"),
    "figure-eight": _TURNING,
    "waypoints": (*_FROM_FILE, "points_m", "times_s", "waits_s", "max_speed_m_s", "max_acceleration_m_s2"),
    "recording": (*_FROM_FILE, "body", "smoothing_s"),
    "identify": ("start_m", "heading_deg", "radius_m"),
    "polynomial": _FROM_FILE,
    "python": ("file", "function", "duration_s"),
}


class Mission(Section):
    """A path and its timing. Positions are north, east, down unless `axes` says otherwise."""

    kind: Kind = "paper"
    speed_m_s: float = Field(0.2, ge=1e-3, le=100)
    acceleration_m_s2: Positive = 0.01
    pace: Positive = 1.0
    duration_s: Positive | None = None

    start_m: Point | None = None
    position_m: Point = (0.0, 0.0, 0.0)
    velocity_m_s: Point | None = None

    heading_deg: Number = 0.0
    radius_m: float = Field(2.0, ge=0.01, le=1e4)
    turn: Literal["right", "left"] = "right"
    laps: float | None = Field(None, ge=1e-3, le=1000)
    climb_m_s: Number = 0.02

    points_m: Annotated[list[Point], Field(min_length=1, max_length=MAX_WAYPOINTS)] | None = None
    times_s: list[Number] | None = None
    waits_s: list[Number] | None = None
    max_speed_m_s: Positive = 2.0
    max_acceleration_m_s2: Positive = 1.0

    file: FilePath | None = None
    axes: str | None = None
    units: str | None = None
    body: str | None = None
    smoothing_s: float = Field(1.0, ge=0.1, le=60)
    function: str = "position"

    @field_validator("kind", mode="before")
    @classmethod
    def _any_spelling(cls, kind: Any) -> Any:
        return "-".join(kind.lower().replace("_", " ").split()) if isinstance(kind, str) else kind

    @field_validator("axes")
    @classmethod
    def _known_axes(cls, axes: str | None) -> str | None:
        if axes is not None:
            axis_directions(axes)
        return axes

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        allowed = (*_KEYS[self.kind], *_ALWAYS)
        for key, field in type(self).model_fields.items():
            # A dumped mission spells out every default, and must load again.
            if key not in allowed and getattr(self, key) != field.default:
                keys = ", ".join(name for name in allowed if name != "kind")
                raise ValueError(f'{key} means nothing for kind = "{self.kind}", which takes {keys}')
        if self.kind in ("recording", "polynomial", "python") and self.file is None:
            raise ValueError(f'kind = "{self.kind}" needs file = "..."')
        if self.velocity_m_s is not None and self.heading_deg:
            raise ValueError("give a line either velocity_m_s, or heading_deg with speed_m_s")
        if self.kind == "waypoints":
            self._check_waypoints()
        return self

    def _check_waypoints(self) -> None:
        if (self.file is None) == (self.points_m is None):
            raise ValueError('waypoints need either points_m = [[x, y, z], ...] or file = "...", not both')
        if self.points_m is not None and self.units is not None:
            raise ValueError("units goes with file; points_m is always in metres")
        for key, values in (("times_s", self.times_s), ("waits_s", self.waits_s)):
            if values is not None and self.points_m is None:
                raise ValueError(f"{key} goes with points_m; give the file a {key[:4]} column instead")
            if values is not None and len(values) != len(self.points_m or ()):
                raise ValueError(f"{key} has {len(values)} values for {len(self.points_m or ())} points")


class MissionFile(Document):
    """A file that holds a mission and nothing else."""

    mission: Mission
