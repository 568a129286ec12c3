"""The [pose] table: where position and attitude come from, and in which axes and units."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from blimpctl.config.base import Section
from blimpctl.frames import Frame, axis_directions, metres_per

Source = Literal["sim", "none", "camera", "udp", "optitrack", "vicon", "qualisys", "vrpn"]
Metres = Annotated[float, Field(ge=-50, le=50, allow_inf_nan=False)]
Degrees = Annotated[float, Field(ge=-360, le=360, allow_inf_nan=False)]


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

    @property
    def frame(self) -> Frame:
        return Frame(self.axes, self.units, self.marker_offset_m, self.marker_rotation_deg)
