"""The acceleration that the raw pose shows, less the one that the engines and still air should have caused.

The six axes are forward, right and down (level, and along the heading), and then roll, pitch and yaw.
"""

from array import array
from math import atan2, cos, sin, sqrt

from blimpcore.compat import const
from blimpcore.model import wrap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# Two lags of this length smooth the accelerations. A noisy pose gets longer ones, which keep the noise
# in the result near _QUIET (m/s²).
_SMOOTH_S = const(0.45)
_QUIET = const(0.01)
_NOISE_S = const(4.0)  # the pose's noise is learnt over this long
# A pose that is slower than this, or has more noise, shows neither the swing nor a culprit.
_SLOW_S = const(0.5)
_BLURRED_M = const(0.02)


class Unexplained:
    """`fast` is the result after one lag, and `slow` after both. `share` is their last step's.

    `air` is the acceleration that still air should have caused. `pushed` adds the engines' to it, and `shown`
    is what the pose shows instead. These two are north, east and down, and lag as `fast` does.
    `noise` (m) and `turn_noise` (rad) are those of the pose, which is `sharp` if it is quick and quiet.
    `flown` is the seconds since arming.
    """

    def __init__(self, hull: "Sequence[float]") -> None:
        self.hull = array("f", hull)

    def forget(self, noise: float) -> None:
        """A hull that is thrown about from the start must not pass for much more than this `noise`."""
        self.noise = self.turn_noise = self.flown = 0.0
        self._most = 4.0 * noise + 0.002

    def restart(self, usual: "list[float]") -> None:
        self.pose = self.rates = (0.0,) * 6  # type: Sequence[float]
        self.fast, self.slow = usual[:], usual[:]
        self.pushed, self.shown = [0.0, 0.0, -usual[2]], [0.0, 0.0, 0.0]
        self.samples, self._dt = 0, 0.0

    def update(self, pose: "Sequence[float]", wrench: "Sequence[float]", dt: float) -> bool:
        """Bring the result up to the sample before this one. Returns False if it is too soon for that."""
        x, y, z, w, i, j, k = pose
        x0, y0, z0, roll0, pitch0, yaw0 = self.pose
        # The pendulum keeps roll and pitch small, so their sines will do.
        roll, pitch, yaw = (
            2.0 * (w * i + j * k),
            2.0 * (w * j - i * k),
            atan2(w * k + i * j, 0.5 - j * j - k * k),
        )
        self.pose, by = (x, y, z, roll, pitch, yaw), 1.0 / dt
        u0, v0, w0, p0, q0, r0 = self.rates
        u, v, w, p, q = (
            (x - x0) * by,
            (y - y0) * by,
            (z - z0) * by,
            (roll - roll0) * by,
            (pitch - pitch0) * by,
        )
        r = wrap(yaw - yaw0) * by
        self.rates = (u, v, w, p, q, r)
        self.samples += 1
        before, self._dt = self._dt, dt
        if self.samples < 3:
            return False
        span = 0.5 * (dt + before)
        by, c, s, hull = 1.0 / span, cos(yaw0), sin(yaw0), self.hull
        x, y, p, q = (u - u0) * by, (v - v0) * by, (p - p0) * by, (q - q0) * by
        x, y, u, v = c * x + s * y, c * y - s * x, c * u + s * v, c * v - s * u
        # The air that the envelope carries lies above the centre of mass, which ties a swing to a shove.
        seen = (
            x + hull[6] * q,
            y + hull[7] * p,
            (w - w0) * by,
            p + hull[8] * y + hull[10] * roll0,
            q + hull[9] * x + hull[11] * pitch0,
            (r - r0) * by,
        )
        # Drag, and Kirchhoff's terms for a hull that carries more air sideways than lengthways.
        # A hull that leans also turns some of its engines' lift sideways.
        self.air = air = (
            hull[12] * v * r - (hull[15] + hull[16] * abs(u)) * u + pitch0 * wrench[2] * hull[0],
            hull[13] * u * r - (hull[17] + hull[18] * abs(v)) * v - roll0 * wrench[2] * hull[1],
            -(hull[19] + hull[20] * abs(w)) * w,
            0.0,
            0.0,
            -hull[14] * u * v - (hull[21] + hull[22] * abs(r)) * r,
        )
        smooth = sqrt(self.noise / _QUIET)
        self.share = share = dt / (dt + (smooth if smooth > _SMOOTH_S else _SMOOTH_S))
        fast, slow, told, news = self.fast, self.slow, [], []
        for axis in range(6):
            told.append(air[axis] + wrench[axis] * hull[axis])
            new = seen[axis] - told[axis] - fast[axis]
            fast[axis] = value = fast[axis] + share * new
            slow[axis] += share * (value - slow[axis])
            news.append(abs(new))
        for mean, level in ((self.pushed, told), (self.shown, seen)):
            mean[0] += share * (c * level[0] - s * level[1] - mean[0])
            mean[1] += share * (s * level[0] + c * level[1] - mean[1])
            mean[2] += share * (level[2] - mean[2])
        # A second difference of white noise averages two standard deviations, and the largest of three 3.3.
        # After the first seconds a jolt is clipped, so that only lasting noise counts.
        self.flown = flown = self.flown + dt
        span *= span
        moved, turned, share = max(news[0], news[1], news[2]) * span * 0.3, news[5] * span * 0.5, dt / flown
        if flown > _NOISE_S:
            moved, turned = min(moved, 3.0 * self.noise + 1e-4), min(turned, 3.0 * self.turn_noise + 1e-4)
            share = dt / (dt + _NOISE_S)
        else:
            moved = min(moved, self._most)
        self.noise += share * (moved - self.noise)
        self.turn_noise += share * (turned - self.turn_noise)
        self.sharp = dt < _SLOW_S and self.noise < _BLURRED_M
        return True
