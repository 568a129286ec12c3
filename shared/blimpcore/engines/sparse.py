"""The mixer's plan as sparse matrices.

The desktop works these out. A board imports this only if its configuration is from the first release.
"""

from math import cos, sin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Entry = tuple[int, int, float]  # a place in the list of forces, an axis and a gain

_PUSHED_AXES = (0, 1, 2, 5)
_ROUNDING = 1e-5
_LEAST_ARM_M = 0.001


def sparse_plan(engines: "Sequence[dict]", served: "Sequence[int]") -> dict:
    """From the engines as mixer_plan.py describes them:

    terms: B⁺ for Fx, Fy, Fz and Nz, grouped. levelling: its entries for roll and pitch.
    effects: B, grouped, whose axes count through (Fx, Fy, Fz, Nz).
    whole: whether the engines move none of those four that they do not serve.
    twisted: whether the yaw comes from the twist of a shaft.
    leans: whether the preload tips the hull.
    """
    terms: "list[Entry]" = []
    effects: "list[Entry]" = []
    for index, data in enumerate(engines):
        for place, (row, unit) in enumerate(_freedoms(data), 2 * index):
            terms += _entries(place, row)
            effects += _entries(place, unit)
    return {
        "terms": _grouped([term for term in terms if term[1] in _PUSHED_AXES]),
        "levelling": [list(term) for term in terms if term[1] not in _PUSHED_AXES],
        "effects": _grouped(effects),
        "whole": all(axis in served for axis in [0, 2, 5] + [_PUSHED_AXES[row] for _, row, _ in effects]),
        "twisted": any(data.get("twist_arm") and data["inverse"][0][5] for data in engines),
        "leans": any(abs(_preload_moment(engines, axis)) > _LEAST_ARM_M for axis in (0, 1)),
    }


def _preload_moment(engines: "Sequence[dict]", axis: int) -> float:
    return sum(data["preload_share"] * data.get("shaft_position", data["position"])[axis] for data in engines)


def _freedoms(data: dict) -> "list[tuple[Sequence[float], Sequence[float]]]":
    """For each of an engine's places in the forces, its row of B⁺ and what a newton there does."""
    rows = data["inverse"]
    if "twist_arm" in data:
        return [(rows[0], (0.0, 0.0, 0.0, data["twist_arm"])), (rows[1], ())]
    x, y, _ = data.get("shaft_position", data["position"])
    ahead, aside = cos(data.get("azimuth", 0.0)), sin(data.get("azimuth", 0.0))
    units = [(ahead, aside, 0.0, x * aside - y * ahead), (0.0, 0.0, 1.0, 0.0)]
    if data["tilt_max"] > data["tilt_min"]:
        return list(zip(rows, units))
    level, upright = cos(data["tilt_min"]), sin(data["tilt_min"])
    row, unit = ([level * a + upright * b for a, b in zip(*two)] for two in (rows, units))
    return [(row, unit)]


def _entries(place: int, gains: "Sequence[float]") -> "list[Entry]":
    return [(place, axis, float("%.6g" % gain)) for axis, gain in enumerate(gains) if abs(gain) > _ROUNDING]


def _grouped(entries: "list[Entry]") -> "list[list]":
    """As [axis, gain, a place, others with that gain, others with its opposite], to save multiplications."""
    groups: "list[list]" = []
    for at, axis, gain in entries:
        for other, common, _, same, opposite in groups:
            if other == axis and abs(abs(gain / common) - 1.0) < _ROUNDING:
                (same if gain * common > 0.0 else opposite).append(at)
                break
        else:
            groups.append([axis, gain, at, [], []])
    return groups
