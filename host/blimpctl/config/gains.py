"""Starting gains for any airship, from its size, mass, thrust and lag."""

from typing import Any

from blimpctl.config.control import DEFAULTS

# The defaults suit an airship of this length, whose thrust answers a measurement after this long.
_LENGTH_M, _LATE_S = 1.0, 0.25
_QUICKEST = 1.25  # beyond this, servos only follow the tracker's noise
_SERVO_MOVE_RAD = 0.6
_RESTART_S = 0.1  # half of a fixed motor's restart: only some changes of thrust reverse it


def starting_gains(
    model: dict[str, Any], engines: list[dict[str, Any]], latency_s: float
) -> dict[str, float]:
    """The gains are rates, so they scale with how promptly the airship answers, and turns with its size."""
    forward, backward, mass = model["authority"], model["reverse_authority"], model["mass"]
    surge, yaw = (max(forward[axis], backward[axis]) / mass[axis] for axis in (0, 5))
    slews = [_SERVO_MOVE_RAD / e["tilt_rate"] for e in engines if e["tilt_max"] > e["tilt_min"]]
    promptness = min(_QUICKEST, _LATE_S / (latency_s + model["lag"] + max(slews, default=_RESTART_S)))
    gains = {name: DEFAULTS[name] * promptness for name in ("TRK_SURGE_BW", "TRK_HEIGHT_BW", "TRK_YAW_BW")}
    # The same turn takes a longer hull's engines more of their thrust, and their servos more travel.
    gains["TRK_TURN_BW"] = DEFAULTS["TRK_TURN_BW"] * promptness * min(1.0, _LENGTH_M / model["length"]) ** 0.5
    gains["TRK_TURN_ACCEL"] = min(DEFAULTS["TRK_TURN_ACCEL"], 2 * yaw)
    # It must be able to stop a turn within two seconds,
    gains["TRK_TURN_MAX"] = min(DEFAULTS["TRK_TURN_MAX"], 2 * yaw)
    # and its approach within a hull length, on a tenth of its thrust.
    gains["TRK_APPROACH"] = min(DEFAULTS["TRK_APPROACH"], (0.2 * surge * model["length"]) ** 0.5)
    return gains
