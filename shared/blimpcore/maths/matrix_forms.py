"""The law and the allocation as the paper prints them, in generic matrix products.

On the "ulab" back end this is what `SlidingModeLaw` and `Allocator` run. On the "pure" one it is the
baseline that the unrolled code is checked and timed against.
"""

from math import sqrt

from blimpcore.maths import linalg
from blimpcore.maths.errors import ASTERN, TINY, geometry, switch, xi_rows

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Vector = Sequence[float]


class MatrixLaw:
    """`law.wrench` in matrices. It takes its gains from `law` and leaves `errors` and `sigma` there."""

    def __init__(self, law: "Any", backend: str = "pure") -> None:
        self._law = law
        self._la = la = linalg.backend(backend)
        self._k = la.array(_diagonal(law.k))
        self._delta = la.array(law.delta)
        self._gain = la.matmul(la.array(law.m_hat), la.array(_diagonal(law.rho)))
        self._x = la.array((1.0, 0.0, 0.0))
        self._y = la.array((0.0, 1.0, 0.0))

    def wrench(self, p: "Vector", R: "Vector", gamma: "Vector", p_ref: "Vector", v_ref: "Vector") -> "Vector":
        la, law = self._la, self._law
        to_body = la.transpose(la.array([R[0:3], R[3:6], R[6:9]]))
        printed = self._errors_and_xi(la.matvec(to_body, la.sub(la.array(p_ref), la.array(p))), R[6:9])
        if printed is None:
            sight = geometry(p, R, p_ref)
            printed = sight[:3], la.array(xi_rows(sight, law.reach))
        errors, xi = printed

        target = la.array(list(la.matvec(to_body, la.array(v_ref))) + [0.0, 0.0, 0.0])
        rates = la.matvec(xi, la.sub(la.array(gamma), target))
        sigma = la.add(rates, la.matvec(self._k, la.sub(la.array(errors), self._delta)))
        law.errors, law.sigma = errors, tuple(sigma)

        push = la.array([-switch(sigma[n], law.epsilon[n] * errors[n] + law.layer[n]) for n in range(3)])
        tau = la.matvec(self._gain, la.matvec(la.transpose(xi), push))
        return tau[0], 0.0, tau[2], tau[3], tau[4], tau[5]

    def _errors_and_xi(self, ea: "Any", down: "Vector") -> "Any":
        """Return (e, Xi) by the printed formulas, or None at a singular place."""
        la = self._la
        skew_k = la.skew(down)
        ej = la.matvec(skew_k, ea)
        pe, pej = la.norm(ea), la.norm(ej)
        if pej < self._law.reach:
            return None
        i, j = la.scale(ea, 1.0 / pe), la.scale(ej, 1.0 / pej)
        ke = la.norm(la.sub(i, self._x)) / sqrt(2.0)
        oe = la.norm(la.sub(j, self._y)) / sqrt(2.0)
        if min(ke, oe) < TINY or min(i[0], j[1]) < -sqrt(1.0 - ASTERN):
            return None

        # A row vector times S(v) is -S(v) times the column.
        bank = la.sub(la.scale(j, j[1]), self._y)
        blocks = [
            list(la.scale(ea, -1.0)) + [0.0, 0.0, 0.0],
            list(la.sub(self._x, la.scale(i, i[0]))) + list(la.matvec(la.skew(ea), self._x)),
            list(la.matvec(skew_k, bank)) + list(la.matvec(la.transpose(la.skew(ej)), bank)),
        ]
        factors = _diagonal((1.0 / pe, 0.5 / (pe * ke), 0.5 / (pej * oe)))
        return (pe, ke, oe), la.matmul(la.array(factors), la.array(blocks))


class MatrixAllocator:
    """`allocator.forces` as one matrix product."""

    def __init__(self, allocator: "Any", backend: str = "pure") -> None:
        self._la = linalg.backend(backend)
        self._inverse = self._la.array(allocator.inverse)

    def forces(self, tau: "Vector") -> "Vector":
        return tuple(self._la.matvec(self._inverse, self._la.array(tau)))


def _diagonal(entries: "Vector") -> "list[list[float]]":
    size = len(entries)
    return [[entries[i] if i == j else 0.0 for j in range(size)] for i in range(size)]
