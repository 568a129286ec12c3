"""An autopilot for small airships. The names here are the public API; docs/api.md describes them."""

import importlib
from typing import Any

_HOMES = {
    "BlimpError": "errors",
    "Firmware": "sim.firmware",
    "Flight": "logs.record",
    "Run": "logs.record",
    "Station": "ground.station",
    "load_airship": "config.airship",
    "load_scenario": "config.scenario",
    "read_log": "logs.mcapfile",
    "simulate": "sim.run",
    "write_report": "report.flight",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module 'blimpctl' has no attribute '{name}'")
    return getattr(importlib.import_module(f"blimpctl.{_HOMES[name]}"), name)
