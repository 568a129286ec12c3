"""A campaign's results on disk, a JSON line a flight, so that an interrupted campaign can go on."""

import json
from dataclasses import asdict
from pathlib import Path

from blimpctl.errors import BlimpError
from blimpctl.logs.record import Score
from blimpctl.studies.trial import Outcome
from blimpctl.textfile import read_text, write_text

VERSION = 1
_SIZE_LIMIT = 2**27


class Journal:
    """`outcomes` holds what is already flown, by name. `fingerprint` stands for all that decides a result."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path = path
        self.outcomes: dict[str, Outcome] = {}
        if not path.exists():
            write_text(path, json.dumps({"version": VERSION, "campaign": fingerprint}) + "\n")
        text = read_text(path, _SIZE_LIMIT)
        header, *lines = text.split("\n")
        self._check(header, fingerprint)
        self._torn = not text.endswith("\n")
        for line in lines:
            try:
                row = json.loads(line)
                score = Score(**{k: float(v) for k, v in row["score"].items()}) if row["score"] else None
                details = str(row["fault"]), float(row["orbit"]), str(row.get("oscillation", ""))
                self.outcomes[row["flight"]] = Outcome(score, *details, float(row.get("turning", 0)))
            except (ValueError, KeyError, TypeError, AttributeError):
                continue  # Cut off by a kill or a full disk: that flight is flown again.

    def add(self, name: str, outcome: Outcome) -> None:
        line = json.dumps({"flight": name, **asdict(outcome)})
        with open(self._path, "a", encoding="utf-8") as file:
            file.write("\n" * self._torn + line + "\n")
        self._torn = False
        self.outcomes[name] = outcome

    def _check(self, line: str, fingerprint: str) -> None:
        try:
            header = json.loads(line)
            newer, same = header["version"] > VERSION, header.get("campaign") == fingerprint
        except (ValueError, KeyError, TypeError):
            raise BlimpError(f"{self._path}: not a campaign's results; choose another --out") from None
        if newer:
            raise BlimpError(f"{self._path}: format version {header['version']} is newer; upgrade blimpctl")
        if not same:
            raise BlimpError(
                f"{self._path}: holds a campaign with another airship, scenario, seed, controller or "
                "version of blimpctl; choose another --out"
            )
