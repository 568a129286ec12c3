"""What the checks are given, and what they give back."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.logs.frames import Series
from blimpctl.logs.measured import Measured
from blimpctl.logs.record import Flight
from blimpctl.report.findings.response import Response, response_of


@dataclass(frozen=True)
class Finding:
    kind: str
    time_s: float
    until_s: float
    text: str
    evidence: str
    advice: str
    value: float | None = None  # its size, in the unit that docs/logs.md gives for its kind
    flight: int = 1

    def as_json(self) -> dict[str, Any]:
        """Numbers have six decimals, which is what a log keeps of a time."""
        return {k: round(v, 6) if isinstance(v, float) else v for k, v in asdict(self).items()}

    @property
    def when(self) -> str:
        brief = self.until_s - self.time_s < 0.1
        return f"at {self.time_s:z.1f} s" if brief else f"{self.time_s:z.1f} to {self.until_s:.1f} s"


@dataclass(frozen=True)
class Check:
    """One question asked of a flight. `seen` is None if the log cannot answer it."""

    name: str
    seen: str | None
    limit: str
    findings: Sequence[Finding] = ()


@dataclass
class Subject:
    flight: Flight
    record: Measured
    airship: Airship
    params: dict[str, float]  # the board's own, if they were logged
    simulated: bool

    @cached_property
    def response(self) -> Response | None:
        return response_of(self.record, self.airship, Series(self.flight.t, self.flight.reference[:, 2:]))

    def flying(self, t: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.ravel(self.record.flown), t, side="right") % 2 == 1

    def engine_name(self, index: int) -> str:
        name = self.airship.engines[index].name
        return f"motor {index + 1}" + (f" ({name})" if name else "")
