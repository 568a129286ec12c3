"""Fly a square and land. Start `blimpctl sitl` in another terminal first, or name your own airship."""

import argparse
import sys

from blimpctl import BlimpError, Station

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("airship", nargs="?", default="reference", help="an airship's file or name")
parser.add_argument("pose", nargs="?", help="a pose source, in place of the file's")
parser.add_argument("side", nargs="?", type=float, default=1.0, help="the square's side in metres")
options = parser.parse_args()
side = options.side

try:
    # The motors stop when this block ends, however it ends.
    with Station(options.airship, pose=options.pose) as station:
        station.arm()
        x, y, z = station.status().position
        for north, east in [(side, 0), (side, side), (0, side), (0, 0)]:
            station.go_to((x + north, y + east, z))
            station.wait()
            print(f"corner reached within {station.status().error_m:.2f} m")
        station.land()
        station.wait()
except BlimpError as error:
    sys.exit(f"error: {error}")
print(f"blimpctl report {station.log}")
