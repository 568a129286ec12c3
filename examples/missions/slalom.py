"""A slalom, 1.5 m up. Check it with: blimpctl mission reference examples/missions/slalom.toml"""

import math


def position(t: float) -> tuple[float, float, float]:
    """North, east and down in metres, t seconds into the mission."""
    return 0.1 * t, 0.4 * (1 - math.cos(0.1 * t)), -1.5
