"""Curves with closed forms."""

import math

import numpy as np
from numpy.typing import ArrayLike

from blimpctl.missions.trajectory import Array, Curve, Motion, Trajectory


def paper(start: ArrayLike) -> Curve:
    """The desired trajectory of the paper's experiments, with its constants as printed."""

    def curve(t: Array) -> Motion:
        step, phase = np.tanh(0.075 * t - 3), 0.0393 * t - math.pi / 2
        slope = 1 - step**2
        p = (0.05 * t, 0.25 * (step - math.tanh(-3)), -0.1 * np.sin(phase) - 0.1)
        v = (np.full_like(t, 0.05), 0.25 * 0.075 * slope, -0.1 * 0.0393 * np.cos(phase))
        a = (np.zeros_like(t), -0.5 * 0.075**2 * step * slope, 0.1 * 0.0393**2 * np.sin(phase))
        return np.column_stack(p) + np.asarray(start), np.column_stack(v), np.column_stack(a)

    return curve


def line(start: ArrayLike, velocity: ArrayLike) -> Curve:
    def curve(t: Array) -> Motion:
        v = np.outer(np.ones_like(t), np.asarray(velocity, dtype=float))
        return np.asarray(start) + t[:, None] * v, v, np.zeros_like(v)

    return curve


def turning(
    start: ArrayLike, heading: float, radius: float, speed: float, side: float, climb: float, alternate: bool
) -> Curve:
    """Circles through `start`, to the right if `side` is 1; with `alternate`, every other to the far side."""
    ahead = np.array([math.cos(heading), math.sin(heading), 0.0])
    inward = side * np.array([-math.sin(heading), math.cos(heading), 0.0])
    rise = np.array([0.0, 0.0, -climb])

    def curve(t: Array) -> Motion:
        angle = (speed / radius * t)[:, None]
        sin, cos = np.sin(angle), np.cos(angle)
        across = np.where(angle // math.tau % 2 == 0, inward, -inward) if alternate else inward
        p = np.asarray(start) + radius * (sin * ahead + (1 - cos) * across) + t[:, None] * rise
        v = speed * (cos * ahead + sin * across) + rise
        return p, v, speed**2 / radius * (cos * across - sin * ahead)

    return curve


def transfer(start: Array, end: Array, speed: float, acceleration: float) -> Trajectory:
    """A straight move from rest to rest, within a speed and an acceleration that has no steps."""
    distance = float(np.linalg.norm(end - start))
    if distance < 1e-6:
        return Trajectory(line(end, (0, 0, 0)), 0.0)
    # Speed follows 3u² - 2u³ up and down, whose steepest slope is 1.5 times its mean.
    top = min(speed, math.sqrt(distance * acceleration / 1.5))
    ramp = 1.5 * top / acceleration
    cruise_end = distance / top
    direction = (end - start) / distance

    def speeding_up(t: Array) -> Array:
        u = np.clip(t / ramp, 0.0, 1.0)
        covered = ramp * (u**3 - u**4 / 2) + np.maximum(t - ramp, 0.0)
        return top * np.array([covered, 3 * u**2 - 2 * u**3, 6 * u * (1 - u) / ramp])

    def curve(t: Array) -> Motion:
        p, v, a = (speeding_up(t) - speeding_up(t - cruise_end))[:, :, None] * direction
        return start + p, v, a

    return Trajectory(curve, cruise_end + ramp)
