"""The parts of OptiTrack's NatNet packets that a rigid body's pose needs, from version 3.0 on.

From 4.1, every description and every section of a frame states its length. They are skipped by that length,
so what a later version adds to them does no harm. Each reader raises ValueError on a short packet.
"""

import socket
import struct
from typing import NamedTuple

CONNECT, SERVER_INFO, ASK_DESCRIPTIONS, DESCRIPTIONS, FRAME, KEEP_ALIVE = 0, 1, 4, 5, 7, 10
OLDEST = (3, 0)
_NAMED_MARKERS = (4, 0)
_SIZED = (4, 1)
_MARKER_SET, _RIGID_BODY, _SKELETON = range(3)
_POINT = 12  # bytes
_TRACKED = 1

Version = tuple[int, int]


class Server(NamedTuple):
    version: Version
    data_port: int
    group: str | None  # of a multicast stream


class Body(NamedTuple):
    number: int
    position: list[float]  # metres
    quaternion: list[float]  # w first
    tracked: bool


def packet(kind: int, payload: bytes = b"") -> bytes:
    return struct.pack("<HH", kind, len(payload)) + payload


def kind_of(data: bytes) -> int:
    return int.from_bytes(data[:2], "little")


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self.at = data, 4

    def skip(self, size: int) -> None:
        self.at += size
        if self.at > len(self._data):
            raise ValueError("it is cut short")

    def take(self, layout: str) -> tuple:
        start = self.at
        self.skip(struct.calcsize("<" + layout))
        return struct.unpack_from("<" + layout, self._data, start)

    def count(self) -> int:
        return int(self.take("I")[0])

    def text(self) -> str:
        name = self._data[self.at :].partition(b"\0")[0]
        self.skip(len(name) + 1)
        return name.decode(errors="replace")


def server(data: bytes) -> Server:
    reader = _Reader(data)
    version = reader.take("256x4x2B2x")
    if version < OLDEST:
        return Server(version, 0, None)
    port, multicast, group = reader.take("8xH?4s")
    return Server(version, port, socket.inet_ntoa(group) if multicast else None)


def names(data: bytes, version: Version) -> dict[int, str]:
    """Of the rigid bodies, by number."""
    reader, found = _Reader(data), {}
    for _ in range(reader.count()):
        kind = reader.count()
        if version >= _SIZED:
            size = reader.count()
            end = reader.at + size
            if kind == _RIGID_BODY:
                name = reader.text()
                found[reader.count()] = name
            reader.skip(max(end - reader.at, 0))
        elif kind == _RIGID_BODY:
            number, name = _unsized_body(reader, version)
            found[number] = name
        elif kind == _MARKER_SET:
            reader.text()
            for _ in range(reader.count()):
                reader.text()
        elif kind == _SKELETON:
            reader.text()
            reader.count()
            for _ in range(reader.count()):
                _unsized_body(reader, version)
        else:  # force plates, devices and cameras, which come after the bodies
            break
    return found


def _unsized_body(reader: _Reader, version: Version) -> tuple[int, str]:
    name, number = reader.text(), reader.count()
    reader.skip(4 + _POINT)  # its parent, and its offset from that
    markers = reader.count()
    reader.skip(markers * (_POINT + 4))
    for _ in range(markers if version >= _NAMED_MARKERS else 0):
        reader.text()
    return number, name


def bodies(data: bytes, version: Version) -> list[Body]:
    """A frame is its number, marker sets, loose markers, rigid bodies, and then much that is not read."""
    reader = _Reader(data)
    reader.skip(4)
    if version >= _SIZED:
        for _ in range(2):
            reader.skip(reader.take("II")[1])
        count, size = reader.take("II")
    else:
        for _ in range(reader.count()):
            reader.text()
            reader.skip(reader.count() * _POINT)
        reader.skip(reader.count() * _POINT)
        count, size = reader.count(), 0
    found = []
    for _ in range(count):
        end = reader.at + size // count
        number, x, y, z, qx, qy, qz, qw, flags = reader.take("I7f4xH")
        found.append(Body(number, [x, y, z], [qw, qx, qy, qz], bool(flags & _TRACKED)))
        reader.skip(max(end - reader.at, 0))
    return found
