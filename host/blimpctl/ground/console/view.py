"""Feeds the 3D view from the station, in a thread of its own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from blimpctl.ground.station import Station
from blimpctl.live import Snapshot, Viewer
from blimpctl.logs.actuators import Pulses

PERIOD_S = 0.05


def snapshot(station: Station, t: float, pulses: Pulses) -> Snapshot | None:
    status, outputs = station.status(), station.link.latest.get("SERVO_OUTPUT_RAW")
    if status.position is None or status.quaternion is None:
        return None
    thrust, tilt = ((), ())
    if outputs is not None:
        thrust, tilt = pulses.decode([getattr(outputs, f"servo{n}_raw") for n in range(1, 17)])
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
    done, pulses, start = threading.Event(), Pulses(station.airship), time.monotonic()

    def run() -> None:
        while not done.wait(PERIOD_S):
            if (shot := snapshot(station, time.monotonic() - start, pulses)) is not None:
                viewer.show(shot)

    thread = threading.Thread(target=run, name="view", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
