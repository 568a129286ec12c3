"""The [mission] table: where the airship should be, and when."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from blimpctl.config.base import FilePath, Section

MAX_WAYPOINTS = 10_000

Kind = Literal["paper", "hold", "line", "circle", "helix", "figure-eight", "waypoints", "recording", "python"]
Number = Annotated[float, Field(ge=-1e6, le=1e6, allow_inf_nan=False)]
Positive = Annotated[float, Field(ge=1e-4, le=1e6, allow_inf_nan=False)]
Point = tuple[Number, Number, Number]

_TURNING = ("start_m", "heading_deg", "radius_m", "turn", "laps")
_FROM_FILE = ("file", "axes", "units", "start_m")
# Speed and acceleration also govern the lead-in and go-to, so every kind takes them.
_ALWAYS = ("kind", "speed_m_s", "acceleration_m_s2")
_KEYS: dict[str, tuple[str, ...]] = {
    "paper": ("start_m", "duration_s"),
    "hold": ("position_m", "duration_s"),
    "line": ("start_m", "velocity_m_s", "duration_s"),
    "circle": _TURNING,
    "helix": (*_TURNING, "climb_m_s"),
    "figure-eight": _TURNING,
    "waypoints": (*_FROM_FILE, "points_m", "times_s"),
    "recording": (*_FROM_FILE, "body", "playback_rate", "smoothing_s"),
    "python": ("file", "function", "duration_s"),
}


class Mission(Section):
    """A path and its timing. Positions are north, east, down unless `axes` says otherwise."""

    kind: Kind = "paper"
    speed_m_s: Positive = 0.2
    acceleration_m_s2: Positive = 0.03
    duration_s: Positive | None = None

    start_m: Point | None = None
    position_m: Point = (0.0, 0.0, 0.0)
    velocity_m_s: Point = (0.1, 0.0, 0.0)

    heading_deg: Number = 0.0
    radius_m: Positive = 2.0
    turn: Literal["right", "left"] = "right"
    laps: Positive | None = None
    climb_m_s: Number = 0.02

    points_m: Annotated[list[Point], Field(min_length=1, max_length=MAX_WAYPOINTS)] | None = None
    times_s: list[Number] | None = None

    file: FilePath | None = None
    axes: str | None = None
    units: str | None = None
    body: str | None = None
    playback_rate: Positive = 1.0
    smoothing_s: Positive = 1.0
    function: str = "position"

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        words = {key: data[key] for key in ("kind", "turn") if isinstance(data.get(key), str)}
        return data | {key: "-".join(word.lower().replace("_", " ").split()) for key, word in words.items()}

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        allowed = (*_KEYS[self.kind], *_ALWAYS)
        for key, field in type(self).model_fields.items():
            # A dumped mission spells out every default, and must load again.
            if key not in allowed and getattr(self, key) != field.default:
                keys = ", ".join(name for name in allowed if name != "kind")
                raise ValueError(f'{key} means nothing for kind = "{self.kind}", which takes {keys}')
        if self.kind in ("recording", "python") and self.file is None:
            raise ValueError(f'kind = "{self.kind}" needs file = "..."')
        if self.kind == "waypoints":
            self._check_waypoints()
        return self

    def _check_waypoints(self) -> None:
        if (self.file is None) == (self.points_m is None):
            raise ValueError('waypoints need either points_m = [[x, y, z], ...] or file = "...", not both')
        if self.points_m is None:
            if self.times_s is not None:
                raise ValueError("times_s goes with points_m; give the file a time column instead")
        elif self.units is not None:
            raise ValueError("units goes with file; points_m is always in metres")
        elif self.times_s is not None and len(self.times_s) != len(self.points_m):
            raise ValueError(f"times_s has {len(self.times_s)} times for {len(self.points_m)} points")
