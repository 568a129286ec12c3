"""A rigid airship in air that moves as one body: Kirchhoff's equations with buoyancy, drag and fins.

The state is position, attitude and the momentum h = M·ν of the velocity ν through the air. In that form
the Coriolis terms and the Munk moment are two cross products, and a gust only tilts gravity.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np

from blimpctl.config.base import Vector
from blimpctl.config.hull import GRAVITY, Hull

STEP_S = 0.01


class Plant:
    """`p`, `q` and `gamma` (body velocities over the ground) are the true state."""

    pose: tuple[float, ...]  # p, then q
    v: Vector  # over the ground, in world axes
    rates: Vector  # in body axes

    def __init__(
        self, hull: Hull, position: Sequence[float], quaternion: Sequence[float], wind: Vector = (0, 0, 0)
    ) -> None:
        """The airship starts at rest over the ground."""
        inverse = np.linalg.inv(hull.mass_matrix)
        self._mass_matrix = hull.mass_matrix
        self._inverse = inverse.ravel().tolist()
        self._drag = tuple(map(float, (*hull.linear_drag, *hull.quadratic_drag)))
        self._excess = hull.mass - hull.displaced
        self._moment = tuple(hull.displaced * offset for offset in hull.buoyancy_centre)
        swing = math.sqrt(GRAVITY * math.hypot(*self._moment) * inverse.diagonal()[3:].max())
        settling = (np.add(hull.linear_drag, hull.quadratic_drag) * inverse.diagonal()).max()
        self._fins = [(fin.axis == 1, *fin.position, fin.lift, fin.drag) for fin in hull.fins]
        for fin in hull.fins:
            turning = fin.position[0] ** 2 * inverse.diagonal()[4:].max()
            settling = max(settling, (fin.lift + fin.drag) * (inverse[fin.axis, fin.axis] + turning))
        self._substeps = min(20, math.ceil(STEP_S * max(swing / 0.08, settling / 0.2, 1)))
        self.wind = (float(wind[0]), float(wind[1]), float(wind[2]))
        self.place(position, quaternion, (0,) * 6)

    def place(self, position: Sequence[float], quaternion: Sequence[float], gamma: Sequence[float]) -> None:
        """Set the state. `gamma` is over the ground."""
        through_air = np.array(gamma, dtype=float)
        through_air[:3] -= into_body(quaternion, self.wind)
        motion = self._motion([*map(float, (*position, *quaternion, *self._mass_matrix @ through_air))])
        next(motion)
        self._advance = motion.send

    @property
    def p(self) -> list[float]:
        return list(self.pose[:3])

    @property
    def q(self) -> list[float]:
        return list(self.pose[3:])

    @property
    def gamma(self) -> tuple[float, ...]:
        return (*into_body(self.pose[3:], self.v), *self.rates)

    def step(self, wrench: Sequence[float], wind: Vector | None = None) -> None:
        """Advance 10 ms, while the wind changes to `wind`."""
        self._advance((wrench, wind))

    def _motion(self, state: list[float]) -> Generator[None, tuple[Sequence[float], Vector | None], None]:
        """The two-step Adams-Bashforth rule. It is a generator because local variables are fastest.

        dx is the rate of x, and ox was its rate a step before.
        """
        x, y, z, qw, qx, qy, qz, h0, h1, h2, h3, h4, h5 = state
        (
            m00, m01, m02, m03, m04, m05,
            _, m11, m12, m13, m14, m15,
            _, _, m22, m23, m24, m25,
            _, _, _, m33, m34, m35,
            _, _, _, _, m44, m45,
            _, _, _, _, _, m55,
        ) = self._inverse  # fmt: skip
        lu, lv, lw, lp, lq, lr, du, dv, dw, dp, dq, dr = self._drag
        excess, (bx, by, bz), fins = self._excess, self._moment, self._fins
        # With the centre of mass straight under the envelope's, only the two swings couple the axes.
        coupled = any((m01, m02, m03, m05, m12, m14, m15, m23, m24, m25, m34, m35, m45))
        dt = STEP_S / self._substeps
        north, east, down = self.wind
        g_north, g_east, g_down = 0.0, 0.0, GRAVITY
        wrench: Sequence[float] = (0.0,) * 6
        # The first step has none before it, and is Euler's.
        new, old, left = dt, 0.0, 0
        ox = oy = oz = oqw = oqx = oqy = oqz = o0 = o1 = o2 = o3 = o4 = o5 = 0.0
        while True:
            # ν = M⁻¹ h; the matrix is symmetric.
            u, v, w = m00 * h0 + m04 * h4, m11 * h1 + m13 * h3, m22 * h2
            p, q, r = m13 * h1 + m33 * h3, m04 * h0 + m44 * h4, m55 * h5
            if coupled:
                u += m01 * h1 + m02 * h2 + m03 * h3 + m05 * h5
                v += m01 * h0 + m12 * h2 + m14 * h4 + m15 * h5
                w += m02 * h0 + m12 * h1 + m23 * h3 + m24 * h4 + m25 * h5
                p += m03 * h0 + m23 * h2 + m34 * h4 + m35 * h5
                q += m14 * h1 + m24 * h2 + m34 * h3 + m45 * h5
                r += m05 * h0 + m15 * h1 + m25 * h2 + m35 * h3 + m45 * h4

            # R, body to world
            x2, y2, z2 = qx + qx, qy + qy, qz + qz
            xx, yy, zz = qx * x2, qy * y2, qz * z2
            xy, xz, yz = qx * y2, qx * z2, qy * z2
            wx, wy, wz = qw * x2, qw * y2, qw * z2
            r00, r01, r02 = 1.0 - yy - zz, xy - wz, xz + wy
            r10, r11, r12 = xy + wz, 1.0 - xx - zz, yz - wx
            r20, r21, r22 = xz - wy, yz + wx, 1.0 - xx - yy

            # Weight acts at the centre of mass and buoyancy at the envelope's centre.
            gx, gy, gz = r20 * g_down, r21 * g_down, r22 * g_down
            if g_north or g_east:
                gx += r00 * g_north + r10 * g_east
                gy += r01 * g_north + r11 * g_east
                gz += r02 * g_north + r12 * g_east

            fx, fy, fz, nx, ny, nz = wrench
            for vertical, at_x, at_y, at_z, lift, drag in fins:
                across = v + r * at_x - p * at_z if vertical else w + p * at_y - q * at_x
                force = -(lift * abs(u) + drag * abs(across)) * across
                if vertical:
                    fy, nx, nz = fy + force, nx - at_z * force, nz + at_x * force
                else:
                    fz, nx, ny = fz + force, nx + at_y * force, ny - at_x * force

            dx = r00 * u + r01 * v + r02 * w + north
            dy = r10 * u + r11 * v + r12 * w + east
            dz = r20 * u + r21 * v + r22 * w + down
            dqw = -0.5 * (qx * p + qy * q + qz * r)
            dqx = 0.5 * (qw * p + qy * r - qz * q)
            dqy = 0.5 * (qw * q + qz * p - qx * r)
            dqz = 0.5 * (qw * r + qx * q - qy * p)
            # ḣ₁ = F + weight − drag − ω × h₁
            d0 = fx + excess * gx - (lu + du * abs(u)) * u - q * h2 + r * h1
            d1 = fy + excess * gy - (lv + dv * abs(v)) * v - r * h0 + p * h2
            d2 = fz + excess * gz - (lw + dw * abs(w)) * w - p * h1 + q * h0
            # ḣ₂ = N + righting − drag − ω × h₂ − ν₁ × h₁
            d3 = nx + gy * bz - gz * by - (lp + dp * abs(p)) * p - q * h5 + r * h4 - v * h2 + w * h1
            d4 = ny + gz * bx - gx * bz - (lq + dq * abs(q)) * q - r * h3 + p * h5 - w * h0 + u * h2
            d5 = nz + gx * by - gy * bx - (lr + dr * abs(r)) * r - p * h4 + q * h3 - u * h1 + v * h0

            if not left:
                self.pose, self.v, self.rates = (x, y, z, qw, qx, qy, qz), (dx, dy, dz), (p, q, r)
                wrench, wind = yield
                left = self._substeps
                if wind is None:
                    g_north, g_east, g_down = 0.0, 0.0, GRAVITY
                else:
                    g_north, g_east = (north - wind[0]) / STEP_S, (east - wind[1]) / STEP_S
                    g_down = GRAVITY + (down - wind[2]) / STEP_S
                    self.wind = north, east, down = wind
            left -= 1

            x, ox = x + new * dx - old * ox, dx
            y, oy = y + new * dy - old * oy, dy
            z, oz = z + new * dz - old * oz, dz
            qw, oqw = qw + new * dqw - old * oqw, dqw
            qx, oqx = qx + new * dqx - old * oqx, dqx
            qy, oqy = qy + new * dqy - old * oqy, dqy
            qz, oqz = qz + new * dqz - old * oqz, dqz
            h0, o0 = h0 + new * d0 - old * o0, d0
            h1, o1 = h1 + new * d1 - old * o1, d1
            h2, o2 = h2 + new * d2 - old * o2, d2
            h3, o3 = h3 + new * d3 - old * o3, d3
            h4, o4 = h4 + new * d4 - old * o4, d4
            h5, o5 = h5 + new * d5 - old * o5, d5
            unit = 1.5 - 0.5 * (qw * qw + qx * qx + qy * qy + qz * qz)
            qw, qx = qw * unit, qx * unit
            qy, qz = qy * unit, qz * unit
            if not old:
                new, old = 1.5 * dt, 0.5 * dt


def into_body(quaternion: Sequence[float], vector: Sequence[float]) -> Vector:
    (w, x, y, z), (a, b, c) = quaternion, vector
    i, j, k = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return (a + w * i + j * z - k * y, b + w * j + k * x - i * z, c + w * k + i * y - j * x)
