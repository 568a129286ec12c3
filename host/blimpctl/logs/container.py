"""The MCAP container: JSON topics out, and whatever survives of a file back in.

PlotJuggler wants a schema on every channel and has no parser for plain bytes, so even raw frames are JSON.
"""

import binascii
import json
import re
import struct
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from mcap import records
from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import Writer
from zstandard import ZstdError

from blimpctl.errors import BlimpError

VERSION = 1
FILE_LIMIT_BYTES = 2**30
FRAME_TOPICS = {"up": "raw/up", "down": "raw/down"}
EVENT_TOPIC, STATE_TOPIC = "events", "state"
_READ_BACK = (*FRAME_TOPICS.values(), f"/{EVENT_TOPIC}", f"/{STATE_TOPIC}")

_RECORD_LIMIT_BYTES = 2**26
_MAGIC = b"\x89MCAP0\r\n"
_METADATA = "blimpctl"
_SECRET = re.compile(r"(^|_)(key|password|passphrase|psk|secret|token)$", re.IGNORECASE)
_SETUP_SIGNING = (256).to_bytes(3, "little")
_FRAME_FIELDS = {"data": {"type": "string", "contentEncoding": "base64"}}


def without_secrets(config: Any) -> Any:
    """A copy of plain data with every key and password left out."""
    if isinstance(config, dict):
        return {name: without_secrets(item) for name, item in config.items() if not _SECRET.search(str(name))}
    if isinstance(config, list | tuple):
        return [without_secrets(item) for item in config]
    return config


def _without_signing_keys(data: bytes) -> bytes:
    """Cut out SETUP_SIGNING, the one MAVLink message that carries a key."""
    kept, at = b"", 0
    while at + 10 <= len(data) and data[at] == 0xFD:
        end = at + 12 + data[at + 1] + 13 * (data[at + 2] & 1)
        if data[at + 7 : at + 10] != _SETUP_SIGNING:
            kept += data[at:end]
        at = end
    return kept + data[at:]


class Topics:
    """Writes one log. Times are seconds from its start."""

    def __init__(self, file: IO[bytes], description: dict[str, Any], start_ns: int | None = None) -> None:
        self._start_ns = time.time_ns() if start_ns is None else start_ns
        self._channels: dict[str, int] = {}
        self._schemas: dict[str, int] = {}
        self._writer = Writer(file)
        self._writer.start(library="blimpctl")
        run = json.dumps(without_secrets(description), default=str)
        self._writer.add_metadata(
            _METADATA, {"version": str(VERSION), "start_ns": str(self._start_ns), "run": run}
        )
        self.flush, self.finish = self._writer.flush, self._writer.finish

    def stamp(self, t: float) -> int:
        return self._start_ns + round(t * 1e9)

    def add(self, topic: str, schema: str, fields: dict[str, Any], t: float, text: str) -> None:
        """`fields` are the JSON Schema properties of `schema`, and `text` is one JSON object."""
        if topic not in self._channels:
            if schema not in self._schemas:
                definition = json.dumps({"type": "object", "properties": fields}).encode()
                self._schemas[schema] = self._writer.register_schema(schema, "jsonschema", definition)
            self._channels[topic] = self._writer.register_channel(topic, "json", self._schemas[schema])
        stamp = self.stamp(t)
        self._writer.add_message(self._channels[topic], stamp, text.encode(), stamp)

    def frame(self, flight: int, t: float, direction: str, data: bytes) -> None:
        if _SETUP_SIGNING in data:
            data = _without_signing_keys(data)
        text = f'{{"data":"{binascii.b2a_base64(data, newline=False).decode()}"}}'
        self.add(topic_name(flight, FRAME_TOPICS[direction]), "blimpctl.Frame", _FRAME_FIELDS, t, text)

    def event(self, flight: int, t: float, text: str) -> None:
        fields = {"text": {"type": "string"}}
        self.add(topic_name(flight, EVENT_TOPIC), "blimpctl.Event", fields, t, json.dumps({"text": text}))


def topic_name(flight: int, leaf: str) -> str:
    return f"/flight{flight + 1}/{leaf}"


@dataclass
class Contents:
    description: dict[str, Any] = field(default_factory=dict)
    start_ns: int = 0
    complete: bool = False
    messages: dict[str, list[tuple[int, bytes]]] = field(default_factory=lambda: defaultdict(list))

    def topic(self, flight: int, leaf: str) -> list[tuple[float, Any]]:
        """The time and the decoded JSON of each message."""
        found = self.messages.get(topic_name(flight, leaf), [])
        values = json.loads(b"[" + b",".join(data for _, data in found) + b"]")
        return [
            ((stamp - self.start_ns) / 1e9, value) for (stamp, _), value in zip(found, values, strict=True)
        ]


def read_contents(path: Path) -> Contents:
    """Read up to the end of the file, or up to the first record that is cut off or damaged."""
    contents = Contents()
    topics: dict[int, str] = {}
    with _open(path) as file:
        for record in _intact_records(file):
            if isinstance(record, records.Message):
                if record.channel_id in topics:
                    contents.messages[topics[record.channel_id]].append((record.log_time, record.data))
            elif isinstance(record, records.Channel):
                if record.topic.endswith(_READ_BACK):  # the rest are copies, for viewers
                    topics[record.id] = record.topic
            elif isinstance(record, records.Metadata) and record.name == _METADATA:
                contents.start_ns, contents.description = _describe(record.metadata, path)
            elif isinstance(record, records.DataEnd):
                contents.complete = True
                break
            elif not contents.description and not isinstance(record, records.Header):
                raise BlimpError(f"{path}: an MCAP file, but not one that blimpctl wrote")
    if not contents.description:
        raise BlimpError(f"{path}: not a blimpctl log, or cut off before its configuration was written")
    return contents


def _open(path: Path) -> IO[bytes]:
    try:
        if path.stat().st_size > FILE_LIMIT_BYTES:
            raise BlimpError(f"{path}: larger than the limit of {FILE_LIMIT_BYTES // 2**30} GiB for a log")
        file = path.open("rb")
    except OSError as error:
        raise BlimpError(f"{path}: cannot be read: {error.strerror}") from None
    if file.read(len(_MAGIC)) != _MAGIC:
        file.close()
        raise BlimpError(f"{path}: not an MCAP log; give the .mcap file that sim, sitl or fly wrote")
    return file


def _intact_records(file: IO[bytes]) -> Iterator[records.McapRecord]:
    reader = StreamReader(file, skip_magic=True, emit_chunks=True, record_size_limit=_RECORD_LIMIT_BYTES)
    try:
        for record in reader.records:
            if not isinstance(record, records.Chunk):
                yield record
            elif record.uncompressed_size > _RECORD_LIMIT_BYTES:
                return
            else:
                yield from breakup_chunk(record, validate_crc=True)
    except (McapError, ZstdError, struct.error, ValueError, OverflowError, MemoryError):
        return


def _describe(metadata: dict[str, str], path: Path) -> tuple[int, dict[str, Any]]:
    try:
        version = int(metadata["version"])
        if version > VERSION:
            raise BlimpError(
                f"{path}: a version {version} log; this blimpctl reads version {VERSION}. Upgrade blimpctl"
            )
        return int(metadata["start_ns"]), dict(json.loads(metadata["run"]))
    except (KeyError, TypeError, ValueError):
        raise BlimpError(f"{path}: the log's configuration is cut off or damaged") from None
