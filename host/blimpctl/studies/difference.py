"""Show a replay beside its log."""

from itertools import zip_longest
from pathlib import Path

import numpy as np

from blimpboard.flight.supervisor import MODE_NAMES
from blimpctl.logs.columns import WRENCH
from blimpctl.report.page import Line, Page, Plot, Section, thin, write_page
from blimpctl.report.summary import Table, headline
from blimpctl.studies.replay import Commands, Replay

_POINTS = 3000
_RACE_S = 0.5
_TIMING = (
    "The radio lost the board's record of its timing for {:.0%} of this flight, which alone makes a "
    "difference."
)
_UNTRACED = (
    "This log has no record of the board's timing, so its radio was very slow or it is from the first "
    "release, whose estimator and `tracking` were different. Either makes a difference."
)
_OPEN_LOOP = (
    "The airship moves as it did in the log, whatever the replay commands. To see how it would fly, use sim."
)


def _quantities(commands: Commands) -> dict[str, np.ndarray]:
    wrench = zip(WRENCH.items(), commands.wrench.rows.T, strict=True)
    named = {f"{name.capitalize()} ({unit})": values for (name, unit), values in wrench if name != "fy"}
    return named | {"thrust (N)": commands.thrust.rows, "tilt (deg)": np.degrees(commands.tilt.rows)}


def _rms(values: np.ndarray) -> str:
    return f"{np.sqrt(np.mean(values**2)):.2g}"


def _other_modes(first: Commands, second: Commands) -> str:
    """The numbers mean little once the replay has stopped flying the same way."""
    before, after = (
        [(t, text) for t, text in commands.texts if text.partition(":")[0] in MODE_NAMES.values()]
        for commands in (first, second)
    )
    for (then, was), (now, became) in zip_longest(before, after, fillvalue=(np.inf, "nothing")):
        # Two causes of one change can race, as a landing and the disarm command that follows it do.
        raced = was.partition(":")[0] == became.partition(":")[0] and abs(now - then) < _RACE_S
        if was != became and not raced:
            return f'The modes differ: "{became}" in place of "{was}". '
    return ""


def _differences(title: str, before: Commands, after: Commands, note: str) -> Table:
    others = _quantities(after)
    rows = [
        [name, _rms(values), _rms(others[name] - values), f"{np.abs(others[name] - values).max():.2g}"]
        for name, values in _quantities(before).items()
    ]
    header = ["", "RMS command", "RMS difference", "largest difference"]
    return Table(title, header, rows, (_other_modes(before, after) + note).strip())


def tables(replay: Replay) -> list[Table]:
    """A change is measured between two replays, which have the same timing."""
    note = _TIMING.format(1 - replay.traced) if replay.traced < 0.99 else ""
    note = note if replay.traced else _UNTRACED
    shown = [
        _differences(
            "This firmware with the logged gains, against the log", replay.logged, replay.unchanged, note
        )
    ]
    if replay.changed:
        title = f"With {', '.join(replay.changes) or 'the same settings'}, against the logged gains"
        shown.append(_differences(title, replay.unchanged, replay.changed, _OPEN_LOOP))
    return shown


def write_difference(replay: Replay, path: Path) -> None:
    logged, replayed = replay.logged, replay.changed or replay.unchanged

    def plot(title: str, name: str, axis: int, scale: float = 1.0) -> Plot:
        t, before = getattr(logged, name)
        series = {"logged": before, "replayed": getattr(replay.unchanged, name).rows}
        if replay.changed:
            series["changed"] = getattr(replay.changed, name).rows
        series["difference"] = np.diff(list(series.values()), axis=0)[-1]
        lines = [
            Line(*thin(t, scale * rows[:, axis], _POINTS), label, colour)
            for colour, (label, rows) in enumerate(series.items())
        ]
        return Plot(title, lines)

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
        Page(f"{replay.run.name}: replay", headline(replay.run), tables(replay), sections, appendix=said),
        path,
    )
