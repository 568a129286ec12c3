"""Position, attitude and body velocities from time-stamped pose, and from velocity when it is sent."""

from math import cos, sin

from blimpcore.estimator.filters import Filters
from blimpcore.estimator.intake import REASONS as REASONS
from blimpcore.model import Model


class Estimator:
    """The state: `p` and `v` (world), `R` (nine numbers, body to world), `q` and `gamma` (body).

    It holds nothing itself: a class with properties is slow to write to on the board.
    """

    def __init__(self, model: Model) -> None:
        self.filters = filters = Filters(model)
        self.attitude, self.motion, self.intake = filters.attitude, filters.motion, filters.intake
        self.pose, self.velocity, self.rates = self.intake.pose, self.intake.velocity, self.intake.rates
        self._pivot = model.pivot
        self.step, self.learn, self.age = filters.step, filters.learn, filters.age

    def configure(self, params: dict) -> None:
        filters, motion = self.filters, self.motion
        filters.latency_us = int(params["EST_LATENCY"] * 1e6)
        filters.jump = params["EST_JUMP"]
        self.attitude.configure(params["EST_ATT_BW"])
        motion.velocity_wander = params["EST_ACC_NOISE"] ** 2
        motion.acceleration_wander = params["EST_WIND_NOISE"] ** 2
        motion.velocity_variance = params["EST_VEL_NOISE"] ** 2

    @property
    def ready(self) -> bool:
        return self.filters.ready

    @property
    def rejected(self) -> int:
        return self.intake.rejected

    @property
    def gap_us(self) -> int:
        return self.filters.gap_us

    @property
    def p(self) -> "tuple[float, float, float]":
        """The centre of mass."""
        (x, y, z), attitude = self.motion.p, self.attitude
        ahead, across = (
            self._pivot * cos(attitude.roll) * sin(attitude.pitch),
            -self._pivot * sin(attitude.roll),
        )
        c, s = attitude.cos_yaw, attitude.sin_yaw
        return (x + c * ahead - s * across, y + s * ahead + c * across, z)

    @property
    def v(self) -> "tuple[float, float, float]":
        return self.motion.v

    @property
    def wind(self) -> "tuple[float, float]":
        """North and east, in m/s. It is rough: drag that the model gets wrong passes for wind."""
        return self.motion.wind

    @property
    def heaviness(self) -> float:
        """In newtons of commanded thrust."""
        return self.motion.sink * self.filters.mass[2]

    @property
    def R(self) -> "tuple[float, ...]":
        return self.attitude.matrix()

    @property
    def q(self) -> "tuple[float, float, float, float]":
        return self.attitude.quaternion()

    @property
    def gamma(self) -> "tuple[float, ...]":
        return self.body_velocities(self.attitude.matrix())

    def body_velocities(self, R: "tuple[float, ...]") -> "tuple[float, ...]":
        """`gamma`, for a caller that has `R` already."""
        x, y, z = self.motion.v
        linear = (
            R[0] * x + R[3] * y + R[6] * z,
            R[1] * x + R[4] * y + R[7] * z,
            R[2] * x + R[5] * y + R[8] * z,
        )
        return linear + self.attitude.body_rates()
