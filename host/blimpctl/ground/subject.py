"""`sitl` and `fly` take an airship, or a scenario that names one."""

from contextlib import suppress

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import bundled_names, kind_of, locate
from blimpctl.config.mission import Mission
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.errors import BlimpError


def load_subject(name: str) -> tuple[Airship, Scenario | None]:
    path = locate("scenario" if name.strip().lower() in bundled_names("scenario") else "airship", name)
    if kind_of(path) not in ("scenario", "mission"):
        return load_airship(path), None
    scenario = load_scenario(path)
    if scenario.simplified is not None:
        raise BlimpError(
            f"{name} uses the paper's simplified model, which has no engines for firmware to drive"
        )
    if "airship" not in scenario.model_fields_set:
        raise BlimpError(f"{name} names no airship; give the airship's file first, and then the mission")
    return scenario.airship, scenario


def load_flight(
    name: str, mission_name: str | None, **changes: object
) -> tuple[Airship, Mission | None, float | None]:
    """The airship, its mission, and how long a scenario flies a mission that has no end."""
    from blimpctl.missions import build_trajectory, load_mission

    airship, scenario = load_subject(name)
    if mission_name is None and scenario is None:
        if any(value is not None for value in changes.values()):
            raise BlimpError(
                "--speed, --pace, --axes, --units and --body change a mission, and none is given"
            )
        return airship, None, None
    mission = load_mission(mission_name or name, **changes)
    if mission_name is not None:
        scenario = None
        with suppress(BlimpError):  # most missions are not scenarios
            scenario = load_scenario(mission_name)
    endless = build_trajectory(mission).duration is None
    if endless and scenario is not None and "duration_s" in scenario.model_fields_set:
        return airship, mission, scenario.duration_s
    return airship, mission, None
