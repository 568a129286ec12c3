"""A text file as rows of cells. The separator is the one under which the header makes sense."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from blimpctl.errors import BlimpError
from blimpctl.textfile import read_text

TABLE_LIMIT_BYTES = 16 * 2**20
_HEAD_LINES = 200
_HEAD_CHARACTERS = 2**21
SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)

_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?:[ \t]+[(\[][^()\[\]]{0,20}[)\]])?)')
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad\x1a"))
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|[^\W\d][\w/]*[!?]|#+)", re.IGNORECASE)
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        """#N/A, #REF! and ##### beside other cells are values that a spreadsheet failed to show."""
        first = self.cells[0]
        failed = _SPREADSHEET_ERROR.fullmatch(first) and any(map(_has_digit, self.cells[1:]))
        return first.startswith(("#", "//")) and not failed


class Sheet:
    """The lines of a file, not yet split."""

    def __init__(self, path: str | Path, limit_bytes: int = TABLE_LIMIT_BYTES) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() in _WORKBOOKS:
            raise self.error(None, "this is a workbook; save the sheet as CSV")
        text = read_text(self.path, limit_bytes)
        if not text.isascii() or "\x1a" in text:
            text = text.translate(_INVISIBLE)
        self._lines = text.split("\n")
        self._heads: dict[str, list[Row]] = {}
        if re.match(r'"?sep=.', self._lines[0], re.IGNORECASE):
            self._lines[0] = ""

    @property
    def text(self) -> str:
        return "\n".join(self._lines)

    def error(self, line: int | None, message: str) -> BlimpError:
        return BlimpError(
            f"{self.path}: {message}" if line is None else f"{self.path}, line {line}: {message}"
        )

    def rows(self, separator: str) -> Iterator[Row]:
        """The rows that are not blank."""
        return self._rows(self._lines, separator)

    def head(self, separator: str) -> list[Row]:
        """The rows among which a header is looked for. Faults in them are left for `rows` to report."""
        if separator not in self._heads:
            sizes = accumulate(map(len, self._lines[:_HEAD_LINES]))
            lines = self._lines[: sum(size <= _HEAD_CHARACTERS for size in sizes)]
            self._heads[separator] = []
            with suppress(BlimpError):
                self._heads[separator].extend(self._rows(lines, separator))
        return self._heads[separator]

    def find(self, is_header: Callable[[Row], bool]) -> "Grid | None":
        """The table under the first row that passes the test with some separator."""
        for separator in SEPARATORS:
            head = self.head(separator)
            for index, row in enumerate(head):
                # A comment that lists the columns may stand above the real header.
                if is_header(row) and not any(map(is_header, head[index + 1 : index + 2])):
                    return Grid(self, separator, head[:index], row)
        return None

    def _rows(self, lines: list[str], separator: str) -> Iterator[Row]:
        for line, cells in self._split(lines, separator):
            row = Row(line, [cell.strip() for cell in cells])
            if any(row.cells):
                yield row

    def _split(self, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
        if separator == SPACES:
            for number, text in enumerate(lines, 1):
                yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(text)]
            return
        reader = csv.reader((text + "\n" for text in lines), delimiter=separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line and any(_swallowed(cell, separator) for cell in cells):
                    raise self.error(line, 'a quotation mark (") is opened and not closed')
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise self.error(line, f"cannot be split into cells ({error})") from None


@dataclass(frozen=True)
class Grid:
    """A sheet whose separator and header row are known."""

    sheet: Sheet
    separator: str
    above: list[Row]
    header: Row

    def body(self) -> Iterator[Row]:
        """The rows under the header."""
        return (row for row in self.sheet.rows(self.separator) if row.line > self.header.line)


def words(cell: str) -> list[str]:
    """The cell's words, whatever their letter case, width and punctuation."""
    return re.findall(r"[^\W_]+|[%°'\"]", unicodedata.normalize("NFKC", cell[:200]).casefold())


def key(cell: str) -> str:
    return "".join(words(cell))


def shown(cell: str) -> str:
    """A cell as an error message quotes it."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _swallowed(cell: str, separator: str) -> bool:
    """True if a cell of several lines has taken in what looks like a row of numbers."""
    return bool(re.search(rf"\n[^\n]*\d\"?{re.escape(separator)}[ \"]*[-+.]?\d", cell))
