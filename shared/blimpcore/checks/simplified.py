"""The paper's simplified airship: unit inertia, Coriolis force and quadratic drag, no gravity.

It lives in the core so that a board can fly it in its self-checks.
"""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Vector = Sequence[float]


class SimplifiedAirship:
    """Position p, quaternion q, its matrix R (row-major) and body velocities gamma. Starts at rest."""

    def __init__(self, p: "Vector", q: "Vector" = (1.0, 0.0, 0.0, 0.0)) -> None:
        self.p = p
        self.gamma: "Vector" = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self._turn_to(q[0], q[1], q[2], q[3])

    def step(self, tau: "Vector", dt: float) -> None:
        """Advance by semi-implicit Euler: the velocities first, then the pose from the new velocities."""
        fx, fy, fz, nx, ny, nz = tau
        u, v, w, p, q, r = self.gamma

        # gamma' = tau - C gamma - gamma |gamma|, where C gamma = [omega x nu; 0].
        self.gamma = u, v, w, p, q, r = (
            u + dt * (fx - q * w + r * v - u * abs(u)),
            v + dt * (fy - r * u + p * w - v * abs(v)),
            w + dt * (fz - p * v + q * u - w * abs(w)),
            p + dt * (nx - p * abs(p)),
            q + dt * (ny - q * abs(q)),
            r + dt * (nz - r * abs(r)),
        )

        # p' = R nu
        xx, xy, xz, yx, yy, yz, zx, zy, zz = self.R
        north, east, down = self.p
        self.p = (
            north + dt * (xx * u + xy * v + xz * w),
            east + dt * (yx * u + yy * v + yz * w),
            down + dt * (zx * u + zy * v + zz * w),
        )

        # q' = q (0, omega) / 2
        a, b, c, d = self.q
        half = 0.5 * dt
        self._turn_to(
            a - half * (b * p + c * q + d * r),
            b + half * (a * p + c * r - d * q),
            c + half * (a * q + d * p - b * r),
            d + half * (a * r + b * q - c * p),
        )

    def _turn_to(self, w: float, x: float, y: float, z: float) -> None:
        size = sqrt(w * w + x * x + y * y + z * z)
        self.q = w, x, y, z = w / size, x / size, y / size, z / size
        self.R = (
            1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y),
            2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x),
            2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y),
        )  # fmt: skip
