"""The checks before arming. Each returns one line of the checklist."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from blimpctl.config.airship import Airship
from blimpctl.frames import to_euler
from blimpctl.ground import params
from blimpctl.ground.budget import Rates, describe_load
from blimpctl.ground.link import Link, Refused
from blimpctl.ground.sources.base import Vector
from blimpctl.ground.stream import PoseStream
from blimpctl.missions import check_mission
from blimpctl.missions.abilities import cannot
from blimpctl.missions.check import floor_warning
from blimpctl.missions.trajectory import Trajectory

POSE_WAIT_S = 5.0
# One period of the slowest pose that can fly, and a little more.
POSE_FRESH_S = 1.3
# Long enough for the estimator to settle on a pose at 1 Hz.
BOARD_WAIT_S = 6.0
WORST_LOSS = 0.5
_LISTED = 6
_TIME_UNITS = {1: "milliseconds", 2: "microseconds", 3: "nanoseconds"}  # by powers of a thousand


class Check(NamedTuple):
    name: str
    passed: bool
    text: str
    waivable: bool = False  # a failure that the operator may choose to fly with
    warns: bool = False  # passed, but worth reading before arming

    def blocks(self, force: bool) -> bool:
        return not self.passed and not (force and self.waivable)


NO_POSE = Check("pose", True, "there is no tracker: MANUAL only, and no geofence", warns=True)


def link_quality(link: Link, rates: Rates, airship: Airship) -> Check:
    loss = link.lost / (link.lost + link.received)
    words = [link.transport.name, "signed" if link.signed else "unsigned", f"{loss:.0%} of frames lost"]
    words += filter(None, [describe_load(rates, airship.link)])
    return Check("link", loss < WORST_LOSS, ", ".join(words), waivable=True)


def configuration(on_board: Mapping[str, float], airship: Airship, simulated: bool) -> Check:
    found = params.differences(on_board, params.of_file(airship))
    if params.needs_deploy(found):
        restart = "`blimpctl sitl` is running another airship; start it with this file"
        return Check("configuration", False, restart if simulated else params.DEPLOY)
    if not found:
        return Check("configuration", True, f"the board matches the file in all {len(on_board)} parameters")
    listed = [
        f"{name} is {params.show(board)}, not {params.show(file)}" for name, board, file in found[:_LISTED]
    ]
    more = f" and {len(found) - _LISTED} more" if len(found) > _LISTED else ""
    text = f"on the board {'; '.join(listed)}{more}. `blimpctl params push` sends the file's values"
    return Check("configuration", False, text, waivable=True)


def pose(stream: PoseStream, link: Link) -> Check:
    # The position comes first: a frozen body is only found out after a moment.
    if link.wait(lambda: stream.age() < POSE_FRESH_S, POSE_WAIT_S):
        since = time.monotonic() + 0.5
        link.wait(lambda: time.monotonic() - stream.age() > since, POSE_WAIT_S / 2)
    if stream.sample is None or stream.sample.position is None or stream.age() > POSE_FRESH_S:
        return Check("pose", False, stream.problem())
    if abs(stream.clock_error()) > 1:
        unit = _TIME_UNITS.get(round(math.log(max(stream.clock_pace(), 1), 1000)))
        hint = f": they are in {unit}, and must be seconds" if unit else "; are they seconds?"
        return Check("pose", False, f"the tracker's time stamps do not keep pace with real time{hint}")
    roll, pitch, yaw = (round(math.degrees(angle)) for angle in to_euler(stream.sample.quaternion))
    attitude = f"roll {roll}°, pitch {pitch}°, heading {yaw % 360}°"
    return Check("pose", True, f"{stream.rate():.0f} Hz, at {place(stream.sample.position)}, {attitude}")


def mission(trajectory: Trajectory, airship: Airship, duration: float | None, start: Vector | None) -> Check:
    findings = check_mission(trajectory, airship, duration, start)
    if findings:
        more = [f"and {len(findings) - _LISTED} more"] if len(findings) > _LISTED else []
        return Check("mission", False, "\n".join([*map(str, findings[:_LISTED]), *more]), waivable=True)
    length = min(duration or math.inf, trajectory.duration or math.inf)
    (first, _), (_, last_velocity), _ = trajectory.sample([0.0, trajectory.span()])
    if length == math.inf and trajectory.period is None and last_velocity.any():
        return Check(
            "mission", False, "it never ends or repeats, so it leaves any room: give --duration", True
        )
    text = "no end" if length == math.inf else f"{length:.0f} s"
    away = "" if start is None else f", {math.dist(start, first):.1f} m away"
    return Check("mission", True, f"{text}, within thrust and geofence; starts at {place(first)}{away}")


def abilities(airship: Airship, by_hand: bool) -> list[Check]:
    """A line only if the layout of the engines leaves something out. A pilot can fly round that."""
    lacks = "\n".join(cannot(airship))
    return [Check("airship", by_hand, lacks, waivable=True, warns=True)] if lacks else []


def floor(trajectory: Trajectory, airship: Airship, duration: float | None) -> list[Check]:
    """A line only if the path meets the floor. It stops nothing: a mission may mean to take off or land."""
    warning = floor_warning(trajectory, airship, duration)
    return [Check("floor", True, warning, warns=True)] if warning else []


def board(link: Link, esc_arming_s: float) -> Check:
    """The board's own verdict, given the time that its ESCs and its estimator need."""
    if link.mode == "KILLED":
        return Check(
            "board", False, "a kill is latched; release it with --release-kill, or restart the board"
        )
    deadline = time.monotonic() + max(BOARD_WAIT_S, esc_arming_s + 1)
    while True:
        try:
            link.command(mavlink.MAV_CMD_RUN_PREARM_CHECKS)
        except Refused as refusal:
            if time.monotonic() > deadline or link.armed or link.mode == "FAULT":
                return Check("board", False, str(refusal).rpartition("refused: ")[2])
            time.sleep(0.25)
        else:
            volts = link.volts
            return Check(
                "board", True, "ready to arm" + ("" if volts is None else f", battery {volts:.1f} V")
            )


def place(point: Vector) -> str:
    return "(" + ", ".join(format(value, "z.2f") for value in point) + ") m"
