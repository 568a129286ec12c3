"""Feed a logged flight's frames to today's firmware, and compare its commands with the logged ones."""

from collections.abc import Sequence
from dataclasses import dataclass

from blimpcore.settings import CONTROLLERS
from blimpctl.config.airship import Airship
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.ground import params
from blimpctl.logs.configuration import airship_of
from blimpctl.logs.record import Run
from blimpctl.studies.feed import Commands, Feed


@dataclass
class Replay:
    run: Run
    logged: Commands
    unchanged: Commands
    changed: Commands | None
    changes: list[str]
    traced: float  # the share of the flight for which the log has the board's own timing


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
    flight = next((flight for flight in run.flights if flight.frames), None)
    if flight is None:
        raise BlimpError("this log holds no MAVLink frames, so there is nothing to replay")
    if run.controller not in CONTROLLERS:
        raise BlimpError(
            f"this flight used the plug-in controller {run.controller!r}, which is not in the firmware"
        )
    flown = airship_of(run.config)
    feed = Feed(flight.traffic, run.kind == "sim", flown)
    logged, traced = feed.logged, 1.0 if run.kind == "sim" and feed.traced else feed.traced

    config = board_config(flown)
    on_board = {**run.config.get("params", {}), "CTL_KIND": float(CONTROLLERS.index(run.controller))}
    if "params" in run.config and "STRAY_M" not in on_board:
        on_board["STRAY_M"] = 0.0  # that firmware did not check that the airship answers
    config["params"] |= {
        name: _in_range(name, value) for name, value in on_board.items() if name in params.RANGES
    }
    unchanged = feed.fly(config, flown, fixed=())
    if airship is None and not values:
        return Replay(run, logged, unchanged, None, [], traced)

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
    changed = feed.fly(other, airship or flown, fixed=[row.name for row in differing])
    return Replay(run, logged, unchanged, changed, changes, traced)


def _in_range(name: str, value: float) -> float:
    """A value at the end of its range may have left it on the way through float32."""
    low, high = params.RANGES[name]
    return min(max(value, low), high)
