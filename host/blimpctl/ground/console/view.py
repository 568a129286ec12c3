"""Feeds the 3D view from the station, in a thread of its own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from blimpctl.config.drive import Engines
from blimpctl.ground.console.background import in_background
from blimpctl.ground.station import Station
from blimpctl.live import Snapshot, Viewer

PERIOD_S = 0.05


def snapshot(station: Station, t: float, engines: Engines) -> Snapshot | None:
    status, outputs = station.status(), station.link.latest.get("SERVO_OUTPUT_RAW")
    if status.position is None or status.quaternion is None:
        return None
    if outputs is not None:
        # Nothing measures thrust or tilt, so simulated engines follow the pulses that the board reports.
        engines.step([getattr(outputs, f"servo{n}_raw") for n in range(1, 17)])
    thrust, tilt = engines.thrust, engines.tilt
    link = (
        "LINK LOST"
        if status.link_lost
        else "POSE LOST"
        if status.pose_lost
        else f"pose {status.pose_hz:.0f} Hz"
    )
    health = 0.0 if status.link_lost else 1 - status.link_loss
    return Snapshot(
        t, status.position, status.quaternion, status.reference, thrust, tilt, status.mode, link, health
    )


@contextmanager
def feeding(viewer: Viewer, station: Station) -> Iterator[None]:
    engines, start = Engines(station.airship.engines, PERIOD_S), time.monotonic()

    def run(done: threading.Event) -> None:
        while not done.wait(PERIOD_S):
            if (shot := snapshot(station, time.monotonic() - start, engines)) is not None:
                viewer.show(shot)

    with in_background("view", run):
        yield
