"""The status on the terminal, drawn by a thread that nothing waits for until the motors are off."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from rich.console import Console, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from blimpctl.frames import to_euler
from blimpctl.ground.console import gamepad, sticks
from blimpctl.ground.console.controls import HELP, Controls
from blimpctl.ground.preflight import Check, place
from blimpctl.ground.sources.base import Vector
from blimpctl.ground.station import Station
from blimpctl.ground.status import Status

REDRAW_S = 0.2
LINE_S = 2.0  # between lines, where the output is not a terminal
_ALARM = "bold white on red"


def print_checks(console: Console, checks: Sequence[Check], force: bool) -> None:
    grid = Table.grid(padding=(0, 2))
    for check in checks:
        failure = Text("FAIL", _ALARM) if check.blocks(force) else Text("warn", "yellow")
        verdict = Text("ok", "green") if check.passed and not check.warns else failure
        grid.add_row(verdict, check.name, Text(check.text))
    console.print(grid)


def rows(status: Status, health: dict[str, float]) -> list[tuple[str, str, bool]]:
    """Each line's label, its text, and whether it is an alarm."""
    state = f"ARMED, {status.mode}" if status.armed else status.mode
    state += f", {status.phase}" if status.phase else ""
    state += f" ({status.mission_time_s:.0f} s flown)" if status.mission_time_s else ""
    state += " when last heard" if status.link_lost else ""
    where = "-"
    if status.position is not None and status.quaternion is not None:
        where = (
            f"{place(status.position)}, heading {round(math.degrees(to_euler(status.quaternion)[2])) % 360}°"
        )
    target = "-" if status.reference is None else f"{place(status.reference)}, error {status.error_m:.2f} m"
    pose = f"{status.pose_hz:.0f} Hz, {health.get('rejected_poses', 0):.0f} rejected by the board"
    link = f"{status.link_loss:.0%} lost, loop {health.get('busy_mean_us', 0) / 1000:.1f} ms"
    link += "" if status.battery_v is None else f", battery {status.battery_v:.1f} V"
    return [
        ("state", state, status.mode in ("KILLED", "FAULT")),
        ("position", where, False),
        ("reference", target, False),
        ("pose", "LOST" if status.pose_lost else pose, status.pose_lost),
        ("link", "LOST" if status.link_lost else link, status.link_lost),
    ]


def _sticks_row(position: Vector | None) -> tuple[str, str, bool]:
    if position is None:
        return "sticks", "the gamepad is GONE", True
    named = zip(("forward", "right", "up", "turn"), position, strict=True)
    return "sticks", ", ".join(f"{name} {value:+z.0%}" for name, value in named), False


class Panel:
    def __init__(
        self, console: Console, station: Station, controls: Controls | None, has_gamepad: bool
    ) -> None:
        self._has_gamepad = has_gamepad
        self._console, self._station, self._controls = console, station, controls
        self._noted = station.recorder.count
        self._done = threading.Event()

    @contextmanager
    def shown(self) -> Iterator[None]:
        thread = threading.Thread(target=self._run, name="panel", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._done.set()
            thread.join()

    def _run(self) -> None:
        # A terminal that has gone is no reason to end a flight. Rich exits on a broken pipe.
        with suppress(OSError, SystemExit):
            if self._console.is_interactive:
                with Live(console=self._console, auto_refresh=False, transient=True) as live:
                    while not self._done.wait(REDRAW_S):
                        self._print_notes()
                        live.update(self._draw(), refresh=True)
            else:
                self._print_lines()
            self._print_notes()

    def _print_lines(self) -> None:
        printed_at = time.monotonic()
        while not self._done.wait(REDRAW_S):
            self._print_notes()
            if time.monotonic() - printed_at > LINE_S:
                printed_at = time.monotonic()
                state = "; ".join(f"{label} {text}" for label, text, _ in self._rows())
                self._print(f"{self._station.recorder.clock():6.1f} s  {state}")

    def _print_notes(self) -> None:
        lines, self._noted = self._station.recorder.lines_since(self._noted)
        for line in lines:
            self._print(line)

    def _print(self, line: str) -> None:
        self._console.print(Text(line), soft_wrap=True)

    def _rows(self) -> list[tuple[str, str, bool]]:
        station, status = self._station, self._station.status()
        shown = rows(status, station.link.health)
        if station.by_hand:
            unknown = ("reference", "pose") + ("position",) * (status.position is None)
            shown = [row for row in shown if row[0] not in unknown]
        if self._controls and status.armed and status.mode == "MANUAL":
            shown.append(_sticks_row(self._controls.sticks.position))
        return shown + [("fault", fault, True) for fault in station.faults[-1:]]

    def _help(self) -> str:
        station, lines = self._station, [HELP]
        if station.link.mode == "MANUAL" or station.by_hand:
            lines = ["q motors off" + ("" if station.by_hand else "   p hold   r resume   l land   h home")]
            lines.append(sticks.HELP)
        return "\n".join(lines + [gamepad.HELP] * self._has_gamepad)

    def _draw(self) -> RenderableType:
        grid = Table.grid(padding=(0, 2))
        grid.add_row()
        for label, text, alarm in self._rows():
            grid.add_row(
                Text(label, "dim"), Text(text, _ALARM if alarm else "bold" if label == "state" else "")
            )
        if self._controls is None:
            grid.add_row(Text("keys", "dim"), "Ctrl-C stop")
        elif self._controls.entry is None:
            grid.add_row(
                Text("keys", "dim"), Text.assemble(("SPACE or k KILL", "bold red"), "   ", self._help())
            )
        else:
            hint = "\nEnter goes, Esc cancels, k KILLS"
            grid.add_row(Text("go to", "bold"), Text(f"north east down: {self._controls.entry}_{hint}"))
        return grid
