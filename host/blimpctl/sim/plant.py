"""A rigid airship in air that moves as one body: Kirchhoff's equations with buoyancy, drag and fins.

The state is position, attitude and the momentum h = M·ν of the velocity ν through the air. In that form
the Coriolis terms and the Munk moment are two cross products, and a gust only tilts gravity.
"""

import math
from collections.abc import Sequence

import numpy as np

from blimpctl.config.base import Vector
from blimpctl.config.hull import GRAVITY, Hull

STEP_S = 0.01


class Plant:
    """`p`, `q` and `gamma` (body velocities over the ground) are the true state."""

    def __init__(
        self, hull: Hull, position: Sequence[float], quaternion: Sequence[float], wind: Vector = (0, 0, 0)
    ) -> None:
        """The airship starts at rest over the ground."""
        inverse = np.linalg.inv(hull.mass_matrix)
        self._mass_matrix = hull.mass_matrix
        self._inverse = inverse.ravel().tolist()
        self._drag = (*hull.linear_drag, *hull.quadratic_drag)
        self._excess = hull.mass - hull.displaced
        self._moment = tuple(hull.displaced * offset for offset in hull.buoyancy_centre)
        swing = math.sqrt(GRAVITY * math.hypot(*self._moment) * inverse.diagonal()[3:].max())
        settling = (np.add(hull.linear_drag, hull.quadratic_drag) * inverse.diagonal()).max()
        self._fins = [(fin.axis == 1, *fin.position, fin.lift, fin.drag) for fin in hull.fins]
        for fin in hull.fins:
            turning = fin.position[0] ** 2 * inverse.diagonal()[4:].max()
            settling = max(settling, (fin.lift + fin.drag) * (inverse[fin.axis, fin.axis] + turning))
        self._substeps = min(20, math.ceil(STEP_S * max(swing / 0.08, settling / 0.2, 1)))
        self.wind = wind
        self.place(position, quaternion, (0,) * 6)

    def place(self, position: Sequence[float], quaternion: Sequence[float], gamma: Sequence[float]) -> None:
        """Set the state. `gamma` is over the ground."""
        through_air = np.array(gamma, dtype=float)
        through_air[:3] -= into_body(quaternion, self.wind)
        self.state = [*map(float, (*position, *quaternion)), *(self._mass_matrix @ through_air).tolist()]
        self._rates, self._nu = self._derivative(self.state, (0.0,) * 6, (0.0, 0.0, GRAVITY))
        self._before: list[float] | None = None

    @property
    def p(self) -> list[float]:
        return self.state[:3]

    @property
    def q(self) -> list[float]:
        return self.state[3:7]

    @property
    def v(self) -> list[float]:
        """Velocity over the ground, in world axes."""
        return self._rates[:3]

    @property
    def rates(self) -> tuple[float, ...]:
        return self._nu[3:]

    @property
    def gamma(self) -> tuple[float, ...]:
        return (*into_body(self.q, self.v), *self.rates)

    def step(self, wrench: Sequence[float], wind: Vector | None = None) -> None:
        """Advance 10 ms by the two-step Adams-Bashforth rule, while the wind changes to `wind`."""
        gravity = (0.0, 0.0, GRAVITY)
        if wind is not None:
            north, east, down = ((now - then) / STEP_S for now, then in zip(wind, self.wind, strict=True))
            gravity, self.wind = (-north, -east, GRAVITY - down), wind
        dt = STEP_S / self._substeps
        new, old = 1.5 * dt, 0.5 * dt
        for _ in range(self._substeps):
            rates = self._rates
            state = [x + new * a - old * b for x, a, b in zip(self.state, rates, self._before or rates)]  # noqa: B905
            w, x, y, z = state[3:7]
            unit = 1.5 - 0.5 * (w * w + x * x + y * y + z * z)
            state[3:7] = w * unit, x * unit, y * unit, z * unit
            self.state, self._before = state, rates
            self._rates, self._nu = self._derivative(state, wrench, gravity)

    def _derivative(
        self, state: list[float], wrench: Sequence[float], gravity: Vector
    ) -> tuple[list[float], tuple[float, ...]]:
        _, _, _, qw, qx, qy, qz, h0, h1, h2, h3, h4, h5 = state
        # ν = M⁻¹ h; the matrix is symmetric.
        (
            m00, m01, m02, m03, m04, m05,
            _, m11, m12, m13, m14, m15,
            _, _, m22, m23, m24, m25,
            _, _, _, m33, m34, m35,
            _, _, _, _, m44, m45,
            _, _, _, _, _, m55,
        ) = self._inverse  # fmt: skip
        u = m00 * h0 + m01 * h1 + m02 * h2 + m03 * h3 + m04 * h4 + m05 * h5
        v = m01 * h0 + m11 * h1 + m12 * h2 + m13 * h3 + m14 * h4 + m15 * h5
        w = m02 * h0 + m12 * h1 + m22 * h2 + m23 * h3 + m24 * h4 + m25 * h5
        p = m03 * h0 + m13 * h1 + m23 * h2 + m33 * h3 + m34 * h4 + m35 * h5
        q = m04 * h0 + m14 * h1 + m24 * h2 + m34 * h3 + m44 * h4 + m45 * h5
        r = m05 * h0 + m15 * h1 + m25 * h2 + m35 * h3 + m45 * h4 + m55 * h5

        # R, body to world
        x2, y2, z2 = qx + qx, qy + qy, qz + qz
        xx, yy, zz, xy, xz, yz = qx * x2, qy * y2, qz * z2, qx * y2, qx * z2, qy * z2
        wx, wy, wz = qw * x2, qw * y2, qw * z2
        r00, r01, r02 = 1.0 - yy - zz, xy - wz, xz + wy
        r10, r11, r12 = xy + wz, 1.0 - xx - zz, yz - wx
        r20, r21, r22 = xz - wy, yz + wx, 1.0 - xx - yy

        # Weight acts at the centre of mass and buoyancy at the envelope's centre.
        north, east, down = gravity
        gx = r00 * north + r10 * east + r20 * down
        gy = r01 * north + r11 * east + r21 * down
        gz = r02 * north + r12 * east + r22 * down
        excess, (bx, by, bz) = self._excess, self._moment

        lu, lv, lw, lp, lq, lr, du, dv, dw, dp, dq, dr = self._drag
        fx, fy, fz, nx, ny, nz = wrench
        for vertical, x, y, z, lift, drag in self._fins:
            across = v + r * x - p * z if vertical else w + p * y - q * x
            force = -(lift * abs(u) + drag * abs(across)) * across
            if vertical:
                fy, nx, nz = fy + force, nx - z * force, nz + x * force
            else:
                fz, nx, ny = fz + force, nx + y * force, ny - x * force
        north, east, down = self.wind
        return [
            r00 * u + r01 * v + r02 * w + north,
            r10 * u + r11 * v + r12 * w + east,
            r20 * u + r21 * v + r22 * w + down,
            -0.5 * (qx * p + qy * q + qz * r),
            0.5 * (qw * p + qy * r - qz * q),
            0.5 * (qw * q + qz * p - qx * r),
            0.5 * (qw * r + qx * q - qy * p),
            # ḣ₁ = F + weight − drag − ω × h₁
            fx + excess * gx - (lu + du * abs(u)) * u - q * h2 + r * h1,
            fy + excess * gy - (lv + dv * abs(v)) * v - r * h0 + p * h2,
            fz + excess * gz - (lw + dw * abs(w)) * w - p * h1 + q * h0,
            # ḣ₂ = N + righting − drag − ω × h₂ − ν₁ × h₁
            nx + gy * bz - gz * by - (lp + dp * abs(p)) * p - q * h5 + r * h4 - v * h2 + w * h1,
            ny + gz * bx - gx * bz - (lq + dq * abs(q)) * q - r * h3 + p * h5 - w * h0 + u * h2,
            nz + gx * by - gy * bx - (lr + dr * abs(r)) * r - p * h4 + q * h3 - u * h1 + v * h0,
        ], (u, v, w, p, q, r)


def into_body(quaternion: Sequence[float], vector: Sequence[float]) -> Vector:
    (w, x, y, z), (a, b, c) = quaternion, vector
    i, j, k = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return (a + w * i + j * z - k * y, b + w * j + k * x - i * z, c + w * k + i * y - j * x)
