"""A flight's changes of mode, read from the board's words among its events."""

from collections.abc import Iterable
from typing import NamedTuple

from blimpboard.flight import supervisor as sv

STOPPED = tuple(sv.MODE_NAMES[number] for state, number in sv.MODES.items() if state not in sv.FLYING)


class Change(NamedTuple):
    t: float
    mode: str
    reason: str  # "" if the board's words were lost, and only its heartbeat showed the change

    @property
    def flying(self) -> bool:
        return self.mode not in STOPPED

    @property
    def failsafe(self) -> bool:
        """The board made this change by itself, because something was wrong."""
        return self.reason not in ("", sv.KILL, *sv.ROUTINE)

    @property
    def overrules(self) -> bool:
        """A failsafe has given up the mission, and is bringing the airship back or down."""
        return self.mode in ("RETURN", "LAND") and self.reason in (sv.OUTSIDE, sv.BATTERY_LOW)

    @property
    def fault(self) -> str:
        """The board names a fault as it does a change of mode, whether or not the mode then changes."""
        return self.reason.removeprefix(sv.FAULT_FOUND) if self.reason.startswith(sv.FAULT_FOUND) else ""


def changes(events: Iterable[tuple[float, str]]) -> list[Change]:
    said = ((t, *text.removeprefix("board: ").partition(": ")) for t, text in events)
    return [Change(t, mode, reason) for t, mode, _, reason in said if mode in sv.MODE_NAMES.values()]


def stops(found: list[Change]) -> list[Change]:
    """The changes that stopped running motors."""
    return [now for before, now in zip(found, found[1:], strict=False) if before.flying and not now.flying]
