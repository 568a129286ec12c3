"""From one picture to the pose of the tags on the airship, or to the reason why there is none."""

import math
from collections import Counter, deque
from typing import NamedTuple

import cv2
import numpy as np

from blimpctl.camera.geometry import Optics, Placement, corners_of, square_placements
from blimpctl.camera.room import Watch, calibrated, require_size, standing
from blimpctl.camera.solve import Solution, View, is_clear
from blimpctl.camera.tags import Finder, Picture, Sighting, box_round, measure, pattern
from blimpctl.config.camera import FLOOR_TAG
from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError

STEEPEST = math.cos(math.radians(70))  # a tag turned farther than this from the camera is not looked for
_RECENT_S = 0.2  # the last pose says where to look for this long
_WORST_MISFIT = 6.0  # chi-square for each coordinate
_WORST_RANGE_M = 0.04  # standard deviations beyond which a pose is doubtful
_WORST_HEADING_RAD = math.radians(4)
_WORST_LEAN = math.cos(math.radians(50))
_SIZE_VOTES = 9
_SIZE_EVERY = 10  # frames, once there are enough votes
_WRONG_SIZE = 0.15  # the spacing of two tags on a crooked drum can misstate their size by 12%
_UNLIKE_SIZE = 0.025  # one beside another shows it far better

_NO_TAG = "the camera sees none of the airship's tags: are they out of view, hidden, blurred or too far away?"
_BLURRED = "the tags are blurred or partly hidden: add light, so that the exposure is shorter, or refocus"
_AMBIGUOUS = "the tags in view fit two poses alike; the camera needs to see two that face different ways"
_VAGUE = "the tags are too small in the picture for a sure pose: come nearer, or print larger ones"
_LEANING = "the tags show the airship far from level: is one upside down, or is its rotation_deg wrong?"


class Fix(NamedTuple):
    body: Placement | None  # the frame in which the tags' places are given, in the room
    sightings: dict[int, Sighting]
    problem: str = ""


class TagTracker:
    def __init__(self, pose: Pose) -> None:
        self._lens = calibrated(pose.camera)
        self.optics, self.camera = Optics(self._lens), standing(pose.camera)
        layout = pose.camera.layout
        self._sizes = {number: tag.size_m or 0.0 for number, tag in layout.items()}
        self._places = {
            n: Placement.from_degrees(tag.position_m, tag.rotation_deg) for n, tag in layout.items()
        }
        self._corners = {number: corners_of(tag) for number, tag in layout.items()}
        self._down = Placement.from_degrees((0, 0, 0), pose.marker_rotation_deg).rotation[2]
        self._finder = Finder()
        self._watch = Watch(pose.camera, self._finder)
        self._last: tuple[float, Fix] = (-math.inf, Fix(None, {}))
        self._votes: deque[tuple[int, float] | None] = deque(maxlen=_SIZE_VOTES)
        self._frames = 0

    def track(self, picture: Picture, time: float) -> Fix:
        self._frames += 1
        sightings: dict[int, Sighting] = {}
        try:
            require_size(self._lens, picture)
            self._watch.require_unmoved(picture, time)
            recent = self._last[1] if abs(time - self._last[0]) < _RECENT_S else None
            sightings = self._look(picture, recent)
            fix = Fix(self._locate(picture, sightings), sightings)
        except BlimpError as doubt:
            return Fix(None, sightings, str(doubt))
        self._last = (time, fix)
        return fix

    def _look(self, picture: Picture, recent: Fix | None) -> dict[int, Sighting]:
        """Near the last pose first, which costs a tenth as much as the whole picture."""
        if recent:
            corners = np.concatenate([sighting.corners for sighting in recent.sightings.values()])
            near = box_round(corners, np.ptp(corners, axis=0).max(), picture)
            if sightings := self._finder.find(picture, self._corners, near).sightings:
                return sightings
        sightings, passed_over = self._finder.find(picture, self._corners)
        if sightings:
            return sightings
        if passed_over & self._corners.keys():
            raise BlimpError(_BLURRED)
        others = ", ".join(map(str, sorted(passed_over - {FLOOR_TAG})))
        raise BlimpError(_NO_TAG + (f" It sees tags that are not in the file: {others}" if others else ""))

    def _locate(self, picture: Picture, sightings: dict[int, Sighting]) -> Placement:
        """Adds to `sightings` the tags that are too oblique to read, but are found where they should be."""
        solutions = self._solutions(sightings)
        for solution in solutions:
            if more := self._expected(picture, solution.body, sightings):
                sightings |= more
                solutions = self._solutions(sightings)
                break
        if not solutions:
            raise BlimpError(_VAGUE)
        best = solutions[0]
        self._judge_sizes(sightings, best)
        if best.misfit > _WORST_MISFIT:
            numbers = " and ".join(map(str, sorted(sightings)))
            raise BlimpError(
                f"tags {numbers} are not where the file says, one to another: run `blimpctl camera learn`"
                if len(sightings) > 1
                else f"tag {numbers} does not look square: is it flat, and is the lens calibrated?"
            )
        if not is_clear(solutions):
            raise BlimpError(_AMBIGUOUS)
        if (best.body.rotation @ self._down)[2] < _WORST_LEAN:
            raise BlimpError(_LEANING)
        variances = best.covariance.diagonal()
        if variances[:3].sum() > _WORST_RANGE_M**2 or variances[5] > _WORST_HEADING_RAD**2:
            raise BlimpError(_VAGUE if len(sightings) > 1 else _AMBIGUOUS)
        return best.body

    def _view(self, sightings: dict[int, Sighting]) -> View:
        corners = np.array([self._corners[number] for number in sightings])
        return View(self.optics, self.camera, corners, list(sightings.values()))

    def _solutions(self, sightings: dict[int, Sighting]) -> list[Solution]:
        """From both mirror images of the largest tag, the better first; one if they end in the same place."""
        view = self._view(sightings)
        largest = int(np.argmax([cv2.contourArea(rays.astype(np.float32)) for rays in view.rays]))
        number = list(sightings)[largest]
        starts = square_placements(view.rays[largest], self._sizes[number])
        to_body = self._places[number].inverse
        return view.distinct([self.camera.place(start).place(to_body) for start in starts], self._down)

    def _expected(self, picture: Picture, body: Placement, known: dict[int, Sighting]) -> dict[int, Sighting]:
        seen = self.camera.inverse.place(body)
        found = {}
        for number in sorted(self._places.keys() - known.keys()):
            tag = seen.place(self._places[number])
            if -tag.rotation[:, 0] @ tag.position > STEEPEST * np.linalg.norm(tag.position):
                corners = self.optics.pixels(seen.carry(self._corners[number]))
                if np.isfinite(corners).all() and (sighting := measure(picture, pattern(number), corners)):
                    found[number] = sighting
        return found

    def _judge_sizes(self, sightings: dict[int, Sighting], best: Solution) -> None:
        """A verdict stands until later views of several tags overturn it, since one tag alone cannot tell."""
        votes, misfits = self._votes, best.misfit > _WORST_MISFIT
        due = misfits or any(votes) or len(votes) < _SIZE_VOTES or not self._frames % _SIZE_EVERY
        if due and len(sightings) > 1:
            freed = self._view(sightings).solve(best.body, self._down, free_sizes=True)
            votes.append(None)
            if freed and freed.misfit < _WORST_MISFIT / 2:
                size, number = max(
                    zip(freed.sizes, sightings, strict=True), key=lambda pair: abs(pair[0] - 1)
                )
                if abs(size - 1) > _WRONG_SIZE or np.ptp(freed.sizes) > _UNLIKE_SIZE:
                    votes[-1] = (number, size)
        wrong = list(filter(None, votes))
        if len(wrong) > len(votes) / 2:
            number = Counter(number for number, _ in wrong).most_common(1)[0][0]
            stated = 1000 * self._sizes[number]
            size = stated * np.median([size for voted, size in wrong if voted == number])
            raise BlimpError(
                f"tag {number} seems printed at the wrong size: beside the others its black square is about "
                f"{size:.0f} mm, not {stated:.0f}. Measure it, then print at 100% or correct the file. "
                "If its size is right, run `blimpctl camera learn`"
            )
