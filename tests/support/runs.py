"""Made-up runs with known numbers, for the tests of logs and reports."""

import numpy as np

from blimpctl.logs.record import Flight, Run, Scorer

AIRSHIP = {
    "name": "test",
    "envelope": {"length_m": 2.0, "diameter_m": 1.0},
    "mass": {"centre_of_mass_m": [0, 0, 0.2]},
    "engines": [
        {"name": "left", "position_m": [0, -0.5, 0], "max_thrust_n": 1.0},
        {"name": "right", "position_m": [0, 0.5, 0], "max_thrust_n": 1.0},
    ],
}
TABLE_I = {"label": "Experiment 1", "x": 0.3455, "y": 0.0803, "z": 0.0797, "norm": 0.3497}


def made_up_flight(lag_m=0.2, seconds=10, rate_hz=10):
    """Facing east and flying east, `lag_m` behind the reference."""
    t = np.arange(seconds * rate_hz + 1) / rate_hz
    waves = np.sin(t[:, None] * np.arange(1, 7))
    reference = np.outer(t, [0, 0.1, 0])
    flight = Flight(
        t=t,
        position=reference - [0, lag_m, 0],
        quaternion=np.tile([0.5**0.5, 0, 0, 0.5**0.5], (len(t), 1)),
        velocity=0.1 * waves,
        reference=reference,
        commanded=waves,
        delivered=0.9 * waves,
        thrust=np.abs(waves[:, :2]),
        tilt=waves[:, 2:4],
        aux_error=[0.2, 0.01, 0.01] + np.exp(-t)[:, None] * [1, 0.5, 0.25],
        delta=(0.2, 0.01, 0.01),
        steps=100 * seconds,
    )
    scorer = Scorer(1 / rate_hz, servos=2)
    scorer.add(flight.error, flight.thrust, flight.tilt)
    flight.score = scorer.score()
    return flight


def made_up_run(lags_m=(0.1, 0.3, 0.2), name="made-up", **shape):
    flights = [made_up_flight(lag, **shape) for lag in lags_m]
    return Run("sim", name, "paper", flights, {"airship": AIRSHIP}, 5.0, seed=7, paper_table=TABLE_I)
