import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from blimpcore.estimator import REASONS, Estimator
from blimpcore.estimator.kalman import Kalman
from blimpcore.model import Model
from blimpctl.config.airship import load_airship
from blimpctl.config.core import core_config

CONFIG = core_config(load_airship("reference"))
MASK = 2**30 - 1
NAN = math.nan
LEVEL = (1.0, 0.0, 0.0, 0.0)


def yawed(angle):
    return (math.cos(angle / 2), 0.0, 0.0, math.sin(angle / 2))


class Feed:
    """Samples of `path(t) -> (position, quaternion)`, 50 ms late, from a sender with its own clock."""

    def __init__(self, path=lambda t: ((1.0, 2.0, -1.0), LEVEL), rate_hz=100, start_us=0, flying=False):
        self.state = Estimator(Model(CONFIG["model"]))
        self.state.configure(CONFIG["params"])
        self.path, self.period, self.start_us = path, 1 / rate_hz, start_us
        self.pushed = (0.0, 0.0, 0.0, 0.0) if flying else None
        self.t = self.due = 0.0
        self.sender_us = 123_456_789

    @property
    def now(self):
        return (self.start_us + round(self.t * 1e6)) & MASK

    def offer(self, position, quaternion, ago=0.0):
        stamp = (self.sender_us + round((self.t - ago) * 1e6)) & MASK
        return REASONS[self.state.pose(self.now, stamp, *position, *quaternion)]

    def run(self, seconds, silent=False):
        verdicts = set()
        for _ in range(round(seconds * 100)):
            self.t += 0.01
            while self.due <= self.t + 1e-9:
                if not silent:
                    verdicts.add(self.offer(*self.path(self.due - 0.05), ago=self.t - self.due))
                self.due += self.period
            self.state.step(self.now, 0.01, self.pushed)
            if not round(self.t * 100) % 8:
                self.state.learn(0.08)
        return verdicts


@pytest.mark.parametrize("rate_hz", [1, 5, 30, 100, 200])
@pytest.mark.parametrize("start_us", [0, MASK - 10_000_000])
def test_steady_motion_is_found_from_pose_alone_without_the_latency(rate_hz, start_us):
    feed = Feed(lambda t: ((0.3 * t, -0.2 * t, 0.1 * t), yawed(0.2 * t)), rate_hz, start_us)
    assert feed.run(20.5) == {"accepted"}
    state, t = feed.state, feed.t
    turned = Rotation.from_euler("z", 0.2 * t)
    assert state.ready
    assert state.p == pytest.approx((0.3 * t, -0.2 * t, 0.1 * t), abs=0.004)
    assert state.v == pytest.approx((0.3, -0.2, 0.1), abs=0.002)
    assert state.gamma == pytest.approx((*turned.inv().apply((0.3, -0.2, 0.1)), 0, 0, 0.2), abs=0.003)
    assert pytest.approx(turned.as_matrix().ravel(), abs=0.003) == state.R


def test_any_attitude_comes_back_as_matrix_and_quaternion():
    for rotation in Rotation.random(20, random_state=3):
        x, y, z, w = rotation.as_quat().tolist()
        feed = Feed(lambda t, q=(w, x, y, z): ((0.0, 0.0, 0.0), q))
        feed.run(0.5)
        assert pytest.approx(rotation.as_matrix().ravel(), abs=1e-6) == feed.state.R
        assert abs(np.dot(feed.state.q, (w, x, y, z))) == pytest.approx(1)


def test_a_swing_is_followed_without_lag():
    frequency = math.sqrt(CONFIG["model"]["stiffness"] / CONFIG["model"]["mass"][3])

    def swinging(t):
        roll = 0.1 + 0.05 * math.sin(frequency * t)
        return (0.0, 0.0, 0.0), (math.cos(roll / 2), math.sin(roll / 2), 0.0, 0.0)

    feed = Feed(swinging)
    feed.run(20)
    for _ in range(20):
        feed.run(0.12)
        assert feed.state.gamma[3] == pytest.approx(0.05 * frequency * math.cos(frequency * feed.t), abs=0.03)


def test_measured_velocity_steadies_a_noisy_position():
    def error(with_velocity):
        rng = np.random.default_rng(0)
        feed = Feed(lambda t: ((np.array([0.1 * t, 0, 0]) + rng.uniform(-0.2, 0.2, 3)).tolist(), LEVEL), 1)
        errors = []
        for _ in range(6000):
            if with_velocity:
                feed.state.velocity(feed.now, 0, 0.1, 0.0, 0.0)
            feed.run(0.01)
            errors.append(math.dist(feed.state.p, (0.1 * feed.t, 0, 0)))
        return max(errors[3000:])

    assert error(True) < 0.1 < error(False)


@pytest.mark.parametrize(
    ("position", "quaternion", "ago", "reason"),
    [
        ((NAN, 2.0, -1.0), LEVEL, 0, "not a pose"),
        ((1.0, math.inf, -1.0), LEVEL, 0, "not a pose"),
        ((1.0, 2.0, -1.0), (NAN, 0.0, 0.0, 0.0), 0, "not a pose"),
        ((1.0, 2.0, -1.0), (0.0, 0.0, 0.0, 0.0), 0, "not a pose"),
        ((1.0, 2.0, -1.0), (1.0, 0.0, 0.0, 1.0), 0, "not a pose"),
        ((1.0, 2.0, -1.0), (1.0, 1e30, 0.0, 0.0), 0, "not a pose"),
        ((1.5, 2.0, -1.0), LEVEL, 0, "position jump"),
        ((1000.0, 2000.0, -1000.0), LEVEL, 0, "position jump"),
        ((1.0, 2.0, -1.0), yawed(math.pi), 0, "attitude flip"),
        ((1.0, 2.0, -1.0), (0.0, 1.0, 0.0, 0.0), 0, "attitude flip"),
        ((1.1, 2.0, -1.0), LEVEL, 0.1, "out of order"),
        ((1.1, 2.0, -1.0), LEVEL, 0.005, "out of order"),
        ((1.1, 2.0, -1.0), LEVEL, 2, "stale"),
        ((1.1, 2.0, -1.0), LEVEL, -100, "stale"),
    ],
)
def test_a_bad_sample_is_named_and_leaves_no_trace(position, quaternion, ago, reason):
    feed = Feed()
    feed.run(3)
    feed.t += 0.005
    assert feed.offer(position, quaternion, ago) == reason
    feed.t -= 0.005
    assert feed.run(1) == {"accepted"}
    assert feed.state.rejected == 1
    assert (*feed.state.p, *feed.state.gamma) == pytest.approx((1, 2, -1, 0, 0, 0, 0, 0, 0), abs=1e-9)


def test_q_and_minus_q_are_one_attitude():
    feed = Feed(lambda t: ((0.0, 0.0, 0.0), [(-1) ** round(t * 100) * part for part in yawed(1)]))
    assert feed.run(2) == {"accepted"}
    assert feed.state.attitude.yaw == pytest.approx(1)


@pytest.mark.parametrize("rate_hz", [1, 100])
def test_a_true_move_is_believed_without_a_kick(rate_hz):
    feed = Feed(rate_hz=rate_hz)
    feed.run(5)
    feed.path = lambda t: ((4.0, 2.0, -1.0), yawed(math.pi))
    feed.run(0.3)
    assert feed.state.p[0] == pytest.approx(1)
    feed.run(2)
    assert (*feed.state.p, *feed.state.gamma) == pytest.approx((4, 2, -1, 0, 0, 0, 0, 0, 0), abs=1e-6)
    assert feed.state.R[0] == pytest.approx(-1)


def test_in_flight_a_half_turn_is_never_believed():
    feed = Feed(flying=True)
    feed.run(2)
    feed.path = lambda t: ((1.0, 2.0, -1.0), yawed(math.pi))
    assert feed.run(4) == {"attitude flip"}
    assert feed.state.age(feed.now) >= 4e6


@pytest.mark.parametrize(
    ("shift_s", "flying"),
    [(-300, True), (60, True), (-2, False), (-2, True)],
)
def test_a_new_sender_clock_is_followed(shift_s, flying):
    feed = Feed(flying=flying)
    feed.run(2)
    feed.sender_us += shift_s * 1_000_000
    feed.run(1)
    assert feed.run(1) == {"accepted"}


def test_attitude_alone_does_not_keep_the_pose_fresh():
    feed = Feed()
    feed.run(1)
    feed.path = lambda t: ((NAN, NAN, NAN), LEVEL)
    assert feed.run(1) == {"accepted"}
    assert feed.state.age(feed.now) == pytest.approx(1e6, abs=2e4)


def test_after_a_long_silence_it_is_not_ready_whatever_the_clock_does():
    feed = Feed()
    feed.run(1)
    feed.run(10, silent=True)
    assert not feed.state.ready
    assert min(feed.state.age((feed.now + turn * 2**27) & MASK) for turn in range(8)) > 1e8
    feed.path = lambda t: ((5.0, 5.0, 0.0), LEVEL)
    feed.run(0.5)
    assert feed.state.ready
    assert feed.state.p == pytest.approx((5, 5, 0))


def test_kalman_steps_match_the_matrix_form():
    kalman, P, dt = Kalman(), np.diag([0.5, 0.2, 0.1]), 0.3
    kalman.forget(0.5, 0.2, 0.1)
    F = np.array([[1, dt, dt * dt], [0, 1, dt], [0, 0, 1]])
    for step in range(12):
        kalman.predict(dt, 0.04, 0.01)
        gained = np.array([dt, 1, 0])
        P = F @ P @ F.T + dt * (0.04 * np.outer(gained, gained) + np.diag([0, 0, 0.01]))
        state = step % 3 == 2
        gain = P[int(state)] / (P[int(state), int(state)] + 0.3)
        assert (kalman.saw_velocity if state else kalman.saw_position)(0.3) == pytest.approx(gain)
        P -= np.outer(gain, P[int(state)])
    assert pytest.approx(P[np.triu_indices(3)]) == kalman.P


def test_an_unexplained_push_is_found_within_seconds():
    feed = Feed(lambda t: ((0.0, 0.0, 0.0), LEVEL), flying=True)
    feed.run(5)
    feed.path = lambda t: (np.multiply((0.005, -0.002, 0.004), max(t - 5, 0) ** 2).tolist(), LEVEL)
    feed.run(3)
    assert feed.state.motion.unexplained == pytest.approx((0.01, -0.004), abs=0.001)
    feed.run(3)
    assert feed.state.heaviness == pytest.approx(0.008 * CONFIG["model"]["mass"][2], rel=0.15)


@pytest.mark.parametrize("flying", [False, True])
@pytest.mark.parametrize("velocity", [(0, 0, -8.0), (4.0, 0, 0), (-30.0, 30.0, 30.0)])
def test_it_recovers_from_a_wildly_wrong_velocity(velocity, flying):
    feed = Feed(flying=flying)
    feed.run(2)
    feed.state.motion.v = velocity
    feed.run(10)
    assert feed.run(2) == {"accepted"}
    assert (*feed.state.p, *feed.state.v) == pytest.approx((1, 2, -1, 0, 0, 0), abs=0.05)
