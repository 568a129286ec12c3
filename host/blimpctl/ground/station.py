"""The ground station: one airship, its link, its pose and its log. `blimpctl fly` is built on it."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

from pymavlink.dialects.v20 import common as mavlink

from blimpboard.flight import supervisor
from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.ground import params, preflight
from blimpctl.ground.budget import rates_for
from blimpctl.ground.keys import load_key
from blimpctl.ground.link import ANSWER_S, Refused, connect
from blimpctl.ground.navigator import Navigator
from blimpctl.ground.preflight import Check
from blimpctl.ground.recorder import Recorder
from blimpctl.ground.sources import PoseSource, open_source, out_of_view, wait_for_pose
from blimpctl.ground.sources.absent import NoSource
from blimpctl.ground.sources.base import Vector
from blimpctl.ground.sources.recorded import RecordedSource
from blimpctl.ground.sources.sim import SimSource
from blimpctl.ground.status import Status, Watch
from blimpctl.ground.stream import PoseStream
from blimpctl.missions import build_trajectory, load_mission

# The board has stopped its motors long before this; it is how long to wait to hear so.
RECONNECT_S = 30.0
# A go-to may be this far below the floor, in metres, or as low as the airship is already.
_FLOOR_M = 0.05
_ARM, _KILL = mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_CMD_DO_FLIGHTTERMINATION


class BrokenOff(BlimpError):
    """The mission has ended early, and the airship is holding its place."""


class Station:
    """Connects, and streams pose from then on. Leaving its `with` block, for any reason, stops the motors.

    `link` and `pose` replace the file's, as --link and --pose do; `pose` may also be your own PoseSource.
    The log goes to the folder `out`, by default out/<airship>-<time>.
    """

    def __init__(
        self,
        airship: Airship | str | Path,
        link: str | None = None,
        pose: PoseSource | str | None = None,
        rate_hz: float | None = None,
        out: str | Path | None = None,
    ) -> None:
        self.airship = airship = airship if isinstance(airship, Airship) else load_airship(airship)
        self.recorder = Recorder()
        self.by_hand = airship.pose.source == "none"
        self._out = None if out is None else Path(out)
        self._flying = False
        self._checks: list[Check] = []
        self._params: dict[str, float] = {}
        self._mission: Mission | None = None
        self._asked = ""  # the mode that the operator last asked the board for
        rate_hz = airship.pose.rate_hz if rate_hz is None else rate_hz
        self._rates = rates_for(airship, rate_hz, load_key(airship) is not None)
        with ExitStack() as stack:
            stack.callback(self.recorder.close)
            source = open_source(airship.pose, pose) if pose is None or isinstance(pose, str) else pose
            self.source = stack.enter_context(closing(source))
            if isinstance(source, NoSource) and not self.by_hand:
                raise BlimpError(
                    'the board must know that it has no tracker: set source = "none" in [pose], '
                    "and send that with `blimpctl params push`"
                )
            if link is None and isinstance(source, SimSource):
                wait_for_pose(source, preflight.POSE_WAIT_S)
                link = source.link
            self.link = stack.enter_context(connect(airship, link, self.recorder))
            if self.link.armed:
                raise BlimpError("the board is armed already; is another program flying it?")
            self._poses = PoseStream(source, self.link, self._rates)
            stack.callback(self._poses.stop)
            self._navigator = Navigator(self.link, self._rates.setpoint_hz)
            stack.callback(self._navigator.stop)
            self._watch = Watch(self.link, self._poses, self._navigator, self.recorder)
            stack.callback(self._watch.stop)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def log(self) -> Path | None:
        """The log's file, once there is one."""
        return self.recorder.path

    @property
    def faults(self) -> list[str]:
        """What the board has found wrong since arming, whether or not it flew on."""
        return self._watch.faults

    @property
    def steering(self) -> bool:
        """Whether this station was the last to ask for a mode, and asked for MANUAL."""
        return self._flying and self._asked == "MANUAL"

    @property
    def stick_hz(self) -> float:
        """How often the link has room for `steer`: its frame is half a setpoint's, and takes its place."""
        return 2 * self._rates.setpoint_hz

    def status(self) -> Status:
        return self._watch.status()

    def check(
        self, mission: Mission | str | Path | None = None, duration: float | None = None
    ) -> list[Check]:
        """Run the pre-flight checks, for the first `duration` seconds of `mission` if one is given."""
        if mission is not None:
            self._require_tracker("a mission")
        self._params = params.read_all(self.link)
        pose = preflight.NO_POSE if self.by_hand else preflight.pose(self._poses, self.link)
        self._checks = [
            preflight.link_quality(self.link, self._rates, self.airship),
            preflight.configuration(self._params, self.airship, self.link.simulated),
            pose,
            *([preflight.board(self.link, self.airship.board.esc_arming_s)] if pose.passed else []),
        ]
        if mission is None:  # a mission's own check says the same
            self._checks += preflight.abilities(self.airship, self.by_hand)
            return self._checks
        self._mission = _as_mission(mission)
        trajectory = build_trajectory(self._mission)
        flyable = preflight.mission(trajectory, self.airship, duration, self.status().position)
        unseen = out_of_view(self.source, self.airship, trajectory, duration)
        view = [Check("camera", True, unseen, warns=True)] if unseen else []
        return [*self._checks, flyable, *preflight.floor(trajectory, self.airship, duration), *view]

    def get(self, name: str) -> float:
        """A parameter's value on the board."""
        return params.read(self.link, name)

    def set(self, name: str, value: float) -> None:
        """Change a parameter on the disarmed board. If it differs from the file, arming needs `force`."""
        self._checks = []
        params.write(self.link, name, value)

    def grounded(self) -> str:
        """Why this pose source must never arm this board, or ""."""
        if isinstance(self.source, RecordedSource):
            return "a recording does not show where the airship is now, so it serves for a dry run only"
        if isinstance(self.source, SimSource) and not self.link.simulated:
            return "the pose is simulated but the board is real; set source in [pose] to your tracker"
        return ""

    def record(self) -> None:
        """Start the log. Arming does this by itself."""
        config = {"airship": self.airship.model_dump(mode="json"), "params": self._params}
        config |= {"mission": self._mission.model_dump(mode="json")} if self._mission else {}
        self.recorder.start(self._out, "sitl" if self.link.simulated else "fly", self.airship.name, config)

    def serve_pose(self) -> None:
        """Keep the pose flowing if another program arms the board, provided that it is fit to fly on."""
        self._poses.may_fly = not self.grounded()

    def arm(self, force: bool = False) -> None:
        """Check, then arm; the airship holds its place. `force` accepts the failures that are waivable.

        With no tracker it arms in MANUAL, and `steer` must be called from then on.
        """
        if self.grounded():
            raise BlimpError(f"not armed: {self.grounded()}")
        if not self._checks or any(check.blocks(force) for check in self._checks):
            self.check()
        require(self._checks, force)
        self.record()
        mode = "MANUAL" if self.by_hand else "HOLD"
        self._checks, self._asked = [], mode if self.by_hand else ""
        self._watch.faults = []
        self._navigator.forget()
        # Set first: a command whose answer is lost may still have armed the board.
        self._flying = self._poses.may_fly = True
        try:
            self.link.command(_ARM, 1)
            if not self.link.wait(lambda: self.link.armed, ANSWER_S):
                raise BlimpError("the board accepted the command, but does not report that it is armed")
            if self.link.mode != mode:  # another program chose a mode before
                self.link.set_mode(mode)
        except BaseException:
            self.disarm()
            raise

    def start(
        self, mission: Mission | str | Path, duration: float | None = None, force: bool = False
    ) -> None:
        """Check the first `duration` seconds of `mission`, and set off from where the airship is."""
        mission = _as_mission(mission)
        trajectory = build_trajectory(mission)
        if not force:
            require([preflight.mission(trajectory, self.airship, duration, self._here())], force)
        self._navigator.start(trajectory, mission, self._here())
        self._did("mission started")

    def fly(self, mission: Mission | str | Path, duration: float | None = None, force: bool = False) -> None:
        """Check, arm if need be, and fly `mission` to its end or for `duration` seconds. Then hold."""
        if not self.link.armed:
            require(self.check(mission, duration), force)
            self.arm(force)
        self.start(mission, duration, force)
        if not self.wait(duration):
            self.pause()

    def pause(self) -> None:
        """Slow to rest along the path. This also calls off a return or a landing."""
        self._navigator.pause(self._here())
        self._did("paused")

    def resume(self) -> None:
        """Fly back to where the mission was left, and go on with it."""
        self._navigator.resume(self._here())
        self._did("resumed")

    def go_to(self, point: Sequence[float]) -> None:
        """Fly straight to north, east, down, and hold there."""
        safety, here = self.airship.safety, self._here()
        floor = safety.floor_z_m
        if len(point) == 3 and point[2] > max(floor, here[2]) + _FLOOR_M:
            raise BlimpError(
                f"go-to {preflight.place(tuple(point))} is {point[2] - floor:.2f} m below the floor. "
                f"The third number is down, so 1.5 m above the floor is {floor - 1.5:g}"
            )
        sides = zip(safety.fence_min_m, point, safety.fence_max_m, strict=False)
        if len(point) != 3 or not all(low <= value <= high for low, value, high in sides):
            fence = f"{preflight.place(safety.fence_min_m)} to {preflight.place(safety.fence_max_m)}"
            raise BlimpError(f"go-to needs north, east and down inside the geofence, {fence}")
        self._navigator.go_to(here, tuple(point))
        self._did(f"going to {preflight.place(tuple(point))}")

    def home(self) -> None:
        """Return to where the airship was armed."""
        self._hand_over("RETURN", "return to start")

    def land(self) -> None:
        """Sink to the floor, where the board disarms."""
        self._hand_over("LAND", "landing")

    def take_over(self) -> None:
        """Change to MANUAL. Call `steer` from now on, until another method chooses another mode."""
        if not self.link.armed:
            raise BlimpError("the airship is not armed")
        self._hand_over("MANUAL", "the pilot has the sticks")

    def steer(self, forward: float = 0, right: float = 0, up: float = 0, yaw: float = 0) -> None:
        """Send the sticks once, each from -1 to 1. If they stop coming, the airship holds or stops."""
        if not all(map(math.isfinite, (forward, right, up, yaw))):
            raise BlimpError("a stick's position is a number from -1 to 1")
        if self._flying:
            self.link.send_soon(self.link.sticks(forward, right, up, yaw))

    def wait(self, timeout: float | None = None) -> bool:
        """Wait for the end of the mission, go-to, return or landing. False if `timeout` seconds pass first.

        Raises if a failsafe or a fault ended it instead.
        """
        return self.link.wait(self._settled, math.inf if timeout is None else timeout)

    def disarm(self) -> None:
        """Stop the motors, and make sure of it."""
        self._stop_motors("DISARMED", _ARM, 0)

    def kill(self) -> None:
        """Stop the motors until `release_kill` or a restart of the board. Any thread may call this."""
        self._stop_motors("KILLED", _KILL, 1)

    def release_kill(self) -> None:
        self.link.command(_KILL, 0)
        self.link.wait(lambda: self.link.mode != "KILLED", ANSWER_S)

    def close(self) -> None:
        with self._resources:
            if self._flying:
                self.disarm()

    def _did(self, text: str, mode: str = "") -> None:
        self._asked = mode
        self.recorder.note(text)

    def _hand_over(self, mode: str, text: str) -> None:
        if mode != "MANUAL":
            self._require_tracker(text)
        before = self._asked
        self._did(text, mode)
        try:
            self.link.set_mode(mode)
        except Refused:
            self._asked = before  # the sticks must go on if they are all that the airship has
            raise
        self._navigator.break_off("")

    def _require_tracker(self, what: str) -> None:
        if self.by_hand:
            raise BlimpError(f'{what} needs a pose, and [pose] has source = "none": only the sticks work')

    def _here(self) -> Vector:
        self._require_tracker("that")
        sample = self._poses.sample
        if not self.link.armed or sample is None or sample.position is None:
            raise BlimpError("the airship is not armed")
        return sample.position

    def _settled(self) -> bool:
        link, navigator = self.link, self._navigator
        if link.silence() > RECONNECT_S:
            raise BlimpError(f"nothing has come from {link.transport.name} for {RECONNECT_S:.0f} s")
        if not link.armed:
            reason = self._watch.stopped_because
            if self._flying and not (self._asked == "LAND" and reason in ("", supervisor.LANDED)):
                raise BlimpError(f"the board has stopped the motors{reason and ': '}{reason}")
            return True
        if link.mode in ("RETURN", "LAND"):
            return False
        if navigator.overruled and not self._asked:
            raise BrokenOff(f"the mission was broken off: {navigator.overruled}")
        return bool(self._asked) or navigator.phase() in ("", "paused", "done")

    def _stop_motors(self, mode: str, command: int, value: int) -> None:
        link = self.link
        # With the pose and the sticks withheld, the board stops by itself even if no command gets through.
        self._flying = self._poses.may_fly = False
        self._navigator.forget()
        message = link.mav.command_long_encode(link.system, 1, command, 0, value, 0, 0, 0, 0, 0, 0)
        safe = (mode, "KILLED", "FAULT")
        before, deadline = link.latest["HEARTBEAT"], time.monotonic() + ANSWER_S
        while time.monotonic() < deadline:
            link.send(message)
            link.ask_for_heartbeat()
            if link.wait(lambda: link.latest["HEARTBEAT"] is not before and link.mode in safe, 0.1):
                return
        within = max(self.airship.safety.coast_s, self.airship.safety.setpoint_timeout_s)
        raise BlimpError(
            "the board has not confirmed that its motors are off. With no pose and no sticks it stops them "
            f"by itself within {within:g} s; keep clear until you see that"
        )


def require(checks: Sequence[Check], force: bool) -> None:
    failed = [f"{check.name}: {check.text}" for check in checks if check.blocks(force)]
    if failed:
        raise BlimpError("a pre-flight check failed\n" + "\n".join(failed))


def _as_mission(mission: Mission | str | Path) -> Mission:
    return mission if isinstance(mission, Mission) else load_mission(mission)
