"""The pages to print, as a PDF, which holds lengths exactly: the drum, the floor tag and the board."""

import math
from collections.abc import Sequence

import numpy as np

from blimpctl.camera.calibration import BOARD_FAMILY, MARK_M, SQUARE_M, SQUARES
from blimpctl.camera.tags import pattern
from blimpctl.config.camera import DRUM_SIDES, FLOOR_TAG, face_width
from blimpctl.errors import BlimpError
from blimpctl.frames import Array

PAPERS = {"a4": (297.0, 210.0), "letter": (279.4, 215.9)}
_ROOM = (259, 190)  # mm that a printer reaches on both papers
_TAB = 10  # mm
_POINTS_PER_MM = 72 / 25.4
LARGEST_TAG_MM = 135


class _Page:
    """In mm from the middle of the paper, with y up."""

    def __init__(self) -> None:
        self.marks: list[str] = []

    def cells(self, black: Array, x: float, y: float, cell: float) -> None:
        """Centred on x, y. One fill for all, so that no hairline shows between cells."""
        left, top = x - cell * black.shape[1] / 2, y + cell * black.shape[0] / 2
        for row, column in np.argwhere(black):
            self.marks.append(
                f"{left + column * cell:.4f} {top - (row + 1) * cell:.4f} {cell:.4f} {cell:.4f} re"
            )
        self.marks.append("0 g f")

    def tag(self, number: int, x: float, size: float) -> None:
        cells = pattern(number)
        self.cells(cells, x, 0, size / len(cells))

    def line(self, points: Sequence[tuple[float, float]], dashed: bool = False) -> None:
        path = " ".join(f"{x:.3f} {y:.3f} {'l' if n else 'm'}" for n, (x, y) in enumerate(points))
        self.marks.append(f"0.6 G 0.2 w [{'2 2' if dashed else ''}] 0 d {path} S")

    def text(self, words: str, x: float, y: float, size: float = 3.2, upward: bool = False) -> None:
        turn = "0 1 -1 0" if upward else "1 0 0 1"
        self.marks.append(f"0.35 g BT /F {size} Tf {turn} {x:.2f} {y:.2f} Tm ({words}) Tj ET")

    def caption(self, words: str, size: float) -> None:
        """Up the left edge."""
        check = f"Print at 100%: each black square must measure {size:g} mm."
        self.text(f"{words} {check}", -_ROOM[0] / 2 + 2.5, -_ROOM[1] / 2, upward=True)


def printable(tag_mm: float, floor_tag_mm: float, paper: str) -> bytes:
    if paper.lower() not in PAPERS:
        raise BlimpError(f"--paper {paper!r}: choose from {', '.join(PAPERS)}")
    if not 20 <= tag_mm <= LARGEST_TAG_MM:
        raise BlimpError(
            f"--size {tag_mm:g}: give the black square's side in mm, from 20 to {LARGEST_TAG_MM}"
        )
    return _pdf([*_sides(tag_mm), _base(tag_mm), _floor(floor_tag_mm), _board()], PAPERS[paper.lower()])


def _sides(size: float) -> list[_Page]:
    face = face_width(size)
    each = int((_ROOM[0] - 2 * _TAB) / face)
    pages = []
    for first in range(1, DRUM_SIDES + 1, each):
        page, numbers = _Page(), range(first, min(first + each, DRUM_SIDES + 1))
        left, half = -len(numbers) * face / 2, face / 2
        for place, number in enumerate(numbers):
            start = left + place * face
            page.tag(number, start + half, size)
            page.text(
                f"{number}, top" + (", front" if number == 1 else ""), start + 2, half - size / 24, size / 32
            )
            page.line([(start + face, -half), (start + face, half)], dashed=True)
        right = -left + _TAB
        page.line([(left, -half), (left, half), (right, half), (right, -half), (left, -half)])
        page.text(f"glue behind tag {numbers[-1] % DRUM_SIDES + 1}", right - 4, 2 - half, 2.5, upward=True)
        page.caption("Sides of the drum: cut on the solid line, and fold on the dashes.", size)
        pages.append(page)
    return pages


def _base(size: float) -> _Page:
    page, side = _Page(), face_width(size)
    page.tag(DRUM_SIDES + 1, 0, size)
    if side * math.sqrt(3) > _ROOM[1]:
        page.caption(f"Glue this under a card hexagon with sides of {side:.0f} mm, top to tag 1.", size)
        return page
    angles = math.tau * np.arange(DRUM_SIDES + 1) / DRUM_SIDES
    page.line([(side * math.cos(angle), side * math.sin(angle)) for angle in angles])
    for number, angle in enumerate(angles[:-1], 1):
        page.text(str(number), 0.8 * side * math.sin(angle) - 1, 0.8 * side * math.cos(angle) - 1)
    page.caption("Base of the drum, facing down: tape each edge to the tag of its number.", size)
    return page


def _floor(size: float) -> _Page:
    page = _Page()
    page.tag(FLOOR_TAG, 0, size)
    x = size / 2 + 35
    page.line([(x, -30), (x, 30), (x - 5, 20), (x + 5, 20), (x, 30)])
    page.text("north", x - 6, 34, 5)
    page.caption("Floor tag: tape the whole sheet flat. Its middle is the origin.", size)
    return page


def _board() -> _Page:
    page, (across, down), square = _Page(), SQUARES, 1000 * SQUARE_M
    black = np.indices((down, across)).sum(axis=0) % 2 == 0
    page.cells(black, 0, 0, square)
    for number, (row, column) in enumerate(np.argwhere(~black)):
        cells = pattern(number, BOARD_FAMILY)
        x, y = (column - (across - 1) / 2) * square, ((down - 1) / 2 - row) * square
        page.cells(cells, x, y, 1000 * MARK_M / len(cells))
    words = f"Calibration board: glue it to something flat. Each square measures {square:g} mm."
    page.text(words, -across * square / 2, -_ROOM[1] / 2)
    return page


def _pdf(pages: list[_Page], paper: tuple[float, float]) -> bytes:
    width, height = (length * _POINTS_PER_MM for length in paper)
    kids = " ".join(f"{4 + 2 * number} 0 R" for number in range(len(pages)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} /MediaBox [0 0 {width:.2f} {height:.2f}] >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    scale = f"{_POINTS_PER_MM:.6f} 0 0 {_POINTS_PER_MM:.6f} {width / 2:.2f} {height / 2:.2f} cm"
    for page in pages:
        marks, font = "\n".join([scale, *page.marks]), "/Resources << /Font << /F 3 0 R >> >>"
        objects.append(f"<< /Type /Page /Parent 2 0 R {font} /Contents {len(objects) + 2} 0 R >>")
        objects.append(f"<< /Length {len(marks)} >>\nstream\n{marks}\nendstream")
    text, index = "%PDF-1.6\n", "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        index += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    size = len(objects) + 1
    end = f"xref\n0 {size}\n{index}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF\n"
    return (text + end).encode("ascii")
