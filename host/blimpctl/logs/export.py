"""A log in other programs' formats."""

import csv
import io
import struct
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from blimpctl.errors import BlimpError
from blimpctl.logs import columns
from blimpctl.logs.container import read_contents
from blimpctl.logs.files import folder_for, whole_file
from blimpctl.logs.frames import decode
from blimpctl.logs.mcapfile import run_from, write_run
from blimpctl.logs.record import Run
from blimpctl.outdir import unused

FORMATS = ("csv", "tlog", "mcap")


def export(log: Path, formats: Sequence[str], out: Path | None) -> tuple[Run, list[Path]]:
    """With no formats given: CSV, and .tlog if the log has frames. Nothing is overwritten."""
    formats = [name.strip().lower().lstrip(".") for name in formats]
    for name in formats:
        if name not in FORMATS:
            raise BlimpError(f"unknown format {name!r}; choose from: {', '.join(FORMATS)}")
    contents = read_contents(log)
    run = run_from(contents, log)
    has_frames = any(flight.frames for flight in run.flights)
    if "tlog" in formats and not has_frames:
        raise BlimpError(f"{log}: holds no MAVLink frames, so there is no .tlog to write")
    folder, written = folder_for(log, out), []

    def write(ending: str, writer: Callable[[Path], None]) -> None:
        written.append(unused(folder / f"{log.stem}{ending}"))
        writer(written[-1])

    if "csv" in formats or not formats:
        write(".csv", lambda path: _write_states(run, path))
        if any(flight.events for flight in run.flights):
            write("-events.csv", lambda path: _write_events(run, path))
    if "tlog" in formats or (has_frames and not formats):
        write(".tlog", lambda path: _write_tlog(run, contents.start_ns, path))
    if "mcap" in formats:
        write("-whole.mcap", lambda path: write_run(path, run, contents.start_ns))
    return run, written


def _write_states(run: Run, path: Path) -> None:
    groups = columns.groups(run.flights[0].thrust.shape[1])
    names = [
        "_".join([group, name, *unit.lower().replace("/", " ").split()])
        for group, units in groups.items()
        for name, unit in units.items()
    ]
    template = ",".join(["%d", "%.10g", *["%.7g"] * len(names)]) + "\n"
    with whole_file(path) as file:
        file.write(",".join(["flight", "time_s", *names]).encode() + b"\n")
        for number, flight in enumerate(run.flights, 1):
            for row in np.column_stack([flight.t, columns.matrix(flight)]):
                file.write((template % (number, *row.tolist())).replace("nan", "").encode())


def _write_events(run: Run, path: Path) -> None:
    rows: Iterable[Sequence[object]] = (
        (number, f"{t:.3f}", _as_text(text))
        for number, flight in enumerate(run.flights, 1)
        for t, text in flight.events
    )
    table = io.StringIO()
    csv.writer(table, quoting=csv.QUOTE_MINIMAL).writerows([("flight", "time_s", "event"), *rows])
    with whole_file(path) as file:
        file.write(table.getvalue().encode("utf-8-sig", "replace"))  # the mark makes Excel read UTF-8


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _write_tlog(run: Run, start_ns: int, path: Path) -> None:
    """Each frame follows its time, in big-endian microseconds since 1970."""
    frames = next(flight.frames for flight in run.flights if flight.frames)
    with whole_file(path) as file:
        for t, _, message in decode(frames):
            # Readers take the lowest two bits as the number of the link.
            file.write(struct.pack(">Q", (start_ns // 1000 + round(t * 1e6)) & ~3) + message.get_msgbuf())
