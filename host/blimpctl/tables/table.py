"""Named columns of a sheet, in SI units."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from blimpctl.tables import header
from blimpctl.tables.cells import Array, Numbers, is_number, read_numbers
from blimpctl.tables.header import Column, Place
from blimpctl.tables.sheet import SEPARATORS, SPACES, Grid, Row, Sheet, key, shown, words

_SUMMARIES = frozenset(("total", "totals", "sum", "average", "mean"))


@dataclass(frozen=True)
class Table:
    """The columns found, by name, in SI units."""

    sheet: Sheet
    columns: dict[str, Array]
    units: dict[str, str | None]
    """The unit each column was read in; None if nothing named one, and the values are as written."""
    lines: NDArray[np.int64]
    """The line of the file that each row came from."""
    unused: tuple[str, ...] = ()
    """The titles of other columns that hold numbers."""
    assumed: set[str] = field(default_factory=set)
    """The columns whose unit nothing named."""

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def stack(self, names: Iterable[str]) -> Array:
        return np.column_stack([self[name] for name in names])

    def require(self, good: NDArray[np.bool_], message: str) -> None:
        """Raise, naming the line of the first row that is not good."""
        if not good.all():
            raise self.sheet.error(int(self.lines[np.argmin(good)]), message)


def read_table(
    source: str | Path | Sheet,
    columns: Sequence[Column],
    units: Mapping[str, str | None] | None = None,
    gaps: bool = False,
    headless: Sequence[str] = (),
) -> Table:
    """Read `columns` from a file, or raise BlimpError with the line and the cause.

    `units` gives, by column name, the user's word for a unit that the file does not name. With `gaps`,
    empty cells are NaN instead of errors. `headless` names, in order, the columns of a file with no header.
    """
    sheet = source if isinstance(source, Sheet) else Sheet(source)
    grid = header.find_header(sheet, columns) or headless_grid(sheet, headless)
    if grid is None:
        raise _no_header(sheet, columns)
    places = {c.name: place for c in columns if (place := header.place(grid, c))}
    for row in grid.above:
        if all(is_number(row.cell(place.position)) for place in places.values()):
            raise sheet.error(
                row.line, f"this row of numbers stands above the header on line {grid.header.line}"
            )
    if any(key(title) in ("unit", "units") for title in grid.header.cells):
        raise sheet.error(
            grid.header.line, "a column of units is not read; put each in its title, as in x (mm)"
        )
    return extract(grid, grid.body(), [c for c in columns if c.name in places], places, units or {}, gaps)


def headless_grid(sheet: Sheet, names: Sequence[str], separators: Sequence[str] = SEPARATORS) -> Grid | None:
    """The sheet under a header of `names`, if it opens with just so many numbers and has no header."""
    for separator in separators if names else ():
        above: list[Row] = []
        for row in sheet.head(separator):
            if len(row.filled) == len(names) and all(map(is_number, row.cells[: len(names)])):
                return Grid(sheet, separator, above, Row(row.line - 1, list(names)))
            if not row.is_comment:
                break
            above.append(row)
    return None


def extract(
    grid: Grid,
    rows: Iterable[Row],
    columns: Sequence[Column],
    places: Mapping[str, Place],
    units: Mapping[str, str | None],
    gaps: bool,
) -> Table:
    """The columns at known places. Formats with a header of their own come in here."""
    ordered = [places[column.name] for column in columns]
    lines, cells, unused, prose = _collect(grid, rows, ordered)
    if lines and _is_units_row([column[0] for column in cells], columns):
        under = Row(lines.pop(0), [column.pop(0) for column in cells])
        ordered = [_with_unit(grid, c, ordered[i], under.line, under.cells[i]) for i, c in enumerate(columns)]
    if not lines:
        raise grid.sheet.error(grid.header.line, "there are no rows of numbers under this header")
    table = Table(grid.sheet, {}, {}, np.array(lines), unused)
    numbers = read_numbers(grid, lines, cells, [shown(place.label) for place in ordered])
    named = [
        place.unit or key(next(iter(n.suffixes.values()), ""))
        for place, n in zip(ordered, numbers, strict=True)
    ]
    for column, place, found in zip(columns, ordered, numbers, strict=True):
        if not gaps:
            table.require(~np.isnan(found.values), f"{shown(place.label)} has no value")
        unit = _stated_unit(grid, column, place, units.get(column.name))
        if unit is None and not found.suffixes:
            siblings = [name for c, name in zip(columns, named, strict=True) if c.units is column.units]
            unit = _assumed_unit(grid, column, place, [*siblings, *_unit_words(prose)])
            table.assumed.add(column.name)
        table.columns[column.name] = _in_si(table, column, place, found, unit)
        table.units[column.name] = unit or key(next(iter(found.suffixes.values()), "")) or None
    return table


@cache
def warn(message: str) -> None:
    """Say once what was left out or assumed, where the file is still readable."""
    logging.getLogger("blimpctl").warning("%s", message)


def _collect(
    grid: Grid, rows: Iterable[Row], places: Sequence[Place]
) -> tuple[list[int], list[list[str]], tuple[str, ...], list[str]]:
    """The line and wanted cells of each row of data, the titles of numbers left out, and all other text."""
    titles = header.titles(grid)
    positions = [place.position for place in places]
    lines: list[int] = []
    cells: list[list[str]] = [[] for _ in places]
    notes: list[Row] = []
    prose = [cell for row in grid.above for cell in row.cells]
    last = grid.header
    for row in rows:
        if row.cells == grid.header.cells:
            continue
        if _is_comment(grid, row, positions):
            prose += row.cells
            continue
        if _is_note(row, grid.separator):
            prose += row.cells
            notes.append(row)
            continue
        if notes and lines:
            text = shown(notes[0].filled[0])
            raise grid.sheet.error(notes[0].line, f"{text} is not a row of numbers; start a comment with #")
        _check_width(grid, row, len(titles))
        notes, last = [], row
        lines.append(row.line)
        for column, position in zip(cells, positions, strict=True):
            column.append(row.cell(position))
    for note in notes:
        warn(f"{grid.sheet.path}, line {note.line}: {shown(note.filled[0])} is taken as a note and skipped")
    unused = (title for i, title in enumerate(titles) if i not in positions and is_number(last.cell(i)))
    prose += (title for i, title in enumerate(titles) if i not in positions and not last.cell(i))
    return lines, cells, tuple(unused), prose


def _is_comment(grid: Grid, row: Row, positions: Sequence[int]) -> bool:
    if not row.is_comment:
        return False
    if 0 not in positions and re.fullmatch(r"#\d+", row.cells[0]):
        fix = "remove the # to keep the row, or put a space after it to skip the row"
        raise grid.sheet.error(row.line, f"{shown(row.cells[0])} could be a label or a comment; {fix}")
    return True


def _is_note(row: Row, separator: str) -> bool:
    """True for a line of prose, a ruler or a spreadsheet's totals."""
    first = row.cells[0] or row.filled[0]
    if first[-1].isdigit() and first[0] in "+-0123456789":
        return False
    if key(first) in _SUMMARIES or not any(map(key, row.cells)):
        return True
    prose = len(row.filled) == 1 or (separator == SPACES and not any(map(is_number, row.cells[-2:])))
    return prose and first[0].isalpha() and not re.search(r"\d[,;\t ]+-?\d.*[,;\t ]-?\d", first[:200])


def _check_width(grid: Grid, row: Row, width: int) -> None:
    if len(row.cells) > width and any(map(is_number, row.cells[width : width + 1])):
        hint = "; with decimal commas, separate the cells by semicolons" if grid.separator == "," else ""
        raise grid.sheet.error(row.line, f"there are {len(row.cells)} cells under {width} titles{hint}")
    if grid.separator == SPACES and 1 < len(row.cells) < width and is_number(row.cells[-1]):
        later = header.titles(grid)[len(row.cells) :]
        if any(key(title) not in ("name", "note", "notes", "comment", "label") for title in later):
            raise grid.sheet.error(row.line, f"there are {len(row.cells)} cells under {width} titles")


def _is_units_row(cells: Sequence[str], columns: Sequence[Column]) -> bool:
    names = [key(cell) for cell in cells]
    return any(names) and all(not name or name in c.units for name, c in zip(names, columns, strict=True))


def _with_unit(grid: Grid, column: Column, place: Place, line: int, cell: str) -> Place:
    """The place, with the unit that stands under its title."""
    if place.unit and key(cell) and column.units[place.unit] != column.units[key(cell)]:
        raise grid.sheet.error(line, f"{shown(cell)} disagrees with the title {shown(place.label)}")
    return place._replace(unit=place.unit or key(cell) or None)


def _stated_unit(grid: Grid, column: Column, place: Place, given: str | None) -> str | None:
    if given is None:
        return place.unit
    if key(given) not in column.units:
        raise grid.sheet.error(
            None, f"{shown(given)} is not a known unit; use {header.unit_names(column.units)}"
        )
    if place.unit and column.units[place.unit] != column.units[key(given)]:
        raise grid.sheet.error(
            grid.header.line, f"the file has {column.name} in {place.unit}, not in {given}"
        )
    return key(given)


def _assumed_unit(grid: Grid, column: Column, place: Place, hints: Sequence[str]) -> str | None:
    """The usual unit, unless something in the file suggests another."""
    if column.assumed is None:
        return None
    for name in hints:
        if name in column.units and column.units[name] != column.units[column.assumed]:
            fix = f"put it in the title, as in {column.name} ({name})"
            raise grid.sheet.error(
                grid.header.line, f"{shown(place.label)} names no unit, but the file speaks of {name}; {fix}"
            )
    return column.assumed


def _unit_words(prose: Sequence[str]) -> list[str]:
    """The words that could state a unit: not "in", "us" or "min", nor one that follows a number."""
    parts = [word for cell in prose[:1000] for word in words(cell)]
    pairs = zip(["", *parts], parts, strict=False)
    return [word for before, word in pairs if word not in ("in", "us", "min") and not before.isdigit()]


def _in_si(table: Table, column: Column, place: Place, found: Numbers, unit: str | None) -> Array:
    factors = np.full(len(found.values), column.units[unit] if unit else np.nan if found.suffixes else 1.0)
    for row, suffix in found.suffixes.items():
        if key(suffix) not in column.units:
            message = f"{shown(suffix)} is not a unit of {column.name}; use {header.unit_names(column.units)}"
            raise table.sheet.error(int(table.lines[row]), message)
        factors[row] = column.units[key(suffix)]
    bare = np.isnan(factors) & (np.abs(found.values) > 0)
    table.require(~bare, f"{shown(place.label)} has no unit here, though it has one in other rows")
    return found.values * np.nan_to_num(factors)


def _no_header(sheet: Sheet, columns: Sequence[Column]) -> Exception:
    required = [column for column in columns if column.required]
    rows = [row for separator in SEPARATORS for row in sheet.head(separator)]
    if not rows:
        return sheet.error(None, "the file is empty, or has no header in its first 200 lines")

    def missing(row: Row) -> list[str]:
        return [column.name for column in required if not header.is_header(row, [column])]

    nearest = min(rows, key=lambda row: len(missing(row)))
    wanted = ", ".join(column.name for column in required)
    if len(missing(nearest)) == len(required):
        return sheet.error(
            nearest.line, f"no header found; put a row of titles such as {wanted} above the numbers"
        )
    seen = ", ".join(map(shown, nearest.filled[:12]))
    return sheet.error(
        nearest.line, f"no column is called {' or '.join(missing(nearest))}; the titles are {seen}"
    )
