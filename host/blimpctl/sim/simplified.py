"""The paper's own simulation: the law alone on its simplified model, with no engines, sensors or radio."""

import numpy as np

from blimpcore.checks.simplified import SimplifiedAirship
from blimpcore.law import SlidingModeLaw
from blimpctl.config.scenario import Scenario, Simplified
from blimpctl.errors import BlimpError
from blimpctl.frames import to_body
from blimpctl.logs.record import Flight, Scorer
from blimpctl.missions import build_trajectory

_ROW_S = 0.1  # between recorded rows
_ROWS_A_BLOCK = 50  # the reference is sampled, and the score taken, this many rows at a time


def fly_simplified(scenario: Scenario) -> list[Flight]:
    """Fly once for each `epsilon_p`, in the file's order. The last flight is the one that is scored."""
    settings = scenario.simplified
    if settings is None:
        raise BlimpError(f"{scenario.name} has no [simplified] table")
    return [_fly(scenario, settings, epsilon_p) for epsilon_p in settings.epsilon_p]


def _fly(scenario: Scenario, settings: Simplified, epsilon_p: float) -> Flight:
    epsilon = (epsilon_p, settings.epsilon_k, settings.epsilon_o)
    try:
        law = SlidingModeLaw(settings.k, settings.delta, settings.rho, epsilon, settings.m_hat)
    except ValueError as error:
        raise BlimpError(f"{scenario.name}: simplified: {error}") from None
    trajectory = build_trajectory(scenario.mission)
    airship = _start(scenario, trajectory.sample(np.zeros(1))[0][0])
    dt = settings.step_s
    steps, stride = round(scenario.duration_s / dt), round(_ROW_S / dt)
    scorer = Scorer(dt, servos=0)
    rows: list[tuple[float, ...]] = []
    means: list[np.ndarray] = []

    # One instant more than `steps`, so that the last row is at the end of the flight.
    for first in range(0, steps + 1, stride * _ROWS_A_BLOCK):
        numbers = range(first, min(first + stride * _ROWS_A_BLOCK, steps + 1))
        times = np.array(numbers) * dt
        targets, velocities, _ = trajectory.sample(times)
        poses: list[float] = []
        wrenches: list[float] = []
        for n, target, velocity in zip(numbers, targets.tolist(), velocities.tolist(), strict=True):
            tau = law.wrench(airship.p, airship.R, airship.gamma, target, velocity)
            poses += airship.p
            poses += airship.q
            wrenches += tau
            if n % stride == 0 or n == steps:
                rows.append((n * dt, *airship.p, *airship.q, *airship.gamma, *target, *tau, *law.errors))
            airship.step(tau, dt)
        # The command chatters from step to step, so one sample misleads: a row also gets its steps' mean.
        firsts = [n - first for n in numbers if n % stride == 0 or n == steps]
        sums = np.add.reduceat(np.reshape(wrenches, (-1, 6)), firsts)
        means.append(sums / np.diff([*firsts, len(numbers)])[:, None])
        block = np.reshape(poses, (-1, 7))
        if not np.all(np.abs(block) < 1e9):
            raise BlimpError(
                f"{scenario.name}: the model blew up by {times[-1]:.0f} s; lower simplified.step_s"
            )
        offset = to_body(block[:, 3:], targets - block[:, :3])[times > scenario.scored_from]
        scorer.add(offset, np.empty((len(offset), 0)), np.empty((len(offset), 0)))

    t, p, q, gamma, reference, wrench, errors = np.split(np.array(rows), [1, 4, 8, 14, 17, 23], axis=1)
    delivered = np.concatenate(means)
    delivered[-1] = delivered[-2]  # The last row has no steps after it.
    no_engines = np.empty((len(t), 0))
    return Flight(
        t=t[:, 0],
        position=p,
        quaternion=q,
        velocity=gamma,
        reference=reference,
        commanded=wrench,
        delivered=delivered,
        thrust=no_engines,
        tilt=no_engines,
        aux_error=errors,
        delta=settings.delta,
        score=scorer.score(),
        steps=steps,
        label=f"ᵖε = {epsilon_p:g}",
    )


def _start(scenario: Scenario, origin: np.ndarray) -> SimplifiedAirship:
    """Level and at rest. The paper has one start, so nothing is spread at random."""
    start = scenario.start
    yaw = np.radians(start.yaw_deg or 0.0)
    position = (
        start.position_m or (origin - start.behind_m * np.array([np.cos(yaw), np.sin(yaw), 0])).tolist()
    )
    return SimplifiedAirship(position, (float(np.cos(yaw / 2)), 0.0, 0.0, float(np.sin(yaw / 2))))
