"""Roll, pitch and yaw, each observed with its rate and its unexplained acceleration.

The pendulum keeps an airship near level, so Euler angles are safe, and they cost less than a quaternion.
Predicting the swing and the commanded turn keeps the rates quiet without making them late.
"""

from math import cos, exp, pi, sin

from blimpcore.model import Model, wrap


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
        self.yaw_push = 0.0  # rad/s² that it does
        self.predict(0.0)

    def predict(self, dt: float) -> None:
        """Advance by `dt` and refresh R and the body rates."""
        self.roll_rate = roll_rate = self.roll_rate + (self._roll_bias - self._roll_spring * self.roll) * dt
        self.pitch_rate = pitch_rate = (
            self.pitch_rate + (self._pitch_bias - self._pitch_spring * self.pitch) * dt
        )
        self.yaw_rate = yaw_rate = self.yaw_rate + (self.yaw_bias + self.yaw_push) * dt
        self.roll = roll = self.roll + roll_rate * dt
        self.pitch = pitch = self.pitch + pitch_rate * dt
        yaw = self.yaw + yaw_rate * dt
        self.yaw = yaw = yaw if -3.1415 < yaw < 3.1415 else wrap(yaw)
        sr, cr, sp, cp = sin(roll), cos(roll), sin(pitch), cos(pitch)
        self.sin_yaw = sy = sin(yaw)
        self.cos_yaw = cy = cos(yaw)
        # R = Rz(yaw) Ry(pitch) Rx(roll)
        srsp, crsp, r21, r22 = sr * sp, cr * sp, sr * cp, cr * cp
        self.R = (
            cy * cp, cy * srsp - sy * cr, cy * crsp + sy * sr,
            sy * cp, sy * srsp + cy * cr, sy * crsp - cy * sr,
            -sp, r21, r22,
        )  # fmt: skip
        self.rates = (
            roll_rate - sp * yaw_rate,
            cr * pitch_rate + r21 * yaw_rate,
            r22 * yaw_rate - sr * pitch_rate,
        )

    def correct(self, roll: float, pitch: float, yaw: float, age: float, gap_us: int, gate: float) -> bool:
        """Take in angles measured `age` seconds ago, unless one is more than `gate` from the prediction."""
        roll_error = roll - self.roll + self.roll_rate * age
        pitch_error = pitch - self.pitch + self.pitch_rate * age
        yaw_error = yaw - self.yaw + self.yaw_rate * age
        low = -gate
        if not (low < yaw_error < gate and low < roll_error < gate and low < pitch_error < gate):
            roll_error, yaw_error = wrap(roll_error), wrap(yaw_error)
            if max(abs(roll_error), abs(pitch_error), abs(yaw_error)) >= gate:
                return False
        if not self._gap_low < gap_us < self._gap_high:
            self._set_gains(gap_us, age)
        to_angle, to_rate, to_bias, swing_angle, roll_rate, roll_bias, pitch_rate, pitch_bias = self._gains
        self.roll += swing_angle * roll_error
        self.roll_rate += roll_rate * roll_error
        self._roll_bias += roll_bias * roll_error
        self.pitch += swing_angle * pitch_error
        self.pitch_rate += pitch_rate * pitch_error
        self._pitch_bias += pitch_bias * pitch_error
        self.yaw += to_angle * yaw_error
        self.yaw_rate += to_rate * yaw_error
        self.yaw_bias += to_bias * yaw_error
        return True

    def correct_rates(self, p: float, q: float, r: float) -> None:
        """Lean towards measured body rates. They are late, so the pull is gentle."""
        now_p, now_q, now_r = self.rates
        self.roll_rate += 0.03 * (p - now_p)
        self.pitch_rate += 0.03 * (q - now_q)
        self.yaw_rate += 0.03 * (r - now_r)

    def _set_gains(self, gap_us: int, age: float) -> None:
        """Place two poles at the bandwidth and one at a third of it, for this gap between samples."""
        self._gap_low, self._gap_high = gap_us - (gap_us >> 2) - 1, gap_us + (gap_us >> 2) + 1
        gap = max(gap_us, 1000) * 1e-6
        fast = 1.0 - exp(-self._bandwidth * gap)
        slow = 1.0 - exp(-self._bandwidth * gap / 3.0)
        to_angle = 1.0 - (1.0 - fast) * (1.0 - fast) * (1.0 - slow)
        to_rate = fast * (fast + 2.0 * slow - 1.5 * fast * slow) / gap
        to_bias = fast * fast * slow / (gap * gap)
        gains = [to_angle + to_rate * age, to_rate, to_bias]
        for spring in (self._roll_spring, self._pitch_spring):
            # Samples a quarter swing apart or more say nothing of the rate; they only move the rest angle.
            seen = max(0.0, 1.0 - spring * gap * gap * (4.0 / (pi * pi)))
            gains += [to_rate * seen, to_bias * seen + 0.2 * spring * (1.0 - seen)]
        gains.insert(3, to_angle + min(gains[3], gains[5]) * age)
        self._gains = gains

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
