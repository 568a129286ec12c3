"""A fit in tables, as JSON, and as a page with plots of predicted against flown."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from blimpctl.fit.drive import FLOWN_STEPS
from blimpctl.fit.judge import IMPOSSIBLE, Estimate
from blimpctl.fit.predict import WINDOW, WINDOW_S, Prediction
from blimpctl.fit.run import Fit
from blimpctl.fit.tape import STEP_S, runs
from blimpctl.frames import Array, to_euler
from blimpctl.report.page import Line, Page, Plot, Section, write_page
from blimpctl.report.summary import Table

_SURPRISE = 2.0  # times the file's thrust, mass or inertia
_MOST_PLOTTED = 8  # stretches
_PLOTS = ("north (m)", "east (m)", "height (m)", "roll (deg)", "pitch (deg)", "heading (deg)")


def as_json(fit: Fit) -> dict[str, Any]:
    """A value that is left alone is given as the file has it."""

    def value(estimate: Estimate) -> float:
        return estimate.unknown.start if estimate.left else estimate.value

    heaviness = fit.estimates[0]
    return {
        "airship": fit.airship.name,
        "heaviness_g": value(heaviness),
        "heaviness_uncertainty_g": heaviness.uncertainty,
        "prediction_error_m": {
            "before": fit.before.rms,
            "after": fit.after.rms,
            "constant_turn": fit.no_model.rms,
        },
        "fitted_s": fit.seen_s,
        "unseen_s": STEP_S * int(fit.aside.sum()),
        "unseen_windows": len(fit.after.errors),
        "values": [
            {
                "name": estimate.unknown.name,
                "key": list(estimate.unknown.key),
                "unit": estimate.unknown.unit,
                "before": estimate.unknown.start,
                "after": value(estimate),
                "uncertainty": estimate.uncertainty,
                "interval": estimate.interval,
                "left_alone": estimate.left,
            }
            for estimate in fit.estimates
        ],
        "better": fit.better,
        "notes": notes(fit),
    }


def notes(fit: Fit) -> list[str]:
    impossible = [e.unknown.name for e in fit.estimates if e.left == IMPOSSIBLE]
    sized = [e for e in fit.estimates if e.unknown.firm and e.unknown.ratio and not e.left]
    surprising = [e.unknown.name for e in sized if not 1 / _SURPRISE < e.value / e.unknown.start < _SURPRISE]
    doubts = [
        f"{text} ({'; '.join(names)})."
        for text, names in (
            ("The flights ask for values that cannot be true, so trust the rest less", impossible),
            ("Some values are far from the file's", surprising),
        )
        if names
    ]
    advice = (
        "Check the file's sizes and thrusts, the order of the outputs and the tracker's axes. If those are "
        "right, the flight may have been too gentle: fly the mission `identify`."
    )
    return [*fit.notes, *doubts, *[advice] * bool(doubts)]


def tables(fit: Fit) -> list[Table]:
    rows = [
        [e.unknown.name, f"{e.unknown.start:.3g}", *_rounded(e), e.unknown.unit]
        for e in fit.estimates
        if not e.left
    ]
    reasons = dict.fromkeys(estimate.left for estimate in fit.estimates if estimate.left)
    left = [
        f"Left alone, since {reason}: {'; '.join(e.unknown.name for e in fit.estimates if e.left == reason)}."
        for reason in reasons
    ]
    title = f"Fitted to {fit.seen_s:.0f} s of flight. The true value lies in the range 19 times in 20"
    tried = (
        ("the file as it was", fit.before),
        ("the fitted file", fit.after),
        ("a constant turn", fit.no_model),
    )
    errors = [
        [name, *(f"{e:.3f}" for e in (p.rms, np.median(p.errors), p.errors.max()))] for name, p in tried
    ]
    tested = (
        f"Error after {WINDOW_S:g} s, on {STEP_S * fit.aside.sum():.0f} s of flight that the fit did not see"
    )
    return [
        Table(title, ["", "was", "fitted", "range", "unit"], rows, "\n".join(left)),
        Table(tested, ["predicted by", "RMS (m)", "median (m)", "worst (m)"], errors, "\n".join(notes(fit))),
    ]


def _rounded(estimate: Estimate) -> tuple[str, str]:
    """The value and its interval, to the second digit of the interval's width."""
    low, high = estimate.interval or (0, 0)
    digits = max(0, 1 - math.floor(math.log10(high - low or 1e-3)))
    return f"{estimate.value:z.{digits}f}", f"{low:z.{digits}f} to {high:z.{digits}f}"


def write_plots(fit: Fit, path: Path) -> None:
    stretches = [
        (a, b) for a, b in runs(fit.aside) if ((a <= fit.after.starts) & (fit.after.starts < b)).any()
    ]
    every = math.ceil(len(stretches) / _MOST_PLOTTED)
    sections = [_section(fit, start, stop) for start, stop in stretches[::every]]
    values, errors = tables(fit)
    write_page(Page(fit.airship.name, "fit: predicted against flown", [errors, values], sections), path)


def _section(fit: Fit, start: int, stop: int) -> Section:
    tape = fit.tape
    flight = next(number for number, span in enumerate(tape.spans) if start < span.stop)
    zero = tape.origins[flight] - STEP_S * tape.spans[flight].start
    steps = np.arange(start, stop)
    flown = _shown(tape.smooth[steps])

    def pieces(prediction: Prediction) -> tuple[Array, Array]:
        """Windows that do not overlap, with a break between them."""
        times, values, free = [], [], start
        for first, poses in zip(prediction.starts.tolist(), prediction.poses, strict=True):
            if free <= first < stop:
                rows, free = _shown(poses), first + WINDOW
                rows[:, 5] += 360 * np.round((flown[first - start, 5] - rows[0, 5]) / 360)
                times += [
                    zero + STEP_S * (first + FLOWN_STEPS * np.arange(len(rows))),
                    np.array([zero + STEP_S * free]),
                ]
                values += [rows, np.full((1, 6), np.nan)]
        return np.concatenate(times), np.concatenate(values)

    (t, before), (_, after) = pieces(fit.before), pieces(fit.after)
    plots = [
        Plot(
            title,
            [
                Line(zero + STEP_S * steps, flown[:, column], "flown", "first"),
                Line(t, before[:, column], "predicted, as it was", "guide"),
                Line(t, after[:, column], "predicted, fitted", "second"),
            ],
        )
        for column, title in enumerate(_PLOTS)
    ]
    title = f"{Path(tape.names[flight]).name}, {zero + STEP_S * start:.0f} to {zero + STEP_S * stop:.0f} s"
    note = f"The fit did not see this. Each prediction runs for {WINDOW_S:g} s on the pulses alone."
    return Section(title, note, plots)


def _shown(poses: Array) -> Array:
    angles = np.unwrap(to_euler(poses[:, 3:]), axis=0)
    return np.column_stack([poses[:, :3] * (1, 1, -1), np.degrees(angles)])
