"""A room with a camera, a floor tag and an airship that carries the printed drum."""

from collections.abc import Iterator, Sequence

import numpy as np

from blimpctl.camera.calibration import Calibration
from blimpctl.camera.geometry import Placement
from blimpctl.camera.room import ON_THE_FLOOR, find_origin
from blimpctl.camera.tags import Picture
from blimpctl.config.camera import FLOOR_TAG, Camera, Tag
from blimpctl.config.pose import Pose
from tools.camera.render import LENS, Hull, Quality, Renderer, board_sheet, tag_sheet

# On a table, with a circle of 1 m round the origin in view.
CAMERA = ((-2.3, 0.1, -0.75), (1.0, -3.0, -2.0))
SEMI_AXES = (0.5, 0.28, 0.28)
HULL_ABOVE_M = 0.38  # from the drum's centre to the hull's
# Standard deviations of each face of a drum that is cut and taped by hand.
BUILT_TO_M, BUILT_TO_DEG = 0.001, 1.0


class Stage:
    """`pose` is what a perfect set-up would write. `tags` are the true ones, by default a hand-made drum."""

    def __init__(
        self,
        seed: int = 0,
        quality: Quality = Quality(),  # noqa: B008
        camera: tuple[Sequence[float], Sequence[float]] = CAMERA,
        tags: dict[int, Tag] | None = None,
        floor_tag_m: float = 0.15,
    ) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self.camera = Placement.from_degrees(*camera)
        self.renderer = Renderer(
            self.camera, [tag_sheet(FLOOR_TAG, ON_THE_FLOOR, floor_tag_m)], quality, seed=seed
        )
        settings = {"lens": LENS, "position_m": camera[0], "rotation_deg": camera[1]}
        self.pose = Pose(source="camera", camera=Camera.model_validate(settings))
        self.hull = Hull(Placement(np.array([0, 0, -HULL_ABOVE_M]), np.eye(3)), np.array(SEMI_AXES))
        errors = np.repeat([BUILT_TO_M, np.radians(BUILT_TO_DEG)], 3)
        self.sheets = []
        for number, tag in (tags or self.pose.camera.layout).items():
            place = Placement.from_degrees(tag.position_m, tag.rotation_deg)
            place = place if tags else place.moved(errors * rng.standard_normal(6))
            self.sheets.append(tag_sheet(number, place, tag.size_m or self.pose.camera.tag_size_m))

    def picture(self, body: Placement, velocity: Sequence[float] = (0, 0, 0)) -> Picture:
        sheets = [sheet._replace(place=body.place(sheet.place)) for sheet in self.sheets]
        return self.renderer.frame(sheets, self.hull._replace(place=body.place(self.hull.place)), velocity)

    def boards(self, count: int) -> Iterator[Picture]:
        """The calibration board, held at arm's length in each part of the picture in turn."""
        for number in range(count):
            ahead = self._rng.uniform(0.42, 0.6)
            spot = ahead * np.array([1, (number % 4 - 1.5) * 0.27, (number % 3 - 1) * 0.18])
            held = Placement.from_degrees(spot, self._rng.uniform(-1, 1, 3) * (15, 30, 30) + (0, 0, 180))
            yield self.renderer.frame([board_sheet(self.camera.place(held))])

    def set_up(self, views: int = 24) -> Pose:
        """The table that `blimpctl camera lens` and `origin` write, with their errors."""
        calibration = Calibration()
        for picture in self.boards(views):
            calibration.offer(picture, moving=False)
        camera = Camera(lens=calibration.solve()[0])
        place = find_origin(camera, [self.renderer.frame() for _ in range(6)])
        found = {"position_m": tuple(place.position), "rotation_deg": tuple(place.degrees)}
        return Pose(source="camera", camera=camera.model_copy(update=found))
