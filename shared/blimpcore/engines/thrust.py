"""Thrust curves: newtons to throttle and back."""

from math import sqrt

from blimpcore.compat import const
from blimpcore.maths.linalg import numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Vector = Sequence[float]

_SEGMENTS = const(32)  # A polynomial above the second degree is inverted through a table of this many pieces.
_DIP = const(0.02)  # A fit, or a noisy scale, may fall back by this share of full thrust.


class ThrustCurve:
    """A motor's thrust in newtons against its throttle, from -1 to 1.

    curve is {"throttle": [...], "thrust": [...]}, read with straight lines between its rows, or
    {"polynomial": [c0, c1, ...]}. Unless the table has negative rows, reverse mirrors forward,
    times the curve's "reverse" if it has one.
    Zero throttle is zero thrust, and both methods saturate at the ends of the curve.
    """

    def __init__(self, curve: "dict[str, Any]") -> None:
        polynomial, throttles, thrusts = curve.get("polynomial"), curve.get("throttle"), curve.get("thrust")
        self._forward: "_Table | _Polynomial"
        self._reverse: "_Table | _Polynomial"
        self._weaker = curve.get("reverse", 1.0)
        if polynomial is not None and throttles is None and thrusts is None:
            self._forward = self._reverse = _Polynomial(numbers("polynomial", polynomial, len(polynomial)))
        elif polynomial is None and throttles is not None and thrusts is not None:
            count = len(throttles)
            rows = sorted(zip(numbers("throttle", throttles, count), numbers("thrust", thrusts, count)))
            self._forward = _Table([row for row in rows if row[0] > 0])
            reverse = [(-throttle, -thrust) for throttle, thrust in reversed(rows) if throttle < 0]
            self._reverse = _Table(reverse, -1) if reverse else self._forward
            self._weaker = 1.0 if reverse else self._weaker
            if any(t == 0 and abs(f) > _DIP * self._forward.most for t, f in rows):
                raise ValueError("thrust curve: the thrust at throttle 0 must be 0")
        else:
            raise ValueError("a thrust curve needs either polynomial, or both throttle and thrust")

    def throttle(self, newtons: float) -> float:
        """Return the throttle that gives this thrust. Zero and NaN give 0."""
        if newtons > 0.0:
            return self._forward.throttle(newtons)
        if newtons < 0.0:
            return -self._reverse.throttle(-newtons / self._weaker)
        return 0.0

    def thrust(self, throttle: float) -> float:
        """Return the thrust in newtons at this throttle."""
        if throttle > 0.0:
            return self._forward.thrust(throttle)
        if throttle < 0.0:
            return -self._weaker * self._reverse.thrust(-throttle)
        return 0.0


class _Table:
    """One direction of a curve as rows of (throttle, thrust), both positive. `sign` is for messages."""

    def __init__(self, rows: "list[tuple[float, float]]", sign: int = 1) -> None:
        self.most = max([thrust for _, thrust in rows] + [0.0])
        if self.most <= 0:
            raise ValueError("thrust curve: no %s throttle gives thrust of the same sign" % _side(sign))
        self._throttles, self._thrusts = [0.0], [0.0]
        for throttle, thrust in rows:
            if throttle > 1:
                raise ValueError("thrust curve: throttle runs from -1 to 1, not to %g" % (sign * throttle))
            if throttle == self._throttles[-1]:
                raise ValueError("thrust curve: throttle %g appears twice" % (sign * throttle))
            if thrust < self._thrusts[-1] - _DIP * self.most:
                raise ValueError(
                    "thrust curve: thrust must rise, but falls at throttle %g" % (sign * throttle)
                )
            self._throttles.append(throttle)
            self._thrusts.append(max(thrust, self._thrusts[-1]))
        self._recent = _piece(self.most, self._thrusts, self._throttles)

    def throttle(self, newtons: float) -> float:
        # Thrust seldom leaves its piece from one tick to the next, and a search is dear on the board.
        low, high, offset, slope = self._recent
        if newtons <= low or newtons > high:
            newtons = min(newtons, self.most)
            self._recent = _, _, offset, slope = _piece(newtons, self._thrusts, self._throttles)
        throttle = offset + slope * newtons
        return throttle if throttle < 1.0 else 1.0

    def thrust(self, throttle: float) -> float:
        throttle = min(throttle, self._throttles[-1])
        _, _, offset, slope = _piece(throttle, self._throttles, self._thrusts)
        return offset + slope * throttle


class _Polynomial:
    """One direction of a curve as c0 + c1 t + ..., with no thrust wherever that is negative."""

    def __init__(self, coefficients: "Vector") -> None:
        self._descending = tuple(reversed(coefficients))
        steps = [n / _SEGMENTS for n in range(1, _SEGMENTS + 1)]
        table = _Table([(throttle, self.thrust(throttle)) for throttle in steps])
        self.most = self.thrust(1.0)
        self._table = table if any(coefficients[3:]) else None
        c0, c1, c2 = (tuple(coefficients) + (0.0, 0.0))[:3]
        self._quadratic = (c0, 0.5 * c1, 0.25 * c1 * c1, c2)

    def throttle(self, newtons: float) -> float:
        if self._table is not None:
            return self._table.throttle(newtons)
        if newtons >= self.most:
            return 1.0
        # The rising root, in the form that stays exact as c2 goes to 0.
        c0, half_c1, half_c1_squared, c2 = self._quadratic
        if c0:
            newtons -= c0
            if newtons <= 0.0:
                return 0.0
        square = half_c1_squared + c2 * newtons
        if half_c1 < 0.0:
            return (sqrt(square) - half_c1) / c2
        below = half_c1 + sqrt(square) if square > 0.0 else half_c1
        return newtons / below if below else 0.0

    def thrust(self, throttle: float) -> float:
        if throttle > 1.0:
            throttle = 1.0
        total = 0.0
        for coefficient in self._descending:
            total = total * throttle + coefficient
        return total if total > 0.0 else 0.0


def _side(sign: int) -> str:
    return "positive" if sign > 0 else "negative"


def _piece(x: float, xs: "Vector", ys: "Vector") -> "tuple[float, float, float, float]":
    """Return (low, high, offset, slope) of the line between the rows with low < x <= high."""
    low, high = 0, len(xs) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if xs[middle] < x:
            low = middle
        else:
            high = middle
    slope = (ys[high] - ys[low]) / (xs[high] - xs[low])
    return xs[low], xs[high], ys[low] - slope * xs[low], slope
