"""Roll, pitch and yaw, each observed with its rate and its unexplained acceleration.

The pendulum keeps an airship near level, so Euler angles are safe, and they cost less than a quaternion.
Predicting the swing and the commanded turn keeps the rates quiet without making them late.
"""

from math import asin, atan2, cos, exp, sin

from blimpcore.compat import const
from blimpcore.model import Model, wrap

# of the bandwidth: unexplained acceleration changes slowly, and its noise moves servos
_SLOW_POLE = const(0.33)
# Of the bandwidth. Yaw leans more on its model, so that play and unknown delay cannot make it hunt.
_YAW_SHARE = const(0.55)
_USUAL_GAP_US = const(40_000)
_RATE_SHARE = const(0.2)  # of a measured body rate's surprise that is believed: such rates are late


def lean(w: float, x: float, y: float, z: float) -> "tuple[float, float]":
    """Roll and pitch of a quaternion of any length."""
    upright, tipped = w * w + z * z, x * x + y * y
    sine = 2.0 * (w * y - x * z) / (upright + tipped)
    pitch = asin(sine) if -1.0 < sine < 1.0 else 1.5707 * sine
    return atan2(2.0 * (w * x + y * z), upright - tipped), pitch


def heading(w: float, x: float, y: float, z: float) -> float:
    return atan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _gains(gap_us: int, age: float, bandwidth: float) -> "tuple[float, float, float]":
    """Place two poles at the bandwidth and a slower third, for this gap between samples."""
    gap = gap_us * 1e-6
    fast = 1.0 - exp(-bandwidth * gap)
    slow = 1.0 - exp(-bandwidth * gap * _SLOW_POLE)
    to_angle = 1.0 - (1.0 - fast) * (1.0 - fast) * (1.0 - slow)
    to_rate = fast * (fast + 2.0 * slow - 1.5 * fast * slow) / gap
    to_bias = fast * fast * slow / (gap * gap)
    return to_angle + to_rate * age, to_rate, to_bias


class Attitude:
    """Yaw is advanced and corrected on every tick, and the swing less often."""

    def __init__(self, model: Model) -> None:
        self._roll_spring = model.stiffness / model.mass[3]
        self._pitch_spring = model.stiffness / model.mass[4]
        self.configure(4.0)
        self.restart(0.0, 0.0, 0.0)

    def configure(self, bandwidth: float) -> None:
        self._bandwidth, self._gap_us = bandwidth, 0
        self.space(_USUAL_GAP_US, 2 * _USUAL_GAP_US, 0.0)
        self._gap_us = 0  # so that the first samples set them again

    def space(self, gap_us: int, swing_gap_us: int, age: float) -> None:
        """Suit the gains to the time between the samples of yaw, and between those of the swing."""
        if abs(gap_us - self._gap_us) > self._gap_us >> 2:
            self._gap_us = gap_us
            self._yaw_gains = _gains(gap_us, age, _YAW_SHARE * self._bandwidth)
            self._swing_gains = _gains(swing_gap_us, age, self._bandwidth)

    def restart(self, roll: float, pitch: float, yaw: float) -> None:
        self.yaw, self.yaw_rate = yaw, 0.0
        self.munk = self.yaw_bias = 0.0  # rad/s² of the Munk moment, and that the model does not explain
        self.rest(roll, pitch)
        self.turn(0.0, 0.0)

    def rest(self, roll: float, pitch: float) -> None:
        """The hull hangs like this, and no swing is known of."""
        self.roll, self.pitch = roll, pitch
        self.roll_rate = self.pitch_rate = self.roll_accel = self.pitch_accel = 0.0
        self._roll_bias, self._pitch_bias = self._roll_spring * roll, self._pitch_spring * pitch

    def turn(self, dt: float, push: float) -> None:
        """Advance yaw under the engines' `push`, in rad/s²."""
        self.yaw_rate = rate = self.yaw_rate + (self.yaw_bias + self.munk + push) * dt
        yaw = self.yaw + rate * dt
        self.yaw = yaw = yaw if -3.1415 < yaw < 3.1415 else wrap(yaw)
        self.cos_yaw, self.sin_yaw = cos(yaw), sin(yaw)

    def correct_yaw(self, yaw: float, age: float) -> None:
        """Take in a yaw measured `age` seconds ago."""
        to_angle, to_rate, to_bias = self._yaw_gains
        error = yaw - self.yaw + self.yaw_rate * age
        if not -1.0 < error < 1.0:
            error = wrap(error)
        self.yaw += to_angle * error
        self.yaw_rate += to_rate * error
        self.yaw_bias += to_bias * error

    def swing(self, dt: float, roll_push: float, pitch_push: float) -> None:
        """Advance roll and pitch by a leapfrog step, which keeps a swing's size and phase."""
        half = 0.5 * dt
        roll, pitch = self.roll + self.roll_rate * half, self.pitch + self.pitch_rate * half
        self.roll_rate += (self._roll_bias + roll_push - self._roll_spring * roll) * dt
        self.pitch_rate += (self._pitch_bias + pitch_push - self._pitch_spring * pitch) * dt
        self.roll, self.pitch = roll + self.roll_rate * half, pitch + self.pitch_rate * half
        self.roll_accel = self._roll_bias - self._roll_spring * self.roll
        self.pitch_accel = self._pitch_bias - self._pitch_spring * self.pitch

    def correct_swing(self, roll: float, pitch: float, age: float) -> None:
        gains, half = self._swing_gains, 0.5 * age
        error = wrap(roll - self.roll + (self.roll_rate - self.roll_accel * half) * age)
        self.roll = wrap(self.roll + gains[0] * error)
        self.roll_rate += gains[1] * error
        self._roll_bias += gains[2] * error
        error = pitch - self.pitch + (self.pitch_rate - self.pitch_accel * half) * age
        self.pitch += gains[0] * error
        self.pitch_rate += gains[1] * error
        self._pitch_bias += gains[2] * error

    def correct_rates(self, p: float, q: float, r: float) -> None:
        now_p, now_q, now_r = self.body_rates()
        self.roll_rate += _RATE_SHARE * (p - now_p)
        self.pitch_rate += _RATE_SHARE * (q - now_q)
        self.yaw_rate += _RATE_SHARE * (r - now_r)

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
