"""What a flight leaves behind, whether it was simulated or flown."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from blimpctl.config.hull import AIR_DENSITY
from blimpctl.frames import to_body

if TYPE_CHECKING:
    from blimpctl.logs.frames import Traffic

_ROTOR_AREA_M2 = 0.0127
_POWER_FACTOR = (2 * AIR_DENSITY * _ROTOR_AREA_M2) ** -0.5  # momentum theory: P = T^1.5 / √(2ρA)


@dataclass(frozen=True)
class Score:
    """Figures over the scoring window. A simulation takes them at every control step, not every row."""

    x: float  # worst error from the reference along each body axis, m
    y: float
    z: float
    norm: float  # worst distance, m
    rms: float  # m
    servo_rate: float  # mean over time and servos, rad/s
    energy: float  # J of ideal rotor power, see docs/figures.md


@dataclass
class Flight:
    """One flight, a row for each recorded instant. World is NED, body is FRD, units are SI."""

    t: np.ndarray  # (N,)
    position: np.ndarray  # (N, 3): the truth in a simulation, else as measured
    quaternion: np.ndarray  # (N, 4): w, x, y, z
    velocity: np.ndarray  # (N, 6): body linear, then angular
    reference: np.ndarray  # (N, 3)
    commanded: np.ndarray  # (N, 6): the controller's wrench
    delivered: np.ndarray  # (N, 6): the engines' wrench
    thrust: np.ndarray  # (N, engines)
    tilt: np.ndarray  # (N, engines)
    aux_error: np.ndarray  # (N, 3): the law's (pe, ke, oe)
    delta: tuple[float, float, float]  # where the law wants aux_error
    score: Score | None = None  # None if nothing fell in the scoring window
    steps: int = 0  # control steps
    label: str = ""
    disarmed_s: float | None = None  # when a failsafe stopped the motors
    events: list[tuple[float, str]] = field(default_factory=list)
    frames: list[tuple[float, Literal["up", "down"], bytes]] = field(default_factory=list, repr=False)
    # These are NaN where they are not known, and may be left out.
    estimates: np.ndarray = field(default_factory=lambda: np.empty(0))  # (N, 3): wind north, east; heaviness
    heading: np.ndarray = field(default_factory=lambda: np.empty(0))  # (N,): the yaw that was asked for

    def __post_init__(self) -> None:
        if not len(self.estimates):
            self.estimates = np.full((len(self.t), 3), np.nan)
        if not len(self.heading):
            self.heading = np.full(len(self.t), np.nan)

    @cached_property
    def traffic(self) -> "Traffic":
        """The frames, decoded."""
        from blimpctl.logs.frames import Traffic  # pymavlink is slow to import

        return Traffic(self.frames)

    @property
    def error(self) -> np.ndarray:
        """(N, 3): reference minus position, in body axes."""
        return to_body(self.quaternion, self.reference - self.position)


@dataclass
class Run:
    """Flights under one configuration."""

    kind: Literal["sim", "sitl", "fly"]
    name: str
    controller: str
    flights: list[Flight]
    config: dict[str, Any]  # "airship" and, for a simulation, "scenario", as plain data without secrets
    score_after_s: float = 0.0
    seed: int | None = None
    paper_table: dict[str, Any] | None = None  # label, x, y, z, norm

    @property
    def scored(self) -> list[Flight]:
        """The paper's simplified model is flown once more for each ε compared; only the last counts."""
        return self.flights[-1:] if self.config.get("scenario", {}).get("simplified") else self.flights

    @property
    def score(self) -> Score | None:
        """The worst errors of all flights, and their mean effort."""
        rows = np.array([list(vars(f.score).values()) for f in self.scored if f.score is not None])
        if not len(rows):
            return None
        rms = float(np.sqrt(np.mean(rows[:, 4] ** 2)))
        x, y, z, norm = rows[:, :4].max(axis=0).tolist()
        return Score(x, y, z, norm, rms, *rows[:, 5:].mean(axis=0).tolist())


class Scorer:
    """Builds a Score from blocks of evenly spaced rows, so that a long flight need not be held whole."""

    def __init__(self, step_s: float, servos: int) -> None:
        self._step_s, self._servos = step_s, servos
        self._worst = np.zeros(4)
        self._rows = 0
        self._squares = self._travel = self._power = 0.0
        self._last_tilt: np.ndarray | None = None

    def add(self, error: np.ndarray, thrust: np.ndarray, tilt: np.ndarray) -> None:
        """`error` is in body axes."""
        if not len(error):
            return
        norm = np.linalg.norm(error, axis=1)
        self._worst = np.maximum(self._worst, [*np.abs(error).max(axis=0), norm.max()])
        self._rows += len(error)
        self._squares += float(norm @ norm)
        before = tilt[:1] if self._last_tilt is None else self._last_tilt
        self._travel += float(np.abs(np.diff(tilt, axis=0, prepend=before)).sum())
        self._last_tilt = tilt[-1:]
        self._power += float((np.abs(thrust) ** 1.5).sum()) * _POWER_FACTOR

    def score(self) -> Score | None:
        if not self._rows:
            return None
        x, y, z, norm = self._worst.tolist()
        servo_rate = self._travel / (self._rows * self._step_s * max(self._servos, 1))
        return Score(
            x, y, z, norm, (self._squares / self._rows) ** 0.5, servo_rate, self._power * self._step_s
        )
