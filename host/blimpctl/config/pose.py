"""The [pose] table: where position and attitude come from, and in which axes and units."""

import os
import re
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_serializer, field_validator

from blimpctl.config.base import Section, folder_of
from blimpctl.config.camera import Camera, Degrees, Metres
from blimpctl.frames import Frame, axis_directions, metres_per

Source = Literal["sim", "udp", "optitrack", "vicon", "qualisys", "vrpn", "camera", "none"]


def without_password(address: str) -> str:
    """A stream's URL may hold one, and messages and logs are passed round."""
    return re.sub(r"://[^/]*@", "://", address)


class Pose(Section):
    """The tracker, as the ground station sees it."""

    source: Source = "sim"
    # Motion capture: the server. "udp": the HOST:PORT to listen on. "sim": where `blimpctl sitl` serves pose.
    # "camera": its number, a device, a stream's URL or a video file.
    address: str | None = None
    body: str | None = None
    # OptiTrack takes interface_ip and port_command. The others' are passed to the motioncapture library.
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

    camera: Camera = Camera()

    @field_validator("address", mode="before")
    @classmethod
    def _number_or_file(cls, value: Any, info: ValidationInfo) -> Any:
        if type(value) is int:
            return str(value)
        if isinstance(value, str) and info.data.get("source") == "camera" and not value.isdecimal():
            beside = os.path.join(folder_of(info), os.path.expanduser(value))
            return os.path.abspath(beside) if os.path.isfile(beside) else value
        return value

    @field_serializer("address", when_used="json-unless-none")
    def _logged(self, address: str) -> str:
        return without_password(address)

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

    def for_camera(self) -> "Pose":
        """The floor tag sets a camera's axes and units, whatever the table says of another tracker's."""
        return self.model_copy(update={"axes": "ned", "units": "m"})

    @property
    def frame(self) -> Frame:
        return Frame(self.axes, self.units, self.marker_offset_m, self.marker_rotation_deg)
