"""Fly an airship file along the recorded pulses for three seconds, and see where it ends up."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from blimpctl.config.airship import Airship
from blimpctl.fit.drive import FLOWN_STEPS, Drive
from blimpctl.fit.dynamics import Fleet
from blimpctl.fit.tape import STEP_S, Indexes, Tape
from blimpctl.frames import CONJUGATE, Array, from_euler, multiply, rotate, to_body, to_euler

WINDOW_S = 3.0
HISTORY_S = 1.6
WINDOW, HISTORY = round(WINDOW_S / STEP_S), round(HISTORY_S / STEP_S)
FLOWN_S = FLOWN_STEPS * STEP_S


@dataclass(frozen=True)
class Prediction:
    starts: Indexes  # steps of the tape
    poses: Array  # (windows, steps, 7): the markers' position and attitude
    errors: Array  # (windows,): the distance from the position flown at the end

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


class _Past:
    """The poses measured in the moments up to each start, and none after it."""

    def __init__(self, tape: Tape, starts: Indexes, steps: int) -> None:
        last = np.searchsorted(tape.t, starts * STEP_S, side="right")
        first = np.searchsorted(tape.t, (starts - steps) * STEP_S)
        at = first[:, None] + np.arange(max((last - first).max(), 1))
        self._known, at = at < last[:, None], np.minimum(at, last[:, None] - 1)
        self.t, self.poses = tape.t[at] - starts[:, None] * STEP_S, tape.poses[at]

    def trend(self, values: Array, t: float) -> tuple[Array, Array]:
        """The value and the slope, at this time from the start, of a parabola through each row."""
        powers = (self.t - t)[..., None] ** np.arange(3) * self._known[..., None]
        terms = np.linalg.pinv(powers, rcond=1e-6) @ values
        return terms[:, 0], terms[:, 1]


def predict(tape: Tape, airship: Airship, starts: Indexes, history: int) -> Prediction:
    """Each start needs `history` steps of flight before it, from which its state is found.

    The model flies through that history, and a parabola through what it missed corrects it at the start. So
    the swing is followed, while a steady error of the model does not spoil the state.
    The air is taken as still.
    """
    fleet, pose, lead = Fleet([airship.hull]), airship.pose, history // FLOWN_STEPS
    wrench = Drive(tape, airship).wrenches([(airship, {})], starts - history, history + WINDOW)

    def fly(state: Array, wrench: Array) -> Array:
        return fleet.fly(state.T[:, None], wrench, FLOWN_S)[:, :, 0].transpose(2, 0, 1)

    past, turn = _Past(tape, starts, history), from_euler(*np.radians(pose.marker_rotation_deg))
    q = multiply(past.poses[..., 3:], turn * CONJUGATE)
    p = past.poses[..., :3] - rotate(q, pose.marker_offset_m)

    flown = np.repeat(np.hstack([p[:, 0], q[:, 0], np.zeros((len(p), 6))])[:, None], lead + 1, axis=1)
    for _ in range(2):
        flown = fly(_corrected(flown, 0, past, p, q), wrench[:lead])
    flown = fly(_corrected(flown, lead, past, p, q), wrench[lead:])
    markers = flown[..., :3] + rotate(flown[..., 3:7], pose.marker_offset_m)
    errors = np.linalg.norm(markers[:, -1] - tape.smooth[starts + WINDOW, :3], axis=1)
    return Prediction(starts, np.concatenate([markers, multiply(flown[..., 3:7], turn)], axis=-1), errors)


def constant_turn(tape: Tape, starts: Indexes, history: int) -> Prediction:
    """What is known without any model: it goes on at the same speed, climb and rate of turn."""
    past = _Past(tape, starts, history)
    p, v = past.trend(past.poses[..., :3], 0.0)
    yaw, rate = past.trend(np.unwrap(to_euler(past.poses[..., 3:])[..., 2:], axis=1), 0.0)
    t = STEP_S * np.arange(0, WINDOW + 1, FLOWN_STEPS)
    level = (v[:, :1] + 1j * v[:, 1:2]) * t * np.exp(0.5j * rate * t) * np.sinc(rate * t / (2 * np.pi))
    path = p[:, None] + np.stack([level.real, level.imag, v[:, 2:] * t], axis=-1)
    errors = np.linalg.norm(path[:, -1] - tape.smooth[starts + WINDOW, :3], axis=1)
    return Prediction(
        starts, np.concatenate([path, from_euler(0 * t, 0 * t, yaw + rate * t)], axis=-1), errors
    )


def _corrected(flown: Array, step: int, past: _Past, p: Array, q: Array) -> Array:
    """The state at one step of a flight through the history, moved by what that flight missed."""
    last = flown.shape[1] - 1
    at = np.clip(past.t / FLOWN_S + last, 0, last - 1e-9)[..., None]
    before, after = (np.take_along_axis(flown[..., :7], at.astype(int) + k, axis=1) for k in (0, 1))
    model = before + at % 1 * (after - before)
    turned = multiply(q, model[..., 3:] * CONJUGATE)
    missed = np.concatenate(
        [
            p - model[..., :3],
            Rotation.from_quat(np.roll(turned, -1, axis=-1).reshape(-1, 4)).as_rotvec().reshape(p.shape),
        ],
        axis=-1,
    )
    shift, drift = past.trend(missed, (step - last) * FLOWN_S)
    state = flown[:, step]
    twist = np.roll(Rotation.from_rotvec(shift[:, 3:]).as_quat(), 1, axis=-1)
    attitude = multiply(twist, state[:, 3:7])
    velocity = to_body(attitude, rotate(state[:, 3:7], state[:, 7:10]) + drift[:, :3])
    return np.hstack(
        [state[:, :3] + shift[:, :3], attitude, velocity, state[:, 10:] + to_body(attitude, drift[:, 3:])]
    )
