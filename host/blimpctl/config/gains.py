"""Starting gains for any airship, from its size, mass, thrust and lag."""

from typing import Any

from blimpctl.config.control import DEFAULTS

# The defaults suit an airship of this length, whose thrust answers a measurement after this long.
_LENGTH_M, _LATE_S = 1.0, 0.25
_QUICKEST = 1.25  # beyond this, servos only follow the tracker's noise
_SERVO_MOVE_RAD = 0.6
_SLOWEST_REVERSAL_S = 0.5  # engines that take longer seldom reverse, or cannot
_STOP_TURN_S = 2.0  # the fastest turn can be stopped in this long
_SHOVE_M_S = 0.15  # the most that a tail motor's turn may move the hull sideways
_SHAFT_SHARE = 0.5  # of the surge gain, where one servo must lean for both surge and yaw


def starting_gains(model: dict[str, Any], engines: list[dict[str, Any]], latency_s: float) -> dict[str, float]:
    """The gains are rates, so they scale with how promptly the airship answers, and turns with its size."""
    forward, backward, mass = model["authority"], model["reverse_authority"], model["mass"]
    surge, yaw = (max(forward[axis], backward[axis]) / mass[axis] for axis in (0, 5))
    slews = [_SERVO_MOVE_RAD / e["tilt_rate"] for e in engines if e["tilt_max"] > e["tilt_min"]]
    late = max(model["lag"] + max(slews, default=0.0), min(model["reversal"], _SLOWEST_REVERSAL_S))
    promptness = min(_QUICKEST, _LATE_S / max(latency_s + late, 0.01))
    loops = ("TRK_SURGE_BW", "TRK_HEIGHT_BW", "TRK_YAW_BW", "TRK_TURN_BW")
    gains = {name: DEFAULTS[name] * promptness for name in loops}
    # The same turn takes a longer hull's engines more of their thrust, and their servos more travel.
    gains["TRK_TURN_BW"] *= min(1.0, _LENGTH_M / model["length"]) ** 0.5
    if model["mixer"]["twisted"]:
        gains["TRK_SURGE_BW"] *= _SHAFT_SHARE
    # The law's sigmoid gives half of its most at the edge of its boundary layer.
    gains["TRK_TURN_ACCEL"] = min(DEFAULTS["TRK_TURN_ACCEL"], 2 * yaw)
    shove = abs(model["yaw_sway"]) * mass[5] / mass[1]
    gains["TRK_TURN_MAX"] = min(DEFAULTS["TRK_TURN_MAX"], _STOP_TURN_S * yaw, _SHOVE_M_S / max(shove, 1e-6))
    # It must be able to stop from its approach speed within a hull length, on a tenth of its thrust.
    gains["TRK_APPROACH"] = min(DEFAULTS["TRK_APPROACH"], (0.2 * surge * model["length"]) ** 0.5)
    return gains
