"""Feed a logged flight's frames to today's firmware, and compare its commands with the logged ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from blimpboard.loop import PERIOD_US, FlightLoop
from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.ground import params
from blimpctl.logs.configuration import airship_of
from blimpctl.logs.frames import Series, Traffic, decode
from blimpctl.logs.rebuild import engines_from
from blimpctl.logs.record import Run

_TICK_S = PERIOD_US / 1e6


@dataclass
class Commands:
    """What a firmware commanded, at the instants when the logged one reported while armed."""

    wrench: Series
    thrust: Series
    tilt: Series
    texts: list[tuple[float, str]]


@dataclass
class Replay:
    run: Run
    logged: Commands
    unchanged: Commands
    changed: Commands | None
    changes: list[str]


def parse_settings(settings: Sequence[str], controller: str | None) -> dict[str, float]:
    """Parameters from NAME=VALUE texts and a controller's name."""
    values = {}
    for setting in settings:
        name, _, text = setting.partition("=")
        try:
            value = float(text)
        except ValueError:
            raise BlimpError(f"--set {setting!r}: write NAME=NUMBER, as in PAP_K_P=0.2") from None
        values[params.checked(name, value)] = value
    if controller is not None:
        if controller.lower() not in CONTROLLERS:
            raise BlimpError(f"unknown controller {controller!r}; choose from: {', '.join(CONTROLLERS)}")
        values["CTL_KIND"] = float(CONTROLLERS.index(controller.lower()))
    return values


def replay(run: Run, airship: Airship | None = None, values: dict[str, float] | None = None) -> Replay:
    """`airship` replaces the logged one with all its gains; `values` then replace single parameters."""
    frames = next((flight.frames for flight in run.flights if flight.frames), None)
    if frames is None:
        raise BlimpError("this log holds no MAVLink frames, so there is nothing to replay")
    if run.controller not in CONTROLLERS:
        raise BlimpError(
            f"this flight used the plug-in controller {run.controller!r}, which is not in the firmware"
        )
    flown, traffic = airship_of(run.config), Traffic(frames)
    # A simulation logs each frame at the board's end of the radio, and a real flight at the ground's.
    delay = 0.0 if run.kind == "sim" else _one_way_delay(traffic)
    logged = _logged(traffic, flown, delay)
    uplink = [(t + delay, message) for t, _, message in decode(frame for frame in frames if frame[1] == "up")]

    config = board_config(flown)
    on_board = {**run.config.get("params", {}), "CTL_KIND": float(CONTROLLERS.index(run.controller))}
    config["params"] |= {
        name: _in_range(name, value) for name, value in on_board.items() if name in params.RANGES
    }
    unchanged = _fly(config, flown, uplink, logged, fixed=())
    if airship is None and not values:
        return Replay(run, logged, unchanged, None, [])

    other = board_config(airship) if airship else dict(config)
    other["params"] = other["params"] | (values or {})
    other["link"] = config["link"]  # the frames are addressed to the logged system
    if len(other["engines"]) != len(config["engines"]):
        raise BlimpError(
            f"that airship has {len(other['engines'])} engines, and the logged one {len(flown.engines)}"
        )
    differing = [
        row for row in params.differences(config["params"], other["params"]) if row.name in params.RANGES
    ]
    changes = [f"{name} {old:g} to {new:g}" for name, old, new in differing]
    changes += [f"other {part}" for part in ("model", "engines", "outputs") if other[part] != config[part]]
    changed = _fly(other, airship or flown, uplink, logged, fixed=[row.name for row in differing])
    return Replay(run, logged, unchanged, changed, changes)


def _in_range(name: str, value: float) -> float:
    """A value at the end of its range may have left it on the way through float32."""
    low, high = params.RANGES[name]
    return min(max(value, low), high)


def _one_way_delay(traffic: Traffic) -> float:
    """Half the quickest answer to a command."""
    acks = traffic["ack"]
    asked, ages = traffic["command"].latest(acks.t)
    answered = ages[asked[:, 0] == acks.rows[:, 0]]
    return float(answered.min()) / 2 if len(answered) else 0.0


def _logged(traffic: Traffic, airship: Airship, delay: float) -> Commands:
    control, pulses = traffic["control"], traffic["pulses"]
    armed = traffic["mode"].latest(pulses.t)[0][:, 1] > 0
    if not len(control.t) or not armed.any():
        raise BlimpError("the airship was never armed in this log, so there are no commands to compare")
    thrust, tilt = engines_from(Series(pulses.t[armed] - delay, pulses.rows[armed]), airship)
    return Commands(Series(control.t - delay, control.rows[:, :6]), thrust, tilt, traffic.texts)


class _Bench:
    """The loop's link, outputs and clock. Nothing leaves it."""

    def __init__(self) -> None:
        self.now = 0
        self.waiting = bytearray()
        self.sent: list[tuple[int, bytes]] = []

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), len(self.waiting))
        buffer[:count] = self.waiting[:count]
        del self.waiting[:count]
        return count

    def write(self, data: Any) -> None:
        if not isinstance(data, list) and bytes(data[7:10]) == b"\xfd\0\0":  # STATUSTEXT
            self.sent.append((self.now, bytes(data)))


def _fly(
    config: dict[str, Any],
    airship: Airship,
    uplink: list[tuple[float, Any]],
    logged: Commands,
    fixed: Sequence[str],
) -> Commands:
    """Logged writes to the parameters in `fixed` are left out."""
    bench = _Bench()
    try:
        # The logged board had been on for a while, so its ESCs were ready.
        ready = config | {"board": config["board"] | {"esc_arming_s": 0}}
        loop = FlightLoop(ready, bench, bench, lambda: bench.now & 0x3FFFFFFF)
    except ValueError as error:
        raise BlimpError(f"the firmware refuses these settings: {error}") from None
    start = uplink[0][0] if uplink else 0.0
    ticks = max(math.ceil((max(logged.wrench.t[-1], logged.thrust.t[-1]) - start) / _TICK_S), 0) + 1
    rows, waiting = np.empty((ticks, 6 + len(config["outputs"]))), uplink[::-1]
    for tick in range(ticks):
        bench.now = tick * PERIOD_US
        while waiting and waiting[-1][0] <= start + (tick + 0.01) * _TICK_S:
            message = waiting.pop()[1]
            if message.get_type() != "PARAM_SET" or message.param_id not in fixed:
                bench.waiting += message.get_msgbuf()
        loop.tick()
        rows[tick] = (*loop.pilot.commanded, *loop.actuators.pulses)

    def at(t: np.ndarray, columns: slice) -> Series:
        return Series(t, rows[np.clip(np.rint((t - start) / _TICK_S).astype(int), 0, ticks - 1), columns])

    texts = Traffic((start + now / 1e6, "down", data) for now, data in bench.sent).texts
    return Commands(
        at(logged.wrench.t, slice(6)), *engines_from(at(logged.thrust.t, slice(6, None)), airship), texts
    )
