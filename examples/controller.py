"""A controller of your own: point at a spot ahead of the reference, and hold speed and height.

blimpctl sim paper-exp1 --controller examples/controller.py:Pursuit --flights 1
"""

import math
from typing import Any


class Pursuit:
    def __init__(self, params: dict[str, float], model: Any) -> None:
        self.mass = model.mass

    def reset(self, state: Any) -> None:
        """It keeps nothing between calls."""

    def wrench(self, state: Any, target: Any, dt: float) -> tuple[float, ...]:
        R, gamma = state.R, state.gamma
        error = [wanted - now for wanted, now in zip(target.p, state.p, strict=True)]
        gap = [0.2 * e + wanted - now for e, wanted, now in zip(error, target.v, state.v, strict=True)]
        aim = [2 * g + wanted for g, wanted in zip(gap, target.v, strict=True)]
        bearing = math.atan2(R[1] * aim[0] + R[4] * aim[1], R[0] * aim[0] + R[3] * aim[1])
        surge = self.mass[0] * 0.6 * (R[0] * gap[0] + R[3] * gap[1])
        yaw = self.mass[5] * (0.6 * bearing - 1.5 * gamma[5])
        return (surge, 0, self.mass[2] * 0.8 * gap[2], 0, 0, yaw)
