"""A simulation as the terminal shows it: warnings, progress and the live view."""

import contextlib
import sys
import time
from typing import TYPE_CHECKING

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from blimpctl.errors import BlimpError
from blimpctl.logs.record import Run
from blimpctl.missions import build_trajectory, check_mission
from blimpctl.sim.flight import Observer
from blimpctl.sim.run import Simulation
from blimpctl.sim.world import World

if TYPE_CHECKING:
    from blimpctl.live import Viewer


def run_with_progress(simulation: Simulation, live: bool) -> Run:
    scenario = simulation.scenario
    if scenario.simplified and live:
        raise BlimpError(f"{scenario.name}: the simplified model has no airship to show; leave out --live")
    if not scenario.simplified:
        for finding in check_mission(
            build_trajectory(scenario.mission), scenario.airship, scenario.duration_s
        ):
            print(f"warning: {finding}", file=sys.stderr)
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
        run = simulation.run(None, lambda: progress.update(task, advance=1, refresh=True), observer)
    for number, flight in enumerate(run.flights, 1):
        if flight.disarmed_s is not None:
            why = flight.events[-1][1] if flight.events else ""
            print(f"warning: flight {number} ended at {flight.disarmed_s:.1f} s: {why}", file=sys.stderr)
    return run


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
