"""Before flying: can this airship follow this trajectory, and if not, where and how much slower?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from blimpctl.config.airship import Airship
from blimpctl.missions.abilities import cannot
from blimpctl.missions.limits import Limits, Moments
from blimpctl.missions.trajectory import Array, Trajectory

_STEP_S = 0.1
_MAX_SAMPLES = 200_000
_JUMP_M = 0.02
_FLOOR_M = 0.01


@dataclass(frozen=True)
class Finding:
    """One reason not to fly."""

    leg: str
    time_s: float
    cause: str
    speed_m_s: float | None = None
    """The top speed on this leg that would do; None if flying slower would not help."""
    pace: float | None = None
    """The mission's `pace` that gives that speed."""

    def __str__(self) -> str:
        fix = "" if self.pace is None else f"; {self.speed_m_s:.2g} m/s would do (pace = {self.pace:g})"
        return f"{self.leg}, at {self.time_s:.0f} s: {self.cause}{fix}"


def check_mission(
    trajectory: Trajectory, airship: Airship, duration: float | None = None, start: ArrayLike | None = None
) -> list[Finding]:
    """What stands against flying the first `duration` seconds, leg by leg; empty if nothing does.

    `start` is where the airship is now. The geofence is a box, so the lead-in is inside it if its ends are.
    """
    t = sample_times(trajectory, duration)
    p, v, a = trajectory.sample(t)
    findings = [] if start is None else _fence(airship, "the lead-in", t, np.array([start], dtype=float))
    faults = cannot(airship) or (limits := Limits(airship)).hovering()
    if faults:
        whole = "the whole mission"
        return [*findings, *(Finding(whole, 0.0, fault) for fault in faults), *_fence(airship, whole, t, p)]
    moments = limits.moments(t[1] - t[0], v, a)
    strain = limits.strain(moments).max(axis=1)
    jumps = _jumps(t, p, v)
    edges = [*np.searchsorted(t, [begin for begin, _ in trajectory.legs]), len(t)]
    for (_, leg), low, high in zip(trajectory.legs, edges, edges[1:], strict=False):
        part = slice(low, high)
        if low == high:
            continue
        findings += _fence(airship, leg, t[part], p[part])
        if jumps[part].any():
            cause = f"the position jumps by {jumps[part].max():.2g} m"
            findings.append(Finding(leg, float(t[part][jumps[part].argmax()]), cause))
        elif strain[part].max() > 1:
            findings.append(_too_demanding(limits, leg, t[part], moments.pick(part), trajectory.pace))
    return findings


def floor_warning(trajectory: Trajectory, airship: Airship, duration: float | None = None) -> str:
    """Empty if the path stays above the floor. It is no finding: a mission may mean to take off or land."""
    t = sample_times(trajectory, duration)
    depth = trajectory.sample(t)[0][:, 2] - airship.safety.floor_z_m
    if depth.max() < -_FLOOR_M:
        return ""
    how = f"goes {depth.max():.2g} m below" if depth.max() > _FLOOR_M else "touches"
    return (
        f"the path {how} the floor (safety.floor_z_m = {airship.safety.floor_z_m:g}), first at "
        f"{t[np.argmax(depth >= -_FLOOR_M)]:.0f} s. z points down: 1.5 m up is z = -1.5"
    )


def sample_times(trajectory: Trajectory, duration: float | None) -> Array:
    span = max(trajectory.span(duration), _STEP_S)
    return np.linspace(0.0, span, min(max(round(span / _STEP_S), 200), _MAX_SAMPLES) + 1)


def _too_demanding(limits: Limits, leg: str, t: Array, moments: Moments, pace: float) -> Finding:
    row, cause = limits.worst(moments)
    slower = _rounded_down(0.98 * limits.fastest_pace(moments) * pace)
    speed = _rounded_down(slower / pace * float(np.linalg.norm(moments.v, axis=1).max()))
    return Finding(leg, float(t[row]), cause, speed, slower)


def _fence(airship: Airship, leg: str, t: Array, p: Array) -> list[Finding]:
    low, high = np.array(airship.safety.fence_min_m), np.array(airship.safety.fence_max_m)
    beyond = np.column_stack([low - p, p - high])
    outside = beyond.max(axis=1) > 1e-6
    if not outside.any():
        return []
    first = int(outside.argmax())
    side = int(beyond[first].argmax())
    wall = f"{'xyz'[side % 3]} = {np.append(low, high)[side]:g} m"
    cause = f"it leaves the geofence at {wall}, by up to {beyond[:, side].max():.2g} m"
    return [Finding(leg, float(t[first]), cause)]


def _jumps(t: Array, p: Array, v: Array) -> Array:
    """How far each step moves beyond what the speeds round it allow; 0 where that is nothing to speak of."""
    moved = np.linalg.norm(np.diff(p, axis=0, append=p[-1:]), axis=1)
    speed = np.pad(np.linalg.norm(v, axis=1), 2, mode="edge")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(speed, 5), axis=1)
    step = t[1] - t[0]
    return np.where(moved > 3 * usual * step + max(_JUMP_M, step**2), moved, 0.0)


def _rounded_down(value: float) -> float:
    """To two significant figures."""
    unit = 10.0 ** (math.floor(math.log10(max(value, 1e-9))) - 1)
    return float(f"{math.floor(value / unit + 1e-9) * unit:.2g}")
