"""The physics against closed forms."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from blimpctl.config.airship import load_airship
from blimpctl.config.hull import GRAVITY, lamb_factors
from blimpctl.config.scenario import Wind, load_scenario
from blimpctl.sim.actual import draw
from blimpctl.sim.engines import Engines
from blimpctl.sim.plant import Plant
from blimpctl.sim.wind import gusts

AIRSHIP = load_airship("reference")
HULL = AIRSHIP.hull
SLIPPERY = dataclasses.replace(HULL, linear_drag=(0,) * 6, quadratic_drag=(0,) * 6)
LEVEL, NOTHING = (1, 0, 0, 0), (0,) * 6


def run(plant, seconds, wrench=NOTHING):
    for _ in range(round(seconds * 100)):
        plant.step(wrench)
    return plant


def rotation(plant):
    return Rotation.from_quat([*plant.q[1:], plant.q[0]])


@pytest.mark.parametrize(
    ("fineness", "factors"),
    [
        (1, (0.5, 0.5, 0)),
        (1.5, (0.305, 0.621, 0.094)),
        (2, (0.209, 0.702, 0.240)),
        (3.99, (0.082, 0.860, 0.608)),
        (6.01, (0.045, 0.918, 0.764)),
        (9.97, (0.021, 0.960, 0.883)),
    ],
)
def test_lambs_table(fineness, factors):
    along, across, turning = factors
    assert lamb_factors(fineness, 1, 1) == pytest.approx(
        (along, across, across, 0, turning, turning), abs=0.003
    )


def test_the_reference_airship_has_its_stated_inertia():
    assert np.diag(HULL.mass_matrix) == pytest.approx((7.1, 10.3, 10.3, 1.2, 4.6, 4.2), rel=0.025)


def test_without_drag_energy_and_horizontal_impulse_are_kept():
    hull = dataclasses.replace(SLIPPERY, mass=HULL.mass + 0.002, buoyancy_centre=(0.03, -0.02, -0.2))
    plant = Plant(hull, (0, 0, 0), LEVEL)
    plant.place((0, 0, 0), (math.cos(0.1), math.sin(0.1), 0, 0), (0.4, 0.1, -0.1, 0.1, -0.2, 0.3))

    def kept():
        gamma, turn = np.array(plant.gamma), rotation(plant)
        centre = plant.p[2] + turn.apply(hull.buoyancy_centre)[2]
        potential = GRAVITY * (hull.displaced * centre - hull.mass * plant.p[2])
        return gamma @ hull.mass_matrix @ gamma / 2 + potential, *turn.apply((hull.mass_matrix @ gamma)[:3])[
            :2
        ]

    before = kept()
    run(plant, 60)
    assert kept() == pytest.approx(before, abs=0.004)


@pytest.mark.parametrize("axis", [3, 4])
def test_pendulum_period(axis):
    across = 4 - axis  # the swing also moves the hull along this axis
    M = HULL.mass_matrix
    inertia = M[axis, axis] - M[axis, across] ** 2 / M[across, across]
    period = math.tau * math.sqrt(inertia / (HULL.displaced * GRAVITY * 0.2))
    plant = Plant(SLIPPERY, (0, 0, 0), (1, 0.005 * (axis == 3), 0.005 * (axis == 4), 0))
    angle = np.array([run(plant, 0.01).q[axis - 2] for _ in range(4000)])
    crossings = np.flatnonzero((angle[:-1] > 0) & (angle[1:] <= 0))
    assert np.diff(crossings).mean() * 0.01 == pytest.approx(period, rel=0.003)


def test_terminal_speeds():
    def terminal(force, axis):
        linear, quadratic = HULL.linear_drag[axis], HULL.quadratic_drag[axis]
        return (math.sqrt(linear**2 + 4 * quadratic * force) - linear) / (2 * quadratic)

    pushed = run(Plant(HULL, (0, 0, 0), LEVEL), 250, (0.1, 0, 0, 0, 0, 0))
    assert pushed.gamma[0] == pytest.approx(terminal(0.1, 0), rel=1e-3)
    heavy = run(Plant(dataclasses.replace(HULL, mass=HULL.mass + 0.02), (0, 0, 0), LEVEL), 100)
    assert heavy.v[2] == pytest.approx(terminal(0.02 * GRAVITY, 2), rel=1e-3)


def test_munk_moment_turns_the_hull_broadside():
    plant = Plant(SLIPPERY, (0, 0, 0), LEVEL)
    plant.place((0, 0, 0), LEVEL, (0.5, 0.1, 0, 0, 0, 0))
    M = HULL.mass_matrix
    assert run(plant, 0.1).gamma[5] == pytest.approx(
        -(M[1, 1] - M[0, 0]) * 0.5 * 0.1 / M[5, 5] * 0.1, rel=0.01
    )


def test_it_ends_up_drifting_with_the_wind():
    plant = Plant(HULL, (0, 0, 0), LEVEL, wind=(0.0, 0.3, 0.0))
    assert plant.v == pytest.approx((0, 0, 0), abs=1e-12)
    assert run(plant, 400).v == pytest.approx((0, 0.3, 0), abs=0.002)


def test_a_neutral_hull_balanced_at_its_centre_moves_with_a_gust():
    plant = Plant(dataclasses.replace(SLIPPERY, buoyancy_centre=(0, 0, 0)), (0, 0, 0), LEVEL)
    for step in range(1, 101):
        plant.step(NOTHING, (0.002 * step, 0, 0))
    assert plant.v == pytest.approx((0.2, 0, 0))


def test_gusts_have_the_stated_size():
    wind = gusts(Wind(gust_m_s=0.2, gust_time_s=1), (1, 0, 0), np.random.default_rng(0))
    samples = np.array(list(itertools.islice(wind, 60_000)))
    assert samples.mean(axis=0) == pytest.approx((1, 0, 0), abs=0.04)
    assert samples.std(axis=0) == pytest.approx([0.2] * 3, rel=0.12)


def test_motors_lag_and_servos_slew():
    engines = Engines(draw(load_scenario("hold"), 0), 100)
    for _ in range(10):
        engines.step([2000, 1500, 1000, 0, 2500, 500, 1500, 0])
    share = 1 - math.exp(-1)
    assert engines.thrust == pytest.approx([1.5 * share, 0.375 * share, 0, 0])
    assert engines.tilt == pytest.approx([0.6, -0.6, 0, 0])
    forces = [
        (f * math.cos(a), 0, f * math.sin(a)) for f, a in zip(engines.thrust, engines.tilt, strict=True)
    ]
    moments = np.cross([engine.position_m for engine in AIRSHIP.engines], forces)
    assert engines.wrench == pytest.approx([*np.sum(forces, axis=0), *moments.sum(axis=0)])
