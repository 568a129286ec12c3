"""The paper's law for a level hull that points nearly at its target.

There Ξ is diagonal, so the law falls apart into channels, and each is a sliding variable and its sigmoid:

    σ_p = k_p (pe − δ) − u            Fx = most · sgm(σ_p)
    σ_k = (k_k y + v) / pe − r        Nz = most · sgm(σ_k)

y is the target's place across the hull and v its speed that way; u is the speed of closing, and r the rate of
turn. Height, and sway where there is side thrust, are channels like the first. A test holds this to
SlidingModeLaw.
"""


class Channel:
    """Inside its boundary layer it damps σ at `bandwidth`. Far outside, it accelerates at `most`."""

    def __init__(self, bandwidth: float, most: float) -> None:
        self._most, self._layer = most, most / bandwidth + 1e-9

    def push(self, sigma: float) -> float:
        return self._most * sigma / (self._layer + sigma if sigma > 0.0 else self._layer - sigma)
