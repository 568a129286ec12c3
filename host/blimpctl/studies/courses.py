"""What a study flies: the scenarios that the user names, or standard courses sized to an airship."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import bundled_names, kind_of, locate, suggest, validate
from blimpctl.config.core import core_config
from blimpctl.config.hull import GRAVITY
from blimpctl.config.mission import Mission
from blimpctl.config.scenario import Scenario, load_scenario
from blimpctl.errors import BlimpError
from blimpctl.missions import build_trajectory, check_mission

_REFERENCE_LENGTH_M = 3.35
_LEAST_RADIUS_M = 1.0  # Nobody flies tighter circles, however small the airship.
_LEAST_SPEED_M_S = 0.01
_HEIGHT_M, _CLIMB_M = 2.0, 3.0  # above the floor; and the helix's rise, which ends under the ceiling


def split_names(names: Sequence[str]) -> tuple[Path | None, list[str]]:
    """Return the file of the airship among `names`, if any, and the names of the scenarios."""
    airships = [name for name in names if _is_airship(name)]
    if len(airships) > 1:
        raise BlimpError(f"name one airship, not {' and '.join(airships)}")
    return locate("airship", airships[0]) if airships else None, [n for n in names if n not in airships]


def choose_scenarios(names: Sequence[str]) -> list[Scenario]:
    """Load the scenarios named, flown by the airship named. With no scenario, the standard courses."""
    path, named = split_names(names)
    if not named:
        return standard_courses(load_airship(path or "reference"))
    scenarios = [load_scenario(name) for name in named]
    for scenario in scenarios:
        if scenario.simplified:
            raise BlimpError(
                f"{scenario.name}: the simplified model has no engines; fly it with `blimpctl sim`"
            )
        build_trajectory(scenario.mission)  # A bad mission is one error now, not one for each flight.
    return [scenario.changed(airship=load_airship(path)) for scenario in scenarios] if path else scenarios


def standard_courses(airship: Airship) -> list[Scenario]:
    """Six courses like the bundled ones, with real parts in moving air and pose alone.

    Lengths go with the hull's, and speeds with its square root.
    """
    size = airship.envelope.length_m / _REFERENCE_LENGTH_M
    model = core_config(airship)["model"]
    surge, lift = model["authority"][0], model["reverse_authority"][2]
    # Leave a weak airship three quarters of its thrust to steer with.
    top_speed = _speed_at(0.25 * surge, model["linear_drag"][0], model["quadratic_drag"][0])
    spare_lift = max(lift - abs(model["heaviness"]), 0.0)
    load_g = _rounded(1000 * min(spare_lift / 3 / GRAVITY, 0.04 * airship.hull.mass))
    duration = round(160 * max(1.0, math.sqrt(size)))
    start = (0.0, 0.0, airship.safety.floor_z_m - _HEIGHT_M)
    radius = _rounded(max(2 * size, _LEAST_RADIUS_M))
    speed = _rounded(max(min(0.2 * math.sqrt(size), top_speed), _LEAST_SPEED_M_S))
    # The figure-eight is the hardest, and a clumsy airship flies it at the pace that the check advises.
    eight = build_trajectory(Mission(kind="figure-eight", radius_m=radius, speed_m_s=speed))
    pace = min((found.pace for found in check_mission(eight, airship, duration) if found.pace), default=1)
    speed = _rounded(max(speed * pace, _LEAST_SPEED_M_S))
    turning = {"start_m": start, "radius_m": radius, "speed_m_s": speed}
    climb = _rounded(min(speed / 10, _CLIMB_M / duration))
    slow = {"kind": "paper", "start_m": start, "pace": _rounded(speed / 0.2)}
    courses: dict[str, dict[str, Any]] = {
        "figure-eight": {"mission": {"kind": "figure-eight", **turning}},
        "slow": {"mission": slow},
        "hold": {"mission": {"kind": "hold", "position_m": start}},
        "helix": {"mission": {"kind": "helix", "climb_m_s": climb, **turning}},
        "draught": {"mission": slow, "wind": {"speed_m_s": speed / 2}},
        "heavy": {"mission": slow, "truth": {"heaviness_g": load_g}},
    }
    shared = {
        "airship": without_site(airship),
        "duration_s": duration,
        "real": True,
        "sensors": {"velocity": "none"},
        "start": {"behind_m": _rounded(0.6 * size), "spread_m": _rounded(0.3 * size)},
        "radio": {"delay_s": airship.estimator.latency_s},
    }
    return [validate({"name": name, **shared, **own}, Scenario, name) for name, own in courses.items()]


def without_site(airship: Airship) -> Airship:
    """The airship without its room's fence and tracker or its network, which a study must not pass on."""
    kept = {key: value for key, value in airship if key not in ("pose", "link", "safety")}
    safety = {key: value for key, value in airship.safety if key not in ("fence_min_m", "fence_max_m")}
    return validate(kept | {"safety": safety, "link": {"baud": airship.link.baud}}, Airship, airship.name)


def _is_airship(name: str) -> bool:
    path = Path(os.path.expanduser(name))
    if not path.is_file():
        plain, known = name.strip().lower(), bundled_names("airship") + bundled_names("scenario")
        if not path.suffix and not path.exists() and plain not in known:
            raise BlimpError(f"{name}: no such file, airship or scenario; {suggest(plain, known)}")
        return plain in bundled_names("airship")
    return kind_of(path) == "airship"


def _speed_at(force: float, linear: float, quadratic: float) -> float:
    """The speed at which drag equals `force`."""
    below = linear + math.sqrt(linear * linear + 4 * quadratic * force)
    return 2 * force / below if below else math.inf


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
