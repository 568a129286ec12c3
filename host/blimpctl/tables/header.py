"""Which column is which, and in what unit, from the words of the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from blimpctl.tables.sheet import Grid, Row, Sheet, key, shown, words
from blimpctl.tables.units import Units

_MOST_TITLES = 256
_BRACKETED = re.compile(r"([^(\[{]+)[(\[{]([^)\]}]*)[)\]}]\W*")
# ROS tools title a column by its field's whole path, as in field.pose.position.x. The last two parts name it.
FIELD_PATH = re.compile(r"(?:\S*[./])?(position|point|translation|orientation|rotation)[./]([xyzw])", re.I)
_FIELDS = {"position": "", "point": "", "translation": "", "orientation": "q", "rotation": "q"}


@dataclass(frozen=True)
class Column:
    """A column that a table may have."""

    name: str
    aliases: tuple[str, ...] = ()
    """Other titles for it: lower case, with no spaces or punctuation."""
    units: Units = field(default_factory=dict)
    assumed: str | None = None
    """The unit if the file names none."""
    required: bool = True


class Place(NamedTuple):
    position: int
    label: str
    unit: str | None


def match(column: Column, cell: str) -> str | None:
    """The unit that follows the column's title in the cell: "" if none does, None if it is another title."""
    titles = (column.name, *column.aliases)
    if path := FIELD_PATH.fullmatch(cell[:200]):
        return "" if _FIELDS[path[1].lower()] + path[2].lower() == column.name else None
    parts = words(cell.removeprefix("%"))
    for count in range(len(parts), 0, -1):
        if "".join(parts[:count]) in titles:
            rest = parts[count:]
            unit = "".join(rest[1:] if len(rest) > 1 and rest[0] == "in" else rest)
            if not unit or unit in column.units:
                return unit
    bracketed = _BRACKETED.fullmatch(cell[:200])
    return bracketed[2] if bracketed and key(bracketed[1]) in titles else None


def is_header(row: Row, columns: Sequence[Column]) -> bool:
    cells = [cell for cell in row.cells[:_MOST_TITLES] if not cell[:1].isdigit()]
    return all(any(match(c, cell) is not None for cell in cells) for c in columns if c.required)


def find_header(sheet: Sheet, columns: Sequence[Column]) -> Grid | None:
    return sheet.find(lambda row: is_header(row, columns))


def place(grid: Grid, column: Column) -> Place | None:
    """Where the column stands in the header, if it does."""
    cells = titles(grid)
    found = [
        Place(i, cell, unit) for i, cell in enumerate(cells) if (unit := match(column, cell)) is not None
    ]
    known = [p for p in found if not p.unit or p.unit in column.units]
    if found and not known:
        raise grid.sheet.error(
            grid.header.line,
            f"{shown(found[0].label)} is not in a known unit; use {unit_names(column.units)}",
        )
    if len(known) > 1:
        labels = " and ".join(shown(p.label) for p in known[:2])
        raise grid.sheet.error(grid.header.line, f"{labels} could both be {column.name}; rename one of them")
    return known[0]._replace(unit=known[0].unit or None) if known else None


def titles(grid: Grid) -> list[str]:
    """The header's cells. In a file split by spaces, a leading comment sign is not a column."""
    cells = grid.header.cells
    if grid.separator == " " and cells and cells[0] in ("#", "%", "//"):
        first = next(iter(grid.body()), grid.header)
        return cells if len(first.cells) == len(cells) else cells[1:]
    return cells


def unit_names(units: Units) -> str:
    """The first name of each unit."""
    first = {factor: name for name, factor in reversed(list(units.items()))}
    return ", ".join(reversed(first.values())) or "no unit"
