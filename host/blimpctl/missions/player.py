"""Plays a trajectory against a real clock: lead-in, pause, resume and go-to, with no jump in velocity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from blimpctl.errors import BlimpError
from blimpctl.missions.shapes import line, transfer
from blimpctl.missions.trajectory import Array, Motion, Trajectory, braking_time, retimed

Vector = tuple[float, float, float]

_BRAKING = 3.0  # times the acceleration: a pause or a go-to is wanted soon


@dataclass(frozen=True)
class _Stretch:
    """From `start` on, `track` is played from its time `clock`, at a rate that changes steadily."""

    start: float
    phase: str
    track: Trajectory
    clock: float = 0.0
    rate: float = 1.0
    rate_change: float = 0.0

    def timing(self, now: float) -> tuple[float, float]:
        elapsed = max(now - self.start, 0.0)
        rate = self.rate + self.rate_change * elapsed
        return self.clock + (self.rate + rate) / 2 * elapsed, rate

    def motion(self, now: float) -> Motion:
        clock, rate = self.timing(now)
        return retimed(self.track.sample(clock), rate, self.rate_change)


class Player:
    """The reference to send at each moment of a flight.

    It leaves `start_position` at the first `now` it is given, moves straight to where the trajectory is at
    `from_s`, and gathers speed along it. With a `start_velocity` it first slows to rest. `now` is in seconds
    on any clock that does not go back. Every command replaces the whole plan at once, so one thread may
    command while another reads setpoints.
    """

    def __init__(
        self,
        trajectory: Trajectory,
        start_position: ArrayLike,
        speed_m_s: float = 0.2,
        acceleration_m_s2: float = 0.01,
        from_s: float = 0.0,
        start_velocity: ArrayLike = (0.0, 0.0, 0.0),
    ) -> None:
        self._mission = trajectory
        self._speed, self._acceleration = speed_m_s, acceleration_m_s2
        self._coasting = Trajectory(line(_point(start_position), _point(start_velocity)))
        self._left_at = from_s
        self._plan: list[_Stretch] = []

    def setpoint(self, now: float) -> tuple[Vector, Vector, Vector]:
        """Position, velocity and acceleration, NED."""
        p, v, a = (tuple(part[0].tolist()) for part in self._current(now).motion(now))
        return p, v, a

    def phase(self, now: float) -> str:
        """One of "lead-in", "mission", "go-to", "paused" and "done"."""
        return "done" if self.done(now) else self._current(now).phase

    def mission_time(self, now: float) -> float:
        """How far the mission has come, on its own clock."""
        stretch = self._current(now)
        return stretch.timing(now)[0] if stretch.track is self._mission else self._left_at

    def done(self, now: float) -> bool:
        """True while the reference rests at the mission's end."""
        end = self._mission.duration
        return end is not None and self._current(now).track is self._mission and self.mission_time(now) >= end

    def pause(self, now: float) -> None:
        """Slow to rest along the present path."""
        self._plan = self._brake(now, "paused")

    def resume(self, now: float) -> None:
        """Go on with the mission, first returning to the point at which it was left."""
        stretch = self._current(now)
        if self._plan[-1].phase == "mission":
            return
        if stretch.track is self._mission:
            self._plan = self._change_rate(now, "mission", *stretch.timing(now), self._mission, 1.0)
        else:
            plan = self._brake(now, "lead-in")
            self._plan = plan + self._lead_in(plan[-1].start, _position(plan[-1]))

    def go_to(self, now: float, point: ArrayLike) -> None:
        """Slow to rest, move straight to `point` and wait there, paused."""
        goal = _point(point)
        plan = self._brake(now, "go-to")
        leg, arrival = self._move(plan[-1].start, "go-to", _position(plan[-1]), goal)
        self._plan = [*plan, leg, _Stretch(arrival, "paused", leg.track, arrival - leg.start, 0.0)]

    def _current(self, now: float) -> _Stretch:
        if not self._plan:
            stop = self._change_rate(now, "lead-in", 0.0, 1.0, self._coasting, 0.0)
            self._plan = stop + self._lead_in(stop[-1].start, _position(stop[-1]))
        plan = self._plan
        return next((stretch for stretch in reversed(plan) if stretch.start <= now), plan[0])

    def _lead_in(self, now: float, position: Array) -> list[_Stretch]:
        leg, arrival = self._move(now, "lead-in", position, self._mission.sample(self._left_at)[0][0])
        return [leg, *self._change_rate(arrival, "mission", self._left_at, 0.0, self._mission, 1.0)]

    def _move(self, now: float, phase: str, start: Array, end: Array) -> tuple[_Stretch, float]:
        track = transfer(start, end, self._speed, self._acceleration)
        return _Stretch(now, phase, track), now + (track.duration or 0.0)

    def _brake(self, now: float, phase: str) -> list[_Stretch]:
        stretch = self._current(now)
        plan = self._change_rate(now, phase, *stretch.timing(now), stretch.track, 0.0)
        if stretch.track is self._mission:
            self._left_at = plan[-1].clock
        return plan

    def _change_rate(
        self, now: float, phase: str, clock: float, rate: float, track: Trajectory, goal: float
    ) -> list[_Stretch]:
        acceleration = self._acceleration * (1.0 if goal else _BRAKING)
        ramp = abs(goal - rate) * braking_time(track.sample, clock, acceleration)
        if ramp < 1e-9:
            return [_Stretch(now, phase, track, clock, goal)]
        changing = _Stretch(now, phase, track, clock, rate, (goal - rate) / ramp)
        return [changing, _Stretch(now + ramp, phase, track, clock + (rate + goal) / 2 * ramp, goal)]


def _position(stretch: _Stretch) -> Array:
    return stretch.motion(stretch.start)[0][0]


def _point(value: ArrayLike) -> Array:
    point = np.array(value, dtype=float)
    if point.shape != (3,) or not np.isfinite(point).all():
        raise BlimpError(f"a point is three finite numbers (north, east, down in metres), not {value!r}")
    return point
