"""A controller of the user's own, checked so that its faults are reported as its own."""

import math
import runpy
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from blimpcore.settings import CONTROLLERS
from blimpctl.config.base import suggest
from blimpctl.errors import BlimpError
from blimpctl.sim.board import ControllerFactory


def resolve(controller: str | ControllerFactory | None) -> tuple[str | None, ControllerFactory | None]:
    """Return the controller's name and, if it is not a built-in one, its factory."""
    if controller is None:
        return None, None
    if not isinstance(controller, str):
        return getattr(controller, "__name__", "custom"), controller
    if controller.lower() in CONTROLLERS:
        return controller.lower(), None
    file, _, name = controller.rpartition(":")
    if not file.lower().endswith(".py"):
        hint = suggest(controller.lower(), list(CONTROLLERS))
        raise BlimpError(f"unknown controller '{controller}'; {hint} (your own is named as FILE.py:Class)")
    factory = _FromFile(Path(file).absolute(), name)
    factory.load()
    return name, factory


class _FromFile:
    """Holds only the names, so that it can be sent to another process."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._name = path, name

    def load(self) -> Any:
        if not self._path.is_file():
            raise BlimpError(f"{self._path}: no such file")
        names = _guarded(self._path, runpy.run_path, str(self._path))
        if not callable(names.get(self._name)):
            raise BlimpError(f"{self._path}: defines no class named '{self._name}'")
        return names[self._name]

    def __call__(self, params: dict[str, float], model: Any) -> "_Checked":
        return _Checked(self._path, _guarded(self._path, self.load(), params, model))


class _Checked:
    def __init__(self, path: Path, controller: Any) -> None:
        self._path, self._controller = path, controller

    def reset(self, state: Any) -> None:
        _guarded(self._path, lambda: self._controller.reset(state))

    def wrench(self, state: Any, target: Any, dt: float) -> tuple[float, ...]:
        tau = _guarded(self._path, lambda: tuple(map(float, self._controller.wrench(state, target, dt))))
        if len(tau) != 6 or not math.isfinite(sum(tau)):
            raise BlimpError(f"{self._path}: wrench must return six finite numbers, not {tau}")
        return tau


def _guarded(path: Path, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise BlimpError(f"{place}: {type(error).__name__}: {error}") from None
