"""The sliding-mode law of Adamski, Pazderski and Herman: tau = -M^ P Xi' sgm(sigma)."""

from blimpcore.maths.errors import geometry, xi_entries
from blimpcore.maths.linalg import numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Vector = Sequence[float]

REACH = 0.1  # The law is the paper's while pe and pej exceed this fraction of delta_p.
_NO_LAYER = (0.0, 0.0, 0.0)
_ERRORS = "pko"
_AXES = "uvwpqr"


class SlidingModeLaw:
    """The paper's law and nothing more.

    k, delta and epsilon have an entry for each of pe, ke and oe; an epsilon of 0 (or None for all three)
    switches with sign(). rho is the diagonal of P. m_hat is a number, six diagonal entries or six rows
    of six. backend is "pure" or "ulab". Gains outside the paper's conditions raise ValueError.

    After `wrench`, `errors` holds (pe, ke, oe) and `sigma` the sliding variable. Setting `layer` adds a
    constant boundary layer to each sigmoid's width; its default, zero, is the paper's law.
    """

    def __init__(
        self,
        k: "Vector" = (0.1, 0.2, 0.2),
        delta: "Vector" = (0.2, 0.01, 0.01),
        rho: "Vector" = (0.06, 0.0, 0.015, 0.003, 0.003, 0.03),
        epsilon: "Vector | None" = (0.1, 0.1, 0.1),
        m_hat: "Any" = 10.0,
        backend: str = "pure",
    ) -> None:
        self.k = numbers("k", k, 3)
        self.delta = numbers("delta", delta, 3)
        self.rho = numbers("rho", rho, 6)
        self.epsilon = numbers("epsilon", (0, 0, 0) if epsilon is None else epsilon, 3)
        self.m_hat = _mass_matrix(m_hat)
        _check_gains(self.k, self.delta, self.rho, self.epsilon)
        self.reach = REACH * self.delta[0]
        self.layer: "Vector" = _NO_LAYER
        self.errors: "Vector" = (0.0, 0.0, 0.0)
        self.sigma: "Vector" = (0.0, 0.0, 0.0)

        # M^ P, split so that a diagonal M^ costs five products. Its second row and column are zero.
        gain = [[row[j] * self.rho[j] for j in range(6)] for row in self.m_hat]
        self._diagonal = (gain[0][0], gain[2][2], gain[3][3], gain[4][4], gain[5][5])
        self._coupling = [(i, j, gain[i][j]) for i in range(6) for j in range(6) if i != j and gain[i][j]]
        self._surface = self.k + self.delta + self.epsilon
        if backend != "pure":
            from blimpcore.maths.matrix_forms import MatrixLaw

            self.wrench = MatrixLaw(self, backend).wrench  # type: ignore[method-assign]

    def wrench(self, p: "Vector", R: "Vector", gamma: "Vector", p_ref: "Vector", v_ref: "Vector") -> "Vector":
        """Return (Fx, Fy, Fz, Nx, Ny, Nz) in body axes, with Fy exactly 0.

        R is nine numbers, row-major, body to world. gamma holds the body velocities (u, v, w, p, q, r).
        p, p_ref and v_ref are in world axes.
        """
        sight = geometry(p, R, p_ref)
        pe, ke, oe, _, ix, iy, iz, _, _, _, _, _, _ = sight
        ku, kv, kw, kq, kr, ou, ov, ow, op, orr = xi_entries(sight, self.reach)
        k_p, k_k, k_o, delta_p, delta_k, delta_o, eps_p, eps_k, eps_o = self._surface

        # The velocity relative to the target: gamma - [R' v_ref; 0].
        u, v, w, roll, pitch, yaw = gamma
        north, east, down = v_ref
        xx, xy, xz, yx, yy, yz, zx, zy, zz = R
        u = u - (xx * north + yx * east + zx * down)
        v = v - (xy * north + yy * east + zy * down)
        w = w - (xz * north + yz * east + zz * down)

        # sigma = K (e - delta) + Xi (u, v, w, roll, pitch, yaw)
        sigma_p = k_p * (pe - delta_p) - ix * u - iy * v - iz * w
        sigma_k = k_k * (ke - delta_k) + ku * u - kv * v - kw * w + kq * pitch - kr * yaw
        sigma_o = k_o * (oe - delta_o) - ou * u - ov * v - ow * w - op * roll + orr * yaw
        self.errors = (pe, ke, oe)
        self.sigma = (sigma_p, sigma_k, sigma_o)

        # s = sgm(sigma) = sigma / (|sigma| + width), which is 0 at 0 even with no width.
        width_p, width_k, width_o = eps_p * pe, eps_k * ke, eps_o * oe
        if self.layer is not _NO_LAYER:
            layer_p, layer_k, layer_o = self.layer
            width_p, width_k, width_o = width_p + layer_p, width_k + layer_k, width_o + layer_o
        s_p = sigma_p and sigma_p / (abs(sigma_p) + width_p)
        s_k = sigma_k and sigma_k / (abs(sigma_k) + width_k)
        s_o = sigma_o and sigma_o / (abs(sigma_o) + width_o)

        # -Xi' s, without the lateral entry that P discards.
        u = ix * s_p - ku * s_k + ou * s_o
        w = iz * s_p + kw * s_k + ow * s_o
        roll = op * s_o
        pitch = -kq * s_k
        yaw = kr * s_k - orr * s_o

        # tau = M^ P (-Xi' s)
        g_u, g_w, g_p, g_q, g_r = self._diagonal
        tau = (g_u * u, 0.0, g_w * w, g_p * roll, g_q * pitch, g_r * yaw)
        if self._coupling:
            return _coupled(tau, self._coupling, (u, 0.0, w, roll, pitch, yaw))
        return tau


def _coupled(tau: "Vector", coupling: "list[tuple[int, int, float]]", push: "Vector") -> "Vector":
    total = list(tau)
    for row, column, gain in coupling:
        total[row] += gain * push[column]
    return tuple(total)


def _check_gains(k: "Vector", delta: "Vector", rho: "Vector", epsilon: "Vector") -> None:
    for i, name in enumerate(_ERRORS):
        if k[i] <= 0:
            raise ValueError("k_%s (k[%d]) must be positive, not %g" % (name, i, k[i]))
        if epsilon[i] < 0:
            raise ValueError("epsilon_%s (epsilon[%d]) must not be negative: %g" % (name, i, epsilon[i]))
        if delta[i] <= 0 or (i > 0 and delta[i] >= 1):
            allowed = "strictly between 0 and 1" if i else "positive"
            raise ValueError("delta_%s (delta[%d]) must be %s, not %g" % (name, i, allowed, delta[i]))
    if rho[1] != 0:
        raise ValueError("rho_v (rho[1]) must be 0, not %g: the airship has no lateral thrust" % rho[1])
    for i, name in enumerate(_AXES):
        if i != 1 and rho[i] <= 0:
            raise ValueError("rho_%s (rho[%d]) must be positive, not %g" % (name, i, rho[i]))


def _mass_matrix(m_hat: "Any") -> "tuple[tuple[float, ...], ...]":
    try:
        given = list(m_hat)
    except TypeError:
        given = [m_hat] * 6
    if len(given) != 6:
        raise ValueError("m_hat must be a number, six diagonal entries or six rows of six")
    try:
        len(given[0])
    except TypeError:
        diagonal = numbers("m_hat", given, 6)
        given = [[diagonal[i] if i == j else 0.0 for j in range(6)] for i in range(6)]
    rows = tuple(numbers("each row of m_hat", row, 6) for row in given)
    for i in (0, 2, 3, 4, 5):
        if rows[1][i] != 0:
            raise ValueError("the second row of m_hat must be (0, beta, 0, 0, 0, 0), so that Fy is 0")
        if rows[i][i] <= 0:
            raise ValueError("m_hat must have a positive diagonal: entry %d is %g" % (i, rows[i][i]))
    return rows
