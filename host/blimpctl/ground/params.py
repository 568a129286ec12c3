"""The board's parameters, over the MAVLink parameter protocol."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from blimpboard.flight import settings as board_settings
from blimpboard.flight.params import conflict
from blimpcore import settings as core_settings
from blimpctl.config.airship import Airship
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.ground.link import Link, Message, Refused

FINGERPRINT = board_settings.FINGERPRINT
DEPLOY = "the board has other engines, pins, masses or firmware than this file: run `blimpctl deploy`"
RANGES = {name: (low, high) for name, _, low, high in (*core_settings.PARAMS, *board_settings.PARAMS)}
_ORDERED = [name for name in RANGES if name.startswith(("FENCE_MIN_", "FENCE_MAX_", "BATT_"))]


class Difference(NamedTuple):
    name: str
    board: float | None
    file: float | None


def as_sent(value: float) -> float:
    """The protocol carries float32."""
    return float(np.float32(value))


def of_file(airship: Airship) -> dict[str, float]:
    return dict(board_config(airship)["params"])


def known_name(written: str, names: Iterable[str] = (*RANGES, FINGERPRINT)) -> str:
    name, names = written.strip().upper().replace("-", "_"), list(names)
    if name not in names:
        close = difflib.get_close_matches(name, names, 3)
        hint = f"did you mean {' or '.join(close)}?" if close else "`blimpctl params get` lists them"
        raise BlimpError(f"no parameter is named {written!r}; {hint}")
    return name


def checked(written: str, value: float) -> str:
    """The parameter's name, if it may be given this value."""
    name = known_name(written)
    if name == FINGERPRINT:
        raise BlimpError(f"{name} is read-only: a deploy sets it")
    low, high = RANGES[name]
    if not low <= value <= high:
        raise BlimpError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
    return name


def read(link: Link, name: str) -> float:
    name = known_name(name)
    ask = link.mav.param_request_read_encode(link.system, 1, name.encode(), -1)
    return float(link.request(ask, "PARAM_VALUE", lambda reply: reply.param_id == name).param_value)


def read_all(link: Link) -> dict[str, float]:
    """Ask for the list, then singly for each one that the radio lost."""
    found: dict[int, Message] = {}

    def collect(message: Message) -> None:
        if message.get_type() == "PARAM_VALUE" and message.param_index < message.param_count:
            found[message.param_index] = message

    def read_index(index: int) -> None:
        ask = link.mav.param_request_read_encode(link.system, 1, b"", index)
        link.request(ask, "PARAM_VALUE", lambda reply: reply.param_index == index)

    link.listeners.append(collect)
    try:
        count = link.request(link.mav.param_request_list_encode(link.system, 1), "PARAM_VALUE").param_count
        so_far = 0
        while so_far < count and link.wait(lambda had=so_far: len(found) > had, 0.5):  # type: ignore[misc]
            so_far = len(found)
        for index in range(count):
            if index not in found:
                read_index(index)
    finally:
        link.listeners.remove(collect)
    return {found[index].param_id: found[index].param_value for index in range(count)}


def write(link: Link, name: str, value: float) -> None:
    """The board saves the value at once."""
    write_all(link, {name: value})


def write_all(link: Link, values: Mapping[str, float]) -> None:
    """The board takes values in any order, so those that conflict in the end are refused here."""
    wanted = {checked(name, value): value for name, value in values.items()}
    if any(name in _ORDERED for name in wanted):
        present = {name: read(link, name) for name in _ORDERED}
        problem = conflict(present | {name: as_sent(value) for name, value in wanted.items()})
        if problem and problem != conflict(present):
            raise Refused(f"nothing was changed: {problem}")
    for done, (name, value) in enumerate(wanted.items()):
        try:
            _set(link, name, value)
        except Refused as refusal:
            earlier = f"\nthese were set: {', '.join(list(wanted)[:done])}" if done else ""
            raise Refused(f"{refusal}{earlier}") from None


def _set(link: Link, name: str, value: float) -> None:
    before, sent = link.said, as_sent(value)
    ask = link.mav.param_set_encode(link.system, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)
    # The first reply may be a late one to an earlier question, so a refusal has to come twice.
    for _ in range(2):
        if link.request(ask, "PARAM_VALUE", lambda reply: reply.param_id == name).param_value == sent:
            return
    raise Refused(
        f"the board refused {name} = {value:g}: {link.said_since(before).removeprefix('Not set: ')}"
    )


def differences(board: Mapping[str, float], file: Mapping[str, float]) -> list[Difference]:
    def same(name: str) -> bool:
        return name in board and name in file and as_sent(board[name]) == as_sent(file[name])

    return [Difference(name, board.get(name), file.get(name)) for name in {**file, **board} if not same(name)]


def needs_deploy(found: Iterable[Difference]) -> bool:
    """Whether the board differs in more than its parameters' values."""
    return any(name == FINGERPRINT or None in (board, file) for name, board, file in found)


def push(link: Link, airship: Airship) -> list[Difference]:
    """Returns what was changed. Gains made for other engines or masses are never sent."""
    found = differences(read_all(link), of_file(airship))
    if needs_deploy(found):
        raise BlimpError(f"nothing was changed: {DEPLOY}")
    write_all(link, {name: file for name, _, file in found if file is not None})
    return found


def reset(link: Link) -> None:
    link.command(mavlink.MAV_CMD_PREFLIGHT_STORAGE, 2)


def parse_settings(words: Sequence[str]) -> dict[str, float]:
    """NAME=VALUE or NAME VALUE, any number of times."""
    parts = " ".join(words).replace("=", " ").split()
    if not parts or len(parts) % 2:
        raise BlimpError(f"write NAME=VALUE, as in COAST_S=1.5, not {' '.join(words)!r}")
    values = {}
    for name, text in zip(parts[::2], parts[1::2], strict=True):
        try:
            value = float(text)
        except ValueError:
            raise BlimpError(f"{name}: {text!r} is not a number; write it as in 1.5") from None
        values[checked(name, value)] = value
    return values


def show(value: float | None) -> str:
    """The fewest digits that give the same float32."""
    return "none" if value is None else np.format_float_positional(np.float32(value), trim="-")


def describe(found: Sequence[Difference]) -> str:
    if not found:
        return "The board matches the file."
    lines = [f"{name:<17}{show(board):<14}{show(file)}" for name, board, file in found]
    return "\n".join([f"{'':<17}{'board':<14}file", *lines, *[DEPLOY.capitalize()] * needs_deploy(found)])
