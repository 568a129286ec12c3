"""Pseudo-inverse allocation of a wrench to engines that tilt about body y."""

from math import cos, sin

from blimpcore.maths.linalg import complement, dot, matmul, matvec, norm, numbers, scale, sub, svd, transpose

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Vector = Sequence[float]

_ROUNDING = 1e-7  # Relative to the strongest, a weaker direction is only rounding.
_WHOLE = 0.99999  # an authority of 1, to float32's precision


class Allocator:
    """The smallest engine forces (f1x, f1z, f2x, ...) that come closest to a wrench.

    positions: (x, y, z) of each engine from the centre of mass, in body axes.
    fixed_tilts: for each engine, None if it tilts, else its angle atan2(fz, fx) in radians.
    priority: axes (0 for Fx to 5 for Nz), most important first. Each is met exactly, or given up if the
        engines cannot move it apart from the earlier ones. None asks for the least-squares compromise.
    cutoff: a direction with less authority than this fraction of the strongest is left alone.

    Plain tuples, for n engines:
    matrix: B, six rows of 2n, so that the wrench is B f.
    inverse: 2n rows of six, so that `forces(tau)` is inverse tau.
    null_space: orthonormal force patterns of 2n that move nothing, or only a direction left alone.
    served: the axes that are met exactly, whatever is asked of the others.
    authority: for each axis, the share of a demand on it that is delivered, from 0 to 1.
    """

    def __init__(
        self,
        positions: "Sequence[Vector]",
        fixed_tilts: "Sequence[float | None] | None" = None,
        priority: "Sequence[int] | None" = None,
        cutoff: float = 1e-3,
        backend: str = "pure",
    ) -> None:
        places = [numbers("positions[%d]" % i, place, 3) for i, place in enumerate(positions)]
        if not places:
            raise ValueError("positions must list at least one engine")
        if priority is not None and not all(axis in range(6) for axis in priority):
            raise ValueError("priority must list axes from 0 (Fx) to 5 (Nz), not %r" % (priority,))
        if not 0 < cutoff < 1:
            raise ValueError("cutoff must be between 0 and 1, not %r" % (cutoff,))
        self.matrix = _wrench_matrix(places)

        # Solve in the freedoms that the engines have, then spread each onto its (fx, fz).
        freedoms = _freedoms(len(places), fixed_tilts)
        spread = transpose(freedoms)
        rows = matmul(self.matrix, spread)
        if priority is None:
            modes = svd(rows, cutoff)
        else:
            modes = svd(_independent(rows, priority, cutoff), _ROUNDING)
        solved = [
            [sum(v[n] * u[axis] / s for s, u, v in modes) for axis in range(6)] for n in range(len(freedoms))
        ]
        self.inverse = tuple(tuple(row) for row in matmul(spread, solved))
        idle = complement([v for _, _, v in modes], len(freedoms))
        self.null_space = tuple(tuple(matvec(spread, pattern)) for pattern in idle)
        self.authority = tuple(dot(row, column) for row, column in zip(self.matrix, transpose(self.inverse)))

        self.served = tuple(axis for axis in range(6) if self.authority[axis] > _WHOLE)

        whole = len(freedoms) == 2 * len(places) and len(self.served) == 5
        self._arms, self._twist = _closed_form(places) if whole else ((), ())
        if backend != "pure":
            from blimpcore.maths.matrix_forms import MatrixAllocator

            self.forces = MatrixAllocator(self, backend).forces  # type: ignore[method-assign]

    def forces(self, tau: "Vector") -> "Vector":
        """Return (f1x, f1z, f2x, ...) for tau = (Fx, Fy, Fz, Nx, Ny, Nz). No engine can give Fy."""
        fx, _, fz, nx, ny, nz = tau
        out: "tuple[float, ...]" = ()
        if not self._arms:
            for by_fx, _, by_fz, by_nx, by_ny, by_nz in self.inverse:
                out += (by_fx * fx + by_fz * fz + by_nx * nx + by_ny * ny + by_nz * nz,)
            return out
        # The smallest forces are an equal share of (Fx, Fz), plus a twist (p, q, r) crossed with each arm.
        share, centre_y, per_span, roll_q, yaw_q, q_fx, q_fz, q_nx, q_ny, q_nz = self._twist
        q = q_fx * fx + q_fz * fz + q_nx * nx + q_ny * ny + q_nz * nz
        p = (nx - centre_y * fz) * per_span + roll_q * q
        r = (nz + centre_y * fx) * per_span + yaw_q * q
        forward, down = share * fx, share * fz
        for x, y, z in self._arms:
            out += (forward + z * q - y * r, down + y * p - x * q)
        return out

    def wrench(self, forces: "Vector") -> "Vector":
        """Return the wrench that the forces (f1x, f1z, f2x, ...) deliver."""
        return tuple(matvec(self.matrix, forces))


def _wrench_matrix(places: "Sequence[Vector]") -> "tuple[tuple[float, ...], ...]":
    columns = []
    for x, y, z in places:
        columns.append((1.0, 0.0, 0.0, 0.0, z, -y))
        columns.append((0.0, 0.0, 1.0, y, -x, 0.0))
    return tuple(zip(*columns))


def _freedoms(count: int, fixed_tilts: "Sequence[float | None] | None") -> "list[list[float]]":
    """Return a unit force pattern for each freedom: two for a tilting engine, one for a fixed one."""
    tilts = [None] * count if fixed_tilts is None else fixed_tilts
    if len(tilts) != count:
        raise ValueError("fixed_tilts must have an entry for each of the %d engines" % count)
    patterns = []
    for i, tilt in enumerate(tilts):
        if tilt is None:
            directions = [(1.0, 0.0), (0.0, 1.0)]
        else:
            angle = numbers("fixed_tilts[%d]" % i, (tilt,), 1)[0]
            directions = [(cos(angle), sin(angle))]
        for fx, fz in directions:
            patterns.append([0.0] * (2 * i) + [fx, fz] + [0.0] * (2 * (count - i - 1)))
    return patterns


def _independent(rows: "Sequence[Vector]", priority: "Sequence[int]", cutoff: float) -> "list[list[float]]":
    """Return `rows` with every row zeroed that adds too little to those before it in `priority`."""
    least = cutoff * max(norm(row) for row in rows)
    kept = [[0.0] * len(row) for row in rows]
    basis: "list[Vector]" = []
    for axis in priority:
        rest = rows[axis]
        for unit in basis:
            rest = sub(rest, scale(unit, dot(rest, unit)))
        if norm(rest) > least:
            basis.append(scale(rest, 1.0 / norm(rest)))
            kept[axis] = list(rows[axis])
    return kept


def _closed_form(places: "Sequence[Vector]") -> "tuple[Sequence[Vector], Vector]":
    """Return each engine's arm from the engines' centroid, and the gains from a wrench to the twist.

    About the centroid the forces and the torques part, which saves a quarter of the work on four engines.
    It holds when all the engines tilt, and together serve all five axes.
    """
    share = 1.0 / len(places)
    cx, cy, cz = [share * sum(axis) for axis in zip(*places)]
    arms = [(x - cx, y - cy, z - cz) for x, y, z in places]
    xs, ys, zs = zip(*arms)
    span = dot(ys, ys)
    roll_q, yaw_q = dot(xs, ys) / span, dot(zs, ys) / span
    # What of x and z does not go with y gives the pitch torque.
    rest = sub(xs, scale(ys, roll_q)), sub(zs, scale(ys, yaw_q))
    per_pitch = 1.0 / (dot(rest[0], rest[0]) + dot(rest[1], rest[1]))
    by_wrench = (yaw_q * cy - cz, cx - roll_q * cy, roll_q, 1.0, yaw_q)
    return arms, (share, cy, 1.0 / span, roll_q, yaw_q) + tuple(scale(by_wrench, per_pitch))
