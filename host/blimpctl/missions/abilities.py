"""What an airship cannot do on any mission, in plain words."""

from typing import Any

from blimpctl.config.airship import Airship
from blimpctl.config.authority import planned
from blimpctl.config.hull import GRAVITY
from blimpctl.config.mixer_plan import HEAVE, SURGE, SWAY, YAW

# The least acceleration that counts, in m/s² or rad/s². It takes five seconds to mend 5 cm or 3°.
SLIGHT = 0.004
# In rad/s². Simulated hulls that steer by one shaft with less than this stray by a metre or more.
_SHAFT_TURNING = 0.12
_LEANING_TURNING = 0.15  # and so do those whose engines tip the hull as they turn it


def cannot(airship: Airship) -> list[str]:
    """A sentence for each thing that it cannot do, with the cause and the cure; empty for a sound airship."""
    _, model = planned(airship)
    mass = airship.hull.mass_matrix.diagonal()
    positive, negative = (model[way] / mass > SLIGHT for way in ("authority", "reverse_authority"))
    sentences = _height(airship, model, SLIGHT * mass[HEAVE])
    if not positive[SURGE]:
        sentences.append(
            "it cannot fly forward or hold a position: its engines give no forward push that is apart from "
            "their lift and their turning. Check each engine's tilt and azimuth"
        )
    elif not negative[SURGE]:
        sentences.append(
            "it cannot stop or hold a position: no engine can push backwards, so only drag slows it. "
            "It needs reversible motors, or servos that tilt well past upright (to -120° or beyond)"
        )
    if not (positive[YAW] and negative[YAW]):
        way = " left" if positive[YAW] else " right" if negative[YAW] else ""
        lost = "its heading" if positive[SWAY] and negative[SWAY] else "a path or a position"
        sentences.append(
            f"it cannot turn{way}, and so cannot hold {lost}: its engines give next to no yaw moment. "
            "It needs engines well to the left and right of the centre of mass, or a reversible tail motor"
        )
    elif model["mixer"]["twisted"] and (turning := model["authority"][YAW] / mass[YAW]) < _SHAFT_TURNING:
        sentences.append(
            f"it cannot turn briskly enough to hold a path in a draught: motors on one servo give this hull "
            f"{turning:.2g} rad/s², and it needs {_SHAFT_TURNING:g}. "
            "Move them further apart, or add a tail motor"
        )
    elif model["mixer"]["leans"] and model["authority"][YAW] < _LEANING_TURNING * mass[YAW]:
        sentences.append(
            "it cannot turn briskly enough to hold a path in a draught: to turn, some engines must push up "
            f"and others down, which tips the hull. That leaves {model['authority'][YAW] / mass[YAW]:.2g} "
            f"rad/s², and it needs {_LEANING_TURNING:g}. Move them further apart, or make them reversible"
        )
    return sentences + airship.thrusts_in_grams(1)[:1]


def _height(airship: Airship, model: dict[str, Any], slight_n: float) -> list[str]:
    grams = airship.mass.heaviness_g
    weight, down, up = grams / 1000 * GRAVITY, model["authority"][HEAVE], model["reverse_authority"][HEAVE]
    if max(down, up) < slight_n:
        return [
            "it cannot climb, descend or hold its height: its engines give no upward or downward push that "
            "is apart from their level one. It needs an upright motor, or a servo that tilts the others"
        ]
    if up - weight < slight_n:
        return [
            f"it cannot climb or hold its height: the engines lift {_grams(up)} g, against a heaviness of "
            f"{grams:g} g. Take off ballast, until the heaviness is about {_grams(_best(up, down))} g"
        ]
    if down + weight < slight_n:
        why = f"the engines push down with only {_grams(down)} g" if down else "no engine can push down"
        return [
            f"it cannot descend or hold its height: {why}, and a heaviness of {grams:g} g does not sink it. "
            f"Add ballast, until the heaviness is about {_grams(_best(up, down))} g"
        ]
    return []


def _best(up: float, down: float) -> float:
    """A heaviness, in newtons, that leaves most of the thrust for flying and enough to come back with."""
    return 0.15 * (up - down) if not (up and down) else 0.0


def _grams(newtons: float) -> str:
    return f"{float(f'{newtons / GRAVITY * 1000:.2g}'):g}"
