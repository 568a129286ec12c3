"""The carry test: a few known moves by hand tell the tracker's axes, its units and the marker's heading."""

import itertools
import math
import time
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from blimpctl.bringup.dialogue import Dialogue, Fault
from blimpctl.config.pose import Pose
from blimpctl.errors import BlimpError
from blimpctl.frames import (
    DIRECTIONS,
    NAMED_AXES,
    UNITS,
    Frame,
    axis_directions,
    from_euler,
    multiply,
    to_euler,
)
from blimpctl.ground.sources import PoseSource, open_source, wait_for_pose

_INVERSE = np.array([1.0, -1.0, -1.0, -1.0])
_AVERAGE_S = 0.3
_SCALE_SLACK = 1.4  # the nearest two units, cm and in, are 2.54 apart
_STRAIGHT_DEG = 30  # how far a move by hand may stray
_HEADING_DEG = 12  # how well a heading can be judged by eye
_TAPE_SLACK_M = 0.02  # of an airship held beside a tape
_PRINT_SLACK = 0.03
_TRACKERS = ("camera", "udp", "optitrack", "vicon", "qualisys", "vrpn")
_SENDER_SLIPS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "its quaternion is in the order x, y, z, w; send w first": lambda q: np.roll(q, 1, axis=-1),
    "its quaternion is the inverse one; send the rotation from body to world": lambda q: q * _INVERSE,
}


class Poses(NamedTuple):
    """In the tracker's own numbers, one row after each move: start, forward, right, up, turn, nose up."""

    positions: np.ndarray
    quaternions: np.ndarray


def check_tracker(
    pose: Pose, override: str | None, dialogue: Dialogue, distance_m: float
) -> list[Fault] | None:
    """Of the table's tracker, or of `override`. None for an airship that flies without one."""
    kind = (override or pose.source).partition(":")[0].lower()
    if kind == "none":
        dialogue.say('There is no carry test: with pose.source = "none", this airship has no tracker.')
        return None
    if kind == "sim":
        return [Fault('there is no tracker to test: [pose] has source = "sim"; name yours')]
    if kind not in _TRACKERS:
        raise BlimpError(f"--pose {override!r}: the carry test needs {', '.join(_TRACKERS)}")
    with closing(open_source(pose, override, raw=True)) as source:
        wait_for_pose(source, 5)
        if kind == "camera":
            dialogue.say(
                "Keep the tags in view, and measure the first move with a tape: it checks their size."
            )
        poses = _carried(source, dialogue, distance_m)
    return (
        diagnose_camera(poses, pose, distance_m)
        if kind == "camera"
        else diagnose(poses, pose, distance_m, kind != "udp")
    )


def _carried(source: PoseSource, dialogue: Dialogue, distance_m: float) -> Poses:
    held = []
    for instruction in (
        "Hold the airship level and still, with room ahead and to its right.",
        f"Carry it {distance_m:g} m straight ahead, nose first, without turning it.",
        f"Carry it about {distance_m:g} m to its own right, without turning it.",
        "Raise it by about half a metre.",
        "Turn its nose a quarter turn to the right (clockwise from above).",
        "Tip its nose up by about 30 degrees, and hold it there.",
    ):
        dialogue.wait(instruction)
        held.append(_held_pose(source))
    return Poses(*map(np.array, zip(*held, strict=True)))


def _held_pose(source: PoseSource) -> tuple[np.ndarray, np.ndarray]:
    wait_for_pose(source, 5)  # this one may date from before the move
    samples, until = [wait_for_pose(source, 5)], time.monotonic() + _AVERAGE_S
    while time.monotonic() < until:
        samples.append(wait_for_pose(source, 5))
    return np.median(np.array([sample.position for sample in samples]), axis=0), np.array(
        samples[-1].quaternion
    )


def diagnose(poses: Poses, pose: Pose, distance_m: float, in_metres: bool = False) -> list[Fault]:
    """Nothing if the [pose] table fits the moves. A fix is offered only if it explains all of them."""
    forward, right, up = np.diff(poses.positions[:4], axis=0)
    try:
        units = _units(float(np.linalg.norm(forward)), distance_m)
        axes = _axes(forward * UNITS[units], right * UNITS[units], up * UNITS[units], pose.axes)
        north, east, _ = Frame(axes).points(forward)
        heading = math.atan2(east, north)
        rotation = _marker_rotation(poses.quaternions, axes, heading)
    except BlimpError as error:
        return [Fault(str(error))]

    faults, lines = [], []
    if units != pose.units:
        if in_metres:
            seen = float(np.linalg.norm(forward))
            return [Fault(f"{distance_m:g} m shows as {seen:.3g} m: calibrate the cameras again")]
        faults.append(f"the tracker counts in {units}, not {pose.units}")
        lines.append(f'units = "{units}"')
    if axes != pose.axes:
        faults.append(f"its axes are {axes}, not {pose.axes}")
        lines.append(f'axes = "{axes}"')
    off_by = _angle_deg(rotation, from_euler(*np.radians(pose.marker_rotation_deg)))
    if off_by > _HEADING_DEG:
        faults.append(f"its idea of the nose and of level is {off_by:.0f} degrees out")
        lines.append(f"marker_rotation_deg = {_tidy_angles(rotation)}")
    return [Fault("; ".join(faults), ("[pose]", *lines))] if faults else []


def diagnose_camera(poses: Poses, pose: Pose, distance_m: float) -> list[Fault]:
    """A camera's axes come from the floor tag, and every length from the size of the airship's tags."""
    seen = math.dist(*poses.positions[:2])
    if abs(seen - distance_m) > _TAPE_SLACK_M + _PRINT_SLACK * distance_m:
        stated = 1000 * pose.camera.tag_size_m
        size = stated * distance_m / max(seen, 1e-3)
        if not stated / 3 < size < 3 * stated:
            return [
                Fault(f"{distance_m:g} m shows as {seen:.2f} m: are the tags in view those on this airship?")
            ]
        text = (
            f"{distance_m:g} m shows as {seen:.2f} m, so the tags seem printed at the wrong size: about "
            f"{size:.0f} mm, not {stated:.0f}. Measure one. Print again at 100%, or use its true size"
        )
        return [Fault(text, ("[pose.camera]", f"tag_size_m = {size / 1000:.3f}"))]
    faults = diagnose(poses, pose.for_camera(), distance_m, in_metres=True)
    if any(line.startswith("axes") for fault in faults for line in fault.lines):
        return [
            Fault("the moves do not fit the room: lay the floor tag flat, and run `blimpctl camera origin`")
        ]
    return faults


def _units(length: float, distance_m: float) -> str:
    misfit = {unit: abs(math.log(max(length, 1e-9) * metres / distance_m)) for unit, metres in UNITS.items()}
    best = min(misfit, key=misfit.__getitem__)
    if misfit[best] > math.log(_SCALE_SLACK):
        raise BlimpError(
            f"the move of {distance_m:g} m shows as {length:.3g}, which fits no unit. "
            "Is the tracker following this airship? Measure the distance and try again"
        )
    return best


def _axes(forward: np.ndarray, right: np.ndarray, up: np.ndarray, in_file: str) -> str:
    """North is a free choice, so the file's axes are kept if they have the right up and handedness."""
    if min(np.linalg.norm(right), np.linalg.norm(up)) < 0.15:
        raise BlimpError("the airship hardly moved to the right or upward; try again with larger moves")
    moves = np.array([move / np.linalg.norm(move) for move in (forward, right, -up)])
    slack = math.radians(_STRAIGHT_DEG)
    if np.abs(moves @ moves.T - np.eye(3)).max() > math.sin(slack):
        raise BlimpError("the three moves were not at right angles; try again")
    every = (",".join(words) for words in itertools.permutations(DIRECTIONS, 3))
    for axes in (in_file, *NAMED_AXES, *filter(_spans_space, every)):
        seen = Frame(axes).points(moves)
        if seen[2, 2] > math.cos(slack) and np.linalg.det(seen) > 0:
            return axes
    raise BlimpError("none of the tracker's axes is vertical; set its ground plane again")


def _spans_space(axes: str) -> bool:
    try:
        return bool(axis_directions(axes))
    except ValueError:
        return False


def _marker_rotation(quaternions: np.ndarray, axes: str, heading: float) -> np.ndarray:
    rotation = _explain(quaternions, axes, heading)
    if rotation is not None:
        return rotation
    for slip, mend in _SENDER_SLIPS.items():
        if _explain(mend(quaternions), axes, heading) is not None:
            raise BlimpError(f"the tracker's attitude does not follow the airship: {slip}")
    raise BlimpError(
        "the tracker's attitude does not follow the moves. Try again, with no turning until asked. "
        "If it stays so, the attitude is in other axes than the position, or the marker pattern is symmetric"
    )


def _explain(quaternions: np.ndarray, axes: str, heading: float) -> np.ndarray | None:
    """The marker's rotation on the body, or None if no fixed rotation gives the attitudes asked for."""
    marker = Frame(axes).attitude(quaternions)
    carried = marker[0] + marker[1] * np.sign(marker[0] @ marker[1])  # the mean over the forward move
    rotation = multiply(from_euler(0, 0, -heading), carried / np.linalg.norm(carried))
    body = multiply(marker, rotation * _INVERSE)
    asked = from_euler(0, 0, heading + np.radians([0, 0, 0, 0, 90]))
    roll, pitch, _ = np.degrees(to_euler(multiply(body[4] * _INVERSE, body[5])))
    followed = all(
        _angle_deg(seen, wanted) < _STRAIGHT_DEG for seen, wanted in zip(body[:5], asked, strict=True)
    )
    return rotation if followed and pitch > max(10, 1.5 * abs(roll)) else None


def _angle_deg(a: np.ndarray, b: np.ndarray) -> float:
    return math.degrees(2 * math.acos(min(abs(float(a @ b)), 1.0)))


def _tidy_angles(rotation: np.ndarray) -> list[int]:
    """Whole quarter turns if they are near: a hand is less exact than a marker's definition."""
    for roll, yaw, pitch in itertools.product((0, 90, -90, 180), (0, 90, -90, 180), (0, 90, -90)):
        if _angle_deg(rotation, from_euler(*np.radians([roll, pitch, yaw]))) < _HEADING_DEG / 2:
            return [roll, pitch, yaw]
    roll, pitch, yaw = (round(angle) for angle in np.degrees(to_euler(rotation)))
    return [0, 0, yaw] if math.hypot(roll, pitch) < _HEADING_DEG / 2 else [roll, pitch, yaw]
