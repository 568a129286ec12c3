"""Starting gains for any airship, from its size, mass, thrust and lag."""

import math
from typing import Any

from blimpctl.config.control import DEFAULTS

# The defaults suit an airship of this length, whose thrust answers a measurement after this long.
_LENGTH_M, _LATE_S = 1.0, 0.25
_QUICKEST = 1.25  # beyond this, servos only follow the tracker's noise
_SERVO_MOVE_RAD = 0.6
_SLOWEST_REVERSAL_S = 0.5  # engines that take longer seldom reverse, or cannot
_SLOWEST_TURN_BW = 1.2  # 1/s: with less, the hull swings on its leash
_STEERING = 1.8  # times the turn's bandwidth: keener steering wags the nose
_NIMBLE_RAD_S2 = 1.5
# Lift that would give this yaw acceleration, were it laid flat, lets servos steer by small moves.
_AMPLE_LIFT_RAD_S2, _SOFTEST = 0.7, 0.4
_STOP_TURN_S, _STOP_TURN_RAD = 2.0, 0.4  # the fastest turn can be stopped in this long, or in this angle
# Times the root of the yaw acceleration, in 1/s: a keener turn swings weak servos widely for mere noise.
_SERVO_TURN_BW = 2.8
_SHOVE_M_S = 0.15  # the most that a tail motor's turn may move the hull sideways
# Where one servo must lean for both surge and yaw, these factors keep it from flailing.
_ON_A_SHAFT = {
    "TRK_TURN_BW": 0.38,
    "TRK_SURGE_BW": 0.45,
    "TRK_SMOOTHING": 2.4,
    "TRK_NOSE_FIRST": 3.75,
    "TRK_CALM": 2.0,
}
_SHAFT_STEERING = 1.3  # times the turn's bandwidth: keener steering feeds the roll
# Twist rolls the hull, so the swing is damped more: by its period in seconds, since a quick one costs the
# servo more travel, and within these factors.
_LEAST_DAMPING, _MOST_DAMPING = 1.25, 2.5
_REVERSIBLE_SURGE = 1.7  # motors that reverse need no swing of the shaft to brake


def starting_gains(
    model: dict[str, Any], engines: list[dict[str, Any]], latency_s: float
) -> dict[str, float]:
    """The gains are rates, so they scale with how promptly the airship answers, and turns with its size."""
    forward, backward, mass = model["authority"], model["reverse_authority"], model["mass"]
    surge, yaw = (max(forward[axis], backward[axis]) / mass[axis] for axis in (0, 5))
    slews = [_SERVO_MOVE_RAD / e["tilt_rate"] for e in engines if e["tilt_max"] > e["tilt_min"]]
    late = max(model["lag"] + max(slews, default=0.0), min(model["reversal"], _SLOWEST_REVERSAL_S))
    promptness = min(_QUICKEST, _LATE_S / max(latency_s + late, 0.01))
    loops = ("TRK_SURGE_BW", "TRK_HEIGHT_BW", "TRK_YAW_BW", "TRK_TURN_BW")
    gains = {name: DEFAULTS[name] * promptness for name in loops}
    # The same turn takes a longer hull's engines more of their thrust, and their servos more travel.
    turning = DEFAULTS["TRK_TURN_BW"] * promptness * min(1.0, _LENGTH_M / model["length"]) ** 0.75
    if slews and not model["mixer"]["twisted"]:
        turning = min(turning, _SERVO_TURN_BW * yaw**0.5)
    gains["TRK_TURN_BW"] = max(turning, _SLOWEST_TURN_BW)
    # A hull that is slow to turn needs a longer leash and calmer steering, or it swings on that leash.
    clumsy = max(1.0, _NIMBLE_RAD_S2 / max(yaw, 0.01)) ** 0.4
    gains |= {name: DEFAULTS[name] * clumsy for name in ("TRK_LEASH", "TRK_CALM")}
    if model["mixer"]["twisted"]:
        gains |= {name: (DEFAULTS | gains)[name] * factor for name, factor in _ON_A_SHAFT.items()}
        gains["TRK_TURN_BW"] = max(gains["TRK_TURN_BW"], _SLOWEST_TURN_BW)
        period = math.tau * (mass[3] / model["stiffness"]) ** 0.5
        gains["TRK_SWING_DAMP"] = DEFAULTS["TRK_SWING_DAMP"] * min(max(period, _LEAST_DAMPING), _MOST_DAMPING)
        if all(engine["reversible"] for engine in engines if "shaft" in engine):
            gains["TRK_SURGE_BW"] *= _REVERSIBLE_SURGE
    elif (softness := _softness(model, engines)) < 1:
        gains["TRK_TURN_BW"] = max(softness * gains["TRK_TURN_BW"], _SLOWEST_TURN_BW)
        gains["TRK_SMOOTHING"] = DEFAULTS["TRK_SMOOTHING"] / softness
        gains["TRK_POSITION"] = DEFAULTS["TRK_POSITION"] * softness**0.25
        gains["TRK_HORIZON"] = DEFAULTS["TRK_HORIZON"] / softness**0.25
    steering = _SHAFT_STEERING if model["mixer"]["twisted"] else _STEERING
    gains["TRK_VELOCITY"] = min(DEFAULTS["TRK_VELOCITY"], steering * gains["TRK_TURN_BW"])
    # The law's sigmoid gives half of its most at the edge of its boundary layer.
    gains["TRK_TURN_ACCEL"] = min(DEFAULTS["TRK_TURN_ACCEL"], 2 * yaw)
    shove = abs(model["yaw_sway"]) * mass[5] / mass[1]
    stoppable = max(_STOP_TURN_S * yaw, (2 * _STOP_TURN_RAD * yaw) ** 0.5)
    gains["TRK_TURN_MAX"] = min(DEFAULTS["TRK_TURN_MAX"], stoppable, _SHOVE_M_S / max(shove, 1e-6))
    # It must be able to stop from its approach speed within a hull length, on a tenth of its thrust.
    gains["TRK_APPROACH"] = min(DEFAULTS["TRK_APPROACH"], (0.2 * surge * model["length"]) ** 0.5)
    return gains


def _softness(model: dict[str, Any], engines: list[dict[str, Any]]) -> float:
    """With no preload and little lift, each change in the sign of yaw swings the servos by a half turn."""
    servos = [e for e in engines if e["tilt_max"] > e["tilt_min"]]
    arm = max((abs(e["position"][1]) for e in servos if not e["preload_share"]), default=0.0)
    share = abs(model["heaviness"]) * arm / model["mass"][5] / _AMPLE_LIFT_RAD_S2
    return min(1.0, max(_SOFTEST, share**0.5)) if arm else 1.0
