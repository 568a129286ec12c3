"""The commented pair of files that `blimpctl init` writes."""

import math
import re
from pathlib import Path
from string import Template

import tomlkit

from blimpctl.config.airship import Airship
from blimpctl.config.base import DATA, bundled_names, parse_toml, suggest
from blimpctl.config.board import TITLES, suitable_loop_hz
from blimpctl.errors import BlimpError
from blimpctl.textfile import write_text

# Pins that are free for motors and servos, on boards that cannot use the bundled files' Pico pins.
_PINS = {
    "esp32": (13, 18, 19, 21, 22, 23, 25, 26, 27, 4),
    "esp32-s3": (1, 2, 4, 5, 6, 7, 8, 9, 10, 11),
    "esp32-c3": (0, 1, 3, 4, 5, 6, 7, 10),
}
# Poses a second that each kind of link carries in a starter file.
_POSE_HZ = {"serial": 20, "espnow": 50}
_FASTEST_M_S = 0.25
_LAP_S = 85


def write_starter(name: str, source: str | None = None, board: str = "pico") -> tuple[Path, Path]:
    """Write NAME.toml and NAME-scenario.toml, and return them. Neither may exist yet.

    `source` is the bundled airship to start from; without it, the start is the paper's.
    """
    given = Path(name)
    stem = given.stem if given.suffix.lower() == ".toml" else given.name
    if not stem.strip(". "):
        raise BlimpError(f"'{name}' is not a name for an airship; try `blimpctl init my-airship`")
    airship, scenario = given.with_name(f"{stem}.toml"), given.with_name(f"{stem}-scenario.toml")
    text = _airship_text(stem, source, _choice("--board", board, list(TITLES)), airship)
    texts = {airship: text, scenario: _scenario_text(stem, airship.name, parse_toml(text, airship, Airship))}
    for path in texts:
        if path.exists():
            raise BlimpError(f"{path} exists already; choose another name, or move it away")
    airship.parent.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_text(path, text)
    return airship, scenario


def _choice(flag: str, word: str, known: list[str]) -> str:
    if word.strip().lower() not in known:
        raise BlimpError(f"{flag} {word!r} is unknown; {suggest(word.lower(), known)}")
    return word.strip().lower()


def _airship_text(name: str, source: str | None, board: str, path: Path) -> str:
    """The hull and the engines, and then the tables that every airship has."""
    origin = (
        f"airships/{_choice('--from', source, bundled_names('airship'))}" if source else "templates/airship"
    )
    frame = (DATA / f"{origin}.toml").read_text(encoding="utf-8").partition("\n[board]")[0]
    engines = parse_toml(frame, path, Airship).engines
    outputs = [engine.esc for engine in engines] + [engine.servo for engine in engines if engine.has_servo]
    if board in _PINS:
        pins = iter(_PINS[board])
        frame = re.sub(r"(?<=pin = )\d+", lambda _: str(next(pins)), frame)
    frame = re.sub(r"(?m)^name = .*", lambda _: f"name = {_quoted(name)}", frame, count=1)
    link = _filled("link-espnow" if board in _PINS else "link-serial").rstrip()
    setup = _filled(
        "setup", type=f"{_quoted(board):24}", loop_hz=f"{suitable_loop_hz(board, outputs):<21}", link=link
    )
    return f"{frame.rstrip()}\n\n{setup}"


def _scenario_text(name: str, file: str, airship: Airship) -> str:
    """One lap of a circle that is in proportion to the hull."""
    half_length, _, half_height = airship.envelope.semi_axes
    radius = max(1, round(1.2 * half_length))
    return _filled(
        "scenario",
        name=_quoted(name),
        airship=_quoted(file),
        z=f"{-max(1.5, 0.5 * math.ceil(2 * half_height + 1)):g}",
        radius=radius,
        speed=f"{max(0.1, min(round(math.tau * radius / _LAP_S / 0.05) * 0.05, _FASTEST_M_S)):.2g}",
        behind=f"{0.3 * radius:<4.2g}",
        spread=f"{0.15 * radius:<4.2g}",
        rate=f"{_POSE_HZ[airship.link.kind]:<3}",
    )


def _filled(template: str, **values: object) -> str:
    return Template((DATA / "templates" / f"{template}.toml").read_text(encoding="utf-8")).substitute(values)


def _quoted(text: str) -> str:
    return tomlkit.item(text).as_string()
