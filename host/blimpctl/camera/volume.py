"""The part of the room in which the camera can track the airship."""

import numpy as np
from scipy.ndimage import binary_erosion, distance_transform_edt

from blimpctl.camera.geometry import Optics, Placement, corners_of
from blimpctl.camera.room import calibrated, standing
from blimpctl.camera.tracker import STEEPEST
from blimpctl.config.airship import Airship
from blimpctl.frames import Array
from blimpctl.missions.trajectory import Trajectory

_LEAST_PX = 20  # a tag's side; one this large is still found in poor light
_HEADINGS_DEG = range(0, 360, 25)  # out of step with the drum's faces
_HEADROOM_M = 0.2  # above and below a circle
_CELLS = 40  # across the reach


class Volume:
    """Points are those of the centre of mass, as in a mission, with the hull level."""

    def __init__(self, airship: Airship) -> None:
        pose = airship.pose
        self.optics, self.camera = Optics(calibrated(pose.camera)), standing(pose.camera)
        mount = Placement.from_degrees(pose.marker_offset_m, pose.marker_rotation_deg)
        tags = pose.camera.layout.values()
        self._tags = [mount.place(Placement.from_degrees(tag.position_m, tag.rotation_deg)) for tag in tags]
        self._reaches = [self.optics.focal * (tag.size_m or 0) / _LEAST_PX for tag in tags]
        self._corners = mount.carry([corners_of(tag) for tag in tags])
        self._hull_centre = -np.array(airship.mass.centre_of_mass_m)
        self._semi_axes = np.array(airship.envelope.semi_axes)
        self.reach_m = max(self._reaches)
        self.inside_hull = any(np.linalg.norm(self._on_sphere(tag.position)) < 0.9 for tag in self._tags)

    def fewest_tags(self, points: Array) -> Array:
        """How many tags the camera sees at the worst heading. Two make a sure pose, and one often does."""
        flat = points.reshape(-1, 3)
        (near,) = np.nonzero(self._framed(flat))
        counts = np.zeros((len(_HEADINGS_DEG), len(flat)))
        for count, heading in zip(counts, _HEADINGS_DEG, strict=True):
            turned = Placement.from_degrees((0, 0, 0), (0, 0, heading))
            eye = turned.inverse.carry(self.camera.position - flat[near])
            for tag, reach in zip(self._tags, self._reaches, strict=True):
                distance = np.linalg.norm(eye - tag.position, axis=1)
                faces = (eye - tag.position) @ tag.rotation[:, 0] > STEEPEST * distance
                count[near] += faces & (distance < reach) & ~self._hidden(tag.position, eye)
        return counts.min(axis=0).reshape(points.shape[:-1])

    def widest_circle(self) -> tuple[Array, float]:
        """The centre and radius of the largest level circle in which two tags are always seen."""
        cell = self.reach_m / _CELLS
        level = np.arange(-_CELLS - 1, _CELLS + 2) * cell
        north, east, down = self.camera.position
        downs = np.arange(-self._corners[..., 2].max(), down - self.reach_m, -cell)
        grid = np.stack(np.meshgrid(downs, north + level, east + level, indexing="ij"), axis=-1)[
            ..., [1, 2, 0]
        ]
        sure = binary_erosion(self.fewest_tags(grid) > 1, np.ones((2 * round(_HEADROOM_M / cell) + 1, 1, 1)))
        radii = np.array([distance_transform_edt(layer) for layer in sure])
        # Of the places that are as good, the middle one has the most room above and below.
        best = grid[radii == radii.max()]
        return best[len(best) // 2], max(0.0, (float(radii.max()) - 0.5) * cell)

    def warning(self, trajectory: Trajectory, duration: float | None = None) -> str:
        """Where a mission leaves the volume, or "" if it does not."""
        times = np.linspace(0, trajectory.span(duration), 300)
        path = trajectory.sample(times)[0]
        lost = self.fewest_tags(path) < 1
        if not lost.any():
            return ""
        place = ", ".join(format(value, "z.1f") for value in path[lost][0])
        return (
            f"the camera cannot track {lost.mean():.0%} of the path, first at ({place}) m, after "
            f"{times[lost][0]:.0f} s. `blimpctl camera view` shows where it can"
        )

    def _framed(self, points: Array) -> np.ndarray:
        """Whether the upright cylinder that the tags sweep is all in the picture."""
        corners = self._corners.reshape(-1, 3)
        radius, low, high = np.hypot(*corners[:, :2].T).max(), corners[:, 2].max(), corners[:, 2].min()
        inside = np.linalg.norm(points - self.camera.position, axis=1) < self.reach_m + radius + abs(low)
        inside &= points[:, 2] + low < 1e-6
        side = radius * self.camera.rotation[:, 1]
        for offset in (side + (0, 0, low), -side + (0, 0, high), side + (0, 0, high), -side + (0, 0, low)):
            if inside.any():
                pixels = self.optics.pixels(self.camera.inverse.carry(points[inside] + offset))
                inside[inside] = np.isfinite(pixels[:, 0])
        return inside

    def _on_sphere(self, points: Array) -> Array:
        return (points - self._hull_centre) / self._semi_axes

    def _hidden(self, tag: Array, eyes: Array) -> np.ndarray:
        """A tag on or in the hull can be hidden only by facing away."""
        start = self._on_sphere(tag)
        ways = self._on_sphere(eyes) - start
        nearest = np.clip(-(ways @ start) / (ways * ways).sum(axis=1), 0, 1)
        return (np.linalg.norm(start + nearest[:, None] * ways, axis=1) < 1) & (start @ start > 1)
