"""A smooth path through waypoints.

The splines preserve shape: a leg stays inside the box that its two ends span, so a route inside a geofence
is flown inside it, and a level leg stays level.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly

from blimpctl.config.mission import Mission
from blimpctl.missions import shapes
from blimpctl.missions.route import Route, read_route
from blimpctl.missions.trajectory import Array, Motion, Trajectory

_SAME_POINT_M = 1e-6
_BEND_SHARE = 0.6  # of the acceleration; the rest is kept for changing speed


def waypoint_trajectory(mission: Mission) -> Trajectory:
    route = read_route(mission)
    return replace(_through(route, mission), source=route.source)


def _through(route: Route, mission: Mission) -> Trajectory:
    points = route.points
    if mission.start_m is not None:
        points = points - points[0] + mission.start_m
    if np.ptp(points, axis=0).max() < 10 * _SAME_POINT_M:
        end = route.waits.sum() if route.times is None else route.times[-1] + route.waits[-1]
        return Trajectory(shapes.line(points[0], (0, 0, 0)), float(end), ((0.0, "waypoint 1"),))
    if route.times is None:
        return _cruise(points, route.waits, mission.speed_m_s, mission.acceleration_m_s2)
    return _timed(route, points, route.times, mission)


def _leg_name(start: int) -> str:
    return f"leg {start + 1} (waypoint {start + 1} to {start + 2})"


def _timed(route: Route, points: Array, times: Array, mission: Mission) -> Trajectory:
    """Each waypoint is reached at its time; a wait is the same point again, later."""
    knots, first = np.unique(np.concatenate([[0.0], times, times + route.waits]), return_index=True)
    waypoint = np.concatenate([[0], np.tile(np.arange(len(times)), 2)])[first]
    slopes = PchipInterpolator(knots, points[waypoint])(knots, 1)
    slopes[[0, -1]] = 0
    path = CubicHermiteSpline(knots, points[waypoint], slopes)
    inside = knots[:-1, None] + np.diff(knots)[:, None] * np.linspace(0, 1 - 1e-9, 41)
    limits = (("max_speed_m_s", "m/s"), ("max_acceleration_m_s2", "m/s²"))
    for order, (key, unit) in enumerate(limits, 1):
        peaks, limit = np.linalg.norm(path(inside, order), axis=2).max(axis=1), getattr(mission, key)
        if peaks.max() > limit:
            worst = int(peaks.argmax())
            need = f"{_leg_name(waypoint[worst])} needs {peaks[worst]:.3g} {unit}, over {key} = {limit:g}"
            slower = math.ceil(100 * (peaks[worst] / limit) ** (1 / order)) / 100
            raise route.error(waypoint[worst + 1], f"{need}; times {slower:g} times as long would do")
    legs = [(float(time) if index else 0.0, _leg_name(index)) for index, time in enumerate(times[:-1])]
    return Trajectory(lambda t: (path(t), path(t, 1), path(t, 2)), float(knots[-1]), legs)


def _cruise(points: Array, waits: Array, speed: float, acceleration: float) -> Trajectory:
    """The path is a spline of s, the distance along the straight legs; s is then timed within the limits."""
    moved = np.append(True, np.linalg.norm(np.diff(points, axis=0), axis=1) > _SAME_POINT_M)
    kept = np.flatnonzero(moved)
    points, waits = points[kept], np.add.reduceat(waits, kept)
    knots = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    path = PchipInterpolator(knots, points)

    per_leg = int(np.clip(100_000 // len(knots), 10, 400))
    grid = np.interp(np.arange((len(knots) - 1) * per_leg + 1) / per_leg, np.arange(len(knots)), knots)
    rests = np.zeros(len(grid))
    rests[::per_leg] = waits
    progress, arrivals = _progress(grid, _fastest_rates(path, grid, rests, speed, acceleration), rests)

    def curve(t: Array) -> Motion:
        s, rate, change = progress(t), progress(t, 1)[:, None], progress(t, 2)[:, None]
        return path(s), path(s, 1) * rate, path(s, 2) * rate**2 + path(s, 1) * change

    starts = arrivals[::per_leg]
    legs = [(float(start), _leg_name(index - 1)) for start, index in zip(starts, kept[1:], strict=False)]
    return Trajectory(curve, float(progress.x[-1]), legs)


def _fastest_rates(path: PPoly, grid: Array, rests: Array, speed: float, acceleration: float) -> Array:
    """ds/dt at each grid point, such that |p′·ṡ| ≤ speed and |p″·ṡ²| + |p′·s̈| ≤ acceleration in between."""
    step = np.diff(grid)
    tangent, bend = path(grid, 1), path(grid[:-1], 2)
    # Over a step, p′ is a quadratic and lies among its three Bézier points; p″ is linear.
    middle = tangent[:-1] + bend * step[:, None] / 2
    most_tangent = np.linalg.norm([tangent[:-1], middle, tangent[1:]], axis=2).max(axis=0)
    most_bend = np.linalg.norm([bend, 2 * (tangent[1:] - middle) / step[:, None]], axis=2).max(axis=0)
    cap = np.minimum((speed / most_tangent) ** 2, _BEND_SHARE * acceleration / (most_bend + 1e-12))
    gain = (2 * step * (acceleration - most_bend * cap) / most_tangent).tolist()

    squares = np.where(rests > 0, 0.0, np.minimum(np.append(0.0, cap), np.append(cap, 0.0))).tolist()
    for i in range(len(gain)):
        squares[i + 1] = min(squares[i + 1], squares[i] + gain[i])
    for i in reversed(range(len(gain))):
        squares[i] = min(squares[i], squares[i + 1] + gain[i])
    return np.sqrt(squares)


def _progress(grid: Array, rates: Array, rests: Array) -> tuple[PPoly, Array]:
    """s as a function of time, with s̈ steady over each step, and the time of arrival at each grid point."""
    moves = 2 * np.diff(grid) / (rates[:-1] + rates[1:])
    # Each grid point has a rest, mostly of no length, and then a move.
    lengths = np.column_stack([rests, np.append(moves, 0.0)]).ravel()
    change = np.column_stack([np.zeros(len(grid)), np.append(np.diff(rates) / moves, 0.0)]).ravel()
    ends = np.cumsum(lengths)
    real = lengths > 0
    terms = np.array([change / 2, np.repeat(rates, 2), np.repeat(grid, 2)])
    return PPoly(terms[:, real], np.append(0.0, ends[real])), (ends - lengths)[::2]
