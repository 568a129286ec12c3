"""Pose as UDP datagrams: a line of numbers, or one JSON object. Mocap and the simulator use it too."""

import json
import math
import re
import select
import socket
import time
from contextlib import suppress
from typing import Any

from blimpctl.ground.address import show
from blimpctl.ground.sources.base import Sample, Vector

MAX_DATAGRAM = 65535
MAX_PENDING = 2000
MAX_NAMES = 50
# Datagrams that waited in the kernel for this long would be stamped with the wrong time.
STALE_S = 0.5
CHECK_THE_SERVER = "check the address, the firewall, and that streaming is on"
_FORMS = 'send "x y z qw qx qy qz", or {"position": [x, y, z], "quaternion": [w, x, y, z]}'


def parse(data: bytes) -> dict[str, Any]:
    """Either form of datagram as the fields of the JSON form. Raises ValueError."""
    text = data.decode("utf-8-sig").strip(" \t\r\n\0")
    if text.startswith("{"):
        return {key.lower(): value for key, value in json.loads(text).items()}
    words = re.findall(r"[^\s,;]+", text)
    # A name must start with a letter, or a leading time stamp would pass for one.
    name = words.pop(0) if len(words) == 8 and words[0][0].isalpha() else None
    if len(words) != 7:
        raise ValueError(f"{len(words)} values in place of 7")
    numbers = [float(word) for word in words]
    return {"name": name, "position": numbers[:3], "quaternion": numbers[3:]}


def _vector(fields: dict[str, Any], key: str, length: int) -> Vector | None:
    value = fields.get(key)
    if value is None:
        return None
    if not isinstance(value, list) or len(value) != length or not all(map(_is_number, value)):
        raise ValueError(f"{key} is not {length} finite numbers")
    return tuple(map(float, value))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e12


class UdpSource:
    """The samples of one body, from whatever writes to `sock`."""

    def __init__(self, sock: socket.socket, body: str | None = None) -> None:
        self._socket, self._sockets = sock, [sock]
        self._sender: str | None = None  # the only host that is listened to
        self._body = body
        self._names: set[str] = set()
        self._found = False
        self._fault = ""
        self._heard_at = -math.inf
        self._read_at = time.monotonic()
        self._clock_offset: float | None = None

    def read(self, timeout: float) -> Sample | None:
        if time.monotonic() - self._read_at > STALE_S:
            self._pending()
        select.select(self._sockets, [], [], timeout)
        newest = None
        for data in self._pending():
            sample = self._sample(data)
            # Position may be much rarer than attitude, and must not be lost behind it.
            if sample and (sample.position or newest is None or newest.position is None):
                newest = sample
        self._read_at = time.monotonic()
        return newest

    def problem(self) -> str:
        if time.monotonic() - self._heard_at > 1.5:
            return self._silence()
        if self._fault:
            return self._fault
        names = ", ".join(map(repr, sorted(self._names.copy()))) or "none"
        if self._body is None and (len(self._names) > 1 or not self._found):
            return f"set body in [pose] to the airship's name; the bodies seen are: {names}"
        if not self._found:
            return f"no body named {self._body!r} is tracked; the bodies seen are: {names}"
        return "the tracker has lost the body: are its markers hidden, or outside the cameras' view?"

    def close(self) -> None:
        for sock in self._sockets:
            sock.close()

    def _silence(self) -> str:
        return f"nothing arrives on UDP {show(self._socket.getsockname())}; is the tracker sending there?"

    def _pending(self) -> list[bytes]:
        datagrams: list[bytes] = []
        for sock in self._sockets:
            with suppress(OSError):  # nothing more, or the peer's port is closed
                for _ in range(MAX_PENDING):
                    data, (host, _) = sock.recvfrom(MAX_DATAGRAM)
                    if self._sender in (None, host):
                        datagrams.append(data)
        return datagrams

    def _sample(self, data: bytes) -> Sample | None:
        self._heard_at = time.monotonic()
        try:
            fields = parse(data)
            sample = self._measurement(fields) if self._is_ours(fields) else None
        except (ValueError, RecursionError) as error:
            self._fault = f"cannot read the tracker's datagram {data[:60]!r}: {str(error)[:80]}; {_FORMS}"
            return None
        self._fault = ""
        return sample

    def _is_ours(self, fields: dict[str, Any]) -> bool:
        name = fields.get("name")
        if name is None:
            return True
        self._note(name)
        return len(self._names) == 1 if self._body is None else str(name).lower() == self._body.lower()

    def _note(self, name: Any) -> None:
        if len(self._names) < MAX_NAMES:
            self._names.add(str(name)[:60])

    def _measurement(self, fields: dict[str, Any]) -> Sample:
        quaternion = _vector(fields, "quaternion", 4)
        if quaternion is None or "position" not in fields:
            raise ValueError("it needs both position and quaternion")
        if not 0.9 < math.hypot(*quaternion) < 1.1:
            raise ValueError("the quaternion's length is not 1")
        position, velocity = _vector(fields, "position", 3), _vector(fields, "velocity", 3)
        self._found = True
        return Sample(self._time(fields.get("time")), position, quaternion, velocity)

    def _time(self, stamp: Any) -> float:
        """The sender's own time stamps keep their spacing, which takes the network's jitter out."""
        if stamp is None:
            return self._heard_at
        if type(stamp) in (int, float) and 1e12 <= stamp < 1e20:
            unit = "nanoseconds" if stamp > 1e17 else "milliseconds, microseconds or nanoseconds"
            raise ValueError(f"time must be in seconds, and is so large that it is in {unit}")
        if not _is_number(stamp):
            raise ValueError("time is not a number of seconds")
        if self._clock_offset is None:
            self._clock_offset = self._heard_at - stamp
        return stamp + self._clock_offset
