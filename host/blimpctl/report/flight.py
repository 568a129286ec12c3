"""The report of a run: the 3D view and every kind of plot in the paper."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from blimpboard.flight.supervisor import MODE_NAMES
from blimpctl.logs.columns import VELOCITY, WRENCH
from blimpctl.logs.container import without_secrets
from blimpctl.logs.record import Flight, Run
from blimpctl.report import summary
from blimpctl.report.page import Line, Page, Plot, Section, Style, short_numbers, thin, write_page
from blimpctl.report.summary import Table

FLIGHTS_DRAWN = 20
EVENTS_LISTED = 500
_JUMP_S = 0.25
_AUX = (("pe", " (m)", " (m/s)"), ("ke", "", " (1/s)"), ("oe", "", " (1/s)"))


def write_report(run: Run, path: str | Path) -> None:
    numbers = _flights_to_draw(run)
    flights = [run.flights[number] for number in numbers]
    names = [summary.flight_name(run, number) for number in numbers]
    subtitle = summary.headline(run)
    if len(run.flights) > FLIGHTS_DRAWN:
        subtitle += f". The plots show the {FLIGHTS_DRAWN} flights with the largest errors"
    page = Page(
        title=run.name,
        subtitle=subtitle,
        tables=summary.tables(run),
        sections=_Plots(run, flights, names).sections() if flights else [],
        flights=names,
        chosen=len(flights) - 1
        if summary.is_simplified(run)
        else int(np.argmax([*map(_worst, flights), -1])),
        scene=_scene(run, flights),
        appendix=[table for table in (_each_flight(run), _events(run)) if table.rows],
        config=without_secrets(run.config),
    )
    write_page(page, path)


def _worst(flight: Flight) -> float:
    return float(np.nan_to_num(flight.score.norm, nan=np.inf)) if flight.score else 0.0


def _flights_to_draw(run: Run) -> list[int]:
    usable = [number for number, flight in enumerate(run.flights) if len(flight.t) > 1]
    return sorted(sorted(usable, key=lambda number: -_worst(run.flights[number]))[:FLIGHTS_DRAWN])


class _Plots:
    def __init__(self, run: Run, flights: list[Flight], names: list[str]) -> None:
        self.run, self.flights, self.names = run, flights, names
        self.points = max(600, 4000 // len(flights))
        self.shade = run.score_after_s or None
        self.chosen = "the chosen flight" if len(flights) > 1 else "the flight"

    def sections(self) -> list[Section]:
        common = [self.errors(), self.aux_errors(), self.wrench(), self.velocities(), self.phase_portraits()]
        if summary.is_simplified(self.run):
            return [self.convergence(), *common]
        return [*common, *self.engines(), *self.link()]

    def lines(self, values: Callable[[Flight], np.ndarray], name: str, style: Style | int) -> list[Line]:
        return [
            Line(*thin(flight.t, values(flight), self.points), name or self.names[number], style, number)
            for number, flight in enumerate(self.flights)
        ]

    def column(self, array: str, axis: int, name: str, style: Style | int) -> list[Line]:
        return self.lines(lambda flight: getattr(flight, array)[:, axis], name, style)

    def offset(self, axis: int) -> Callable[[Flight], np.ndarray]:
        return lambda flight: _steady_aux_error(flight)[:, axis] - flight.delta[axis]

    def convergence(self) -> Section:
        plots = []
        for axis, (name, unit, _) in enumerate(_AUX):
            lines = [
                Line(
                    *thin(flight.t, np.abs(self.offset(axis)(flight)), self.points),
                    self.names[number],
                    number,
                )
                for number, flight in enumerate(self.flights)
            ]
            plots.append(Plot(f"|{name} − δ|{unit}", lines, log=True))
        return Section("Convergence", "|e − δ| on a log scale, for each width ᵖε of the sigmoid.", plots)

    def errors(self) -> Section:
        lines = {
            f"{name} (m)": self.column("error", axis, "", "overlay")
            for axis, name in enumerate(("x, forward", "y, right", "z, down"))
        }
        lines["distance (m)"] = self.lines(lambda flight: np.linalg.norm(flight.error, axis=1), "", "overlay")
        note = "Reference minus position, in body axes."
        note += " All flights overlaid, the chosen one in red." if len(self.flights) > 1 else ""
        note += " The shaded time is scored." if self.shade else ""
        plots = [Plot(title, found, shade_from=self.shade) for title, found in lines.items()]
        return Section("Body errors", note, plots, columns=2)

    def aux_errors(self) -> Section:
        plots = [
            Plot(f"{name} − δ{unit}", self.lines(self.offset(axis), "", "overlay"), shade_from=self.shade)
            for axis, (name, unit, _) in enumerate(_AUX)
        ]
        note = (
            "e − δ: distance (pe), pointing (ke) and roll (oe) errors, less the offsets that the law holds."
        )
        if self.run.controller == "tracking":
            note += " They are measured to the point that guidance leads ahead, not to the reference."
        return Section("Auxiliary errors", note, plots)

    def wrench(self) -> Section:
        plots = [
            Plot(
                f"{name.capitalize()} ({unit})",
                self.column("commanded", axis, "commanded", "first")
                + self.column("delivered", axis, "delivered", "second"),
            )
            for axis, (name, unit) in enumerate(WRENCH.items())
        ]
        note = f"What the controller commanded and what the engines delivered, in {self.chosen}."
        if summary.is_simplified(self.run):
            note = "The law chatters from step to step: one step's command, and the mean over each 0.1 s."
        return Section("Wrench", note, plots)

    def velocities(self) -> Section:
        plots = [
            Plot(f"{name} ({unit})", self.column("velocity", axis, name, "first"))
            for axis, (name, unit) in enumerate(VELOCITY.items())
        ]
        return Section("Velocities", f"Along and about the body's x, y and z axes, in {self.chosen}.", plots)

    def phase_portraits(self) -> Section:
        plots = []
        for axis, (name, unit, rate_unit) in enumerate(_AUX):
            lines = []
            for number, flight in enumerate(self.flights):
                every = -(-len(flight.t) // self.points)
                error = self.offset(axis)(flight)
                rate = np.gradient(error, flight.t)
                lines.append(Line(error[::every], rate[::every], name, "first", number))
                lines.append(Line(np.zeros(1), np.zeros(1), "δ", "points", number))
            plots.append(Plot(f"d{name}/dt{rate_unit}", lines, x_title=f"{name} − δ{unit}"))
        note = f"Each auxiliary error against its rate, in {self.chosen}. The dot is δ."
        return Section("Phase portraits", note, plots)

    def engines(self) -> list[Section]:
        names = [
            engine.get("name") or f"engine {number}"
            for number, engine in enumerate(_airship(self.run).get("engines", []), 1)
        ][: self.flights[0].thrust.shape[1]]

        def degrees(axis: int) -> Callable[[Flight], np.ndarray]:
            return lambda flight: np.degrees(flight.tilt[:, axis])

        tilt = [line for axis, name in enumerate(names) for line in self.lines(degrees(axis), name, axis)]
        thrust = [line for axis, name in enumerate(names) for line in self.column("thrust", axis, name, axis)]
        note = f"Servo angles (0 is forward, positive pushes down) and thrust, in {self.chosen}"
        note += "." if self.run.kind == "sim" else ", worked out from the pulses that the board reported."
        plots = [Plot("tilt (°)", tilt), Plot("thrust (N)", thrust)]
        return [Section("Servos and motors", note, plots, columns=2)] if names else []

    def link(self) -> list[Section]:
        health = getattr(self.flights[0], "health", {})  # only a flight rebuilt from frames has it
        plots = [
            Plot(
                title,
                [Line(*thin(t, y, self.points), name, at) for at, (name, (t, y)) in enumerate(found.items())],
            )
            for title, found in health.items()
        ]
        note = "The radio as the ground station saw it, and the board's own counters."
        return [Section("Link health", note, plots)] if plots else []


def _steady_aux_error(flight: Flight) -> np.ndarray:
    """A change of mode moves the target at a stroke, and that jump would dwarf the airship's own motion."""
    errors = flight.aux_error.copy()
    for t, text in flight.events:
        if text.removeprefix("board: ").partition(":")[0] in MODE_NAMES.values():
            errors[slice(*np.searchsorted(flight.t, [t - _JUMP_S, t + _JUMP_S]))] = np.nan
    return errors


def _airship(run: Run) -> dict[str, Any]:
    return run.config.get("airship") or {}


def _scene(run: Run, flights: list[Flight]) -> dict[str, Any] | None:
    tracks = [_track(flight, max(400, 3000 // len(flights))) for flight in flights]
    if not tracks or not all(track["t"] for track in tracks):
        return None
    airship = _airship(run)
    envelope = airship.get("envelope", {})
    engines = [] if summary.is_simplified(run) else airship.get("engines", [])
    return {
        "length": envelope.get("length_m", 1.0),
        "diameter": envelope.get("diameter_m", 0.5),
        "centre": [-value for value in airship.get("mass", {}).get("centre_of_mass_m", (0, 0, 0))],
        "engines": [{"position": e["position_m"], "max_thrust": e["max_thrust_n"]} for e in engines],
        "tracks": tracks,
    }


def _track(flight: Flight, points: int) -> dict[str, Any]:
    rows = np.flatnonzero(np.isfinite(np.hstack([flight.position, flight.quaternion])).all(axis=1))
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, min(points, len(rows))).astype(int))]
    digits = {"t": 6, "position": 5, "reference": 5, "quaternion": 4, "thrust": 2, "tilt": 3}
    return {name: short_numbers(getattr(flight, name)[rows], count) for name, count in digits.items()}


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
        if run.kind != "sim" or t > _JUMP_S  # every simulated flight starts by arming
    ]
    note = ""
    if len(rows) > EVENTS_LISTED:
        note = f"The first and last {EVENTS_LISTED // 2} of {len(rows)}; `blimpctl export` writes them all."
        rows = rows[: EVENTS_LISTED // 2] + rows[-EVENTS_LISTED // 2 :]
    return Table("Events", ["time", "event"], rows, note, numbers=False)
