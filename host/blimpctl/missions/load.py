"""From whatever the user names to a [mission] table."""

import re
from pathlib import Path
from typing import Any

from blimpctl.config.base import SIZE_LIMIT, kind_of, load_toml, locate, validate
from blimpctl.config.mission import Mission, MissionFile
from blimpctl.config.scenario import load_scenario
from blimpctl.errors import BlimpError
from blimpctl.tables.recordings import is_recording, read_recording
from blimpctl.textfile import read_text

_RECORDED_ROWS = 50
_RECORDED_STEP_S = 0.5


def load_mission(name_or_path: str | Path, **changes: Any) -> Mission:
    """The mission of a bundled scenario, or of a scenario, mission, waypoint, recording or Python file.

    `changes` replace keys of the mission, such as speed_m_s, axes or body; those that are None do not.
    """
    path = locate("scenario", name_or_path)
    changes = {key: value for key, value in changes.items() if value is not None}
    # Notepad likes to add ".txt".
    if path.name.lower().removesuffix(".txt").endswith(".toml"):
        keys = dict(_from_toml(path))
    else:
        keys = {"kind": _mission_kind(path, changes.get("units")), "file": path}
    return validate(keys | changes, Mission, str(path))


def _from_toml(path: Path) -> Mission:
    kind = kind_of(path)
    if kind == "scenario":
        return load_scenario(path).mission
    if not kind and re.search(r"(?im)^[ \t]*kind[ \t]*=", read_text(path, SIZE_LIMIT)):
        raise BlimpError(f"{path}: put a line [mission] above the mission's keys")
    return load_toml(path, MissionFile).mission


def _mission_kind(path: Path, units: str | None) -> str:
    if path.suffix.lower() == ".py":
        return "python"
    if is_recording(path):
        return "recording"
    try:
        times = read_recording(path, units=units, angles=False).times
    except BlimpError:
        from blimpctl.missions.polynomial import is_polynomial

        # Not timed, or faulty: the waypoint reader takes it or says why not.
        return "polynomial" if is_polynomial(path) else "waypoints"
    dense = len(times) >= _RECORDED_ROWS and times[-1] / len(times) < _RECORDED_STEP_S
    return "recording" if dense else "waypoints"
