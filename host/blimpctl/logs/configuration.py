"""What a log says was flown."""

from typing import Any

from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship
from blimpctl.config.base import validate


def airship_of(config: dict[str, Any]) -> Airship:
    return validate(_stated(config.get("airship", {})), Airship, "the logged airship")


def controller_of(config: dict[str, Any]) -> str:
    """The board's own parameter counts for more than the file."""
    kind = config.get("params", {}).get("CTL_KIND")
    if kind in range(len(CONTROLLERS)):
        return CONTROLLERS[int(kind)]
    return config.get("airship", {}).get("control", {}).get("controller", "tracking")


def _stated(data: Any) -> Any:
    """Without the keys that the file left out, which a later blimpctl may not know."""
    if isinstance(data, dict):
        return {key: _stated(value) for key, value in data.items() if value is not None}
    return [_stated(item) for item in data] if isinstance(data, list) else data
