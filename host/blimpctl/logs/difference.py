"""Show a replay beside its log."""

from pathlib import Path

import numpy as np

from blimpctl.logs.columns import WRENCH
from blimpctl.logs.page import Line, Page, Plot, Section, Style, thin, write_page
from blimpctl.logs.replay import Commands, Replay
from blimpctl.logs.summary import Table

_POINTS = 3000
_OPEN_LOOP = (
    "The airship moves as it did in the log, whatever the replay commands. To see how it would fly, use sim."
)


def heading(replay: Replay) -> str:
    changes = ", ".join(replay.changes) or "nothing changed"
    return f"{replay.run.controller} controller, replayed through this firmware with {changes}"


def _quantities(commands: Commands) -> dict[str, np.ndarray]:
    wrench = zip(WRENCH.items(), commands.wrench.rows.T, strict=True)
    named = {f"{name.capitalize()} ({unit})": values for (name, unit), values in wrench if name != "fy"}
    return named | {"thrust (N)": commands.thrust.rows, "tilt (deg)": np.degrees(commands.tilt.rows)}


def _rms(values: np.ndarray) -> str:
    return f"{np.sqrt(np.mean(values**2)):.2g}"


def table(replay: Replay) -> Table:
    logged, unchanged = _quantities(replay.logged), _quantities(replay.unchanged)
    shown = _quantities(replay.changed or replay.unchanged)
    header = ["", "RMS logged", "RMS difference", "largest difference"]
    rows = [
        [name, _rms(values), _rms(shown[name] - values), f"{np.abs(shown[name] - values).max():.2g}"]
        for name, values in logged.items()
    ]
    if replay.changed:
        header.append("RMS if unchanged")
        for row, name in zip(rows, logged, strict=True):
            row.append(_rms(unchanged[name] - logged[name]))
    note = _OPEN_LOOP
    if replay.run.kind != "sim":
        note += " A real log does not show when each frame reached the board, so some difference is timing."
    return Table("Replayed commands minus logged commands, while armed", header, rows, note)


def write_difference(replay: Replay, path: Path) -> None:
    logged, replayed = replay.logged, replay.changed or replay.unchanged

    def plot(title: str, name: str, axis: int, scale: float = 1.0) -> Plot:
        (t, before), (_, after) = getattr(logged, name), getattr(replayed, name)
        lines: dict[str, tuple[np.ndarray, Style | int]] = {
            "logged": (before, "first"),
            "replayed": (after, "second"),
            "difference": (after - before, 2),
        }
        return Plot(
            title,
            [Line(*thin(t, scale * y[:, axis], _POINTS), key, style) for key, (y, style) in lines.items()],
        )

    engines = range(logged.thrust.rows.shape[1])
    wrench = [
        plot(f"{name.capitalize()} ({unit})", "wrench", axis)
        for axis, (name, unit) in enumerate(WRENCH.items())
    ]
    thrust = [plot(f"engine {axis + 1} (N)", "thrust", axis) for axis in engines]
    tilt = [plot(f"engine {axis + 1} (°)", "tilt", axis, 180 / np.pi) for axis in engines]
    sections = [
        Section("Wrench", "As commanded by the controller.", wrench),
        Section("Thrust", "From the pulses to the ESCs.", thrust, columns=2),
        Section("Tilt", "From the pulses to the servos.", tilt, columns=2),
    ]
    said = [
        Table(
            title,
            ["time", "event"],
            [[f"{t:.2f} s", text] for t, text in commands.texts[:500]],
            numbers=False,
        )
        for title, commands in (("The board said", logged), ("The replay said", replayed))
    ]
    write_page(
        Page(f"{replay.run.name}: replay", heading(replay), [table(replay)], sections, appendix=said), path
    )
