"""Plan the mixer: which axes the engines serve, which push against each other at rest, and their throttles.

The desktop works this out once, so the board need not hold the matrix code.
"""

from math import pi, tan

from blimpcore.allocation import Allocator
from blimpcore.engines.mixer import TABLE_FULL, TABLE_STEPS
from blimpcore.engines.thrust import ThrustCurve
from blimpcore.maths.linalg import dot
from blimpcore.model import TURN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# The pendulum holds roll and pitch, so they give way: first to Fx, Fz and Nz, then to a preload.
_PRIORITIES = ((0, 2, 5, 3, 4), (0, 2, 5, 4), (0, 2, 5, 3), (0, 2, 5))
_WEAK = 0.03  # an axis with less than this share of the strongest one's authority is left alone
_CLEARANCE = 0.15  # rad between a preloaded servo and its stop


def plan(engines: "Sequence[dict]") -> "tuple[list[dict], tuple[int, ...]]":
    """Return the mixer's arguments: the engines with more entries each, and the axes that they serve.

    inverse: the engine's two rows of B⁺.
    preload_share: positive if it rests pushing down, negative if up, and 0 where no preload is possible.
    preload_slope: times fx, the least vertical force that keeps its servo in range.
    throttle_tables: forward and reverse, or None if thrust is throttle squared times the most.
    """
    positions = [engine["position"] for engine in engines]
    fixed = [None if engine["tilt_max"] > engine["tilt_min"] else engine["tilt_min"] for engine in engines]
    for priority in _PRIORITIES:
        allocator = Allocator(positions, fixed, priority, _WEAK)
        shares = _opposed_shares(allocator, engines)
        if shares:
            break
    else:
        allocator, shares = Allocator(positions, fixed, _PRIORITIES[0], _WEAK), [0.0] * len(engines)
    inverse = [[gain if abs(gain) > 1e-9 else 0.0 for gain in row] for row in allocator.inverse]
    return [
        dict(
            engine,
            inverse=inverse[2 * i : 2 * i + 2],
            preload_share=shares[i],
            preload_slope=_slope(engine, shares[i]),
            throttle_tables=_throttle_tables(engine["curve"], engine["max_thrust"]),
        )
        for i, engine in enumerate(engines)
    ], allocator.served


def _throttle_tables(data: dict, most: float) -> "list[list[int]] | None":
    """Thrust is close to throttle squared, so against its root a few straight lines follow any curve."""
    if data.get("polynomial") == [0, 0, most]:
        return None
    curve = ThrustCurve(data)
    # The first entry is the least throttle that pushes at all.
    thrusts = [max((step / TABLE_STEPS) ** 2, 1e-9) * most for step in range(TABLE_STEPS + 1)]
    return [
        [round(TABLE_FULL * abs(curve.throttle(sign * thrust))) for thrust in thrusts] for sign in (1, -1)
    ]


def _opposed_shares(allocator: Allocator, engines: "Sequence[dict]") -> "list[float]":
    """The most even purely vertical pattern in the null space that loads every tilting engine."""
    tilting = [i for i, engine in enumerate(engines) if engine["tilt_max"] > engine["tilt_min"]]
    best: list[float] = []
    best_evenness = 0.3
    for choice in range(1, (1 << len(tilting)) - 1):
        forces = [0.0] * (2 * len(engines))
        for bit, i in enumerate(tilting):
            forces[2 * i + 1] = 1.0 if choice >> bit & 1 else -1.0
        weights = [dot(forces, basis) for basis in allocator.null_space]
        forces = [dot(weights, column) for column in zip(*allocator.null_space, strict=True)]
        largest = max([abs(force) for force in forces] + [0.0])
        if largest < 0.1:
            continue
        shares = [_tidy(force / largest) for force in forces]
        stray = [share for at, share in enumerate(shares) if share and not (at & 1 and at >> 1 in tilting)]
        evenness = min(abs(shares[2 * i + 1]) for i in tilting)
        fits = all(_room_behind(engines[i], shares[2 * i + 1]) > 2 * _CLEARANCE for i in tilting)
        if fits and not stray and evenness > best_evenness + 1e-3:
            best, best_evenness = shares[1::2], evenness
    return best


def _tidy(share: float) -> float:
    """Rounding must not pass for a share, and whole shares are cheaper to apply."""
    return float(round(share)) if abs(share - round(share)) < 1e-4 else share


def _room_behind(engine: dict, share: float) -> float:
    """How far the servo can lean to the rear from straight up or down; negative if it cannot get there."""
    low, high = engine["tilt_min"], engine["tilt_max"]
    upright = low + ((0.5 * pi if share > 0 else -0.5 * pi) - low) % TURN
    if upright > high:
        return -1.0
    return high - upright if share > 0 else upright - low


def _slope(engine: dict, share: float) -> float:
    return -1.0 / tan(min(_room_behind(engine, share) - _CLEARANCE, 1.4)) if share else 0.0
