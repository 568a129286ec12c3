"""The board's configuration, read from flash one section at a time. All at once, it would take 15 kB."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Sections:
    """Reads as a dict does. The file is a JSON object with each key and its value on one line."""

    def __init__(self, path: str) -> None:
        self._file, self._name, self._value = path, "", None
        self._places = {}
        with open(path, "rb") as file:
            at = 0
            for line in file:
                colon = line.find(b":")
                if colon > 0:
                    self._places[json.loads(line[:colon])] = at + colon + 1
                at += len(line)

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> "Any":
        if name != self._name:
            self._name, self._value = "", None
            with open(self._file, "rb") as file:
                file.seek(self._places[name])
                self._name, self._value = name, json.loads(file.readline().rstrip(b",\r\n"))
        return self._value

    def get(self, name: str, default: "Any" = None) -> "Any":
        return self[name] if name in self._places else default
