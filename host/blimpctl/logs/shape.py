"""The airship and its room, as the three 3D views draw them."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass
class Shape:
    size: list[float]  # the envelope's length, width and height
    centre: list[float]  # of the envelope, from the centre of mass
    engines: list[dict[str, Any]]  # position, azimuth (rad) and max_thrust
    floor: float | None  # its z
    fence: list[list[float]] | None  # its lowest and highest corners in NED


def shape_of(config: dict[str, Any]) -> Shape:
    """From a run's configuration, in which the board's own parameters count for more than the file."""
    airship, params = config.get("airship") or {}, config.get("params", {})
    envelope, safety = airship.get("envelope", {}), airship.get("safety", {})
    width = envelope.get("diameter_m", 0.5)
    fence = [
        [
            params.get(f"FENCE_{end.upper()}_{axis}", value)
            for axis, value in zip("XYZ", safety.get(f"fence_{end}_m") or (), strict=False)
        ]
        for end in ("min", "max")
    ]
    return Shape(
        size=[envelope.get("length_m", 1.0), width, envelope.get("height_m") or width],
        centre=[-value for value in airship.get("mass", {}).get("centre_of_mass_m", (0, 0, 0))],
        engines=[
            {
                "position": engine["position_m"],
                "azimuth": math.radians(_azimuth(engine, airship["engines"])),
                "max_thrust": engine["max_thrust_n"],
            }
            for engine in airship.get("engines", [])
        ],
        floor=params.get("FLOOR_Z", safety.get("floor_z_m")),
        fence=fence if all(fence) else None,
    )


def _azimuth(engine: dict[str, Any], engines: list[dict[str, Any]]) -> float:
    """An engine on another's servo points as that one does. `servo_of` is a name or a number."""
    owner = str(engine.get("servo_of")).strip().lower()
    names = [(str(number), other.get("name", "").strip().lower()) for number, other in enumerate(engines, 1)]
    named = (other for other, known in zip(engines, names, strict=True) if owner in known)
    return next(named, engine).get("azimuth_deg") or 0.0
