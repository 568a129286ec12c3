"""Small records in flash that survive a power cut at any moment."""

import json
import os
from binascii import hexlify
from hashlib import sha256

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_VERSION = const(1)


def _checksum(body: str) -> str:
    return hexlify(sha256(body.encode()).digest()[:8]).decode()


class Store:
    """A record is written beside its file and renamed over it, which littlefs does in one step."""

    def __init__(self, path: str) -> None:
        self._prefix = path.rstrip("/") + "/blimp_"

    def load(self, name: str) -> "Any":
        """The record, or None if there is none. Raises ValueError if it cannot be trusted."""
        try:
            with open(self._prefix + name + ".json") as file:
                record = json.load(file)
            if record["version"] <= _VERSION and record["checksum"] == _checksum(record["body"]):
                return json.loads(record["body"])
            newer = record["version"] > _VERSION
        except OSError as error:
            if error.errno == 2:  # ENOENT
                return None
            newer = False
        except (ValueError, KeyError, TypeError, AttributeError):
            newer = False
        raise ValueError("from a newer firmware" if newer else "damaged")

    def save(self, name: str, content: "Any") -> None:
        """Stalls the processor while flash is erased: never call this in flight."""
        path, body = self._prefix + name + ".json", json.dumps(content)
        with open(path + ".tmp", "w") as file:
            file.write(json.dumps({"version": _VERSION, "checksum": _checksum(body), "body": body}))
        os.rename(path + ".tmp", path)
