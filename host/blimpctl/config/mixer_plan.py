"""Plan the mixer: which axes the engines serve, which of them push against each other, and their throttles.

The desktop works this out once, so the board need not hold the matrix code. A freedom is one number that
the mixer chooses: a fixed engine's thrust, a servo's level or downward force, or a shaft's twist.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np

from blimpcore.engines.motor import TABLE_FULL, TABLE_STEPS
from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.drive import servo_groups, unit_wrenches
from blimpctl.config.engine import Engine

SURGE, SWAY, HEAVE, ROLL, PITCH, YAW = range(6)
# The pendulum holds roll and pitch, so they are given up, in this order, for a preload or a bias.
_LEVELLING = ((ROLL, PITCH), (PITCH,), (ROLL,), ())
_WEAK = 0.03  # an axis with less than this share of the strongest one's authority is left alone
_DEAR = 2.0  # an optional axis is left alone if serving it takes this many times the thrust on another
_CLEARANCE = 0.15  # rad between a preloaded servo and its stop
_LEAST_IDLE = 0.002  # of full thrust, for a curve that gives nothing at the idle throttle
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Freedom:
    place: int  # in the mixer's list of forces
    wrench: np.ndarray  # of one newton
    most: float
    one_way: bool = False  # a fixed motor that cannot reverse
    roll: float = 0.0  # of a newton of twist on a shaft that pushes down


def plan(engines: Sequence[Engine], length_m: float) -> tuple[list[dict[str, Any]], tuple[int, ...]]:
    """Return each engine as the mixer reads it, and the axes that they serve. To `Engine.for_core` it adds:

    inverse: the two rows of B⁺ that give its level and its downward force.
    preload_share: positive if it rests pushing down, negative if up, and 0 where no preload is possible.
    preload_slope: times the level force, the least vertical one that keeps its servo in range.
    tilt_rest: where a servo with no preload starts, if that is not the middle of its range.
    bias: (place, share) of forces that raise this one-way motor's thrust and move nothing.
    shaft, shaft_position: for a shared servo, (engine, portion of thrust, side) of its motors, and where
        they push together. The others have twist_arm: N·m of yaw for each newton in their place.
    idle: the least thrust at which it turns, forward and in reverse.
    throttle_tables: forward and reverse, or None if thrust goes with throttle squared.
    """
    entries = [engine.for_core() for engine in engines]
    for engine, entry in zip(engines, entries, strict=True):
        entry |= _motor(entry, engine.idle_throttle) | {"preload_share": 0.0, "preload_slope": 0.0}
    freedoms, twists = _freedoms(engines, entries)
    # A moment is weighed against a force by about the hull's radius of gyration.
    scale = np.array([1, 1, 1, 4 / length_m, 4 / length_m, 4 / length_m])
    main = _main_axes(_matrix(freedoms, scale))
    if YAW not in main and twists:
        freedoms += twists
        main = _main_axes(_matrix(freedoms, scale))
    matrix = _matrix(freedoms, scale)
    sizes = np.sqrt([freedom.most for freedom in freedoms])

    options = []
    for levelling in _LEVELLING:
        served = _with_optional(matrix, main, (SWAY, *levelling))
        rows = matrix[served] / sizes
        options.append((served, _biases(rows, freedoms), _opposed_shares(rows, freedoms, entries)))
    served, biases, shares = max(options, key=lambda option: (option[1][1], bool(option[2])))

    inverse = np.zeros((2 * len(engines), 6))
    places = [freedom.place for freedom in freedoms]
    inverse[np.ix_(places, served)] = sizes[:, None] * np.linalg.pinv(matrix[served]) * scale[served]
    if ROLL not in served and (rolling := _rolling(freedoms, shares, _WEAK / scale[ROLL])):
        served.append(ROLL)
        inverse[list(rolling), ROLL] = list(rolling.values())
    for index, (engine, entry) in enumerate(zip(engines, entries, strict=True)):
        rows, tilt = inverse[2 * index : 2 * index + 2], entry["tilt_min"]
        rows = rows if engine.tilts else np.outer([math.cos(tilt), math.sin(tilt)], rows[0])
        entry["inverse"] = [[_tidy(gain) for gain in row] for row in rows]
        if index in biases[0]:
            entry["bias"] = biases[0][index]
        if index in shares:
            entry |= {"preload_share": shares[index], "preload_slope": _slope(entry, shares[index])}
        elif engine.has_servo and _room_behind(entry, -1) > _CLEARANCE:
            entry["tilt_rest"] = -math.pi / 2
    return entries, tuple(sorted(served))


def _motor(entry: dict[str, Any], idle_throttle: float) -> dict[str, Any]:
    """Thrust is close to throttle squared, so against its root a few straight lines follow any curve."""
    data, ends = entry.pop("curve"), (entry["max_thrust"], -entry["max_reverse"])
    curve = ThrustCurve(data)
    shares = [
        max(curve.thrust(math.copysign(idle_throttle, end)) / end, _LEAST_IDLE) if end else 0 for end in ends
    ]
    idle = [
        _tidy(min(share, 0.5) * end) if idle_throttle else 0 for share, end in zip(shares, ends, strict=True)
    ]
    if data.get("polynomial") == [0, 0, ends[0]]:
        return {"idle": idle, "throttle_tables": None}
    # The first entry is the least throttle that pushes at all.
    steps = [max((step / TABLE_STEPS) ** 2, 1e-9) for step in range(TABLE_STEPS + 1)]
    tables = [[round(TABLE_FULL * abs(curve.throttle(end * step))) for step in steps] for end in ends if end]
    return {"idle": idle, "throttle_tables": tables}


def _freedoms(
    engines: Sequence[Engine], entries: list[dict[str, Any]]
) -> tuple[list[_Freedom], list[_Freedom]]:
    """Those of the fixed engines and the servos, and apart from them the twists of the shared servos."""
    count = len(engines)
    level, down = (unit_wrenches(np.full(count, tilt), engines) for tilt in (0, math.pi / 2))
    fixed = unit_wrenches([entry["tilt_min"] for entry in entries], engines)
    most = np.array([entry["max_thrust"] for entry in entries])
    freedoms = [
        _Freedom(2 * i, fixed[i], most[i], not e.reversible) for i, e in enumerate(engines) if not e.tilts
    ]
    twists = []
    for group in servo_groups(engines):
        total, owner = most[group].sum(), group[0]
        portions = most[group] / total
        freedoms += [
            _Freedom(2 * owner + at, portions @ unit[group], total) for at, unit in enumerate((level, down))
        ]
        if len(group) > 1:
            arms = level[group, YAW] - portions @ level[group, YAW]
            sides = arms / max(np.abs(arms).max(), 1e-3)
            arm = (portions * sides) @ arms
            roll = (portions * sides) @ down[group, ROLL]
            twists.append(_Freedom(2 * group[1], arm * np.eye(6)[YAW], total, roll=roll))
            entries[owner] |= {
                "shaft": [[i, _tidy(p), _tidy(s)] for i, p, s in zip(group, portions, sides, strict=True)],
                "shaft_position": [_tidy(v) for v in portions @ [engines[i].position_m for i in group]],
            }
            for index in group[1:]:
                entries[index]["twist_arm"] = _tidy(arm) if index == group[1] else 0
    return freedoms, twists


def _matrix(freedoms: Sequence[_Freedom], scale: np.ndarray) -> np.ndarray:
    """B, weighted so that its pseudo-inverse loads a strong engine and a weak one by the same share."""
    return np.array([freedom.wrench * scale * math.sqrt(freedom.most) for freedom in freedoms]).T


def _apart(matrix: np.ndarray, axis: int, others: list[int]) -> float:
    """How well the engines move this axis while the others stay still, against their strongest axis."""
    rest = (
        matrix[axis] - matrix[axis] @ np.linalg.pinv(matrix[others]) @ matrix[others]
        if others
        else matrix[axis]
    )
    return float(np.linalg.norm(rest) / np.linalg.norm(matrix, axis=1).max())


def _main_axes(matrix: np.ndarray) -> list[int]:
    """Of yaw, surge and heave, those that move apart from each other. The weakest is dropped first."""
    served: list[int] = []
    for axis in sorted((YAW, HEAVE, SURGE), key=lambda axis: -round(_apart(matrix, axis, []), 6)):
        if _apart(matrix, axis, served) > _WEAK:
            served.append(axis)
    return served


def _with_optional(matrix: np.ndarray, main: list[int], optional: Sequence[int]) -> list[int]:
    """`main`, and each optional axis that the engines can move without much cost to those."""
    served = list(main)
    for axis in optional:
        if _apart(matrix, axis, served) > _WEAK:
            before, after = (
                np.abs(np.linalg.pinv(matrix[axes])).max(axis=0) for axes in (served, [*served, axis])
            )
            if (after[:-1] < _DEAR * before).all():
                served.append(axis)
    return served


def _biases(rows: np.ndarray, freedoms: Sequence[_Freedom]) -> tuple[dict[int, list[list[float]]], int]:
    """Patterns in the null space that raise one-way motors and lower none, and how many motors they raise."""
    one_way = [at for at, freedom in enumerate(freedoms) if freedom.one_way]
    biases, raised = {}, set()
    for at in one_way:
        pattern = None if at in raised else _raising(rows, at, [other for other in one_way if other != at])
        if pattern is not None:
            raised |= {other for other in one_way if pattern[other] > 0}
            used = np.flatnonzero(pattern).tolist()
            biases[freedoms[at].place // 2] = [[freedoms[i].place, _tidy(pattern[i])] for i in used]
    return biases, len(raised)


def _raising(rows: np.ndarray, motor: int, others: list[int]) -> np.ndarray | None:
    """The least forces that cancel a newton of `motor`, with as few of `others` left out as need be."""
    for count in range(len(others) + 1):
        for left_out in combinations(others, count):
            used = [at for at in range(rows.shape[1]) if at != motor and at not in left_out]
            pattern = np.eye(rows.shape[1])[motor]
            pattern[used] = -np.linalg.pinv(rows[:, used], _ROUNDING) @ rows[:, motor]
            cancels = np.abs(rows @ pattern).max(initial=0) < _ROUNDING
            # A motor that is barely raised needs a huge bias, and one that takes much to cancel is no use.
            pattern[np.abs(pattern) < _ROUNDING] = 0
            raised = pattern[others][pattern[others] != 0]
            if cancels and (raised > 0.2).all() and np.abs(pattern).max() < 5:
                return pattern
    return None


def _opposed_shares(
    rows: np.ndarray, freedoms: Sequence[_Freedom], entries: list[dict[str, Any]]
) -> dict[int, float]:
    """The most even purely vertical pattern in the null space that loads every servo, by its owner."""
    columns = [at for at, freedom in enumerate(freedoms) if freedom.place % 2]
    owners = [freedoms[at].place // 2 for at in columns]
    if len(owners) < 2:
        return {}
    idle = np.eye(len(columns)) - np.linalg.pinv(rows[:, columns], _ROUNDING) @ rows[:, columns]
    best, best_evenness = {}, 0.3
    for signs in product((-1, 1), repeat=len(owners)):
        forces = idle @ signs[::-1]
        if np.abs(forces).max() < 0.1:
            continue
        shares = dict(zip(owners, map(_tidy, forces / np.abs(forces).max()), strict=True))
        # Of two mirror images, that one leaves more thrust to spare in which most engines also carry lift.
        evenness = min(map(abs, shares.values())) - 0.01 * np.sign(forces).mean()
        fits = all(_room_behind(entries[i], share) > 2 * _CLEARANCE for i, share in shares.items())
        if fits and evenness > best_evenness + 1e-3:
            best, best_evenness = shares, evenness
    return best


def _rolling(freedoms: Sequence[_Freedom], shares: dict[int, float], least: float) -> dict[int, float]:
    """A twist or a preload that rolls the hull can also damp its roll: the forces for 1 N·m, by place."""
    twists = [freedom for freedom in freedoms if abs(freedom.roll) > least]
    if twists:
        return {twist.place + 1: 1 / (len(twists) * twist.roll) for twist in twists}
    pattern = {2 * owner + 1: share for owner, share in shares.items()}
    roll = sum(pattern.get(freedom.place, 0) * freedom.wrench[ROLL] for freedom in freedoms)
    return {place: share / roll for place, share in pattern.items()} if abs(roll) > least else {}


def _tidy(value: float) -> float:
    """Six figures, the same on every desktop. Whole numbers stay whole, since the board skips those."""
    return round(value) if abs(value - round(value)) < 1e-9 else float(f"{value:.6g}")


def _room_behind(entry: dict[str, Any], share: float) -> float:
    """How far the servo can lean to the rear from straight up or down; negative if it cannot get there."""
    low, high = entry["tilt_min"], entry["tilt_max"]
    upright = low + (math.copysign(math.pi / 2, share) - low) % math.tau
    if upright > high:
        return -1.0
    return high - upright if share > 0 else upright - low


def _slope(entry: dict[str, Any], share: float) -> float:
    return _tidy(-1.0 / math.tan(min(_room_behind(entry, share) - _CLEARANCE, 1.4)))
