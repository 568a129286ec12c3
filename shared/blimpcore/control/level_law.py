"""The paper's law for an airship that its pendulum holds level.

With R = I, no sway and no roll or pitch rate, most of Ξ is zero; and oe, which levels the hull, has nothing
left to do. What remains takes the board a third of the time. A test holds it equal to SlidingModeLaw.
"""

from math import sqrt

from blimpcore.compat import micropython


class LevelLaw:
    """k, delta and layer are pairs for pe and ke; `gain` is M̂P's diagonal for surge, heave and yaw."""

    def __init__(self, k: tuple, delta: tuple, layer: tuple, gain: tuple) -> None:
        self._k_p, self._k_k = k
        self._delta_p, self._delta_k = delta
        self._layer_p, self._layer_k = layer
        self.gain = gain
        self.pe, self.ke = delta

    @micropython.native
    def wrench(
        self, x: float, y: float, z: float, u: float, w: float, r: float
    ) -> "tuple[float, float, float]":
        """(Fx, Fz, Nz) for a target at (x > 0, y, z), given the surge, heave and yaw rate relative to it."""
        # i = e / pe, and ke² = 1 − ix in the form that does not cancel
        aside = y * y + z * z
        self.pe = pe = sqrt(x * x + aside)
        ix, iy, iz = x / pe, y / pe, z / pe
        sin2 = aside / (pe * pe)
        self.ke = ke = sqrt(sin2 / (1.0 + ix))

        # Ξ's second row: 2 ke k̇e = (sin² u − ix iz w) / pe − iy r
        half = 0.5 / (ke if ke > 1e-6 else 1e-6)
        per_metre = half / pe
        ku, kw, kr = sin2 * per_metre, ix * iz * per_metre, iy * half

        # s = sgm(ė + K (e − δ))
        s_p = self._k_p * (pe - self._delta_p) - ix * u - iz * w
        s_k = self._k_k * (ke - self._delta_k) + ku * u - kw * w - kr * r
        s_p /= self._layer_p + s_p if s_p > 0.0 else self._layer_p - s_p
        s_k /= self._layer_k + s_k if s_k > 0.0 else self._layer_k - s_k

        # τ = −M̂ P Ξᵀ s
        gain = self.gain
        return gain[0] * (ix * s_p - ku * s_k), gain[1] * (iz * s_p + kw * s_k), gain[2] * kr * s_k
