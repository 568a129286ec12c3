"""Turn logged bytes back into MAVLink messages, and messages into series of numbers."""

import math
import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymavlink.dialects.v20 import common

from blimpboard.link import trace
from blimpboard.link.autopilots import mode_of
from blimpboard.link.endpoint import COMPONENT
from blimpboard.link.telemetry import HEALTH

Frames = Iterable[tuple[float, str, bytes]]
OUTPUTS = 16
_SERVOS = [f"servo{number}_raw" for number in range(1, OUTPUTS + 1)]
_MOCAP = struct.Struct("<Q7f")


def _target(m: Any) -> Sequence[float]:
    yaw = math.nan if m.type_mask & common.POSITION_TARGET_TYPEMASK_YAW_IGNORE else m.yaw
    return m.x, m.y, m.z, m.vx, m.vy, m.vz, m.afx, m.afy, m.afz, yaw


# For each message: the series that it adds a row to, and that row.
_READERS: dict[tuple[str, str], tuple[str, Callable[[Any], Sequence[float]]]] = {
    ("up", "SET_POSITION_TARGET_LOCAL_NED"): ("setpoint", _target),
    ("up", "COMMAND_LONG"): ("command", lambda m: (m.command, m.param1)),
    ("down", "COMMAND_ACK"): ("ack", lambda m: (m.command,)),
    ("down", "HEARTBEAT"): (
        "mode",
        lambda m: (
            mode_of(m.custom_mode, m.autopilot, m.base_mode, m.system_status),
            m.base_mode & common.MAV_MODE_FLAG_SAFETY_ARMED,
        ),
    ),
    ("down", "POSITION_TARGET_LOCAL_NED"): ("target", _target),
    ("down", "LOCAL_POSITION_NED"): ("velocity", lambda m: (m.vx, m.vy, m.vz)),
    ("down", "ATTITUDE"): ("rates", lambda m: (m.rollspeed, m.pitchspeed, m.yawspeed)),
    ("down", "SERVO_OUTPUT_RAW"): (
        "pulses",
        lambda m: (*(getattr(m, name) for name in _SERVOS), m.time_usec / 1e6),
    ),
    ("down", "SYS_STATUS"): ("battery", lambda m: (m.voltage_battery,)),
    ("down", "DEBUG_FLOAT_ARRAY/control"): ("control", lambda m: (*m.data[:15], m.time_usec / 1e6)),
    ("down", "DEBUG_FLOAT_ARRAY/estimate"): ("estimate", lambda m: m.data[:3]),
    ("down", "DEBUG_FLOAT_ARRAY/health"): ("health", lambda m: m.data[: len(HEALTH)]),
}
# "pulses" and "control" end with the board's uptime, and "pose" with its stamp and its row in "up".
_WIDTHS = {"pose": 9, "setpoint": 10, "target": 10, "mode": 2, "velocity": 3, "rates": 3, "estimate": 3}
_WIDTHS |= {"command": 2, "pulses": OUTPUTS + 1, "control": 16, "health": len(HEALTH)}


class Decoder:
    """One direction of a link. Frames may be split anywhere; damaged ones are skipped."""

    def __init__(self) -> None:
        self._parser = common.MAVLink(None)
        self._parser.robust_parsing = True

    def feed(self, data: bytes) -> list[Any]:
        return [message for message in self._parser.parse_buffer(data) or () if message.get_msgId() >= 0]


def decode(frames: Frames) -> Iterator[tuple[float, str, Any]]:
    """The time, direction and message of each whole frame."""
    decoders = {"up": Decoder(), "down": Decoder()}
    for t, direction, data in frames:
        for message in decoders[direction].feed(data):
            yield t, direction, message


def kind_of(message: Any) -> str:
    """Its type, and its name too where one type carries several quantities."""
    kind = message.get_type()
    return f"{kind}/{message.name}" if kind == "DEBUG_FLOAT_ARRAY" else kind


class Series(NamedTuple):
    t: np.ndarray
    rows: np.ndarray

    def finite(self, columns: slice) -> "Series":
        kept = np.isfinite(self.rows[:, columns]).all(axis=1)
        return Series(self.t[kept], self.rows[kept, columns])

    def between(self, start: float, end: float) -> "Series":
        kept = (self.t >= start) & (self.t < end)
        return Series(self.t[kept], self.rows[kept])

    def in_order(self) -> "Series":
        """Sorted, with one row for each time."""
        t, first = np.unique(self.t, return_index=True)
        return Series(t, self.rows[first])

    def latest(self, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The last row at each time, and its age. Both are NaN before the first row."""
        at = np.searchsorted(self.t, t, side="right")
        rows = np.vstack([np.full(self.rows.shape[1], np.nan), self.rows])
        return rows[at], t - np.append(np.nan, self.t)[at]

    def at(self, t: np.ndarray) -> np.ndarray:
        """Straight lines between rows, and NaN across a gap several times the usual one."""
        if len(self.t) < 2:
            return np.full((len(t), self.rows.shape[1]), np.nan)
        steps = np.diff(self.t)
        rows = np.column_stack([np.interp(t, self.t, column, np.nan, np.nan) for column in self.rows.T])
        around = steps[np.clip(np.searchsorted(self.t, t, side="right") - 1, 0, len(steps) - 1)]
        rows[around > max(0.5, 3.5 * np.median(steps))] = np.nan
        return rows


class Traffic:
    """The numbers in a flight's frames. "up" and "down" hold the sequence number of every frame."""

    def __init__(self, frames: Frames) -> None:
        self.uplink: list[bytes] = []  # the frame of each row of "up"
        self.texts: list[tuple[float, str]] = []
        self.warnings: list[tuple[float, str]] = []  # those of the texts that the board gave as such
        self.trace: list[tuple[float, bytes]] = []
        self._rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        self._text_id = 0
        decoders = {"up": Decoder(), "down": Decoder()}
        for t, direction, data in frames:
            for piece in _whole_frames(data) if direction == "up" else (data,):
                if direction == "down" or not self._add_pose(t, piece):
                    for message in decoders[direction].feed(piece):
                        self._add(t, direction, message)
        self._series = {name: _series(rows, name) for name, rows in self._rows.items()}
        del self._rows

    def __getitem__(self, name: str) -> Series:
        return self._series.get(name) or _series([], name)

    def flown(self) -> list[tuple[float, float]]:
        """From each arming until the board was disarmed, or was last heard before that."""
        t, rows = self["mode"]
        heard = self["down"].t
        edges = np.flatnonzero(np.diff(rows[:, 1] > 0, prepend=False, append=False))
        ends = heard[np.maximum(np.searchsorted(heard, np.append(t, np.inf)[edges[1::2]]) - 1, 0)]
        return [(float(start), float(end)) for start, end in zip(t[edges[::2]], ends, strict=True)]

    def _add_pose(self, t: float, frame: bytes) -> bool:
        """Nine frames in ten are pose or velocity, and pymavlink takes ten times as long over them."""
        ident = int.from_bytes(frame[7:10], "little") if _size(frame, 0) == len(frame) else -1
        if ident == common.MAVLINK_MSG_ID_ATT_POS_MOCAP:
            stamp, *q, x, y, z = _MOCAP.unpack_from(frame[10 : 10 + frame[1]] + bytes(_MOCAP.size))
            self._rows["pose"].append((t, x, y, z, *q, stamp / 1e6, len(self.uplink)))
        elif ident != common.MAVLINK_MSG_ID_VISION_SPEED_ESTIMATE:
            return False
        self._rows["up"].append((t, frame[4]))
        self.uplink.append(frame)
        return True

    def _add(self, t: float, direction: str, m: Any) -> None:
        if direction == "down" and m.get_srcComponent() != COMPONENT:
            return
        kind = kind_of(m)
        if (direction, kind) in _READERS:
            name, read = _READERS[direction, kind]
            self._rows[name].append((t, *read(m)))
        self._rows[direction].append((t, m.get_seq()))
        if direction == "up":
            if kind in ("ATT_POS_MOCAP", "ODOMETRY"):
                self._rows["pose"].append((t, m.x, m.y, m.z, *m.q, m.time_usec / 1e6, len(self.uplink)))
            self.uplink.append(bytes(m.get_msgbuf()))
        elif kind == "STATUSTEXT":
            self._add_text(t, m)
        elif kind == "TUNNEL" and m.payload_type == trace.FORM:
            self.trace.append((t, bytes(m.payload[: m.payload_length])))
        elif kind == "ATTITUDE":
            self._rows["uptime"].append((t, m.time_boot_ms / 1e3))
        elif kind.startswith("DEBUG_FLOAT_ARRAY"):
            self._rows["uptime"].append((t, m.time_usec / 1e6))

    def _add_text(self, t: float, m: Any) -> None:
        """A long text comes in chunks."""
        continues, self._text_id = m.chunk_seq and m.id == self._text_id, m.id
        for texts in (self.texts, self.warnings)[: 1 + (m.severity <= common.MAV_SEVERITY_WARNING)]:
            if continues and texts:
                texts[-1] = (texts[-1][0], texts[-1][1] + m.text)
            elif m.text:
                texts.append((t, m.text))


def _series(rows: list[tuple[float, ...]], name: str) -> Series:
    table = np.array(rows, dtype=float).reshape(-1, 1 + _WIDTHS.get(name, 1))
    return Series(table[:, 0], table[:, 1:])


def _size(data: bytes, at: int) -> int:
    """Of the MAVLink 2 frame that starts here, or 0."""
    return (
        12 + data[at + 1] + 13 * (data[at + 2] & 1)
        if data[at : at + 1] == b"\xfd" and at + 2 < len(data)
        else 0
    )


def _whole_frames(data: bytes) -> list[bytes]:
    """The frames in `data`, and then whatever is left."""
    pieces, at = [], 0
    while at < len(data):
        end = at + (_size(data, at) or len(data))
        pieces.append(data[at:end])
        at = end
    return pieces
