"""Store a Run as MCAP, and read any log back as a Run."""

import binascii
import json
import re
from dataclasses import asdict
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

import numpy as np

from blimpctl.errors import BlimpError
from blimpctl.logs import columns
from blimpctl.logs.configuration import controller_of
from blimpctl.logs.container import (
    EVENT_TOPIC,
    FRAME_TOPICS,
    STATE_TOPIC,
    Contents,
    Topics,
    read_contents,
    topic_name,
)
from blimpctl.logs.files import whole_file
from blimpctl.logs.foxglove import Foxglove
from blimpctl.logs.record import Flight, Run, Score
from blimpctl.logs.shape import shape_of
from blimpctl.logs.writer import LogWriter

__all__ = ["CUT_OFF", "LogWriter", "cut_off_warning", "read_log", "run_from", "write_run"]

CUT_OFF = "The log is cut off or damaged here; what came before is intact"
_NOT_FINITE = re.compile(r"(?<=:)-?(nan|inf)")


def write_run(path: str | Path, run: Run, start_ns: int | None = None) -> None:
    """All flights start at the same log time, so that viewers overlay them."""
    description = {name: value for name, value in vars(run).items() if name != "flights"}
    description["flights"] = [
        {
            "label": flight.label,
            "steps": flight.steps,
            "disarmed_s": flight.disarmed_s,
            "delta": list(flight.delta),
            "engines": flight.thrust.shape[1],
            "score": flight.score and asdict(flight.score),
        }
        for flight in run.flights
    ]
    with whole_file(Path(path)) as file:
        topics = Topics(file, description, start_ns)
        for number, flight in enumerate(run.flights):
            for t, text in flight.events:
                topics.event(number, t, text)
            _write_states(topics, number, flight)
            for t, direction, data in flight.frames:
                topics.frame(number, t, direction, data)
            if (flight.frames or not number) and len(flight.t):  # a few flights are enough for a 3D panel
                _write_for_foxglove(Foxglove(topics, number), flight, run)
        topics.finish()


def _write_for_foxglove(foxglove: Foxglove, flight: Flight, run: Run) -> None:
    foxglove.scene(float(flight.t[0]), shape_of(run.config))
    for t, text in flight.events:
        foxglove.log(t, text)
    rows = (flight.t, flight.position, flight.quaternion, flight.reference)
    for t, position, quaternion, reference in zip(*(array.tolist() for array in rows), strict=True):
        foxglove.pose(t, position, quaternion)
        foxglove.reference(t, reference)


def _write_states(topics: Topics, number: int, flight: Flight) -> None:
    groups = columns.groups(flight.thrust.shape[1])
    fields = {
        group: {"type": "object", "properties": {name: {"type": "number"} for name in names}}
        for group, names in groups.items()
    }
    # One format string for the row is several times faster than json.dumps.
    blanks = {group: dict.fromkeys(names, 0) for group, names in groups.items()}
    template = json.dumps(blanks, separators=(",", ":")).replace(":0", ":%.7g")
    rows, topic = columns.matrix(flight), topic_name(number, STATE_TOPIC)
    for t, row, finite in zip(flight.t.tolist(), rows, np.isfinite(rows).all(axis=1).tolist(), strict=True):
        text = template % tuple(row.tolist())
        topics.add(topic, "blimpctl.State", fields, t, text if finite else _NOT_FINITE.sub("null", text))


def read_log(path: str | Path) -> Run:
    """Read a log of `sim`, `sitl` or `fly`. One that was cut off gives what it holds, and says so."""
    return run_from(read_contents(Path(path)), path)


def run_from(contents: Contents, path: str | Path) -> Run:
    about = contents.description
    try:
        flights = _simulated(contents) if about["kind"] == "sim" else _flown(contents)
        run = Run(
            kind=about["kind"],
            name=about["name"],
            controller=about.get("controller") or controller_of(about["config"]),
            flights=flights,
            config=about["config"],
            score_after_s=about.get("score_after_s", 0.0),
            seed=about.get("seed"),
            paper_table=about.get("paper_table"),
        )
    except BlimpError as error:
        raise BlimpError(f"{path}: {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise BlimpError(f"{path}: the log's contents are damaged ({error!r})") from None
    if not flights:
        raise BlimpError(f"{path}: the log is cut off before its first sample")
    if not contents.complete:
        last = flights[-1]
        last.events.append((float(last.t[-1]) if len(last.t) else 0.0, CUT_OFF))
    return run


def cut_off_warning(run: Run) -> str:
    """A line for the terminal, or nothing if the log is whole."""
    cuts = [t for t, text in run.flights[-1].events if text == CUT_OFF]
    return (
        f"warning: the log is cut off or damaged at {cuts[0]:.1f} s; using what came before\n" if cuts else ""
    )


def _simulated(contents: Contents) -> list[Flight]:
    flights = []
    for number, about in enumerate(contents.description["flights"]):
        states = contents.topic(number, STATE_TOPIC)
        if not states:
            continue
        arrays: dict[str, Any] = {
            group: np.array([[state[group][name] for name in names] for _, state in states], dtype=float)
            for group, names in columns.groups(about["engines"]).items()
            if group != "error" and group in states[0][1]  # the first release logged fewer
        }
        if "heading" in arrays:
            arrays["heading"] = arrays["heading"][:, 0]
        flights.append(
            Flight(
                t=np.array([t for t, _ in states]),
                **arrays,
                delta=tuple(about["delta"]),
                score=about["score"] and Score(**about["score"]),
                steps=about["steps"],
                disarmed_s=about["disarmed_s"],
                label=about["label"],
                events=_events(contents, number),
                frames=_frames(contents, number),
            )
        )
    return flights


def _flown(contents: Contents) -> list[Flight]:
    from blimpctl.logs.rebuild import rebuild

    return [rebuild(_frames(contents, 0), _events(contents, 0), contents.description["config"])]


def _events(contents: Contents, number: int) -> list[tuple[float, str]]:
    return [(t, event["text"]) for t, event in contents.topic(number, EVENT_TOPIC)]


def _frames(contents: Contents, number: int) -> list[tuple[float, Literal["up", "down"], bytes]]:
    directions: tuple[Literal["up", "down"], ...] = ("up", "down")
    frames = [
        (t, direction, binascii.a2b_base64(frame["data"]))
        for direction in directions
        for t, frame in contents.topic(number, FRAME_TOPICS[direction])
    ]
    return sorted(frames, key=itemgetter(0))
