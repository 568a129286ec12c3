"""Flights, from logs or tables, as the pose of the markers and the pulses."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.config.drive import channel_count
from blimpctl.errors import BlimpError
from blimpctl.frames import Array, Frame, from_euler, multiply, rotate
from blimpctl.tables.flights import read_flight

_MCAP_MARK = b"\x89MCAP"


@dataclass(frozen=True)
class Take:
    """One flight. The pose is that of the markers, with no correction for where they sit."""

    name: str
    t: Array
    position: Array
    quaternion: Array
    pulse_t: Array
    pulses: Array
    logged: bool = False
    """True for a log of blimpctl's, which is in NED and whose clock shows the whole delay of the loop."""
    axes: str | None = "ned"
    """None for a table that does not say."""

    def in_ned(self, axes: str) -> "Take":
        """`axes` are those of a table that does not say."""
        position, quaternion = Frame(self.axes or axes).pose(self.position, self.quaternion)
        return replace(self, position=position, quaternion=quaternion, axes="ned")


def read_takes(path: Path, airship: Airship, axes: str | None = None) -> list[Take]:
    if _is_log(path):
        return _from_log(path, airship)
    recording, pulses = read_flight(path, channel_count(airship.engines), usual_units=airship.pose.units)
    seen, given = recording.tracked, ~np.isnan(pulses).all(axis=1)
    assert recording.quaternions is not None
    poses = recording.times[seen], recording.positions[seen], recording.quaternions[seen]
    return [Take(str(path), *poses, recording.times[given], pulses[given], axes=axes or recording.axes)]


def _is_log(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            return path.suffix.lower() == ".mcap" or file.read(len(_MCAP_MARK)) == _MCAP_MARK
    except OSError:
        return False  # the reader of tables says why


def _from_log(path: Path, airship: Airship) -> list[Take]:
    """Of a simulation only the first flight counts, since each of its flights has flaws of its own."""
    from blimpctl.logs.configuration import airship_of
    from blimpctl.logs.mcapfile import cut_off_warning, read_log
    from blimpctl.logs.measured import measured
    from blimpctl.tables.table import warn

    run = read_log(path)
    if cut := cut_off_warning(run):
        warn(f"{path}: {cut.strip().removeprefix('warning: ')}")
    flight = run.flights[0]
    if not flight.frames:
        raise BlimpError(f"{path}: this log does not hold the poses and pulses of its flight")
    flown = airship_of(run.config)
    outputs = [(len(ship.engines), channel_count(ship.engines)) for ship in (flown, airship)]
    if outputs[0] != outputs[1]:
        raise BlimpError(
            f"{path}: flown by {flown.name!r}, with {outputs[0][0]} motors in {outputs[0][1]} outputs, but "
            f"{airship.name!r} has {outputs[1][0]} in {outputs[1][1]}; give the airship that flew"
        )
    signals = measured(flight, run.kind)
    t, rows = signals.pose.finite(slice(0, 7))
    body = rows[:, 3:] / np.maximum(np.linalg.norm(rows[:, 3:], axis=1, keepdims=True), 1e-9)
    position = rows[:, :3] + rotate(body, flown.pose.marker_offset_m)
    quaternion = multiply(body, from_euler(*np.radians(flown.pose.marker_rotation_deg)))
    pulses = signals.pulses.rows[:, : outputs[0][1]]
    takes = []
    for start, end in signals.flown:
        seen, given = ((start <= at) & (at <= end) for at in (t, signals.pulses.t))
        poses = t[seen], position[seen], quaternion[seen]
        takes.append(Take(str(path), *poses, signals.pulses.t[given], pulses[given], logged=True))
    if not takes:
        raise BlimpError(f"{path}: the airship was never armed in this log")
    return takes
