"""The references that the firmware makes by itself change their speed smoothly."""

from types import SimpleNamespace

import numpy as np
import pytest

from blimpboard.flight.steering import Steering
from blimpcore.model import Model
from blimpctl.config.airship import load_airship
from blimpctl.config.core import core_config

MODEL = Model(core_config(load_airship("reference"))["model"])
DT = 0.02


def braking_from(p, v):
    motion = SimpleNamespace(p=p, v=v)
    steering = Steering(motion, MODEL)
    steering.configure({"RETURN_SPEED": 0.2, "LAND_SPEED": 0.1, "EST_LATENCY": 0.05})
    steering.brake()
    return steering, motion


def followed(steering, motion, step, seconds):
    """The target's velocities, with an airship that keeps up, until `step` says that it has arrived."""
    velocities = [steering.target.v]
    while len(velocities) < seconds / DT and not step(DT):
        motion.p = steering.target.p
        velocities.append(steering.target.v)
    return np.array(velocities)


def hardest(velocities):
    return np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() / DT


@pytest.mark.parametrize(("speed", "distance", "braking"), [(0.12, 0.24, 0.03), (0.4, 0.5, 0.16)])
def test_a_hold_from_speed_slows_evenly_and_stops_within_half_a_metre(speed, distance, braking):
    steering, motion = braking_from((0.0, 0.0, -2.0), (0.0, speed, 0.0))
    velocities = followed(steering, motion, steering.extrapolate, 10)
    assert hardest(velocities) == pytest.approx(braking)
    assert steering.target.p == pytest.approx((0, distance, -2), abs=0.01)
    assert steering.target.v == steering.target.a == (0, 0, 0)


@pytest.mark.parametrize("p", [(3.0, 0.0, -2.0), (0.0, 0.0, -1.0), (0.0, 0.3, -1.0)])
def test_a_return_turns_back_without_a_jump_and_arrives_at_rest(p):
    steering, motion = braking_from(p, (0.2, 0.0, 0.0))
    steering.home = (0.0, 0.0, -1.0)
    velocities = followed(steering, motion, steering.head_home, 60)
    assert hardest(velocities) < 0.041 and np.linalg.norm(velocities, axis=1).max() < 0.201
    assert steering.target.p == pytest.approx(steering.home, abs=0.01)
    assert np.linalg.norm(velocities[-1]) < 0.04


def test_a_landing_does_not_carry_a_climb_on():
    steering, motion = braking_from((0.0, 0.0, -2.0), (0.1, 0.0, -0.2))
    steering.descend()
    assert followed(steering, motion, steering.extrapolate, 5)[:, 2].min() == 0
