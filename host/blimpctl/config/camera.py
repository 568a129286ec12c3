"""The [pose.camera] table: the lens, where the camera stands, and where the tags are on the airship."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from blimpctl.config.base import Section

FLOOR_TAG = 0
LAST_TAG = 49  # of ArUco's 4x4_50 set
CELLS = 6  # across a tag's black square: four of code, and the border
DRUM_SIDES = 6

Metres = Annotated[float, Field(ge=-50, le=50, allow_inf_nan=False)]
Degrees = Annotated[float, Field(ge=-360, le=360, allow_inf_nan=False)]
TagSize = Annotated[float, Field(ge=0.02, le=1)]
Pixels = Annotated[int, Field(ge=120, le=8192)]
Focal = Annotated[float, Field(ge=50, le=50_000)]


class Lens(Section):
    """OpenCV's pinhole model. `distortion` is k1, k2, p1, p2, k3."""

    size_px: tuple[Pixels, Pixels]
    focal_px: tuple[Focal, Focal]
    centre_px: tuple[float, float]
    distortion: tuple[float, float, float, float, float] = (0.0, 0.0, 0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _centre_in_the_picture(self) -> Self:
        if not all(0 < centre < size for centre, size in zip(self.centre_px, self.size_px, strict=True)):
            raise ValueError("centre_px is outside the picture")
        return self


class Tag(Section):
    """With no rotation a tag is upright and faces forward. The angles are roll, pitch and heading."""

    position_m: tuple[Metres, Metres, Metres]
    rotation_deg: tuple[Degrees, Degrees, Degrees] = (0.0, 0.0, 0.0)
    size_m: TagSize | None = None


class Camera(Section):
    tag_size_m: TagSize = 0.08
    floor_tag_size_m: TagSize = 0.15
    # From the moment that a frame shows to the moment that the computer stamps it.
    delay_s: Annotated[float, Field(ge=0, le=1)] = 0.1
    # In the room. With no rotation the camera is level and looks north.
    position_m: tuple[Metres, Metres, Metres] | None = None
    rotation_deg: tuple[Degrees, Degrees, Degrees] = (0.0, 0.0, 0.0)
    lens: Lens | None = None
    # By number. Left out: the drum that `blimpctl camera tags` prints.
    tags: dict[int, Tag] = {}

    @model_validator(mode="after")
    def _tags_that_can_be(self) -> Self:
        for number, tag in self.tags.items():
            if not FLOOR_TAG < number <= LAST_TAG:
                raise ValueError(f"tag {number}: use 1 to {LAST_TAG}; tag {FLOOR_TAG} lies on the floor")
            if math.hypot(*tag.position_m) > 5:
                raise ValueError(f"tag {number} is more than 5 m from the tracked point; is it in metres?")
        return self

    @property
    def stated(self) -> dict[int, Tag]:
        return self.tags or drum(self.tag_size_m)

    @property
    def layout(self) -> dict[int, Tag]:
        """Every tag on the airship, each with its size."""
        tags = self.stated
        return {
            n: tag.model_copy(update={"size_m": tag.size_m or self.tag_size_m}) for n, tag in tags.items()
        }


def face_width(tag_size_m: float) -> float:
    """A tag needs one white cell on each side."""
    return tag_size_m * (CELLS + 2) / CELLS


def drum(tag_size_m: float) -> dict[int, Tag]:
    """A six-sided drum about its centre: tag 1 in front, 2 to 6 round by the left, and 7 underneath.

    From any side it shows two tags that are not in one plane, which leaves one pose where a flat tag has two.
    """
    face = face_width(tag_size_m)
    radius = face / 2 / math.tan(math.pi / DRUM_SIDES)
    tags = {}
    for side in range(DRUM_SIDES):
        heading = math.remainder(-math.tau * side / DRUM_SIDES, math.tau)
        position = (radius * math.cos(heading), radius * math.sin(heading), 0.0)
        tags[side + 1] = Tag(position_m=position, rotation_deg=(0, 0, math.degrees(heading)))
    return tags | {DRUM_SIDES + 1: Tag(position_m=(0, 0, face / 2), rotation_deg=(0, -90, 0))}
