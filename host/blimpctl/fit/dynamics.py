"""The simulator's equations of motion, for many hulls and many starts at once.

A state is (13, hulls, starts): position and attitude, and the body's velocities through the air.
"""

from collections.abc import Sequence

import numpy as np

from blimpctl.config.hull import GRAVITY, Hull
from blimpctl.frames import Array

_FASTEST = 10.0  # m/s and rad/s: a hull that is far off must not overflow


def cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def skew(vector: Sequence[float]) -> Array:
    """The matrix that takes the cross product of this vector with another."""
    x, y, z = vector
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])


def _times(matrices: Array, vectors: Array) -> Array:
    """Each hull's matrix times its vectors."""
    result = np.empty((matrices.shape[1], *vectors.shape[1:]))
    np.matmul(matrices, vectors.transpose(1, 0, 2), out=result.transpose(1, 0, 2))
    return result


class Fleet:
    def __init__(self, hulls: Sequence[Hull]) -> None:
        self._mass = np.array([hull.mass_matrix for hull in hulls])
        self._inverse = np.linalg.inv(self._mass)
        drags = np.array([(hull.linear_drag, hull.quadratic_drag) for hull in hulls])
        self._linear, self._quadratic = drags.transpose(1, 2, 0)[..., None]
        # From the direction of gravity in the body to the excess weight and the righting moment.
        self._weight = GRAVITY * np.array(
            [[*(h.mass - h.displaced) * np.eye(3), *-h.displaced * skew(h.buoyancy_centre)] for h in hulls]
        )
        # From the body's velocities to each fin's speed across itself.
        self._levers, self._fins = np.zeros((len(hulls), 2, 6)), np.zeros((2, 2, len(hulls), 1))
        for number, hull in enumerate(hulls):
            for fin in hull.fins:
                self._levers[number, fin.axis - 1] = *np.eye(3)[fin.axis], *skew(fin.position)[:, fin.axis]
                self._fins[:, fin.axis - 1, number, 0] = fin.lift, fin.drag

    def fly(self, state: Array, wrench: Array, step_s: float, every: int = 1) -> Array:
        """Every so many states by the midpoint rule, and the first. `wrench` is (steps, 6, hulls, starts)."""
        states = [state]
        for number, push in enumerate(wrench, 1):
            state = state + step_s * self._rates(state + step_s / 2 * self._rates(state, push), push)
            state[3:7] /= np.sqrt((state[3:7] ** 2).sum(axis=0))
            np.clip(state[7:], -_FASTEST, _FASTEST, out=state[7:])
            if not number % every:
                states.append(state)
        return np.array(states)

    def _rates(self, state: Array, wrench: Array) -> Array:
        """Kirchhoff's equations."""
        w, axis, nu = state[3], state[4:7], state[7:]
        (x, y, z), v, spin = axis, nu[:3], nu[3:]
        down = 2 * np.array([x * z - w * y, y * z + w * x, 0.5 - x * x - y * y])
        momentum, across, speeds = _times(self._mass, nu), _times(self._levers, nu), np.abs(nu)
        on_fins = (self._fins[0] * speeds[0] + self._fins[1] * np.abs(across)) * across
        total = wrench + _times(self._weight, down) - _times(self._levers.transpose(0, 2, 1), on_fins)
        total -= (self._linear + self._quadratic * speeds) * nu
        total[:3] -= cross(spin, momentum[:3])
        total[3:] -= cross(spin, momentum[3:]) + cross(v, momentum[:3])
        twist = 2 * cross(axis, v)
        turning = -0.5 * (axis * spin).sum(axis=0, keepdims=True), 0.5 * (w * spin + cross(axis, spin))
        return np.concatenate([v + w * twist + cross(axis, twist), *turning, _times(self._inverse, total)])
