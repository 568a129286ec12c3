"""Turn logged bytes back into MAVLink messages, and messages into series of numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymavlink.dialects.v20 import common

from blimpboard.link.telemetry import HEALTH

Frames = Iterable[tuple[float, str, bytes]]
_OUTPUTS = [f"servo{number}_raw" for number in range(1, 17)]


def _target(m: Any) -> Sequence[float]:
    return m.x, m.y, m.z, m.vx, m.vy, m.vz, m.afx, m.afy, m.afz


# For each message: the series that it adds a row to, and that row.
_READERS: dict[tuple[str, str], tuple[str, Callable[[Any], Sequence[float]]]] = {
    ("up", "ATT_POS_MOCAP"): ("pose", lambda m: (m.x, m.y, m.z, *m.q)),
    ("up", "ODOMETRY"): ("pose", lambda m: (m.x, m.y, m.z, *m.q)),
    ("up", "SET_POSITION_TARGET_LOCAL_NED"): ("setpoint", _target),
    ("up", "COMMAND_LONG"): ("command", lambda m: (m.command,)),
    ("down", "COMMAND_ACK"): ("ack", lambda m: (m.command,)),
    ("down", "HEARTBEAT"): (
        "mode",
        lambda m: (m.custom_mode, m.base_mode & common.MAV_MODE_FLAG_SAFETY_ARMED),
    ),
    ("down", "POSITION_TARGET_LOCAL_NED"): ("target", _target),
    ("down", "LOCAL_POSITION_NED"): ("velocity", lambda m: (m.vx, m.vy, m.vz)),
    ("down", "ATTITUDE"): ("rates", lambda m: (m.rollspeed, m.pitchspeed, m.yawspeed)),
    ("down", "SERVO_OUTPUT_RAW"): ("pulses", lambda m: [getattr(m, name) for name in _OUTPUTS]),
    ("down", "SYS_STATUS"): ("battery", lambda m: (m.voltage_battery,)),
    ("down", "DEBUG_FLOAT_ARRAY/control"): ("control", lambda m: m.data[:15]),
    ("down", "DEBUG_FLOAT_ARRAY/health"): ("health", lambda m: (*m.data[: len(HEALTH)], m.time_usec / 1e6)),
}
_WIDTHS = {"pose": 7, "setpoint": 9, "target": 9, "mode": 2, "velocity": 3, "rates": 3, "pulses": 16}
_WIDTHS |= {"control": 15, "health": len(HEALTH) + 1}  # the last is the time since boot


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
        self.texts: list[tuple[float, str]] = []
        self._rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        for t, direction, message in decode(frames):
            self._rows[direction].append((t, message.get_seq()))
            kind = kind_of(message)
            if kind == "STATUSTEXT":
                self.texts.append((t, message.text))
            elif (direction, kind) in _READERS:
                name, read = _READERS[direction, kind]
                self._rows[name].append((t, *read(message)))

    def __getitem__(self, name: str) -> Series:
        table = np.array(self._rows[name], dtype=float).reshape(-1, 1 + _WIDTHS.get(name, 1))
        return Series(table[:, 0], table[:, 1:])
