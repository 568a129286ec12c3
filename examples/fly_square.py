"""Fly a square and land. With `blimpctl sitl` running: python examples/fly_square.py reference sim"""

import sys

from blimpctl import Station

airship, pose, side = sys.argv[1], sys.argv[2], float(sys.argv[3]) if len(sys.argv) > 3 else 1.0

with Station(airship, pose=pose) as station:  # the motors stop when this block ends, however it ends
    station.arm()
    x, y, z = station.status().position
    for north, east in [(side, 0), (side, side), (0, side), (0, 0)]:
        station.go_to((x + north, y + east, z))
        station.wait()
        print(f"corner reached within {station.status().error_m:.2f} m")
    station.land()
    station.wait()
print(f"blimpctl report {station.log}")
