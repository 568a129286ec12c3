"""The state of a flight at one moment, and the changes in it that are worth a note."""

import math
import threading
from collections import deque
from dataclasses import dataclass

from blimpboard.flight.supervisor import FAULT_FOUND, MODE_NAMES, NO_ANSWER, POSE_LOST
from blimpctl.ground.link import Link
from blimpctl.ground.navigator import Navigator
from blimpctl.ground.recorder import Recorder
from blimpctl.ground.sources.base import Vector
from blimpctl.ground.stream import PoseStream

# The heartbeat alone may be all that a slow link carries, once a second.
LINK_LOST_S = 1.5
POSE_LOST_S = 1.3
LOSS_WINDOW_S = 5.0
_PERIOD_S = 0.1
_MOTORS = 1 << 15  # MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS
_STOPPED = ("DISARMED", "KILLED", "FAULT")
_EXPLAINED = (POSE_LOST, NO_ANSWER)  # by the fault that the board names just before


@dataclass(frozen=True)
class Status:
    """Positions are north, east and down in metres. `armed` and `mode` are as the board last reported."""

    armed: bool
    mode: str
    phase: str  # of the mission: "", "lead-in", "mission", "paused", "go-to" or "done"
    mission_time_s: float
    position: Vector | None
    quaternion: Vector | None
    reference: Vector | None
    pose_hz: float
    pose_lost: bool
    link_lost: bool
    link_loss: float  # the share of the board's frames lost lately
    battery_v: float | None

    @property
    def error_m(self) -> float | None:
        return (
            None
            if self.position is None or self.reference is None
            else math.dist(self.position, self.reference)
        )


class Watch:
    """Builds the status, and notes in the log when the link, the pose or the log itself comes and goes."""

    def __init__(self, link: Link, poses: PoseStream, navigator: Navigator, recorder: Recorder) -> None:
        self._link, self._poses, self._navigator, self._recorder = link, poses, navigator, recorder
        self._counts = deque([(link.received, link.lost)], maxlen=round(LOSS_WINDOW_S / _PERIOD_S))
        self._troubles: dict[str, str] = {}
        self._stopping = threading.Event()
        self.stopped_because = ""  # in the board's words, if they got through
        self.faults: list[str] = []
        self._cause = ""  # the fault that the board spoke of last, if it has said nothing since
        link.on_text = self._hear
        self._thread = threading.Thread(target=self._run, name="watch", daemon=True)
        self._thread.start()

    def status(self) -> Status:
        link, sample = self._link, self._poses.sample
        received, lost = link.received - self._counts[0][0], link.lost - self._counts[0][1]
        return Status(
            armed=link.armed,
            mode=link.mode,
            phase=self._navigator.phase(),
            mission_time_s=self._navigator.mission_time(),
            position=sample.position if sample else None,
            quaternion=sample.quaternion if sample else None,
            reference=(link.mode == "TRACK" and self._navigator.reference)
            or (None if link.mode == "MANUAL" else link.target),
            pose_hz=self._poses.rate(),
            pose_lost=self._poses.age() > POSE_LOST_S,
            link_lost=link.transport.unplugged or link.silence() > LINK_LOST_S,
            link_loss=lost / (received + lost) if received else 1.0,
            battery_v=link.volts,
        )

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _hear(self, text: str) -> None:
        # The board's words are in the log already, as frames. Refusals are raised where they were asked for.
        if " refused: " not in text:
            self._recorder.show(f"board: {text}")
        mode, _, event = text.partition(": ")
        if mode in MODE_NAMES.values() and event.startswith(FAULT_FOUND):
            self._cause = event.removeprefix(FAULT_FOUND)
            self.faults.append(self._cause)
        elif mode in MODE_NAMES.values():
            cause, self._cause = self._cause if event in _EXPLAINED else "", ""
            self.stopped_because = (f"{event}: {cause}" if cause else event) if mode in _STOPPED else ""
        elif text.startswith("Booted"):
            self.stopped_because = "it has restarted"

    def _run(self) -> None:
        while not self._stopping.wait(_PERIOD_S):
            link, status = self._link, self.status()
            self._counts.append((link.received, link.lost))
            cause = "was unplugged; waiting for it" if link.transport.unplugged else "is silent"
            self._note("link", f"link lost: {link.transport.name} {cause}" if status.link_lost else "")
            lost = status.pose_lost and status.position is not None
            self._note("pose", f"pose lost: {self._poses.problem()}" if lost else "")
            health = link.latest.get("SYS_STATUS")
            if (
                status.armed
                and health
                and not (health.onboard_control_sensors_health & _MOTORS or self.faults)
            ):
                # The bit is repeated every second, but the words came only once.
                self._hear(
                    f"{status.mode}: {FAULT_FOUND}an engine does not answer; its number was lost on the way"
                )
            self._note("log", self._recorder.error or "")

    def _note(self, what: str, trouble: str) -> None:
        if trouble != self._troubles.get(what, ""):
            self._troubles[what] = trouble
            self._recorder.note(trouble or f"the {what} is back")
