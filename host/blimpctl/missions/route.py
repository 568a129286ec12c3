"""A mission's waypoints, from its TOML or its table, in NED metres."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from blimpctl.config.mission import MAX_WAYPOINTS, Mission
from blimpctl.errors import BlimpError
from blimpctl.frames import Frame, axis_directions
from blimpctl.missions.trajectory import Array, Source
from blimpctl.tables.header import Column, find_header
from blimpctl.tables.plans import is_plan, read_plan, refuse_maps
from blimpctl.tables.poses import XYZ, doubt_metres, length_column, time_column
from blimpctl.tables.sheet import Sheet, key
from blimpctl.tables.table import Table, read_table, warn
from blimpctl.tables.units import TIME

_TIMING = (time_column(required=False), Column("wait", ("dwell", "hold", "pause", "hover"), TIME, "s", False))
_UP = length_column("up", "altitude", "alt", "height")
_NORTH_EAST = (length_column("north"), length_column("east"))
_LAYOUTS = (
    tuple(map(length_column, XYZ)),
    (*_NORTH_EAST, length_column("down")),
    (*_NORTH_EAST, _UP),
    (length_column("x"), length_column("y"), _UP),
)
_COUNTERS = frozenset(
    ("", "id", "n", "no", "nr", "number", "index", "wp", "point", "waypoint", "name", "seq")
)
_FARTHEST_M = 1e5


@dataclass(frozen=True)
class Route:
    points: Array
    times: Array | None
    waits: Array
    table: Table | None = None
    source: Source | None = None

    def error(self, index: int, message: str) -> BlimpError:
        if self.table is None:
            return BlimpError(f"waypoint {index + 1}: {message}")
        return self.table.sheet.error(int(self.table.lines[index]), message)

    def require(self, good: NDArray[np.bool_], message: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), message)


def read_route(mission: Mission) -> Route:
    if mission.file is not None:
        route = _from_table(mission.file, mission.axes, mission.units)
    else:
        points = Frame(mission.axes or "ned").points(mission.points_m or ())
        times = None if mission.times_s is None else np.array(mission.times_s)
        route = Route(points, times, np.array(mission.waits_s or np.zeros(len(points))))
    route.require(
        np.arange(len(route.points)) < MAX_WAYPOINTS, f"past the limit of {MAX_WAYPOINTS} waypoints"
    )
    route.require(np.abs(route.points).max(axis=1) <= _FARTHEST_M, "more than 100 km away; check the units")
    route.require((route.waits >= 0) & (route.waits <= 1e6), "the wait must be from 0 to 1,000,000 s")
    if route.times is not None:
        route.require((route.times >= 0) & (route.times <= 1e6), "the time must be from 0 to 1,000,000 s")
        free = np.diff(route.times, prepend=-np.inf) - np.append(0.0, route.waits[:-1])
        route.require(free >= 1e-6, "the time must be later than that of the waypoint before, with its wait")
    return route


def _from_table(path: Path, axes: str | None, units: str | None) -> Route:
    sheet = Sheet(path)
    if is_plan(sheet):
        return _from_plan(sheet, axes, units)
    layout = next((layout for layout in _LAYOUTS if find_header(sheet, layout)), None)
    if layout is None:
        refuse_maps(sheet)
        layout = _LAYOUTS[0]
    names = [column.name for column in layout]
    table = read_table(sheet, (*layout, *_TIMING), dict.fromkeys(names, units), gaps=True, headless=XYZ)
    for name in (*names, "time"):
        if name in table:
            table.require(~np.isnan(table[name]), f"{name} has no value")
    if unused := [title for title in table.unused if key(title) not in _COUNTERS]:
        warn(
            f"{path}: not used: {', '.join(map(repr, unused))}; waypoints have a position, a time and a wait"
        )
    waits = np.nan_to_num(table["wait"]) if "wait" in table else np.zeros(len(table.lines))
    doubt_metres(table, names)
    source = Source("waypoint table", _axes(table, names, axes))
    return Route(
        Frame(source.axes).points(table.stack(names)), table.columns.get("time"), waits, table, source
    )


def _from_plan(sheet: Sheet, axes: str | None, units: str | None) -> Route:
    if axes or units:
        raise sheet.error(None, "a MAVLink mission states its own axes and units; leave those out")
    table = read_plan(sheet)
    table.require(~np.isnan(table.stack(XYZ).sum(axis=1)), "the position has no value")
    return Route(
        table.stack(XYZ), None, np.nan_to_num(table["wait"]), table, Source("MAVLink mission", "ned")
    )


def _axes(table: Table, names: list[str], axes: str | None) -> str:
    directions = list(axis_directions(axes or "ned"))
    if names[0] == "north":
        directions = names
    elif names[2] == "up":
        if directions[2] not in ("up", "down"):
            raise table.sheet.error(None, f"x and y are not level in axes = {axes!r}; give x, y and z")
        directions[2] = "up"
    return ",".join(directions)
