"""The missions that ground stations save: MAVLink's plain-text format, in a local frame."""

import re

import numpy as np

from blimpctl.tables.header import Column, Place
from blimpctl.tables.poses import XYZ
from blimpctl.tables.sheet import SEPARATORS, Grid, Row, Sheet, key, words
from blimpctl.tables.table import Table, extract, warn

_TITLES = ["index", "current", "frame", "command", "hold", "2", "3", "4", *XYZ, "continue"]
_LOCAL_NED, _LOCAL_ENU = 1, 4
_GLOBAL = (0, 3, 5, 6, 10, 11)
_HOLDS = (16, 19, 82)  # waypoint, timed loiter and spline waypoint: their first parameter is a wait
_PLACES = (*_HOLDS, 17, 21, 22)  # and endless loiter, landing and take-off
_MAPS = re.compile(r'"fileType"\s*:\s*"Plan"|"plannedHomePosition"|<(kml|gpx)[\s>]|"FeatureCollection"')
_LATITUDE, _LONGITUDE = {"lat", "latitude"}, {"lon", "lng", "long", "longitude"}
_ON_THE_GLOBE = (
    "the positions are latitude and longitude, which an indoor airship does not know; "
    "give metres north, east and down from the tracker's origin"
)


def is_plan(sheet: Sheet) -> bool:
    return any(key("".join(row.cells)).startswith("qgcwpl") for row in sheet.head("\t")[:5])


def refuse_maps(sheet: Sheet) -> None:
    """Raise if this is a file of a map program, or a table of latitudes and longitudes."""
    if _MAPS.search(sheet.text):
        raise sheet.error(None, _ON_THE_GLOBE)
    for row in sheet.head("\t"):
        said = {word for cell in row.cells for part in re.split("[,;]", cell)[:50] for word in words(part)}
        if said & _LATITUDE and said & _LONGITUDE:
            raise sheet.error(row.line, _ON_THE_GLOBE)


def read_plan(sheet: Sheet) -> Table:
    """The columns x, y and z in NED, and wait, for each item that has a place."""
    items = _items(sheet)
    frame, command = items["frame"], items["command"]
    placed = np.isin(command, _PLACES)
    # Mission Planner starts every file with the home position, on the globe.
    if items["index"][0] == 0 and frame[0] in _GLOBAL and placed[1:].any():
        placed[0] = False
    items.require(~placed | ~np.isin(frame, _GLOBAL), _ON_THE_GLOBE)
    local = np.isin(frame, (_LOCAL_NED, _LOCAL_ENU))
    items.require(~placed | local, "only frames 1 (local NED) and 4 (local ENU) are read")
    if not placed.any():
        raise sheet.error(None, "no item of this mission is a waypoint")
    for line, number in zip(items.lines[~placed][:5], command[~placed], strict=False):
        what = "the home position" if number in _PLACES else f"command {number:g}, which is no waypoint,"
        warn(f"{sheet.path}, line {line}: {what} is skipped")
    points = items.stack(XYZ)
    points = np.where((frame == _LOCAL_ENU)[:, None], points[:, [1, 0, 2]] * (1, 1, -1), points)
    columns = dict(zip(XYZ, points.T, strict=True)) | {"wait": items["hold"] * np.isin(command, _HOLDS)}
    return Table(sheet, {name: values[placed] for name, values in columns.items()}, {}, items.lines[placed])


def _items(sheet: Sheet) -> Table:
    for separator in SEPARATORS:
        first = next((row for row in sheet.head(separator) if len(row.filled) == len(_TITLES)), None)
        if first is not None:
            break
    else:
        raise sheet.error(None, f"no row has the {len(_TITLES)} values of a mission item")
    grid = Grid(sheet, separator, [], Row(first.line - 1, _TITLES))
    names = ("index", "frame", "command", "hold", *XYZ)
    places = {name: Place(_TITLES.index(name), name, None) for name in names}
    table = extract(grid, grid.body(), [Column(name) for name in names], places, {}, gaps=True)
    table.require(~np.isnan(table["frame"] + table["command"]), "the frame or the command has no value")
    return table
