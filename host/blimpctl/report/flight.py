"""The report of a run: how it ended, what went wrong, and then the 3D view and the plots."""

from pathlib import Path
from typing import Any

import numpy as np

from blimpctl.logs.container import without_secrets
from blimpctl.logs.modes import changes
from blimpctl.logs.record import Flight, Run
from blimpctl.report import summary
from blimpctl.report.findings import checks_of, findings_of
from blimpctl.report.outcome import is_simplified, outcome_of, outcomes
from blimpctl.report.page import Notice, Page, write_page
from blimpctl.report.plots import Plots
from blimpctl.report.scene import scene
from blimpctl.report.summary import Table

FLIGHTS_DRAWN = 20
EVENTS_LISTED = 500
_EVENTS_DRAWN = 60
_START_S = 0.25  # every simulated flight starts by arming, which is no event


def write_report(run: Run, path: str | Path) -> None:
    worst_first = _flights_to_draw(run)
    numbers = sorted(worst_first)
    flights = [run.flights[number] for number in numbers]
    names = [summary.flight_name(run, number) for number in numbers]
    subtitle = summary.headline(run)
    if len(run.flights) > FLIGHTS_DRAWN:
        subtitle += f". The plots show the {FLIGHTS_DRAWN} worst flights"
    page = Page(
        title=run.name,
        subtitle=subtitle,
        notices=_notices(run, numbers),
        tables=summary.tables(run),
        sections=Plots(run, flights, names).sections() if flights else [],
        flights=names,
        chosen=numbers.index(worst_first[0]) if numbers else 0,
        timelines=[_timeline(run, flight) for flight in flights],
        scene=scene(run, flights),
        appendix=[table for table in (_checks(run), _each_flight(run), _events(run)) if table.rows],
        config=without_secrets(run.config),
    )
    write_page(page, path)


def _flights_to_draw(run: Run) -> list[int]:
    """Worst first. Of the paper's simplified model, the last flight is the one that counts."""
    usable = [number for number, flight in enumerate(run.flights) if len(flight.t) > 1]
    if is_simplified(run):
        return usable[::-1]
    ended, first = outcomes(run), outcome_of(run)

    def badness(number: int) -> tuple[bool, bool, float]:
        score, bad = run.flights[number].score, not ended[number].ok
        return (
            bad and number + 1 == first.flight,
            bad,
            np.nan_to_num(score.norm, nan=np.inf) if score else 0.0,
        )

    return sorted(usable, key=badness, reverse=True)[:FLIGHTS_DRAWN]


def _notices(run: Run, drawn: list[int]) -> list[Notice]:
    outcome, findings = outcome_of(run), findings_of(run)
    notices = [Notice("good" if outcome.ok else "bad", outcome.text, advice=outcome.advice)]
    for finding in findings:
        shown = finding.flight - 1 in drawn
        notices.append(
            Notice(
                "finding",
                finding.text,
                finding.evidence,
                finding.advice,
                summary.when(run, finding),
                (drawn.index(finding.flight - 1), finding.time_s, finding.until_s) if shown else None,
            )
        )
    note = summary.examined(run)
    return notices + [Notice("note", note)] * bool(note)


def _timeline(run: Run, flight: Flight) -> dict[str, Any]:
    """The bands of the modes, and the events that the bands do not show."""
    start, end = float(flight.t[0]), float(flight.t[-1])
    found = changes(flight.events)
    edges = [] if run.kind == "sim" else [(start, "DISARMED")]
    edges += [(max(change.t, start), change.mode) for change in found]
    heard = float(flight.traffic["down"].t.max(initial=start)) if run.kind != "sim" else end
    if found and found[-1].flying and end - heard > 1:
        edges.append((heard, "SILENT"))
    edges = [edge for edge, before in zip(edges, [(0, ""), *edges], strict=False) if edge[1] != before[1]]
    bands = [(t, until, mode) for (t, mode), (until, _) in zip(edges, [*edges[1:], (end, "")], strict=False)]
    alarms = {change.t for change in found if change.failsafe}
    events = [(t, text, t in alarms) for t, text in flight.events if run.kind != "sim" or t > _START_S]
    events = sorted(events, key=lambda event: not event[2])[:_EVENTS_DRAWN]
    return {"span": (start, end), "bands": bands, "events": events}


def _checks(run: Run) -> Table:
    found = checks_of(run)
    rows = [
        [
            row[0].name,
            *("the log cannot tell" if c.seen is None else c.seen + " ⚠" * bool(c.findings) for c in row),
            row[0].limit,
        ]
        for row in zip(*found.values(), strict=True)
    ]
    names = [summary.flight_name(run, number - 1) if len(run.flights) > 1 else "seen" for number in found]
    return Table("What was checked", ["", *names, "limit"], rows, numbers=False)


def _each_flight(run: Run) -> Table:
    rows = [
        [
            summary.flight_name(run, number),
            *(f"{value:.4f}" for value in (score.x, score.y, score.z, score.norm, score.rms)),
            f"{score.servo_rate:.2f}",
            f"{score.energy:.1f}",
        ]
        for number, flight in enumerate(run.flights)
        if (score := flight.score) and len(run.scored) > 1
    ]
    header = ["", "max |x| (m)", "max |y| (m)", "max |z| (m)", "max distance (m)", "RMS (m)"]
    return Table("Each flight", [*header, "servos (rad/s)", "energy (J)"], rows)


def _events(run: Run) -> Table:
    several = len(run.flights) > 1
    rows = [
        [f"{t:.2f} s", f"{summary.flight_name(run, number)}: {text}" if several else text]
        for number, flight in enumerate(run.flights)
        for t, text in flight.events
        if run.kind != "sim" or t > _START_S
    ]
    note = ""
    if len(rows) > EVENTS_LISTED:
        note = f"The first and last {EVENTS_LISTED // 2} of {len(rows)}; `blimpctl export` writes them all."
        rows = rows[: EVENTS_LISTED // 2] + rows[-EVENTS_LISTED // 2 :]
    return Table("Events", ["time", "event"], rows, note, numbers=False)
