"""Before flying: can this airship follow this trajectory, and if not, where and how much slower?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from blimpctl.config.airship import Airship
from blimpctl.ground.missions.demand import Authority, Demand, demand
from blimpctl.ground.missions.trajectory import Array, Trajectory

USABLE_THRUST = 0.7  # the rest is left for the controller's corrections
MAX_UPSET = 0.8
# Only the heading corrects a sideways error, so the error grows with turning and braking long before thrust
# runs out. This limit, in m/s², comes from simulated flights; tests/host/missions/test_check.py repeats some.
MAX_MANOEUVRE = 0.08
# Below this speed the airship turns almost on the spot, and its heading hardly moves it off the path.
_STEERAGE_M_S = 0.1
# A shortfall of this acceleration, in m/s² or rad/s², takes over five seconds to build up 5 cm or 3°.
_SLACK = 0.004
_STEP_S = 0.1
_MAX_SAMPLES = 200_000
_JUMP_M = 0.02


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
    limits = _Limits(airship)
    findings = [] if start is None else _fence(airship, "the lead-in", t, np.array([start], dtype=float))
    if limits.strain(np.zeros((1, 3)), np.zeros((1, 3))).max() > 1:
        cause = (
            f"the engines cannot hold up a heaviness of {airship.mass.heaviness_g:g} g; change the ballast"
        )
        return [*findings, Finding("the whole mission", 0.0, cause)]
    # A kink in the path shows only in the velocities on either side of it.
    between = np.diff(v, axis=0, append=v[-1:]) / (t[1] - t[0])
    kinked = np.linalg.norm(between, axis=1) > 2 * np.linalg.norm(a, axis=1) + 0.1
    a = np.where(kinked[:, None], between, a)
    strain = limits.strain(v, a).max(axis=1)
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
            findings.append(limits.finding(leg, t[part], v[part], a[part], kinked[part], trajectory.pace))
    return findings


def sample_times(trajectory: Trajectory, duration: float | None) -> Array:
    span = max(trajectory.span(duration), _STEP_S)
    return np.linspace(0.0, span, min(max(round(span / _STEP_S), 200), _MAX_SAMPLES) + 1)


class _Limits:
    def __init__(self, airship: Airship) -> None:
        self._airship = airship
        self._authority = Authority(
            airship, _SLACK / USABLE_THRUST * np.diag(airship.hull.mass_matrix)[[0, 2, 5]]
        )

    def strain(self, v: Array, a: Array) -> Array:
        """Each sample's thrust, upset and manoeuvre as shares of their limits, (N, 3)."""
        need = demand(self._airship, v, a)
        steering = np.hypot(v[:, 0], v[:, 1]) > _STEERAGE_M_S
        need.wrench[~steering, 2] = 0
        shares = (
            self._authority.load(need.wrench),
            need.upset,
            steering * np.hypot(need.turning, need.braking),
        )
        return np.column_stack(shares) / (USABLE_THRUST, MAX_UPSET, MAX_MANOEUVRE)

    def finding(self, leg: str, t: Array, v: Array, a: Array, kinked: Array, pace: float) -> Finding:
        strain = self.strain(v, a)
        limit = int(np.argmax(strain.max(axis=0) > 1))
        worst = int(strain[:, limit].round(3).argmax())
        need = demand(self._airship, v[worst : worst + 1], a[worst : worst + 1])
        cause = (self._short_of_thrust, _too_fast, _too_sharp)[limit](need)
        # A pace of k scales accelerations by k², but velocities, and so their steps at kinks, by k.
        over = strain.max(axis=1) > 0.5
        power = np.where(kinked[over], 1, 2)[:, None]
        low, high = math.log(1e-4), 0.0
        for _ in range(12):
            k = math.exp(middle := (low + high) / 2)
            fits = self.strain(k * v[over], k**power * a[over]).max() <= 1
            low, high = (middle, high) if fits else (low, middle)
        slower = _rounded_down(0.98 * math.exp(low) * pace)
        speed = _rounded_down(slower / pace * float(np.linalg.norm(v, axis=1).max()))
        return Finding(leg, float(t[worst]), cause, speed, slower)

    def _short_of_thrust(self, need: Demand) -> str:
        forward, down, moment = need.wrench[0]
        axis = int(self._authority.load(np.diag(need.wrench[0])).argmax())
        if axis == 1:
            what = f"it needs {abs(down):.2g} N of {'downward' if down > 0 else 'upward'} thrust"
        elif axis == 2 or need.turning[0] > max(need.braking[0], _SLACK):
            what = f"{_turn(need)} needs {abs(forward):.2g} N, and {abs(moment):.2g} N·m with the Munk moment"
        else:
            what = f"it needs {abs(forward):.2g} N of {'forward' if forward > 0 else 'braking'} thrust"
        load = self._authority.load(need.wrench)[0]
        return f"{what}: {load:.0%} of what the engines give (limit {USABLE_THRUST:.0%})"


def _too_fast(need: Demand) -> str:
    share = f"{need.upset[0]:.0%} of what holds the hull level (limit {MAX_UPSET:.0%})"
    return f"at this speed the Munk moment in pitch is {share}"


def _too_sharp(need: Demand) -> str:
    what = _turn(need) if need.turning[0] > need.braking[0] else "braking"
    size = math.hypot(need.turning[0], need.braking[0])
    return f"{what} takes {size:.3g} m/s², too much to hold the path (limit {MAX_MANOEUVRE:g})"


def _turn(need: Demand) -> str:
    return f"turning at {math.degrees(need.turn_rate[0]):.0f}°/s with {math.degrees(need.sideslip[0]):.0f}° of sideslip"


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
