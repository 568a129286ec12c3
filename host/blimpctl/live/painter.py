"""The live view's own process: opens a Rerun window on loopback and draws each line of standard input."""

import json
import math
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import deque
from typing import Any

import numpy as np
import rerun as rr
import rerun.blueprint as rrb

from blimpctl.frames import to_body
from blimpctl.live.viewer import READY, Snapshot

_RED, _WHITE, _BLUE, _ORANGE, _GREEN = (
    (230, 70, 70),
    (235, 235, 235),
    (90, 160, 230),
    (245, 150, 50),
    (70, 190, 130),
)
_ERRORS = {"x": _RED, "y": _GREEN, "z": _BLUE, "distance": _WHITE}
_TRAIL_STEP_S, _TRAIL_POINTS = 0.5, 600
_START_S = 30.0


class Painter:
    def __init__(self, stream: rr.RecordingStream, shape: dict[str, Any]) -> None:
        self._stream, self._shape = stream, shape
        self._trails: dict[str, deque[Any]] = {
            name: deque(maxlen=_TRAIL_POINTS) for name in ("flown", "asked")
        }
        self._trail_at = -math.inf
        self._status = ""
        self._places, self._azimuths, self._most = (
            np.array([engine[key] for engine in shape["engines"]])
            for key in ("position", "azimuth", "max_thrust")
        )
        stream.send_blueprint(_layout())
        radii = np.array(shape["size"]) / 2
        nose = np.add(shape["centre"], [radii[0], 0, 0])
        fixed = {
            "world": rr.ViewCoordinates.FRD,
            "world/airship/hull": rr.Ellipsoids3D(
                half_sizes=[radii], centers=[shape["centre"]], colors=_BLUE
            ),
            "world/airship/nose": rr.Points3D([nose], colors=_BLUE, radii=rr.Radius.ui_points(5)),
            "world/airship/centre": rr.Points3D([[0, 0, 0]], colors=_RED, radii=rr.Radius.ui_points(4)),
            "world/airship/engines": rr.Points3D(self._places, colors=_ORANGE, radii=rr.Radius.ui_points(4)),
            **{
                f"error/{name}": rr.SeriesLines(colors=colour, names=name) for name, colour in _ERRORS.items()
            },
        }
        for path, thing in fixed.items():
            stream.log(path, thing, static=True)

    def draw(self, now: Snapshot) -> None:
        log = self._stream.log
        self._stream.set_time("flight", duration=now.t)
        w, x, y, z = now.quaternion
        if np.isfinite([*now.position, *now.quaternion]).all():
            log(
                "world/airship",
                rr.Transform3D(translation=now.position, quaternion=rr.Quaternion(xyzw=[x, y, z, w])),
            )
            self._draw_reference(now)
            self._draw_trails(now)
        self._draw_thrust(now)
        if now.link_health is not None:
            log("link/frames_arriving", rr.Scalars(100 * now.link_health))
        away = (
            ""
            if now.reference is None
            else f", {math.dist(now.reference, now.position):.2f} m from the reference"
        )
        status = f"{now.mode}{away}\n{now.link}"
        if status != self._status:
            self._status = status
            log("status", rr.TextDocument(status, media_type=rr.MediaType.TEXT))

    def _draw_reference(self, now: Snapshot) -> None:
        points = [] if now.reference is None else [now.reference]
        self._stream.log("world/reference", rr.Points3D(points, colors=_WHITE, radii=rr.Radius.ui_points(4)))
        if points:
            error = to_body(np.array([now.quaternion]), np.subtract(points, now.position))[0]
            for name, value in zip(_ERRORS, [*error, np.linalg.norm(error)], strict=True):
                self._stream.log(f"error/{name}", rr.Scalars(value))

    def _draw_trails(self, now: Snapshot) -> None:
        if 0 <= now.t - self._trail_at < _TRAIL_STEP_S:
            return
        self._trail_at = now.t
        for name, point, colour in (("flown", now.position, _RED), ("asked", now.reference, _WHITE)):
            if point is not None:
                self._trails[name].append(point)
                strip = rr.LineStrips3D(
                    [np.array(self._trails[name])], colors=colour, radii=rr.Radius.ui_points(1)
                )
                self._stream.log(f"world/{name}", strip)

    def _draw_thrust(self, now: Snapshot) -> None:
        length = self._shape["size"][0]
        if not len(now.thrust) == len(now.tilt) == len(self._places):
            return
        # Cruising takes a few per cent of full thrust, so the length goes with its root.
        share = np.divide(now.thrust, self._most)
        reach = 0.5 * length * np.sign(share) * np.sqrt(np.abs(share))
        level, down = reach * np.cos(now.tilt), reach * np.sin(now.tilt)
        vectors = np.column_stack([level * np.cos(self._azimuths), level * np.sin(self._azimuths), down])
        arrows = rr.Arrows3D(origins=self._places, vectors=vectors, colors=_ORANGE, radii=length / 150)
        self._stream.log("world/airship/thrust", arrows)
        for number, thrust in enumerate(now.thrust, 1):
            self._stream.log(f"thrust/engine{number}", rr.Scalars(thrust))


def _layout() -> rrb.Blueprint:
    side = rrb.Vertical(
        rrb.TextDocumentView(origin="status", name="Mode and link"),
        rrb.TimeSeriesView(origin="error", name="Error in body axes (m)"),
        rrb.TimeSeriesView(origin="thrust", name="Thrust (N)"),
        rrb.TimeSeriesView(origin="link", name="Frames arriving (%)", axis_y=rrb.ScalarAxis(range=(0, 105))),
        row_shares=[1, 3, 2, 1.5],
    )
    scene = rrb.Spatial3DView(origin="world", name="Airship")
    return rrb.Blueprint(rrb.Horizontal(scene, side, column_shares=[3, 2]), collapse_panels=True)


def _open_window() -> tuple["subprocess.Popen[bytes]", int]:
    """Always a new window, so that nothing is sent to a program that merely holds Rerun's usual port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--bind", "127.0.0.1", "--port", str(port), "--hide-welcome-screen", "--memory-limit", "1GiB"]
    # The window asks GitHub for a newer release, and no option stops it. As its own proxy it gets nowhere.
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    environment |= dict.fromkeys(("ALL_PROXY", "HTTPS_PROXY"), f"http://127.0.0.1:{port}")
    with tempfile.TemporaryFile() as output:
        window = subprocess.Popen(
            [sys.executable, "-P", "-m", "rerun", *options],
            stdin=subprocess.DEVNULL,
            env=environment,
            stdout=output,
            stderr=output,
        )
        deadline = time.monotonic() + _START_S
        while window.poll() is None and time.monotonic() < deadline:
            with socket.socket() as client:
                listening = client.connect_ex(("127.0.0.1", port)) == 0
            # It listens before it opens its window, which is where a missing graphics driver shows.
            time.sleep(1.0 if listening else 0.1)
            if listening and window.poll() is None:
                return window, port
        window.kill()
        output.seek(0)
        last = output.read().decode(errors="replace").strip().splitlines()[-1:]
    raise RuntimeError(last[0] if last else "Rerun's window did not start")


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # the pose stream comes first
    shape = json.loads(sys.argv[1])
    try:
        window, port = _open_window()
        stream = rr.RecordingStream("blimpctl")
        stream.connect_grpc(f"rerun+http://127.0.0.1:{port}/proxy")
        stream.send_recording_name(shape["name"])
        painter = Painter(stream, shape)
    except Exception as error:
        print(" ".join(str(error).split()), flush=True)
        return
    print(READY, flush=True)
    for line in sys.stdin:
        if window.poll() is not None:
            return
        painter.draw(Snapshot(*json.loads(line)))
    stream.flush()


if __name__ == "__main__":
    main()
