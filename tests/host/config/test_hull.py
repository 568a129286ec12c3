"""Hulls of every shape, against closed forms and a real disc."""

import math

import numpy as np
import pytest

from blimpctl.config.hull import Drag, Envelope, Fins, Mass, build_hull, lamb_factors
from blimpctl.sim.plant import Plant

# GT-MAB's published values: 125 g in all, of which 17 g is the helium.
DISC = Envelope(length_m=0.77, diameter_m=0.77, height_m=0.51)
DISC_MASS = Mass(
    dry_kg=0.1078,
    centre_of_mass_m=(0, 0, 0.097),
    inertia_kgm2=(0.00582,) * 3,
    added_mass_kg=(0.047, 0.047, 0.055),
)
DISC_DRAG = Drag(linear=(0.0125, 0.0125, 0.048, 0.000862, 0.000862, 0.000862))


def test_a_thin_disc_carries_the_air_of_the_closed_forms():
    thickness = 1e-5
    volume = 4 / 3 * math.pi * thickness
    along, _, upright, roll, pitch, yaw = lamb_factors(1, 1, thickness)
    assert (upright * volume, roll * volume / 5) == pytest.approx((8 / 3, 16 / 45), rel=1e-3)
    assert (along, pitch, yaw) == pytest.approx((0, roll, 0), abs=1e-4)


def test_a_disc_is_the_same_from_ahead_and_from_the_side():
    hull = build_hull(DISC, Mass(centre_of_mass_m=(0, 0, 0.1)), Drag())
    for values in (np.diag(hull.mass_matrix), hull.linear_drag, hull.quadratic_drag):
        assert (values[0], values[3]) == pytest.approx((values[1], values[4]))
    assert hull.mass_matrix[2, 2] > hull.mass_matrix[0, 0]


def test_measured_added_mass_replaces_lambs():
    hull = build_hull(DISC, DISC_MASS, DISC_DRAG)
    assert np.diag(hull.mass_matrix)[:3] == pytest.approx((0.172, 0.172, 0.180), abs=2e-4)


@pytest.mark.parametrize("drag", [DISC_DRAG, Drag()], ids=["published", "estimated"])
@pytest.mark.parametrize("added_inertia", [None, (0, 0, 0)])
def test_the_disc_swings_as_the_real_one(drag, added_inertia):
    hull = build_hull(DISC, DISC_MASS.model_copy(update={"added_inertia_kgm2": added_inertia}), drag)
    plant, pitch = Plant(hull, (0, 0, 0), (math.cos(0.04), 0, math.sin(0.04), 0)), []
    for _ in range(1500):
        plant.step((0,) * 6)
        pitch.append(plant.q[2])
    peaks = [i for i in range(1, len(pitch) - 1) if pitch[i - 1] < pitch[i] >= pitch[i + 1]]
    period = np.diff(peaks).mean() / 100
    damping = math.log(pitch[peaks[0]] / pitch[peaks[-1]]) / (len(peaks) - 1) / math.tau
    assert period == pytest.approx(1.38, rel=0.1)
    assert 0.015 < damping < 0.034
    assert hull.swing(4)[0] == pytest.approx(period, rel=0.01)


def test_fins_sit_astern_of_the_envelopes_centre():
    mass = Mass(centre_of_mass_m=(0.05, 0, 0.2))
    (fin,) = build_hull(Envelope(length_m=2, diameter_m=1), mass, Drag(), Fins(vertical_m2=0.1)).fins
    assert (fin.axis, fin.position) == (1, pytest.approx((-0.85, 0, -0.2)))
