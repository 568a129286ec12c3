"""Fit a thrust curve to scale readings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blimpcore.engines.thrust import ThrustCurve
from blimpctl.config.engine import Curve
from blimpctl.errors import BlimpError
from blimpctl.report.page import Line, Page, Plot, Section, write_page
from blimpctl.report.summary import Table

# Shares of the largest reading.
_STANDING = 0.01  # below this the motor has not started
_GOOD_FIT = 0.03
_FALL = 0.1
_SAG_FROM = 0.6  # of the highest throttle: a peak beyond it is the battery or the ESC at its limit
_TABLE_ROWS = 31  # each way


@dataclass(frozen=True)
class Fit:
    curve: Curve
    throttle: np.ndarray
    newtons: np.ndarray  # as fitted: tared, and with the throttle's sign
    notes: list[str]

    def thrust(self, throttle: np.ndarray) -> np.ndarray:
        """As the board will read the curve."""
        curve = ThrustCurve(self.curve.for_core())
        return np.array([curve.thrust(value) for value in throttle.tolist()])

    @property
    def max_thrust_n(self) -> float:
        return float(f"{self.thrust(np.ones(1))[0]:.4g}")

    @property
    def residuals(self) -> np.ndarray:
        return self.newtons - self.thrust(self.throttle)


def fit_curve(throttle: np.ndarray, newtons: np.ndarray, source: str) -> Fit:
    """A quadratic with a dead band if that fits, since it smooths the scale's noise; otherwise a table."""
    if len(set(throttle[throttle > 0])) < 4:
        raise BlimpError(f"{source}: needs readings at four or more different forward throttles")
    notes = []
    if (throttle == 0).any() and (tare := float(newtons[throttle == 0].mean())):
        newtons = newtons - tare
        notes.append(f"The reading at zero throttle, {tare:.4g} N, was taken off every reading.")
    # Which way the scale counts depends on the rig, not on the motor.
    for side in (1, -1):
        rows = throttle * side > 0
        if side * newtons[rows].sum() < 0:
            newtons = np.where(rows, -newtons, newtons)
    if newtons.max() < 0.001:
        raise BlimpError(f"{source}: no reading shows any thrust; check the unit in the header")
    sagged = _past_the_peak(throttle, newtons, 1) | _past_the_peak(throttle, newtons, -1)
    throttle, newtons = throttle[~sagged], newtons[~sagged]
    fit = Fit(_table(throttle, newtons, source), throttle, newtons, notes)
    if sagged.any():
        notes.append(
            "Thrust falls again near full throttle, as it does when a battery sags. The curve ends at its "
            f"peak, and no more throttle than {throttle.max():.0%} will be used."
        )
    elif throttle.max() < 0.9:
        notes.append(
            f"The readings stop at {throttle.max():.0%}, so no more throttle than that will be used."
        )
    elif throttle.min() >= 0 and (quadratic := _quadratic(throttle, newtons)):
        smooth = Fit(quadratic, throttle, newtons, notes)
        if np.abs(smooth.residuals).max() < _GOOD_FIT * newtons.max():
            return smooth
    return fit


def _past_the_peak(throttle: np.ndarray, newtons: np.ndarray, side: int) -> np.ndarray:
    """The readings beyond the strongest throttle of one direction, if thrust falls there."""
    steps, which = np.unique(np.round(side * throttle, 4), return_inverse=True)
    means = np.bincount(which, side * newtons) / np.bincount(which)
    peak = int(means.argmax())
    sags = steps[peak] >= _SAG_FROM * steps[-1] > 0 and means[peak:].min() < (1 - _GOOD_FIT) * means[peak]
    return (which > peak) & sags


def _quadratic(throttle: np.ndarray, newtons: np.ndarray) -> Curve | None:
    running = newtons > _STANDING * newtons.max()
    if len(set(throttle[running])) < 4:
        return None
    for powers in ([0, 1, 2], [1, 2], [2]):
        found = np.zeros(3)
        found[powers] = np.linalg.lstsq(throttle[running, None] ** powers, newtons[running], rcond=None)[0]
        rises = found[1] + 2 * found[2] >= 0
        if found[0] <= 0 and rises:  # a positive constant would be thrust from a motor at rest
            return Curve.model_validate({"polynomial": [float(f"{value:.4g}") for value in found]})
    return None


def _table(throttle: np.ndarray, newtons: np.ndarray, source: str) -> Curve:
    rows = [(0.0, 0.0)]
    for side in (1, -1):
        steps, which = np.unique(np.round(side * throttle[side * throttle > 0], 4), return_inverse=True)
        means = (
            np.bincount(which, side * newtons[side * throttle > 0]) / np.bincount(which)
            if len(steps)
            else steps
        )
        rising = np.maximum.accumulate(np.maximum(means, 0))
        fallen = np.flatnonzero(rising - means > _FALL * np.abs(newtons).max())
        if len(fallen):
            raise BlimpError(
                f"{source}: thrust falls from {rising[fallen[0]]:.3g} N to {means[fallen[0]]:.3g} N at "
                f"{side * steps[fallen[0]]:.0%} throttle; check those readings, and the battery"
            )
        kept = np.unique(np.linspace(0, len(steps) - 1, min(len(steps), _TABLE_ROWS)).round().astype(int))
        rows += [(side * float(steps[at]), float(f"{side * rising[at]:.4g}")) for at in kept]
    throttles, thrusts = zip(*sorted(rows), strict=True)
    try:
        return Curve.model_validate({"throttle": throttles, "thrust_n": thrusts})
    except ValueError:
        raise BlimpError(
            f"{source}: the reverse readings show no thrust; measure them again or remove them"
        ) from None


def describe(fit: Fit) -> Table:
    curve = fit.curve
    shape = (
        f"quadratic {list(curve.polynomial)}"
        if curve.polynomial
        else f"table of {len(curve.throttle or ())} rows"
    )
    rows = [
        ["readings", str(len(fit.throttle))],
        ["curve", shape],
        ["full thrust", f"{fit.max_thrust_n:g} N"],
        ["largest misfit", f"{np.abs(fit.residuals).max():.2g} N"],
    ]
    return Table("Thrust against throttle", ["", "fit"], rows, " ".join(fit.notes))


def write_plot(fit: Fit, before: ThrustCurve, name: str, path: Path) -> None:
    grid = np.linspace(-1 if fit.throttle.min() < 0 else 0, 1, 201)
    lines = [
        Line(100 * grid, np.array([before.thrust(value) for value in grid.tolist()]), "before", "guide"),
        Line(100 * grid, fit.thrust(grid), "fitted"),
        Line(100 * fit.throttle, fit.newtons, "readings", "points"),
    ]
    misfit = [Line(100 * fit.throttle, fit.residuals, "misfit", "points")]
    plots = [Plot("thrust (N)", lines, "throttle (%)"), Plot("reading − curve (N)", misfit, "throttle (%)")]
    section = Section("Thrust curve", "The curve is drawn as the board reads it.", plots, columns=2)
    write_page(Page(name, "thrust calibration", [describe(fit)], [section]), path)
