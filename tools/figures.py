"""Draw the README's picture from a fresh run: `python tools/figures.py`."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from blimpctl import simulate
from blimpctl.logs.record import Run

PICTURE = Path(__file__).parent.parent / "docs/img/flight.png"
STYLES = {"paper": ("#ee8322", "the paper's law"), "tracking": ("#1f6fb5", "tracking controller")}
INK, SOFT = "#1d2733", "#5f6c7b"


def draw_paths(axes: Axes, runs: dict[str, Run]) -> None:
    for controller, run in runs.items():
        colour = STYLES[controller][0]
        for flight in run.flights:
            axes.plot(*flight.position[:, :2].T, color=colour, alpha=0.45, linewidth=0.9)
            axes.plot(*flight.position[0, :2], ".", color=SOFT, markersize=4)
    axes.plot(*run.flights[0].reference[:, :2].T, "--", color=INK, linewidth=1.1, label="reference")
    axes.plot([], [], ".", color=SOFT, label="starts")
    axes.set(xlabel="north (m)", ylabel="east (m)")
    axes.invert_yaxis()
    axes.set_title("From above, stretched across the path", loc="left", fontweight="bold")
    axes.legend(frameon=False)


def draw_errors(axes: Axes, runs: dict[str, Run]) -> None:
    for controller, run in runs.items():
        colour, name = STYLES[controller]
        for flight in run.flights:
            axes.plot(flight.t, np.linalg.norm(flight.error, axis=1), color=colour, alpha=0.45, linewidth=0.9)
        assert run.score is not None
        axes.plot([], [], color=colour, label=f"{name}: at most {run.score.norm:.3f} m")
    assert run.paper_table is not None
    end, real = float(run.flights[0].t[-1]), run.paper_table["norm"]
    axes.plot(
        [run.score_after_s, end], [real, real], ":", color=INK, label=f"the paper's real flights: {real} m"
    )
    axes.axvspan(run.score_after_s, end, color="#eef5fc", zorder=0)
    axes.set(xlabel="time (s)", ylabel="m", xlim=(0, end), ylim=(0, None))
    axes.set_title("Distance from the reference", loc="left", fontweight="bold")
    axes.legend(frameon=False, title=f"After {run.score_after_s:g} s", alignment="left", loc="upper right")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int)
    parser.add_argument("--out", type=Path, default=PICTURE)
    options = parser.parse_args()
    runs = {controller: simulate("paper-exp1", controller, options.flights) for controller in STYLES}
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    for draw, axes in zip((draw_paths, draw_errors), figure.subplots(1, 2), strict=True):
        draw(axes, runs)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e2e7ed", linewidth=0.6)
    run = runs["paper"]
    caption = f"The paper's Experiment 1 in simulation: {len(run.flights)} flights each, seed {run.seed}"
    figure.supxlabel(caption, color=SOFT, fontsize=10)
    figure.savefig(options.out, dpi=130)
    print(options.out)


if __name__ == "__main__":
    main()
