"""Where the tags are on the airship, from pictures that show them two at a time."""

import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation

from blimpctl.camera.geometry import SQUARE, Optics, Placement
from blimpctl.camera.room import calibrated, require_size, standing
from blimpctl.camera.solve import View, place_of_tag
from blimpctl.camera.tags import Finder, Picture, Sighting
from blimpctl.config.camera import FLOOR_TAG, LAST_TAG, Tag
from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError

LEAST_VIEWS = 4  # of a pair of tags
_MOST_VIEWS = 12
_NEW_VIEW_RAD = math.radians(2)
_AGREEMENT = 0.12  # radians, and likewise the share of a tag's size
_STEPS = 6
_WORST_ERROR_PX = 1.0

Pair = tuple[int, int]


class _Frame(NamedTuple):
    sightings: dict[int, Sighting]
    places: dict[int, Placement]  # of each tag alone, in the room


class Learner:
    """The file's lowest-numbered tag keeps its position and heading, and the others are measured from it."""

    def __init__(self, pose: Pose) -> None:
        self._settings, self._layout = pose.camera, pose.camera.layout
        self._lens, self._camera = calibrated(pose.camera), standing(pose.camera)
        self._optics, self._finder = Optics(self._lens), Finder()
        self._down = Placement.from_degrees((0, 0, 0), pose.marker_rotation_deg).rotation[2]
        self._anchor = min(self._layout)
        self._frames: list[_Frame] = []
        self._pairs: dict[Pair, list[_Frame]] = defaultdict(list)

    def offer(self, picture: Picture) -> dict[int, Sighting]:
        """The tags in the picture. It is kept if it shows some pair of them from a new side."""
        require_size(self._lens, picture)
        seen = self._finder.find(picture, range(FLOOR_TAG + 1, LAST_TAG + 1)).sightings
        alone = {n: place_of_tag(self._optics, self._camera, seen[n], self._size(n)) for n in sorted(seen)}
        places = {number: place for number, place in alone.items() if place}
        frame = _Frame({number: seen[number] for number in places}, places)
        new = [pair for pair in itertools.combinations(places, 2) if self._is_new(pair, frame)]
        for pair in new:
            self._pairs[pair].append(frame)
        self._frames += [frame] if new else []
        return seen

    def chain(self) -> dict[int, Placement]:
        """A rough place for each tag that some chain of well-seen pairs leads to."""
        first = self._layout[self._anchor]
        places = {self._anchor: Placement.from_degrees(first.position_m, first.rotation_deg)}
        links = {pair: link for pair in self._pairs if (link := self._link(pair))}
        links |= {(b, a): link.inverse for (a, b), link in links.items()}
        for _ in links:
            for (a, b), link in links.items():
                if a in places and b not in places:
                    places[b] = places[a].place(link)
        return places

    def views(self) -> int:
        return len(self._frames)

    def solve(self) -> tuple[dict[int, Tag], float]:
        """The tags that were measured, and the RMS error of their corners in pixels."""
        places = self.chain()
        if len(places) < 2:
            seen = Counter(number for frame in self._frames for number in frame.places)
            raise BlimpError(
                f"tag {self._anchor} was not seen clearly beside another in {LEAST_VIEWS} different views "
                f"(seen in pairs: {', '.join(map(str, sorted(seen))) or 'none'}). Turn the airship slowly, "
                "about 1 m from the camera. If its tags differ in size, give each its size_m in the file"
            )
        frames = [frame for frame in self._frames if len(frame.places.keys() & places) > 1]
        places, bodies, error = self._adjust(places, frames)
        if not error < _WORST_ERROR_PX:
            raise BlimpError(
                f"no rigid body fits the tags: the corners are {error:.1f} pixels out. "
                "Is one loose or bent, or printed at the wrong size?"
            )
        down = np.median([body.rotation[2] for body in bodies], axis=0)
        turn = Rotation.align_vectors([self._down], [down])[0].as_matrix()
        pivot = places[self._anchor].position
        level = Placement(pivot - turn @ pivot, turn)
        return {number: self._tag(number, level.place(places[number])) for number in sorted(places)}, error

    def _tag(self, number: int, place: Placement) -> Tag:
        stated = self._settings.tags.get(number)
        position, angles = (place.position.round(4) + 0).tolist(), (place.degrees.round(2) + 0).tolist()
        return Tag(position_m=position, rotation_deg=angles, size_m=stated.size_m if stated else None)

    def _size(self, number: int) -> float:
        return (number in self._layout and self._layout[number].size_m) or self._settings.tag_size_m

    def _is_new(self, pair: Pair, frame: _Frame) -> bool:
        kept, place = self._pairs.get(pair, []), frame.places[pair[0]]
        turned = all(place.angle_to(other.places[pair[0]]) > _NEW_VIEW_RAD for other in kept)
        return turned and len(kept) < _MOST_VIEWS

    def _link(self, pair: Pair) -> Placement | None:
        """The second tag in the first one's frame, if most views agree. A tag on the wall does not."""
        a, b = pair
        links = [frame.places[a].inverse.place(frame.places[b]) for frame in self._pairs[pair]]
        near = _AGREEMENT * self._size(a)
        votes = [
            sum(
                one.angle_to(two) < _AGREEMENT and math.dist(one.position, two.position) < near
                for two in links
            )
            for one in links
        ]
        return links[int(np.argmax(votes))] if max(votes) >= max(LEAST_VIEWS, 0.7 * len(links)) else None

    def _adjust(
        self, places: dict[int, Placement], frames: list[_Frame]
    ) -> tuple[dict[int, Placement], list[Placement], float]:
        """Bundle adjustment: Gauss-Newton on every tag's place and the body's pose in every frame."""
        moving = [number for number in places if number != self._anchor]
        shown = [[number for number in frame.places if number in places] for frame in frames]
        bodies = [f.places[n[0]].place(places[n[0]].inverse) for f, n in zip(frames, shown, strict=True)]
        for _ in range(_STEPS):
            normal, gradient = (
                1e-6 * np.eye(6 * (len(moving) + len(frames))),
                np.zeros(6 * (len(moving) + len(frames))),
            )
            squares = []
            for index, (frame, numbers, body) in enumerate(zip(frames, shown, bodies, strict=True)):
                corners = np.array([places[number].carry(SQUARE * self._size(number)) for number in numbers])
                view = View(self._optics, self._camera, corners, [frame.sightings[n] for n in numbers])
                errors, by_body, by_tag, _ = view.project(body, np.ones(len(numbers)))
                squares += np.mean(errors**2, axis=1).tolist()
                by_tag = by_tag @ block_diag(body.rotation, body.rotation)
                for row, number in enumerate(numbers):
                    blocks = {len(moving) + index: by_body[row]}
                    blocks |= {moving.index(number): by_tag[row]} if number in moving else {}
                    columns = np.concatenate([6 * block + np.arange(6) for block in blocks])
                    slopes = np.hstack(list(blocks.values()))
                    weighted = np.linalg.solve(view.noise[row], slopes).T
                    normal[np.ix_(columns, columns)] += weighted @ slopes
                    gradient[columns] += weighted @ errors[row]
            steps = np.linalg.solve(normal, gradient).reshape(-1, 6).astype(float)
            places = places | {n: places[n].moved(step) for n, step in zip(moving, steps, strict=False)}
            bodies = [body.moved(step) for body, step in zip(bodies, steps[len(moving) :], strict=True)]
        return places, bodies, math.sqrt(np.mean(squares)) * self._optics.focal
