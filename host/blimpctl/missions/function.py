"""A mission written as a Python function of time."""

import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError
from blimpctl.missions.trajectory import Array, Motion, Trajectory, stopping
from blimpctl.textfile import read_text

_SOURCE_LIMIT_BYTES = 2**20
_STEP_S = 0.01


def function_trajectory(mission: Mission) -> Trajectory:
    """Velocity and acceleration come from differences, taken only at times within the mission."""
    path, end = Path(mission.file or ""), mission.duration_s
    function = _load(path, mission.function)
    step = min(_STEP_S, (end or 1.0) / 2)

    def positions(times: Array) -> Array:
        return np.array([_call(function, path, mission.function, t) for t in times.tolist()]).reshape(-1, 3)

    def curve(t: Array) -> Motion:
        centre = np.clip(t, step, None if end is None else end - step)
        before, here, after = (positions(np.minimum(centre + k * step, end or np.inf)) for k in (-1, 0, 1))
        v, a = (after - before) / (2 * step), (after - 2 * here + before) / step**2
        off = (t - centre)[:, None]
        return here + off * v + off**2 / 2 * a, v + off * a, a

    curve(np.zeros(1))
    legs = ((0.0, f"{mission.function}()"),)
    if end is None:
        return Trajectory(curve, None, legs)
    return Trajectory(*stopping(curve, end, mission.acceleration_m_s2), legs)


def _load(path: Path, name: str) -> Callable[[float], Any]:
    source = read_text(path, _SOURCE_LIMIT_BYTES)
    module = types.ModuleType("blimpctl_mission")
    module.__file__ = str(path)
    # Dataclasses look their module up by name, and a script expects to import the files beside it.
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    try:
        exec(compile(source, str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise _failure(path, error, "") from None
    finally:
        sys.path.remove(str(path.parent))
    function = getattr(module, name, None)
    if not callable(function):
        raise BlimpError(f"{path}: there is no function {name}(t); define it to return (north, east, down)")
    return function


def _call(function: Callable[[float], Any], path: Path, name: str, t: float) -> Array:
    try:
        result = function(t)
    except (Exception, SystemExit) as error:
        raise _failure(path, error, f" in {name}({t:g})") from None
    try:
        point = np.array(result, dtype=float)
    except (TypeError, ValueError, OverflowError):
        point = np.empty(0)
    if point.shape != (3,) or not np.abs(point).max() < 1e6:
        raise BlimpError(f"{path}: {name}({t:g}) gave {repr(result)[:80]}, not (north, east, down) in metres")
    return point


def _failure(path: Path, error: BaseException, where: str) -> BlimpError:
    lines = [
        frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
    ]
    place = f"{path}, line {lines[-1]}" if lines else str(path)
    return BlimpError(f"{place}: {type(error).__name__}{where}: {error}")
