"""A simulation as the terminal shows it: warnings, progress and the live view."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.logs.record import Run
from blimpctl.missions import build_trajectory, check_mission
from blimpctl.missions.check import floor_warning, sample_times
from blimpctl.sim.flight import Observer
from blimpctl.sim.room import Room
from blimpctl.sim.run import Simulation
from blimpctl.sim.world import World

if TYPE_CHECKING:
    from blimpctl.live import Viewer

_WELL_BELOW_M = 0.05


def run_with_progress(simulation: Simulation, live: bool) -> Run:
    scenario = simulation.scenario
    if scenario.simplified and live:
        raise BlimpError(f"{scenario.name}: the simplified model has no airship to show; leave out --live")
    if not scenario.simplified:
        for warning in _foreseen(scenario):
            print(f"warning: {warning}", file=sys.stderr)
    console = Console(stderr=True)
    columns = ("Flying", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with contextlib.ExitStack() as stack:
        observer = None
        if live:
            from blimpctl.live import open_viewer

            observer = _watch(stack.enter_context(open_viewer(scenario.airship)))
        # No refreshing thread: the workers are forked from this process.
        progress = Progress(*columns, console=console, transient=True, auto_refresh=False)
        progress.disable = not console.is_terminal
        task = progress.add_task("", total=scenario.flights)
        if console.is_terminal:
            stack.enter_context(progress)
        run = simulation.run(None, lambda: progress.update(task, advance=1, refresh=True), observer, True)
    room = Room(scenario)
    for number, flight in enumerate(run.flights, 1):
        if touch := room.first_touch(flight.position[:, 2]):
            row, surface = touch
            if flight.disarmed_s is None or flight.t[row] < flight.disarmed_s:
                print(
                    f"warning: flight {number} touched the {surface} at {flight.t[row]:.1f} s",
                    file=sys.stderr,
                )
        if flight.disarmed_s is not None:
            why = flight.events[-1][1] if flight.events else ""
            print(f"warning: flight {number} ended at {flight.disarmed_s:.1f} s: {why}", file=sys.stderr)
    return run


def _foreseen(scenario: Scenario) -> Iterator[str]:
    """What stands against the mission, before any of it is flown."""
    airship, duration, room = scenario.airship, scenario.duration_s, Room(scenario)
    trajectory = build_trajectory(scenario.mission)
    yield from map(str, check_mission(trajectory, airship, duration))
    z = trajectory.sample(sample_times(trajectory, duration))[0][:, 2]
    # Scenarios with no floor often start at z = 0, and are warned only if they go well below it.
    if scenario.flaw_sizes.floor or z.max() > airship.safety.floor_z_m + _WELL_BELOW_M:
        yield from filter(None, [floor_warning(trajectory, airship, duration)])
    if z.min() <= room.ceiling_z:
        yield f"the path goes {room.ceiling_z - z.min():.2g} m above the ceiling; raise flaws.ceiling_m"


def _watch(viewer: "Viewer") -> Observer:
    from blimpctl.live import Snapshot

    began = time.monotonic()

    def show(t: float, world: World, reference: np.ndarray) -> None:
        time.sleep(max(0.0, began + t - time.monotonic()))
        plant, engines = world.plant, world.engines
        viewer.show(
            Snapshot(t, plant.p, plant.q, list(reference), engines.thrust, engines.tilt, "TRACK", "simulated")
        )

    return show
