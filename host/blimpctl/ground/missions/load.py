"""From whatever the user names to a [mission] table."""

import re
from pathlib import Path
from typing import Any

from blimpctl.config.base import SIZE_LIMIT, load_toml, locate, plain_key, validate
from blimpctl.config.mission import Mission, MissionFile
from blimpctl.config.scenario import load_scenario
from blimpctl.errors import BlimpError
from blimpctl.ground.recordings import is_recording, read_recording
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
        keys = {"kind": _kind_of(path, changes.get("units")), "file": path}
    return validate(keys | changes, Mission, str(path))


def _from_toml(path: Path) -> Mission:
    """A file is a scenario if it has a table or key that only scenarios have."""
    top = re.split(r"(?m)^\s*\[", text := read_text(path, SIZE_LIMIT))[0]
    keys = re.findall(r"(?m)^\s*(\w+)\s*=", top) + re.findall(r"(?m)^\s*\[+\s*([a-zA-Z]\w*)", text)
    found = set(map(plain_key, keys))
    if "engines" in found or "envelope" in found:
        raise BlimpError(f"{path}: this is an airship, not a mission")
    if "kind" in found:
        raise BlimpError(f"{path}: put a line [mission] above the mission's keys")
    if found <= MissionFile.model_fields.keys():
        return load_toml(path, MissionFile).mission
    return load_scenario(path).mission


def _kind_of(path: Path, units: str | None) -> str:
    if path.suffix.lower() == ".py":
        return "python"
    if is_recording(path):
        return "recording"
    try:
        times = read_recording(path, units=units).times
    except BlimpError:
        # Not timed, or faulty: the waypoint reader takes it or says why not.
        return "waypoints"
    dense = len(times) >= _RECORDED_ROWS and times[-1] / len(times) < _RECORDED_STEP_S
    return "recording" if dense else "waypoints"
