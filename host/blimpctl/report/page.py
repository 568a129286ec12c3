"""One self-contained HTML page of tables and plots. It loads nothing from anywhere."""

import base64
import gzip
import json
import re
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, Literal

import numpy as np

from blimpctl.report.summary import Table
from blimpctl.textfile import write_text

# overlay: every flight, the chosen one in red. The rest are drawn in a fixed colour.
Style = Literal["overlay", "first", "second", "guide", "points"]


@dataclass
class Line:
    x: np.ndarray
    y: np.ndarray
    name: str = ""
    style: Style | int = "first"  # a number picks a colour from the palette
    flight: int | None = None  # drawn only while that flight is chosen, unless it is an overlay


@dataclass
class Plot:
    title: str
    lines: list[Line]
    x_title: str = "time (s)"
    log: bool = False
    shade_from: float | None = None
    source: str = ""  # whether it is measured, estimated or commanded


@dataclass
class Section:
    title: str
    note: str
    plots: list[Plot]
    columns: int = 3


@dataclass
class Notice:
    """What a reader must see first."""

    kind: Literal["good", "bad", "finding", "note"]
    text: str
    evidence: str = ""
    advice: str = ""
    when: str = ""
    shows: tuple[int, float, float] | None = None  # the flight and the times that a click on `when` shows


@dataclass
class Page:
    title: str
    subtitle: str
    tables: list[Table]
    sections: list[Section]
    flights: list[str] = field(default_factory=list)  # the names to choose from
    chosen: int = 0
    scene: dict[str, Any] | None = None
    appendix: list[Table] = field(default_factory=list)
    config: dict[str, Any] | None = None
    notices: list[Notice] = field(default_factory=list)
    timelines: list[dict[str, Any]] = field(default_factory=list)  # each flight's mode bands and events


def thin(t: np.ndarray, y: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """About `points` samples that keep the extremes of each stretch, in their order, and any long gap."""
    if len(t) <= points:
        return t, y
    width = -(-2 * len(t) // points)
    blocks = np.pad(y, (0, -len(y) % width), "edge").reshape(-1, width)
    missing = np.isnan(blocks)
    low = np.where(missing, np.inf, blocks).argmin(axis=1)
    high = np.where(missing, -np.inf, blocks).argmax(axis=1)
    extremes = np.take_along_axis(blocks, np.sort(np.column_stack([low, high]), axis=1), axis=1)
    at = np.arange(len(blocks))[:, None] * width + [width // 4, 3 * width // 4]
    return t[np.minimum(at.ravel(), len(t) - 1)], extremes.ravel()


def short_numbers(values: np.ndarray, digits: int = 4) -> list[Any]:
    """Rounded to significant digits, which is what keeps the page small. Not finite becomes None."""
    values = np.asarray(values, dtype=float)
    finite = np.isfinite(values)
    safe = np.where(finite & (np.abs(values) > 1e-12), values, 0.0)
    scale = 10.0 ** np.maximum(digits - 1 - np.floor(np.log10(np.abs(safe) + (safe == 0))), 0)
    rounded = np.round(safe * scale) / scale
    listed = rounded.astype(object)
    listed[~finite] = None
    return listed.tolist()


def write_page(page: Page, path: str | Path) -> None:
    assets = files("blimpctl.report") / "assets"
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    html = Template((assets / "page.html").read_text("utf-8")).substitute(
        title=escape(page.title),
        subtitle=escape(page.subtitle),
        notices="".join(map(_notice, page.notices)),
        tables="".join(map(_table, page.tables)),
        appendix=_appendix(page),
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join((assets / name).read_text("utf-8") for name in ("scene.js", "plots.js")),
        data=_packed(json.dumps(_data(page), separators=(",", ":"), allow_nan=False).encode()),
        plotly=_packed(plotly),
    )
    write_text(path, html.encode(errors="replace").decode())  # a file name need not be valid Unicode


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, compresslevel=4, mtime=0)).decode()


def _data(page: Page) -> dict[str, Any]:
    axes: dict[bytes, int] = {}  # most lines share their x values, which are stored once

    def line(source: Line) -> dict[str, Any]:
        x = axes.setdefault(np.asarray(source.x, dtype=float).tobytes(), len(axes))
        return {**vars(source), "x": x, "y": short_numbers(source.y)}

    sections = [
        {
            **vars(section),
            "plots": [{**vars(plot), "lines": list(map(line, plot.lines))} for plot in section.plots],
        }
        for section in page.sections
    ]
    return {
        "sections": sections,
        "axes": [short_numbers(np.frombuffer(axis), 6) for axis in axes],
        "flights": page.flights,
        "chosen": page.chosen,
        "scene": page.scene,
        "timelines": page.timelines,
    }


def _notice(notice: Notice) -> str:
    def words(text: str) -> str:
        return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))

    shows = f' data-shows="{json.dumps(notice.shows)}"' if notice.shows else " disabled"
    when = f"<button{shows}>{escape(notice.when)}</button>" if notice.when else ""
    evidence = f"<p>{words(notice.evidence)}</p>" if notice.evidence else ""
    advice = f"<p><b>What to do:</b> {words(notice.advice)}</p>" if notice.advice else ""
    head = f"<p class='head'><span>{escape(notice.text)}</span>{when}</p>"
    return f'<div class="notice {notice.kind}">{head}{evidence}{advice}</div>'


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = row(table.header, "th") + "".join(row(cells, "td") for cells in table.rows)
    note = f'<p class="note">{escape(table.note)}</p>' if table.note else ""
    kind = "numbers" if table.numbers else "words"
    grid = f'<div class="scroll"><table class="{kind}">{body}</table></div>' if table.rows else ""
    return f'<div class="card"><h3>{escape(table.title)}</h3>{grid}{note}</div>'


def _appendix(page: Page) -> str:
    html = "".join(map(_table, page.appendix))
    if page.config is not None:
        text = escape(json.dumps(page.config, indent=2, ensure_ascii=False, default=str))
        html += f'<details class="card"><summary>Configuration</summary><pre>{text}</pre></details>'
    return html
