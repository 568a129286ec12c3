"""Fly many perturbed airships, and find how much more the controller would stand."""

import hashlib
import json
import os
import shlex
import subprocess
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import blimpboard
import blimpcore
from blimpctl import sim
from blimpctl.config.core import core_config
from blimpctl.config.scenario import Scenario
from blimpctl.missions import build_trajectory
from blimpctl.outdir import unused
from blimpctl.sim.plugin import resolve
from blimpctl.studies import fleet, trial
from blimpctl.studies.courses import without_site
from blimpctl.studies.journal import VERSION, Journal
from blimpctl.studies.trial import Outcome, as_toml, attempt, error_limit, perturbed, scaled
from blimpctl.studies.workers import Mapper
from blimpctl.textfile import write_text

# Each ladder pushes one thing beyond the campaign's range: (table, key, rungs).
LADDERS = {
    "delay": ("radio", "delay_s", (0.2, 0.3, 0.5, 0.8)),
    "loss": ("radio", "loss", (0.5, 0.7, 0.9)),
    "more thrust": ("truth", "thrust_scale", (1.5, 2.0, 3.0)),
    "less thrust": ("truth", "thrust_scale", (0.6, 0.4, 0.25)),
    "more mass": ("truth", "mass_scale", (1.5, 2.0, 3.0)),
    "less mass": ("truth", "mass_scale", (0.6, 0.4, 0.25)),
}
_FACTORS = {"truth": ("mass_scale", "drag_scale", "thrust_scale"), "radio": ("delay_s", "loss")}
_FLIGHTS_A_LADDER = 50  # A small campaign climbs the ladders on fewer of its scenarios.
_QUANTILES = {"least": 0, "median": 50, "p90": 90, "p99": 99, "worst": 100}


class Campaign:
    """Flight n depends only on the scenarios, the seed and n: not on the workers or the number of flights.

    With None for the scenarios, each flight is of another random airship, and there are no margins.
    """

    def __init__(
        self,
        scenarios: Sequence[Scenario] | None,
        flights: int,
        seed: int = 0,
        controller: str | None = None,
        margins: bool = True,
    ) -> None:
        name, self._factory = resolve(controller)
        self._plugin = controller if self._factory else None
        self._fleet = scenarios is None
        if scenarios is None:
            scenarios = [fleet.random_flight(seed, n) for n in range(flights)]
        if name and not self._factory:
            scenarios = [scenario.changed(controller=name) for scenario in scenarios]
        if self._fleet:
            self._scenarios, drawn, margins = list(scenarios[:1]), scenarios, False
        else:
            self._scenarios = [
                s.changed(airship=without_site(s.airship), flights=1, seed=seed) for s in scenarios
            ]
            drawn = [perturbed(self._scenarios[n % len(scenarios)], (seed, n)) for n in range(flights)]
        self._seed = seed
        self.controller = name or self._scenarios[0].flown_airship().control.controller
        self._flights = {f"flight-{n:04}": flight for n, flight in enumerate(drawn, 1)}
        self._climbed = self._scenarios[: max(1, flights // _FLIGHTS_A_LADDER)] if margins else []
        self._cases = dict(self._flights)
        for ladder, (_, _, rungs) in LADDERS.items():
            for rung in rungs:
                self._cases |= self._rung(ladder, rung)

    def run(
        self, folder: Path, mapper: Mapper, progress: Callable[[int, int], None] = lambda done, total: None
    ) -> dict[str, Any]:
        """Fly what `folder` does not hold yet, write a scenario for each failure, and return the summary."""
        journal = Journal(folder / "campaign.jsonl", self._fingerprint())
        waiting = [name for name in self._cases if name not in journal.outcomes]
        total, resumed = len(self._cases), len(self._cases) - len(waiting)
        progress(resumed, total)
        outcomes = mapper(partial(attempt, self._factory), [self._cases[name] for name in waiting])
        for done, (name, outcome) in enumerate(zip(waiting, outcomes, strict=True), resumed + 1):
            journal.add(name, outcome)
            progress(done, total)
        summary = self._summary(journal.outcomes, folder)
        _write_new(folder / "summary.json", json.dumps(summary, indent=1) + "\n")
        return summary

    def _rung(self, ladder: str, rung: float) -> dict[str, Scenario]:
        table, key, _ = LADDERS[ladder]
        return {
            f"{ladder} {rung:g} on {n}": scenario.changed(
                **{table: {key: scaled(getattr(scenario.truth, key), rung) if table == "truth" else rung}}
            )
            for n, scenario in enumerate(self._climbed)
        }

    def _summary(self, outcomes: dict[str, Outcome], folder: Path) -> dict[str, Any]:
        flown = [(scenario, outcomes[name]) for name, scenario in self._flights.items()]
        failed = {name: outcomes[name].failure(error_limit(s)) for name, s in self._cases.items()}
        names = dict.fromkeys(scenario.name for scenario, _ in flown)
        airships = dict.fromkeys(scenario.airship.name for scenario, _ in flown)
        return {
            "version": VERSION,
            "airship": "random airships" if self._fleet else ", ".join(airships),
            "controller": self.controller,
            "seed": self._seed,
            **_spread(flown),
            "scenarios": {name: _spread([pair for pair in flown if pair[0].name == name]) for name in names},
            "sensitivity": {} if self._fleet else _sensitivity(flown),
            "margins": {ladder: self._margin(ladder, failed) for ladder in LADDERS if self._climbed},
            "margins_on": [scenario.name for scenario in self._climbed],
            "failures": [
                {
                    "flight": name,
                    "scenario": s.description if self._fleet else s.name,
                    "cause": failed[name],
                    "repeat": self._repeat(name, folder),
                }
                for name, s in self._flights.items()
                if failed[name]
            ],
        }

    def _margin(self, ladder: str, failed: dict[str, str]) -> dict[str, Any]:
        _, key, rungs = LADDERS[ladder]
        holds = None
        for rung in rungs:
            if any(failed[name] for name in self._rung(ladder, rung)):
                return {"key": key, "holds": holds, "fails": rung}
            holds = rung
        return {"key": key, "holds": holds, "fails": None}

    def _repeat(self, name: str, folder: Path) -> str:
        (folder / "failures").mkdir(exist_ok=True)
        path = _write_new(folder / "failures" / f"{name}.toml", as_toml(self._flights[name]))
        place = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
        return shell_line(
            ["blimpctl", "sim", place, *([f"--controller={self._plugin}"] if self._plugin else [])]
        )

    def _fingerprint(self) -> str:
        """Results of other code, or of a mission file since edited, must not be mixed with these."""
        digest = hashlib.sha256(self.controller.encode())
        for scenario in self._scenarios:
            digest.update(as_toml(scenario).encode())
            digest.update(json.dumps(core_config(scenario.flown_airship()), sort_keys=True).encode())
            path = build_trajectory(scenario.mission).sample(np.linspace(0, scenario.duration_s, 500))[0]
            digest.update((path.round(6) + 0.0).tobytes())
        sources = [f for p in (blimpcore, blimpboard, sim) for f in sorted(Path(p.__path__[0]).rglob("*.py"))]
        sources += [Path(trial.__file__), Path(fleet.__file__)]
        for source in sources + ([Path(self._plugin.rpartition(":")[0])] if self._plugin else []):
            digest.update(source.read_bytes())
        return digest.hexdigest()


def shell_line(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _write_new(path: Path, text: str) -> Path:
    """Write `text` at `path`, or beside it if something else is there."""
    if path.exists() and path.read_text(encoding="utf-8", errors="replace") != text:
        path = unused(path)
    write_text(path, text)
    return path


def _spread(flown: Sequence[tuple[Scenario, Outcome]]) -> dict[str, Any]:
    """`error_margin` is the limit over the error, for the flight that came closest to its limit."""
    scored = [(error_limit(scenario), outcome.score) for scenario, outcome in flown if outcome.score]

    def quantiles(field: str) -> dict[str, float] | None:
        values = [getattr(score, field) for _, score in scored]
        return {name: float(np.percentile(values, q)) for name, q in _QUANTILES.items()} if values else None

    return {
        "flights": len(flown),
        "failed": sum(bool(outcome.failure(error_limit(scenario))) for scenario, outcome in flown),
        "limit_m": min(error_limit(scenario) for scenario, _ in flown),
        "error_margin": min((limit / max(score.norm, 1e-6) for limit, score in scored), default=None),
        "error_m": quantiles("norm"),
        "servo_rate_rad_s": quantiles("servo_rate"),
        "energy_j": quantiles("energy"),
    }


def _sensitivity(flown: Sequence[tuple[Scenario, Outcome]]) -> dict[str, dict[str, float]]:
    """The 90th-percentile error in the third of the flights with the least of each factor, and the most."""
    scored = [(scenario, outcome.score.norm) for scenario, outcome in flown if outcome.score]
    third = len(scored) // 3
    result = {}
    for table, keys in _FACTORS.items() if third else ():
        for key in keys:
            ranked = sorted(
                (getattr(getattr(s, table), key), n, error) for n, (s, error) in enumerate(scored)
            )
            low, high = np.percentile(
                np.array([ranked[:third], ranked[-third:]])[:, :, 2], 90, axis=1
            ).tolist()
            result[key] = {"low_third_m": low, "high_third_m": high}
    return result
