"""Cells to numbers. Whether "1,250" is one and a quarter is settled by the rest of the table, or refused."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blimpctl.tables.sheet import SPACES, Grid, shown

Array = NDArray[np.float64]

_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"))
_PLAIN = re.compile(r"[0-9eE+.\n-]*")
_SURE_POINT = re.compile(r"(?:^|\n)[+-]?(?:0?\.\d|\d{4,}\.\d|\d+\.(?:\d{1,2}|\d{4,})(?!\d))")
_CELL = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,' ]*\d)?\.?)([eE][+-]?\d+)? ?([^\W\d_]+|[%°])?")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_FORMS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d+)?"),
}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2019": "'"})


@dataclass(frozen=True)
class Numbers:
    """One column: NaN where a cell is empty, and the units written in the cells, by row."""

    values: Array
    suffixes: dict[int, str]


class _Cell(NamedTuple):
    text: str
    readings: dict[str, float]
    """The value under each decimal mark with which the cell is well formed."""
    suffix: str = ""


def read_numbers(
    grid: Grid, lines: Sequence[int], columns: Sequence[Sequence[str]], labels: Sequence[str]
) -> list[Numbers]:
    """Each column of cells as numbers; `lines` and `labels` say where a bad cell is."""
    plain = _read_plain(columns, grid.separator)
    if plain is not None:
        return plain
    parsed = [[_parse(text) for text in column] for column in columns]
    marks = {mark for cells in parsed for cell in cells if len(cell.readings) == 1 for mark in cell.readings}
    result = []
    for label, cells in zip(labels, parsed, strict=True):
        has_decimals = any(len(cell.readings) == 1 for cell in cells)
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = _settle(cell, marks, has_decimals, grid.separator)
            except ValueError as fault:
                raise grid.sheet.error(lines[index], f"{label} is {shown(cell.text)}, {fault}") from None
        result.append(Numbers(values, {i: cell.suffix for i, cell in enumerate(cells) if cell.suffix}))
    return result


def is_number(text: str) -> bool:
    return text.lower() not in _MISSING and bool(_parse(text).readings)


def _read_plain(columns: Sequence[Sequence[str]], separator: str) -> list[Numbers] | None:
    """The quick way, for long files written by a program: digits and decimal points only."""
    texts = ["\n".join(column) for column in columns]
    if not all(map(_PLAIN.fullmatch, texts)):
        return None
    if separator not in (",", SPACES) and not any(map(_SURE_POINT.search, texts)):
        return None
    try:
        arrays = [np.array([float(cell or "nan") for cell in column]) for column in columns]
    except ValueError:
        return None
    return None if np.isinf(arrays).any() else [Numbers(values, {}) for values in arrays]


def _parse(text: str) -> _Cell:
    # NFKC would turn 10² into 102.
    if len(text) > 60 or any(unicodedata.category(char) == "No" for char in text):
        return _Cell(text, {})
    clean = unicodedata.normalize("NFKC", text).translate(_SIGNS).lstrip("='").strip('"').strip()
    if clean.lower() in _MISSING:
        return _Cell(text, dict.fromkeys(_FORMS, np.nan))
    if clock := _CLOCK.fullmatch(clean):
        seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        return _Cell(text, dict.fromkeys(_FORMS, seconds), "s")
    match = _CELL.fullmatch(clean)
    if match is None:
        return _Cell(text, {})
    sign, digits, exponent, suffix = match.groups("")
    readings = {
        mark: float(sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
        for mark, form in _FORMS.items()
        if form.fullmatch(digits) and not (exponent and re.search(rf"[^\d{mark}]", digits))
    }
    return _Cell(text, {mark: value for mark, value in readings.items() if np.isfinite(value)}, suffix)


def _settle(cell: _Cell, marks: set[str], has_decimals: bool, separator: str) -> float:
    """The cell's value, given the decimal marks that the table is known to use."""
    if not cell.readings:
        clock = "; write seconds, or hours:minutes:seconds" if ":" in cell.text else ""
        raise ValueError(f"which is not a number{clock}")
    if len(cell.readings) == 1:
        [(mark, value)] = cell.readings.items()
        if len(marks) > 1 and ("," if mark == "." else ".") in cell.text:
            raise ValueError("but other cells use the other decimal mark; a spreadsheet may have mangled it")
        return value
    decimal, grouped = sorted(cell.readings.values(), key=abs)
    if decimal == grouped or np.isnan(decimal):
        return decimal
    own_mark = "." if "." in cell.text else ","
    if marks == {own_mark} or (not marks and own_mark == "." and separator in (",", SPACES)):
        return decimal
    if len(marks) == 1 and not has_decimals:
        return grouped
    unmistakable = f"{decimal:.4f}".replace(".", own_mark)
    raise ValueError(f"which could be {decimal:g} or {grouped:g}; write {unmistakable} or {grouped:.0f}")
