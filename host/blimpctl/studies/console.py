"""Studies as the terminal shows them."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from blimpctl.report.summary import Table, print_tables

if TYPE_CHECKING:
    from blimpctl.studies.tune import Tuned

_QUANTILES = {"median": "median", "p90": "90%", "p99": "99%", "worst": "worst"}
_UNITS = {"delay_s": "{:g} s", "loss": "{:.0%}"}


@contextlib.contextmanager
def progress_line() -> Iterator[Callable[[int, int], None]]:
    """Count flights on standard error. Whatever a user's code prints goes there too, clear of the result."""
    terminal = sys.stderr.isatty()
    first: tuple[float, int] | None = None

    def show(done: int, total: int) -> None:
        nonlocal first
        first = first or (time.monotonic(), done)
        line = f"{done} of {total} flights"
        if first[1] + 4 < done < total:
            left = (time.monotonic() - first[0]) / (done - first[1]) * (total - done)
            line += f", about {left / 60:.0f} min left" if left > 90 else f", about {left:.0f} s left"
        if terminal:
            print(f"\r{line:<60}", end="", file=sys.stderr, flush=True)
        elif done % max(total // 10, 20) == 0 and done:
            print(line, file=sys.stderr, flush=True)

    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield show
    finally:
        if terminal:
            print(f"\r{'':<60}\r", end="", file=sys.stderr)


def print_comparison(rows: Sequence[dict[str, Any]]) -> None:
    columns = {"worst_error_m": ".3f", "rms_error_m": ".3f", "servo_rate_rad_s": ".2f", "energy_j": ".1f"}
    lines = []
    for row in rows:
        rivals = [other for other in rows if other["scenario"] == row["scenario"]]
        fewest = min(other["failed"] for other in rivals)
        finishers = [other for other in rivals if other["failed"] == fewest]
        cells = [
            ("*" if row is min(finishers, key=itemgetter(key)) else "") + format(row[key], style)
            for key, style in columns.items()
        ]
        name = row["scenario"] if row is rivals[0] else ""
        lines.append([name, row["controller"], *cells, f"{row['failed']}/{row['flights']}"])
    header = ["scenario", "controller", "worst m", "RMS m", "servo rad/s", "energy J", "failed"]
    title = "Error from the reference, servo travel and ideal rotor energy, in the scoring window"
    note = "* marks the best among the controllers that failed least."
    print_tables("Controllers on the same simulated flights", [Table(title, header, lines, note)])


def print_tuning(tuned: "Tuned", path: Path, written: bool) -> None:
    before, after = tuned.before, tuned.after
    figures = {
        "median error, m": "median_error_m",
        "worst error, m": "worst_error_m",
        "servo travel, rad/s": "servo_rate_rad_s",
        "cost": "cost",
    }
    rows = [[label, *(_number(getattr(v, key)) for v in (before, after))] for label, key in figures.items()]
    rows.append(["failed flights", str(before.failed), str(after.failed)])
    table = Table(f"{tuned.held_out_flights} flights not seen in tuning", ["", "before", "tuned"], rows)
    print_tables(f"{path.name}: {tuned.controller} controller, tuned in simulation", [table])
    print(f"\n[control.{tuned.controller}]")
    for key, value in tuned.gains.items():
        print(f"{f'{key} = {value:g}':<24}# was {tuned.old_gains[key]:g}")
    verdict = "Better" if tuned.better else "Not clearly better"
    fate = "now has these gains" if written else "is unchanged"
    print(f"\n{verdict} on the unseen flights; {path.name} {fate}.")


def print_campaign(summary: dict[str, Any]) -> None:
    tables = [_spread(summary), _effort(summary)]
    if summary["sensitivity"]:
        rows = [[key, *map(_number, thirds.values())] for key, thirds in summary["sensitivity"].items()]
        title = "90th-percentile error by each perturbation, m"
        tables.append(Table(title, ["", "lowest third", "highest third"], rows))
    if summary["margins"]:
        rows = [
            [name, *(_rung(margin["key"], margin[end]) for end in ("holds", "fails"))]
            for name, margin in summary["margins"].items()
        ]
        note = f"Flown on: {', '.join(summary['margins_on'])}."
        tables.append(Table("Margins, one change at a time", ["", "holds at", "fails at"], rows, note))
    heading = f"{summary['airship']}: simulated campaign, {summary['controller']} controller"
    print_tables(f"{heading}, seed {summary['seed']}", tables)
    for failure in summary["failures"]:
        print(f"\n{failure['flight']} ({failure['scenario']}): {failure['cause']}\n  {failure['repeat']}")
    print(f"\n{summary['failed']} of {summary['flights']} flights failed.")


def _spread(summary: dict[str, Any]) -> Table:
    groups = list(summary["scenarios"].items())
    rows = [
        [
            name,
            f"{group['failed']}/{group['flights']}",
            *_quantiles(group["error_m"], ".3f"),
            _number(group["error_margin"], ".1f"),
        ]
        for name, group in groups + [("all", summary)] * (len(groups) > 1)
    ]
    note = (
        f"A flight fails if it disarms, oscillates or passes its limit ({summary['limit_m']:g} m or more). "
        "The margin is the limit over the worst error."
    )
    return Table("Each flight's worst error, m", ["", "failed", *_QUANTILES.values(), "margin"], rows, note)


def _effort(summary: dict[str, Any]) -> Table:
    rows = [
        ["servo travel, rad/s", *_quantiles(summary["servo_rate_rad_s"], ".2f")],
        ["ideal rotor energy, J", *_quantiles(summary["energy_j"], ".1f")],
    ]
    return Table("Effort", ["", *_QUANTILES.values()], rows)


def _quantiles(values: dict[str, float] | None, style: str) -> list[str]:
    return [_number(values[key] if values else None, style) for key in _QUANTILES]


def _rung(key: str, value: float | None) -> str:
    return "-" if value is None else _UNITS.get(key, "x {:g}").format(value)


def _number(value: float | None, style: str = ".3f") -> str:
    return "-" if value is None else format(value, style)
