"""The plots of a run: where it flew, what the board made of that, and every kind of plot in the paper."""

from collections.abc import Callable

import numpy as np

from blimpctl.config.hull import GRAVITY
from blimpctl.frames import to_euler
from blimpctl.logs.columns import VELOCITY, WRENCH
from blimpctl.logs.modes import changes
from blimpctl.logs.record import Flight, Run
from blimpctl.report.outcome import is_simplified
from blimpctl.report.page import Line, Plot, Section, Style, thin

_JUMP_S = 0.25
_AUX = (("pe", " (m)", " (m/s)"), ("ke", "", " (1/s)"), ("oe", "", " (1/s)"))
_MOVING_M_S = 0.02  # a slower reference has no course
_TRUE = "measured in the simulator"

Values = Callable[[Flight], np.ndarray]


class Plots:
    def __init__(self, run: Run, flights: list[Flight], names: list[str]) -> None:
        self.run, self.flights, self.names = run, flights, names
        self.points = max(600, 4000 // len(flights))
        self.shade = run.score_after_s or None
        self.simulated = run.kind == "sim"
        self.measured = _TRUE if self.simulated else "measured"

    def sections(self) -> list[Section]:
        paper = [self.wrench(), self.velocities(), self.aux_errors(), self.phase_portraits()]
        if is_simplified(self.run):
            sections = [self.convergence(), self.errors(), *paper]
        else:
            first = [self.path(), self.errors(), self.attitude(), self.estimates(), self.engines()]
            sections = [*first, *paper, self.link()]
        for section in sections:
            for plot in section.plots:
                plot.lines = [line for line in plot.lines if np.isfinite(line.y).any()]
            section.plots = [plot for plot in section.plots if plot.lines]
        return [section for section in sections if section.plots]

    def lines(self, values: Values, name: str, style: Style | int) -> list[Line]:
        return [
            Line(*thin(flight.t, values(flight), self.points), name or self.names[number], style, number)
            for number, flight in enumerate(self.flights)
        ]

    def column(self, array: str, axis: int, name: str, style: Style | int, scale: float = 1.0) -> list[Line]:
        return self.lines(lambda flight: scale * getattr(flight, array)[:, axis], name, style)

    def used(self, axis: int, *arrays: str) -> bool:
        """A column that is always zero belongs to an axis that this airship or controller does not have."""
        columns = (getattr(flight, array)[:, axis] for flight in self.flights for array in arrays)
        return any((np.abs(column) > 1e-9).any() for column in columns)

    def aux_axes(self) -> list[tuple[int, tuple[str, str, str]]]:
        return [(axis, names) for axis, names in enumerate(_AUX) if self.used(axis, "aux_error")]

    def offset(self, axis: int) -> Values:
        return lambda flight: _steady_aux_error(flight)[:, axis] - flight.delta[axis]

    def path(self) -> Section:
        source = f"{self.measured}, against commanded"
        plots = [
            Plot(
                title,
                self.column("position", axis, "flown", "first", sign)
                + self.column("reference", axis, "reference", "guide", sign),
                source=source,
            )
            for axis, (title, sign) in enumerate((("north (m)", 1), ("east (m)", 1), ("height (m)", -1)))
        ]
        heading = self.lines(lambda flight: _compass(to_euler(flight.quaternion)[:, 2]), "flown", "first")
        heading += self.lines(lambda flight: _compass(flight.heading), "reference", "guide")
        heading += self.lines(lambda flight: _compass(_course(flight)), "course of the reference", "guide")
        plots.append(Plot("heading (°)", heading, source=source))
        note = (
            "Where no heading is commanded, the controller chooses one, and the reference's course is shown."
        )
        return Section("Position and heading", note, plots, columns=2)

    def attitude(self) -> Section:
        def angle(axis: int) -> Values:
            return lambda flight: np.degrees(to_euler(flight.quaternion)[:, axis])

        plots = [
            Plot(f"{name} (°)", self.lines(angle(axis), name, "first"), source=self.measured)
            for axis, name in enumerate(("roll", "pitch"))
        ]
        return Section("Roll and pitch", "Positive is right side down, and nose up.", plots, columns=2)

    def estimates(self) -> Section:
        wind = self.column("estimates", 0, "towards north", 0) + self.column(
            "estimates", 1, "towards east", 1
        )
        weight = self.column("estimates", 2, "heaviness", "first", 1000 / GRAVITY)
        plots = [
            Plot("wind (m/s)", wind, source="estimated"),
            Plot("heaviness (g)", weight, source="estimated"),
        ]
        note = "The board works these out from motion that its thrust does not explain, "
        note += "so an error in the airship file shows here too."
        return Section("Wind and heaviness", note, plots, columns=2)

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
            plots.append(Plot(f"|{name} − δ|{unit}", lines, log=True, source=_TRUE))
        return Section("Convergence", "|e − δ| on a log scale, for each width ᵖε of the sigmoid.", plots)

    def errors(self) -> Section:
        lines = {
            f"{name} (m)": self.column("error", axis, "", "overlay")
            for axis, name in enumerate(("x, forward", "y, right", "z, down"))
        }
        lines["distance (m)"] = self.lines(lambda flight: np.linalg.norm(flight.error, axis=1), "", "overlay")
        note = "Reference minus position, in body axes."
        note += " All flights are overlaid, with the chosen one in red." if len(self.flights) > 1 else ""
        note += " The shaded time is scored." if self.shade else ""
        plots = [
            Plot(title, found, shade_from=self.shade, source=self.measured) for title, found in lines.items()
        ]
        return Section("Body errors", note, plots, columns=2)

    def aux_source(self) -> str:
        return _TRUE if is_simplified(self.run) else "estimated"

    def aux_errors(self) -> Section:
        plots = [
            Plot(
                f"{name} − δ{unit}",
                self.lines(self.offset(axis), "", "overlay"),
                shade_from=self.shade,
                source=self.aux_source(),
            )
            for axis, (name, unit, _) in self.aux_axes()
        ]
        note = "The paper's errors in distance (pe), pointing (ke) and roll (oe), less its offsets δ."
        if self.run.controller == "tracking":
            note += " Here both are level, and ke is that of whichever end is nearer the reference."
        return Section("Auxiliary errors", note, plots, columns=len(plots))

    def wrench(self) -> Section:
        given = "delivered" if self.simulated else "within the engines' limits"
        plots = [
            Plot(
                f"{name.capitalize()} ({unit})",
                self.column("commanded", axis, "commanded", "first")
                + self.column("delivered", axis, given, "second"),
                source=f"commanded, against {_TRUE}" if self.simulated else "commanded",
            )
            for axis, (name, unit) in enumerate(WRENCH.items())
            if self.used(axis, "commanded", "delivered")
        ]
        note = "The forces and moments that the controller asked for, and "
        note += (
            "those that the engines gave."
            if self.simulated
            else "what the board passed on. Nothing measures them."
        )
        if is_simplified(self.run):
            note = "The law chatters from step to step: one step's command, and the mean over each 0.1 s."
        return Section("Wrench", note, plots)

    def velocities(self) -> Section:
        source = _TRUE if self.simulated else "estimated"
        plots = [
            Plot(f"{name} ({unit})", self.column("velocity", axis, name, "first"), source=source)
            for axis, (name, unit) in enumerate(VELOCITY.items())
            if self.used(axis, "velocity")
        ]
        return Section("Velocities", "Along and about the body's x, y and z axes.", plots)

    def phase_portraits(self) -> Section:
        plots = []
        for axis, (name, unit, rate_unit) in self.aux_axes():
            lines = []
            for number, flight in enumerate(self.flights):
                every = -(-len(flight.t) // self.points)
                error = self.offset(axis)(flight)
                rate = np.gradient(error, flight.t)
                lines.append(Line(error[::every], rate[::every], name, "first", number))
                lines.append(Line(np.zeros(1), np.zeros(1), "δ", "points", number))
            plots.append(Plot(f"d{name}/dt{rate_unit}", lines, f"{name} − δ{unit}", source=self.aux_source()))
        note = "Each auxiliary error against its rate. The dot is δ."
        return Section("Phase portraits", note, plots, columns=len(plots))

    def engines(self) -> Section:
        engines = (self.run.config.get("airship") or {}).get("engines", [])[: self.flights[0].thrust.shape[1]]
        thrust, tilt = [], []
        for axis, engine in enumerate(engines):
            name = engine.get("name") or f"engine {axis + 1}"
            thrust += self.column("thrust", axis, name, axis)
            if engine.get("fixed_tilt_deg") is None and engine.get("servo_of") is None:
                tilt += self.column("tilt", axis, name, axis, 180 / np.pi)
        source = _TRUE if self.simulated else "commanded"
        note = "At a tilt of 0 an engine pushes level, and at a positive tilt it pushes down."
        note += "" if self.simulated else " Both are worked out from the board's pulses and the airship file."
        plots = [Plot("thrust (N)", thrust, source=source), Plot("tilt (°)", tilt, source=source)]
        return Section("Servos and motors", note, plots, columns=2)

    def link(self) -> Section:
        health = getattr(self.flights[0], "health", {})  # only a flight rebuilt from frames has it
        plots = [
            Plot(
                title,
                [Line(*thin(t, y, self.points), name, at) for at, (name, (t, y)) in enumerate(found.items())],
                source="measured",
            )
            for title, found in health.items()
        ]
        return Section(
            "Link health", "The radio as the ground station saw it, and the board's own counters.", plots
        )


def _compass(yaw: np.ndarray) -> np.ndarray:
    """From −180° to 180°, with a break where the line would cross the plot."""
    degrees = (np.degrees(yaw) + 180) % 360 - 180
    return np.where(np.abs(np.diff(degrees, prepend=degrees[:1])) > 180, np.nan, degrees)


def _course(flight: Flight) -> np.ndarray:
    north, east = np.gradient(flight.reference[:, :2], flight.t, axis=0).T
    shown = (np.hypot(north, east) > _MOVING_M_S) & np.isnan(flight.heading)
    shown &= np.convolve(shown, np.ones(5))[2:-2] == 5  # a jump of the reference is no course
    return np.where(shown, np.arctan2(east, north), np.nan)


def _steady_aux_error(flight: Flight) -> np.ndarray:
    """A change of mode moves the target at a stroke, and that jump would dwarf the airship's own motion."""
    errors = flight.aux_error.copy()
    for change in changes(flight.events):
        errors[slice(*np.searchsorted(flight.t, [change.t - _JUMP_S, change.t + _JUMP_S]))] = np.nan
    return errors
