"""The steps of `blimpctl camera` that look through the camera, and write what they find into the file."""

import itertools
import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from blimpctl.bringup.dialogue import Dialogue
from blimpctl.camera import capture, delay, display
from blimpctl.camera.calibration import Calibration
from blimpctl.camera.learn import Learner
from blimpctl.camera.room import calibrated, find_origin, require_size
from blimpctl.camera.tracker import Fix, TagTracker
from blimpctl.camera.volume import Volume
from blimpctl.config.airship import load_airship
from blimpctl.config.base import locate
from blimpctl.config.camera import Tag
from blimpctl.config.edit import update_toml
from blimpctl.errors import BlimpError
from blimpctl.frames import Array, to_euler
from blimpctl.ground.preflight import place
from blimpctl.missions import build_trajectory, load_mission
from blimpctl.textfile import write_text

Keys = tuple[str | int, ...]

_TABLE = ("pose", "camera")
_SETTLE_S = 1.0  # for a camera's automatic exposure
_ORIGIN_FRAMES = 15
_LONGEST_LOOK_S = 180
_TURN_ENDED_S = 15  # with no new view
_GLANCE_S = 3  # how long `view` looks if it has no window
_ONWARD_S = 0.03  # from a frame's arrival to the board: 10 ms to find the tags, and 20 for a usual radio
_OFF_CENTRE = 0.1  # of the picture
_SLOWEST_HZ = 20
_NO_SIZE_CHECK = "Give --height, from a tape, to check that the tags were printed at their true size."


class Webcam:
    """`inputs` replace the file's camera: another camera, a video, or photographs."""

    def __init__(self, airship: str, inputs: Sequence[str] | None, dialogue: Dialogue) -> None:
        self._path = locate("airship", airship)
        self._airship, self._say = load_airship(self._path), dialogue.say
        pose = self._airship.pose
        self._pose, self._settings = pose.for_camera(), pose.camera
        own = pose.address if pose.source == "camera" else None
        self._inputs = [name for given in inputs or [own or "0"] for name in _expanded(given)]
        self._live = not capture.recorded(self._inputs)
        self._size = pose.camera.lens.size_px if pose.camera.lens else capture.DEFAULT_SIZE

    def lens(self, size: capture.Size | None, chessboard: str | None) -> None:
        self._require_own_file()
        calibration, self._size = Calibration(chessboard), size or self._size
        moving = not capture.is_photograph(self._inputs[0])
        self._instruct(
            "Show the board in every part of the picture, tipped this way and that; pause each time."
        )
        with closing(display.Window("blimpctl camera lens", self._live)) as window:
            for shot in self._shots(_LONGEST_LOOK_S):
                before = len(calibration.views)
                seen = calibration.offer(shot.picture, moving) is not None
                words = f"{len(calibration.views)} views, over {calibration.cover():.0%} of the picture"
                if self._live and len(calibration.views) > before:
                    self._say(f"  {words}")
                words += ". Press q to finish early." if seen else ". The board is not in view."
                if calibration.enough() or not self._shown(window, shot, words, {}, calibration.views):
                    break
        lens, error = calibration.solve()
        across = np.degrees(2 * np.arctan(lens.size_px[0] / 2 / lens.focal_px[0]))
        self._say(
            "The lens sees about {:.0f}° across, at {} x {}. ".format(across, *lens.size_px)
            + f"{len(calibration.views)} views fit it to {error:.2f} pixels."
        )
        if np.abs(np.divide(lens.centre_px, lens.size_px) - 0.5).max() > _OFF_CENTRE:
            self._say(
                "The lens's axis comes out far from the picture's middle, which is rare. Is the board flat?"
            )
        if not calibration.covered():
            self._say(
                f"The board covered only {calibration.cover():.0%} of the picture; the rest is less exact."
            )
        changes: dict[Keys, Any] = {("lens", key): value for key, value in lens.model_dump().items()}
        stale = {("position_m",): None, ("rotation_deg",): None}
        self._write(changes | stale, "Next, put the camera in its place and run `blimpctl camera origin`.")

    def origin(self, height_m: float | None) -> None:
        self._require_own_file()
        calibrated(self._settings)
        start = time.monotonic()
        settled = (s.picture for s in self._shots() if not self._live or s.time > start + _SETTLE_S)
        found = find_origin(self._settings, list(itertools.islice(settled, _ORIGIN_FRAMES)), height_m)
        position, angles = found.position.round(4).tolist(), found.degrees.round(3).tolist()
        looks = (
            f"heading {round(angles[2]) % 360}° and {abs(angles[1]):.0f}° {'up' if angles[1] > 0 else 'down'}"
        )
        self._say(f"The camera is at {place(position)}, {looks}. Leave it and the floor tag where they are.")
        self._say(_NO_SIZE_CHECK if height_m is None else "The floor tag is printed at its true size.")
        changes: dict[Keys, Any] = {("position_m",): position, ("rotation_deg",): angles}
        self._write(
            changes, "Next, `blimpctl camera view` shows where the airship can fly.", self._as_source()
        )

    def learn(self) -> None:
        self._require_own_file()
        learner, changed_at, words = Learner(self._pose), None, "No pair of tags has been seen yet."
        self._instruct("Let the airship hang about 1 m from the camera, and turn it slowly once round.")
        with closing(display.Window("blimpctl camera learn", self._live)) as window:
            for shot in self._shots(_LONGEST_LOOK_S):
                before = learner.views()
                seen = learner.offer(shot.picture)
                if self._live and learner.views() > before:
                    changed_at = shot.time
                    words = f"{learner.views()} views of tags {_listed(learner.chain())}. Press q when done."
                ended = changed_at is not None and shot.time - changed_at > _TURN_ENDED_S
                if ended or not self._shown(window, shot, words, seen):
                    break
        tags, error = learner.solve()
        self._say(f"Tags {_listed(tags)} fit {learner.views()} views to {error:.2f} pixels.")
        unseen = {n: tag for n, tag in self._settings.stated.items() if n not in tags}
        if unseen:
            self._say(f"Not measured, and left as they were: {_listed(unseen)}.")
        everyone = sorted((tags | unseen).items())
        self._write({("tags", str(number)): _entry(tag) for number, tag in everyone}, "")

    def delay(self) -> None:
        self._require_own_file()
        if not self._live:
            raise BlimpError(f"{self._inputs[0]}: the delay can be measured only on a live camera")
        with closing(capture.Feed(self._inputs[0], self._size)) as feed:
            if not display.has_screen():
                raise BlimpError("measuring the delay needs a screen to flash, and this computer shows none")
            self._say("Point the camera at the window. It will flash slowly for about 15 seconds.")
            with closing(display.Window("blimpctl camera delay")) as window:
                while self._aim(feed, window):
                    pass
                to_stamp, waited = delay.flash(feed, lambda white: window.fill(255 * white))
        latency = round(to_stamp + waited + _ONWARD_S, 3)
        self._say(f"A picture is {1000 * (to_stamp + waited):.0f} ms old when it arrives, and about")
        self._say(f"{1000 * latency:.0f} ms when its pose reaches the board.")
        self._write(
            {("delay_s",): round(to_stamp, 3)},
            "Send the new latency_s to the board with `blimpctl params push`, or deploy again.",
            {("estimator", "latency_s"): latency},
        )

    def _aim(self, feed: capture.Feed, window: display.Window) -> bool:
        shot = feed.newest(1.0)
        if shot is None:
            raise BlimpError(feed.problem())
        return self._shown(window, shot, "Aim the camera at this window, then press q to start.", {})

    def view(self, mission: str | None, out: Path | None, poses: Path | None) -> bool:
        """True if the airship was tracked."""
        tracker, volume = TagTracker(self._pose), Volume(self._airship)
        maps = self._describe(volume, mission)
        rows, problems, times = [], Counter[str](), []
        with closing(display.Window("blimpctl camera view", self._live and out is None)) as window:
            for shot in self._shots(np.inf if window.wanted else _GLANCE_S):
                require_size(calibrated(self._settings), shot.picture)
                fix = tracker.track(shot.picture, shot.time)
                times.append(shot.time)
                if fix.body:
                    rows.append(np.hstack([shot.time - times[0], *self._centre(fix)]))
                else:
                    problems[fix.problem] += 1
                if window.wanted and not window.show(self._drawn(shot, fix, maps)):
                    break
            if not window.wanted:
                self._say(f"Wrote {display.save(self._drawn(shot, fix, maps), out)}.")
        self._summarise(times, problems, fix)
        if poses:
            lines = [",".join(f"{value:.5f}" for value in row) for row in rows]
            write_text(poses, "\n".join(["time,x,y,z,qw,qx,qy,qz", *lines, ""]))
            self._say(f"Wrote {poses}, in north, east and down.")
        return bool(rows)

    def _describe(self, volume: Volume, mission: str | None) -> display.Maps:
        centre, radius = volume.widest_circle()
        self._say(f"The tags can be tracked up to {volume.reach_m:.1f} m from the camera.")
        if radius:
            self._say(
                f"The widest circle in view has a radius of {radius:.1f} m, round {place(tuple(centre))}."
            )
        else:
            self._say("Nowhere does the camera see two tags at every heading; add tags, or lower the camera.")
        if volume.inside_hull:
            self._say("The file puts a tag inside the envelope: set marker_offset_m in [pose].")
        if mission is None:
            return display.Maps(volume, centre[2], None)
        trajectory = build_trajectory(load_mission(mission))
        self._say(f"Mission: {volume.warning(trajectory) or 'all of it is in view'}.")
        path = trajectory.sample(np.linspace(0, trajectory.span(), 300))[0]
        return display.Maps(volume, path[:, 2].mean(), path)

    def _summarise(self, times: list[float], problems: Counter[str], last: Fix) -> None:
        self._say(f"Tracked in {len(times) - problems.total()} of {len(times)} frames.")
        for problem, count in problems.most_common(3):
            self._say(f"  In {count}, {problem}.")
        if last.body:
            self._say(f"Last seen {self._where(last)}.")
        rate = (len(times) - 1) / (times[-1] - times[0] or 1)
        if self._live and rate < _SLOWEST_HZ:
            self._say(f"Only {rate:.0f} frames a second came through. Most webcams slow down in dim light.")

    def _centre(self, fix: Fix) -> tuple[Array, Array]:
        assert fix.body is not None
        return self._pose.frame.pose(fix.body.position, fix.body.quaternion)

    def _where(self, fix: Fix) -> str:
        position, quaternion = self._centre(fix)
        roll, pitch, yaw = (round(angle) for angle in np.degrees(to_euler(quaternion)))
        return f"at {place(tuple(position))}, roll {roll}°, pitch {pitch}°, heading {yaw % 360}°"

    def _drawn(self, shot: capture.Shot, fix: Fix, maps: display.Maps) -> display.Image:
        words = f"Tracked {self._where(fix)}" if fix.body else f"No pose: {fix.problem}"
        image = display.marked(shot.picture, words, fix.sightings, good=fix.body is not None)
        return maps.beside(image, self._centre(fix)[0] if fix.body else None)

    def _shown(self, window: display.Window, shot: capture.Shot, *marks: Any) -> bool:
        return not window.wanted or window.show(display.marked(shot.picture, *marks))

    def _shots(self, longest_s: float = np.inf) -> Iterator[capture.Shot]:
        """At least one."""
        first = None
        with closing(capture.shots(self._inputs, self._size)) as shots:
            for shot in shots:
                first = shot.time if first is None else first
                yield shot
                if self._live and shot.time - first > longest_s:
                    return
        if first is None:
            raise BlimpError(f"{self._inputs[0]}: has no frames")

    def _instruct(self, words: str) -> None:
        if self._live:
            self._say(words)

    def _require_own_file(self) -> None:
        """Before the work, and not after it."""
        update_toml(self._path, {})

    def _as_source(self) -> dict[Keys, Any]:
        """A file with no tracker gets this camera; one that names another tracker keeps it."""
        pose = self._airship.pose
        if pose.source not in ("sim", "none", "camera"):
            return {}
        address = self._inputs[0] if self._live else pose.address if pose.source == "camera" else None
        return {("pose", "source"): "camera"} | (
            {("pose", "address"): address} if address != pose.address else {}
        )

    def _write(
        self,
        changes: Mapping[Keys, Any],
        then: str,
        others: Mapping[Keys, Any] | None = None,
    ) -> None:
        update_toml(
            self._path, {(*_TABLE, *keys): value for keys, value in changes.items()} | dict(others or {})
        )
        self._say(f"Wrote {self._path}. {then}".strip())


def _expanded(name: str) -> list[str]:
    """A folder stands for the photographs in it."""
    if not os.path.isdir(name):
        return [name]
    photographs = sorted(str(path) for path in Path(name).iterdir() if capture.is_photograph(path.name))
    if not photographs:
        raise BlimpError(f"{name}: this folder has no photographs ({', '.join(capture.PHOTOGRAPHS)})")
    return photographs


def _entry(tag: Tag) -> dict[str, Any]:
    return {key: np.round(value, 4).tolist() for key, value in tag.model_dump(exclude_none=True).items()}


def _listed(tags: Mapping[int, object]) -> str:
    return ", ".join(map(str, sorted(tags)))
