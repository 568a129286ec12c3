"""A run in a few numbers: for the terminal, for the report and as JSON."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from blimpctl.logs.record import Flight, Run
from blimpctl.report.findings import Finding, checks_of, findings_of
from blimpctl.report.outcome import is_simplified, outcome_of, outcomes

KINDS = {"sim": "simulation", "sitl": "software in the loop", "fly": "flight"}
_ERRORS = {"x": "max |x| error", "y": "max |y| error", "z": "max |z| error", "norm": "max distance"}
_PAPER_SIM_TIMES = (20, 50)


@dataclass
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    numbers: bool = True  # set the columns after the first to the right


def flight_name(run: Run, number: int) -> str:
    return run.flights[number].label or f"flight {number + 1}"


def headline(run: Run) -> str:
    count = len(run.flights)
    duration = max((float(flight.t[-1]) for flight in run.flights if len(flight.t)), default=0.0)
    parts = [KINDS[run.kind], f"{run.controller} controller"]
    parts.append(f"{count} flights of {duration:.0f} s" if count > 1 else f"{duration:.0f} s")
    return ", ".join(parts if run.seed is None else [*parts, f"seed {run.seed}"])


def when(run: Run, finding: Finding) -> str:
    return (
        finding.when if len(run.flights) == 1 else f"{flight_name(run, finding.flight - 1)}, {finding.when}"
    )


def examined(run: Run) -> str:
    """What the findings, or their absence, do not cover."""
    found = checks_of(run)
    untold = [row[0].name for row in zip(*found.values(), strict=True) if all(c.seen is None for c in row)]
    words = ["No findings."] if found and not findings_of(run) else []
    if found and len(found) < len(run.flights):
        which = "flights {} were" if len(found) > 1 else "flight {} was"
        words.append(f"Only {which.format(' and '.join(map(str, found)))} examined.")
    if untold:
        words.append(f"The log has too little to judge these: {', '.join(untold)}.")
    return " ".join(words)


def tables(run: Run) -> list[Table]:
    return [_convergence(run), _errors(run)] if is_simplified(run) else [_errors(run)]


def _errors(run: Run) -> Table:
    window = f"t > {run.score_after_s:g} s" if run.kind == "sim" else "while armed"
    title = f"Error from the reference in body axes, {window}"
    score, paper = run.score, run.paper_table
    if score is None:
        return Table(title, [], [], "Nothing to score: no sample with a reference falls in that time.")
    rows = [[label, f"{getattr(score, name):.4f} m"] for name, label in _ERRORS.items()]
    rows.append(["RMS distance", f"{score.rms:.4f} m"])
    if not is_simplified(run):
        rows.append(["mean servo rate", f"{score.servo_rate:.2f} rad/s"])
        rows.append(["ideal rotor energy", f"{score.energy:.1f} J"])
    header = ["", f"this {KINDS[run.kind]}" if run.kind != "sitl" else "this SITL run"]
    note = "" if run.kind == "sim" else "From the pose as measured and the telemetry received."
    if paper:
        header.append("paper's Table I (real flight)")
        for row, name in zip(rows, [*_ERRORS, *[None] * len(rows)], strict=False):
            row.append(f"{paper[name]:.4f} m" if name else "")
        note = f"Simulation against real flight ({paper['label']}): not like for like."
    return Table(title, header, rows, note)


def _convergence(run: Run) -> Table:
    end = min(float(flight.t[-1]) for flight in run.flights)
    rows = [
        [f"{name} at {t} s", *(f"{np.interp(t, f.t, f.aux_error[:, axis]):.4f}" for f in run.flights)]
        for t in _PAPER_SIM_TIMES
        if t <= end
        for axis, name in enumerate(("pe", "ke", "oe"))
    ]
    rows.append(
        [f"pe - delta at {end:.0f} s", *(f"{f.aux_error[-1, 0] - f.delta[0]:.1e}" for f in run.flights)]
    )
    names = [flight_name(run, number) for number in range(len(run.flights))]
    return Table("Auxiliary errors on the paper's simplified model", ["", *names], rows)


def print_tables(heading: str, shown: list[Table], opening: Sequence[tuple[str, str, int]] = ()) -> None:
    """`opening` comes before the tables, as lines of words, style and indent."""
    from rich import box
    from rich.console import Console
    from rich.padding import Padding
    from rich.table import Table as Grid
    from rich.text import Text

    console = Console(highlight=False)

    def text(words: str, style: str = "") -> Text:
        """Names come from users' files: no markup, no escape codes, nothing the terminal cannot encode."""
        words = "".join(letter if letter.isprintable() else " " for letter in words)
        return Text(words.encode(console.encoding, "replace").decode(console.encoding), style=style)

    console.print(text(heading, "bold"))
    for words, style, indent in opening:
        if console.is_terminal:
            console.print(Padding.indent(text(words, style), indent))
        else:  # whole lines, for whatever searches them
            console.print(text(" " * indent + words), soft_wrap=True)
    for table in shown:
        console.print()
        console.print(text(table.title))
        if table.rows:
            grid = Grid(box=box.ROUNDED)
            for column, name in enumerate(table.header):
                grid.add_column(text(name), justify="right" if column else "left")
            for row in table.rows:
                grid.add_row(*map(text, row))
            console.print(grid)
        if table.note:
            console.print(text(table.note))


def print_summary(run: Run) -> None:
    outcome, blank = outcome_of(run), ("", "", 0)
    lines = [(outcome.text, "bold green" if outcome.ok else "bold red", 0)]
    lines += [(f"What to do: {outcome.advice}", "", 2)] * bool(outcome.advice)
    for finding in findings_of(run):
        lines += [blank, (f"{finding.text} ({when(run, finding)}).", "bold yellow", 0)]
        lines += [(finding.evidence, "", 2), (f"What to do: {finding.advice}", "", 2)]
    lines += [blank, (note, "", 0)] if (note := examined(run)) else []
    print_tables(f"{run.name}: {headline(run)}", tables(run), lines)


def as_json(run: Run) -> dict[str, Any]:
    """The object that `--json` prints. A figure that does not exist, or is not finite, is null."""
    score = vars(run.score) if run.score else {}
    return {
        "outcome": asdict(outcome_of(run)),
        "findings": [finding.as_json() for finding in findings_of(run)],
        "name": run.name,
        "kind": run.kind,
        "controller": run.controller,
        "seed": run.seed,
        "flights": len(run.scored),
        "steps": sum(flight.steps for flight in run.scored),
        "score_after_s": run.score_after_s,
        "max_error_m": {name: _number(score.get(name)) for name in _ERRORS},
        "rms_error_m": _number(score.get("rms")),
        "servo_rate_rad_s": _number(score.get("servo_rate")),
        "energy_j": _number(score.get("energy")),
        "flight_max_error_m": [_number(flight.score.norm if flight.score else None) for flight in run.scored],
        "disarmed_flights": sum(
            flight.disarmed_s is not None or outcome.ending == "failsafe"
            for flight, outcome in zip(run.scored, outcomes(run), strict=True)
        ),
        "final_aux_error": _final_aux_error(run.flights[-1]),
    }


def _final_aux_error(flight: Flight) -> list[float | None]:
    known = flight.aux_error[np.isfinite(flight.aux_error).all(axis=1)]
    return known[-1].tolist() if len(known) else [None] * 3


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
