"""How well one axis is known: the covariance of its position, velocity and unexplained acceleration."""


class Kalman:
    """It finds the gains, and its owner applies them. Axes that are measured alike can share one."""

    def __init__(self) -> None:
        self.P = (0.0,) * 6  # pp, pv, pa, vv, va, aa

    def forget(self, position: float, velocity: float, acceleration: float) -> None:
        """Start again with these variances."""
        self.P = (position, 0.0, 0.0, velocity, 0.0, acceleration)

    def predict(self, dt: float, velocity_wander: float, acceleration_wander: float) -> None:
        """P ← F P Fᵀ + Q, where velocity gains acceleration and then position gains velocity."""
        pp, pv, pa, vv, va, aa = self.P
        moved = va + aa * dt
        pv, vv = pv + pa * dt, vv + (va + moved + velocity_wander) * dt
        ahead = pv + vv * dt
        self.P = (pp + (pv + ahead) * dt, ahead, pa + moved * dt, vv, moved, aa + acceleration_wander * dt)

    def gains(self, count: int, variance: float) -> "tuple[float, float, float]":
        """For each one of the next `count` positions, which have this variance."""
        pp, pv, pa, _, _, _ = self.P
        inverse = 1.0 / (count * pp + variance)
        return pp * inverse, pv * inverse, pa * inverse

    def saw_position(self, variance: float) -> "tuple[float, float, float]":
        """Take in one position, and return its gains."""
        _, pv, pa, vv, va, aa = self.P
        gains = to_p, to_v, to_a = self.gains(1, variance)
        # The measured row is scaled, not subtracted from: in float32 that would cancel to nothing.
        vv, va, aa = abs(vv - to_v * pv), va - to_v * pa, abs(aa - to_a * pa)
        self.P = (to_p * variance, to_v * variance, to_a * variance, vv, va, aa)
        return gains

    def saw_velocity(self, variance: float) -> "tuple[float, float, float]":
        """Take in one velocity, and return its gains."""
        pp, pv, pa, vv, va, aa = self.P
        inverse = 1.0 / (vv + variance)
        gains = to_p, to_v, to_a = pv * inverse, vv * inverse, va * inverse
        pp, pa, aa = abs(pp - to_p * pv), pa - to_p * va, abs(aa - to_a * va)
        self.P = (pp, to_p * variance, pa, to_v * variance, to_a * variance, aa)
        return gains
