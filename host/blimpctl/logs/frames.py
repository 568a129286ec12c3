"""Turn logged bytes back into MAVLink messages."""

from collections.abc import Iterable, Iterator
from typing import Any

from pymavlink.dialects.v20 import common


class Decoder:
    """One direction of a link. Frames may be split anywhere; damaged ones are counted and skipped."""

    def __init__(self) -> None:
        self._parser = common.MAVLink(None)
        self._parser.robust_parsing = True
        self.damaged = 0

    def feed(self, data: bytes) -> list[Any]:
        messages = self._parser.parse_buffer(data) or []
        good = [message for message in messages if message.get_msgId() >= 0]
        self.damaged += len(messages) - len(good)
        return good


def decode(frames: Iterable[tuple[float, str, bytes]]) -> Iterator[tuple[float, str, Any]]:
    """The time, direction and message of each whole frame."""
    decoders = {"up": Decoder(), "down": Decoder()}
    for t, direction, data in frames:
        for message in decoders[direction].feed(data):
            yield t, direction, message
