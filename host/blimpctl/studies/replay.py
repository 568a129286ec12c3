"""Feed a logged flight's frames to today's firmware, and compare its commands with the logged ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.ground import params
from blimpctl.logs.configuration import airship_of
from blimpctl.logs.frames import Series, Traffic
from blimpctl.logs.rebuild import engines_from
from blimpctl.logs.record import Run
from blimpctl.studies.feed import Commands, Feed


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
    feed = Feed(frames, traffic, delay)

    config = board_config(flown)
    on_board = {**run.config.get("params", {}), "CTL_KIND": float(CONTROLLERS.index(run.controller))}
    config["params"] |= {
        name: _in_range(name, value) for name, value in on_board.items() if name in params.RANGES
    }
    unchanged = feed.fly(config, flown, logged, fixed=())
    if airship is None and not values:
        return Replay(run, logged, unchanged, None, [])

    other = board_config(airship) if airship else dict(config)
    other["params"] = other["params"] | (values or {})
    other |= {"link": config["link"], "board": config["board"]}  # the frames were meant for that board
    if len(other["engines"]) != len(config["engines"]):
        raise BlimpError(
            f"that airship has {len(other['engines'])} engines, and the logged one {len(flown.engines)}"
        )
    differing = [
        row for row in params.differences(config["params"], other["params"]) if row.name in params.RANGES
    ]
    changes = [f"{name} {old:g} to {new:g}" for name, old, new in differing]
    changes += [f"other {part}" for part in ("model", "engines", "outputs") if other[part] != config[part]]
    changed = feed.fly(other, airship or flown, logged, fixed=[row.name for row in differing])
    return Replay(run, logged, unchanged, changed, changes)


def _in_range(name: str, value: float) -> float:
    """A value at the end of its range may have left it on the way through float32."""
    low, high = params.RANGES[name]
    return min(max(value, low), high)


def _one_way_delay(traffic: Traffic) -> float:
    """Half the quickest answer to a command. If the board has words for it, they come before the ACK."""
    acks = traffic["ack"]
    asked, ages = traffic["command"].latest(acks.t)
    answers = np.sort([*acks.t, *(t for t, _ in traffic.texts)])
    sent = (acks.t - ages)[asked[:, 0] == acks.rows[:, 0]] - 1e-9
    return float((answers[np.searchsorted(answers, sent)] - sent).min()) / 2 if len(sent) else 0.0


def _logged(traffic: Traffic, airship: Airship, delay: float) -> Commands:
    control, pulses = traffic["control"], traffic["pulses"]
    armed = traffic["mode"].latest(pulses.t)[0][:, 1] > 0
    if not len(control.t) or not armed.any():
        raise BlimpError("the airship was never armed in this log, so there are no commands to compare")
    thrust, tilt = engines_from(Series(pulses.t[armed] - delay, pulses.rows[armed]), airship)
    return Commands(Series(control.t - delay, control.rows[:, :6]), thrust, tilt, traffic.texts)
