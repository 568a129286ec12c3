"""The reference on its way to the board. It has its own thread: a mission may be a user's slow code."""

import math
import threading
import time

from pymavlink.dialects.v20 import common as mavlink

from blimpctl.config.mission import Mission
from blimpctl.ground.link import Link
from blimpctl.ground.sources.base import Vector
from blimpctl.missions import Player, Trajectory, build_trajectory

NO_YAW = mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE | mavlink.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
_OWN_MODES = ("RETURN", "LAND", "MANUAL")
# A board that holds for this long while setpoints arrive was told to, or refuses them.
_IGNORED_S = 3.0
# Any less is the noise of a hover.
_MOVING_M_S = 0.02
_AT_REST = (0.0, 0.0, 0.0)


class Navigator:
    """Every command takes `here`, the airship's position, to set off from if the board has been elsewhere."""

    def __init__(self, link: Link, rate_hz: float) -> None:
        self.reference: Vector | None = None
        self.overruled = ""  # why the setpoints stopped, unless we stopped them
        self._link, self._period = link, 1 / rate_hz
        self._plan: tuple[Trajectory, Mission] | None = None
        self._player: Player | None = None
        self._flown_s = 0.0  # of the mission, when it was last broken off
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="reference", daemon=True)
        self._thread.start()

    def phase(self) -> str:
        player = self._player
        return "" if player is None else player.phase(time.monotonic())

    def mission_time(self) -> float:
        player = self._player
        return self._flown_s if player is None else player.mission_time(time.monotonic())

    def start(self, trajectory: Trajectory, mission: Mission, here: Vector) -> None:
        self.forget()
        self._plan = trajectory, mission
        self._following(here)

    def pause(self, here: Vector) -> None:
        self._following(here).pause(time.monotonic())

    def resume(self, here: Vector) -> None:
        self._following(here).resume(time.monotonic())

    def go_to(self, here: Vector, point: Vector) -> None:
        self._following(here).go_to(time.monotonic(), point)

    def forget(self) -> None:
        with self._lock:
            self._plan, self._player, self._flown_s, self.overruled = None, None, 0.0, ""

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=2)

    def _following(self, here: Vector) -> Player:
        """The player, with the board in track mode."""
        if self._player is not None and self._link.mode == "TRACK":
            return self._player
        self.break_off("")
        velocity = self._board_velocity()
        self._link.set_mode("TRACK")
        if self._plan is None:
            hold = Mission.model_validate({"kind": "hold", "position_m": here})
            self._plan = build_trajectory(hold), hold
        trajectory, mission = self._plan
        player = Player(
            trajectory, here, mission.speed_m_s, mission.acceleration_m_s2, self._flown_s, velocity
        )
        player.setpoint(time.monotonic())
        self._player, self.overruled = player, ""
        return player

    def _board_velocity(self) -> Vector:
        """An airship cannot stop dead, so a reference that takes over from the board starts at its speed."""
        state = self._link.latest.get("LOCAL_POSITION_NED")
        velocity = (state.vx, state.vy, state.vz) if state else _AT_REST
        return velocity if _MOVING_M_S < math.hypot(*velocity) < math.inf else _AT_REST

    def break_off(self, reason: str) -> None:
        with self._lock:
            self._flown_s, self._player, self.overruled = self.mission_time(), None, reason

    def _run(self) -> None:
        was, heeded_at = "", time.monotonic()
        while not self._stopping.wait(self._period):
            player, mode, now = self._player, self._link.mode, time.monotonic()
            if player is None or mode == "TRACK" or not self._link.armed or self._link.silence() > 1:
                heeded_at = now
            elif (mode != was and mode in _OWN_MODES) or now - heeded_at > _IGNORED_S:
                self.break_off(f"the board changed to {mode}")
                player = None
            try:
                self.reference = None if player is None else self._send(player)
            except Exception as error:  # without setpoints the board holds its place
                self.break_off(str(error))
            was = mode

    def _send(self, player: Player) -> Vector:
        link, now = self._link, time.monotonic()
        p, v, a = player.setpoint(now)
        header = (int(now * 1000) % 2**32, link.system, 1, mavlink.MAV_FRAME_LOCAL_NED, NO_YAW)
        link.send_soon(link.mav.set_position_target_local_ned_encode(*header, *p, *v, *a, 0, 0))
        return p
