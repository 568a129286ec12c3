"""Draw the README's picture from a fresh run: `python tools/figures.py`."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from blimpctl import simulate
from blimpctl.logs.record import Run

PICTURE = Path(__file__).parent.parent / "docs/img/flight.png"
STYLES = {"pid": ("#ee8322", "untuned PID"), "tracking": ("#1f6fb5", "tracking")}
INK, SOFT = "#1d2733", "#5f6c7b"


def draw_paths(axes: Axes, run: Run) -> None:
    """Only the scored part of each flight."""
    for flight in run.flights:
        scored = flight.position[flight.t > run.score_after_s]
        axes.plot(*scored[:, 1::-1].T, color=STYLES["tracking"][0], alpha=0.45, linewidth=0.9)
    axes.plot([], [], color=STYLES["tracking"][0], label=f"tracking: {errors(run)}")
    axes.plot(*run.flights[0].reference[:, 1::-1].T, "--", color=INK, linewidth=0.9, label="reference")
    axes.set(xlabel="east (m)", ylabel="north (m)", xlim=(-4.5, 4.5), ylim=(-2.3, 3.2), aspect="equal")
    axes.set_title(f"{run.name}, from above", loc="left", fontweight="bold")
    axes.legend(frameon=False, loc="upper right")


def errors(run: Run) -> str:
    worst = [flight.score.norm for flight in run.flights if flight.score]
    return f"median flight {np.median(worst):.2f} m, worst {max(worst):.2f} m"


def draw_errors(axes: Axes, runs: dict[str, Run]) -> None:
    for controller, run in runs.items():
        colour, name = STYLES[controller]
        for flight in run.flights:
            axes.plot(flight.t, np.linalg.norm(flight.error, axis=1), color=colour, alpha=0.45, linewidth=0.9)
        axes.plot([], [], color=colour, label=f"{name}: {errors(run)}")
    assert run.paper_table is not None
    end, real = float(run.flights[0].t[-1]), run.paper_table["norm"]
    axes.plot(
        [run.score_after_s, end],
        [real, real],
        ":",
        color=INK,
        label=f"the paper's real flights: {real:.2f} m",
    )
    axes.axvspan(run.score_after_s, end, color="#eef5fc", zorder=0)
    axes.set(xlabel="time (s)", ylabel="m", xlim=(0, end), ylim=(0, None))
    axes.set_title(f"{run.name}, distance from the reference", loc="left", fontweight="bold")
    axes.set_ylim(0, 1.4 * axes.get_ylim()[1])
    title = f"Worst error after {run.score_after_s:g} s"
    axes.legend(frameon=False, title=title, alignment="left", loc="upper right")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int)
    parser.add_argument("--out", type=Path, default=PICTURE)
    options = parser.parse_args()
    runs = {controller: simulate("room-exp1", controller, options.flights) for controller in STYLES}
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_paths(left, simulate("room-eight", "tracking", options.flights))
    draw_errors(right, runs)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e2e7ed", linewidth=0.6)
    run = runs["tracking"]
    caption = f"Simulated with real parts in moving air: {len(run.flights)} flights each, seed {run.seed}"
    figure.supxlabel(caption, color=SOFT, fontsize=10)
    figure.savefig(options.out, dpi=130)
    print(options.out)


if __name__ == "__main__":
    main()
