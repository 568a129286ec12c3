"""Turn public flights of the RGBlimp into tables for `blimpctl fit`.

    python -m tools.rgblimp abnode ABNODE/data FOLDER
    python -m tools.rgblimp winged Winged-Blimps-*/data/spiral_0 FOLDER

FOLDER gets a table for each flight and a rough airship file. docs/fit.md says whose data it is.
"""

import argparse
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from blimpctl.frames import Array, from_euler

_TITLES = "time,x,y,z,qw,qx,qy,qz,pulse1,pulse2"
_FULL_THRUST_N = 0.1  # max_thrust_n in rgblimp.toml, whose curve is quadratic
_FULL_COUNTS = 255
_ABNODE_HZ = 60
_GONDOLA_M = 0.0747  # where the gondola is in its middle position

Flights = Iterator[tuple[str, Array, Array, Array, Array]]


def _columns(path: Path, names: str) -> Array:
    titles = path.read_text().partition("\n")[0].strip().split(",")
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=[titles.index(name) for name in names.split()])


def _abnode(folder: Path) -> Flights:
    """The gondola slides. Only the flights with it in the middle are of one and the same airship."""
    for path in sorted(folder.glob("data_*.csv"), key=lambda path: int(re.sub(r"\D", "", path.stem))):
        rows = _columns(path, "p_1 p_2 p_3 e_1 e_2 e_3 Fl_series Fr_series rb_series_1")
        if np.allclose(rows[:, 8], _GONDOLA_M):
            throttle = np.sqrt(rows[:, 6:8] / _FULL_THRUST_N)
            yield (
                f"{int(path.stem[5:]):03}",
                np.arange(len(rows)) / _ABNODE_HZ,
                rows[:, :3],
                rows[:, 3:6],
                throttle,
            )


def _winged(folder: Path) -> Flights:
    for path in sorted(folder.glob("*/*.csv")):
        rows = _columns(path, "time x y z roll pitch yaw fl fr")
        yield (
            f"{path.parent.name}-{path.stem}",
            rows[:, 0],
            rows[:, 1:4],
            rows[:, 4:7],
            rows[:, 7:] / _FULL_COUNTS,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data_set", choices=("abnode", "winged"))
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    flights = list({"abnode": _abnode, "winged": _winged}[arguments.data_set](arguments.data))
    if not flights:
        parser.error(f"{arguments.data} has no flights of this data set")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(Path(__file__).with_name("rgblimp.toml"), arguments.folder)
    for name, t, position, angles, throttle in flights:
        table = np.column_stack([t, position, from_euler(*angles.T), 1000 + 1000 * throttle])
        np.savetxt(arguments.folder / f"{name}.csv", table, "%.6f", ",", header=_TITLES, comments="")
    print(f"{len(flights)} flights and rgblimp.toml are in {arguments.folder}")


if __name__ == "__main__":
    main()
