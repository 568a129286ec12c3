"""Small dense matrices as lists of rows: the pure back end.

`linalg_ulab` has the same functions, from `array` to `skew`, on ulab arrays. These suit set-up work;
the flight loop uses the unrolled forms in `errors`, `law` and `allocation`.
"""

import sys
from math import isfinite, sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Vector = Sequence[float]
    Matrix = Sequence[Vector]

_SWEEPS = 30
_ROUNDING = 1e-15 if 1.0 + 1e-10 > 1.0 else 3e-7  # a few units in the last place of this runtime's floats


def backend(name: str) -> "Any":
    """Return the module that implements the back end "pure" or "ulab"."""
    if name not in ("pure", "ulab"):
        raise ValueError("backend must be 'pure' or 'ulab', not %r" % (name,))
    if name == "pure":
        return sys.modules[__name__]
    try:
        import blimpcore.maths.linalg_ulab as linalg_ulab
    except ImportError:
        raise ValueError("backend 'ulab' needs a MicroPython firmware built with ulab; use 'pure' here")
    return linalg_ulab


def numbers(name: str, values: "Any", count: int) -> "tuple[float, ...]":
    """Return `count` finite floats, or raise a ValueError that names the argument."""
    try:
        result = () if isinstance(values, str) else tuple(float(value) for value in values)
    except (TypeError, ValueError):
        result = ()
    if len(result) != count or not all(isfinite(value) for value in result):
        raise ValueError("%s must be %d finite numbers, not %r" % (name, count, values))
    return result


def array(values: "Any") -> "Any":
    """Return a vector or a list of rows in this back end's own form."""
    return values


def add(a: "Vector", b: "Vector") -> "list[float]":
    return [x + y for x, y in zip(a, b)]


def sub(a: "Vector", b: "Vector") -> "list[float]":
    return [x - y for x, y in zip(a, b)]


def scale(a: "Vector", factor: float) -> "list[float]":
    return [x * factor for x in a]


def dot(a: "Vector", b: "Vector") -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def norm(a: "Vector") -> float:
    return sqrt(dot(a, a))


def transpose(a: "Matrix") -> "list[list[float]]":
    return [list(column) for column in zip(*a)]


def matvec(a: "Matrix", v: "Vector") -> "list[float]":
    return [dot(row, v) for row in a]


def matmul(a: "Matrix", b: "Matrix") -> "list[list[float]]":
    columns = transpose(b)
    return [matvec(columns, row) for row in a]


def skew(v: "Vector") -> "list[list[float]]":
    """Return S(v), for which S(v) w is the cross product of v and w."""
    return [[0.0, -v[2], v[1]], [v[2], 0.0, -v[0]], [-v[1], v[0], 0.0]]


def identity(size: int) -> "list[list[float]]":
    return [[1.0 if i == j else 0.0 for j in range(size)] for i in range(size)]


def svd(a: "Matrix", cutoff: float) -> "list[tuple[float, list[float], list[float]]]":
    """Return (s, u, v) with a v = s u for each singular value above cutoff times the largest.

    One-sided Jacobi rotations never form a a', so small singular values survive float32. ulab has no SVD.
    """
    rows = [list(row) for row in a]
    left = identity(len(rows))
    noise = _ROUNDING * _ROUNDING * sum(dot(row, row) for row in rows)
    for _ in range(_SWEEPS):
        turned = [_rotate(rows, left, i, j, noise) for i in range(len(rows)) for j in range(i)]
        if not any(turned):
            break
    sizes = [norm(row) for row in rows]
    least = cutoff * max(sizes)
    return [(s, u, scale(row, 1.0 / s)) for s, u, row in zip(sizes, left, rows) if s > least]


def _rotate(rows: "list[list[float]]", left: "list[list[float]]", i: int, j: int, noise: float) -> bool:
    """Make rows i and j orthogonal. Return False if they already were."""
    shared = dot(rows[i], rows[j])
    if abs(shared) <= noise:
        return False
    first, second = dot(rows[i], rows[i]), dot(rows[j], rows[j])
    if min(first, second) <= noise or abs(shared) <= _ROUNDING * sqrt(first * second):
        return False
    ratio = (second - first) / (2.0 * shared)
    tan = (1.0 if ratio >= 0.0 else -1.0) / (abs(ratio) + sqrt(1.0 + ratio * ratio))
    cos = 1.0 / sqrt(1.0 + tan * tan)
    sin = cos * tan
    for matrix in (rows, left):
        pairs = list(zip(matrix[i], matrix[j]))
        matrix[i] = [cos * x - sin * y for x, y in pairs]
        matrix[j] = [sin * x + cos * y for x, y in pairs]
    return True


def complement(basis: "Matrix", size: int) -> "list[list[float]]":
    """Return orthonormal vectors that complete an orthonormal `basis` to `size` dimensions."""
    rest = identity(size)
    found: "list[list[float]]" = []
    for step in range(size):
        if step < len(basis):
            unit = list(basis[step])
        else:
            longest = max(rest, key=norm)
            unit = scale(longest, 1.0 / norm(longest))
            found.append(unit)
        rest = [sub(v, scale(unit, dot(v, unit))) for v in rest]
    return found
