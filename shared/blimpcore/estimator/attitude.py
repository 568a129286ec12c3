"""Roll, pitch and yaw, each observed with its rate and its unexplained acceleration.

The pendulum keeps an airship near level, so Euler angles are safe, and they cost less than a quaternion.
Predicting the swing and the commanded turn keeps the rates quiet without making them late.
"""

from math import asin, atan2, cos, exp, pi, sin

from blimpcore.model import Model, wrap


def angles(w: float, x: float, y: float, z: float) -> "tuple[float, float, float]":
    """Roll, pitch and yaw of a quaternion of any length."""
    ww, xx, yy, zz = w * w, x * x, y * y, z * z
    along, across = 0.5 * (ww - yy), 0.5 * (xx - zz)
    sine = 2.0 * (w * y - x * z) / (ww + xx + yy + zz)
    pitch = asin(sine) if -1.0 < sine < 1.0 else 1.5707 * sine
    return atan2(w * x + y * z, along - across), pitch, atan2(w * z + x * y, along + across)


class Attitude:
    def __init__(self, model: Model) -> None:
        self._roll_spring = model.stiffness / model.mass[3]
        self._pitch_spring = model.stiffness / model.mass[4]
        self.configure(4.0)
        self.restart(0.0, 0.0, 0.0)

    def configure(self, bandwidth: float) -> None:
        self._bandwidth = bandwidth
        self._gap_low = self._gap_high = 0

    def restart(self, roll: float, pitch: float, yaw: float) -> None:
        self.roll, self.pitch, self.yaw = roll, pitch, yaw
        self.roll_rate = self.pitch_rate = self.yaw_rate = 0.0
        self._roll_bias = self._roll_spring * roll
        self._pitch_bias = self._pitch_spring * pitch
        self.yaw_bias = 0.0  # rad/s² that the model does not explain
        self.predict(0.0, 0.0)

    def predict(self, dt: float, yaw_push: float) -> None:
        """Advance the swing and the rate of turn. The estimator advances yaw itself, every tick."""
        self.roll_rate = rate = self.roll_rate + (self._roll_bias - self._roll_spring * self.roll) * dt
        self.roll += rate * dt
        self.pitch_rate = rate = self.pitch_rate + (self._pitch_bias - self._pitch_spring * self.pitch) * dt
        self.pitch += rate * dt
        self.yaw_rate += (self.yaw_bias + yaw_push) * dt
        if not -3.1415 < self.yaw < 3.1415:
            self.yaw = wrap(self.yaw)
        self.cos_yaw, self.sin_yaw = cos(self.yaw), sin(self.yaw)

    def correct(self, roll: float, pitch: float, yaw: float, age: float, gap_us: int) -> None:
        """Take in angles measured `age` seconds ago, and `gap_us` after the last ones."""
        if not self._gap_low < gap_us < self._gap_high:
            self._set_gains(gap_us, age)
        gains = self._gains
        error = roll - self.roll + self.roll_rate * age
        if not -1.0 < error < 1.0:
            error = wrap(error)
        self.roll += gains[0] * error
        self.roll_rate += gains[1] * error
        self._roll_bias += gains[2] * error
        error = pitch - self.pitch + self.pitch_rate * age
        self.pitch += gains[3] * error
        self.pitch_rate += gains[4] * error
        self._pitch_bias += gains[5] * error
        error = yaw - self.yaw + self.yaw_rate * age
        if not -1.0 < error < 1.0:
            error = wrap(error)
        self.yaw += gains[6] * error
        self.yaw_rate += gains[7] * error
        self.yaw_bias += gains[8] * error

    def correct_rates(self, p: float, q: float, r: float) -> None:
        """Lean towards measured body rates. They are late, so the pull is gentle."""
        now_p, now_q, now_r = self.body_rates()
        self.roll_rate += 0.1 * (p - now_p)
        self.pitch_rate += 0.1 * (q - now_q)
        self.yaw_rate += 0.1 * (r - now_r)

    def _set_gains(self, gap_us: int, age: float) -> None:
        """Place two poles at the bandwidth and one at a third of it, for this gap between samples."""
        self._gap_low, self._gap_high = gap_us >> 1, gap_us + (gap_us >> 1) + 1
        gap = max(gap_us, 20_000) * 1e-6
        fast = 1.0 - exp(-self._bandwidth * gap)
        slow = 1.0 - exp(-self._bandwidth * gap / 3.0)
        to_angle = 1.0 - (1.0 - fast) * (1.0 - fast) * (1.0 - slow)
        to_rate = fast * (fast + 2.0 * slow - 1.5 * fast * slow) / gap
        to_bias = fast * fast * slow / (gap * gap)
        self._gains: "list[float]" = []
        for spring in (self._roll_spring, self._pitch_spring, 0.0):
            # Samples a quarter swing apart or more say nothing of the rate; they only move the rest angle.
            seen = max(0.0, 1.0 - spring * gap * gap * (4.0 / (pi * pi)))
            rate = to_rate * seen
            self._gains += [to_angle + rate * age, rate, to_bias * seen + 0.2 * spring * (1.0 - seen)]

    def swing_accelerations(self) -> "tuple[float, float]":
        return (
            self._roll_bias - self._roll_spring * self.roll,
            self._pitch_bias - self._pitch_spring * self.pitch,
        )

    def body_rates(self) -> "tuple[float, float, float]":
        sr, cr, turn = sin(self.roll), cos(self.roll), cos(self.pitch) * self.yaw_rate
        roll_rate = self.roll_rate - sin(self.pitch) * self.yaw_rate
        return roll_rate, cr * self.pitch_rate + sr * turn, cr * turn - sr * self.pitch_rate

    def matrix(self) -> "tuple[float, ...]":
        """R = Rz(yaw) Ry(pitch) Rx(roll), row by row."""
        sr, cr, sp, cp = sin(self.roll), cos(self.roll), sin(self.pitch), cos(self.pitch)
        sy, cy, srsp, crsp = sin(self.yaw), cos(self.yaw), sr * sp, cr * sp
        return (
            cy * cp, cy * srsp - sy * cr, cy * crsp + sy * sr,
            sy * cp, sy * srsp + cy * cr, sy * crsp - cy * sr,
            -sp, sr * cp, cr * cp,
        )  # fmt: skip

    def quaternion(self) -> "tuple[float, float, float, float]":
        sr, cr = sin(0.5 * self.roll), cos(0.5 * self.roll)
        sp, cp = sin(0.5 * self.pitch), cos(0.5 * self.pitch)
        sy, cy = sin(0.5 * self.yaw), cos(0.5 * self.yaw)
        return (
            cr * cp * cy + sr * sp * sy,
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        )
