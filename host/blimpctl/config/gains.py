"""Starting gains for any airship, from its size, mass, thrust and lag."""

import math
from typing import Any

from blimpcore.model import Model
from blimpctl.config.control import DEFAULTS
from blimpctl.config.mixer_plan import PITCH

# The defaults suit an airship of this length, whose thrust answers a measurement after this long.
_LENGTH_M, _LATE_S = 1.0, 0.28
# Few links are quicker than this, whatever the file says. So a delay that `fit` measures costs no gain.
_USUAL_DELAY_S = 0.08
_QUICKEST = 1.25  # beyond this, servos only follow the tracker's noise
_SERVO_MOVE_RAD = 0.6
_SLOWEST_REVERSAL_S = 0.5  # engines that take longer seldom reverse, or cannot
_SLOWEST_TURN_BW = 0.65  # 1/s: with less, the hull swings on its leash
_NIMBLE_RAD_S2 = 1.5
# Lift that would give this yaw acceleration, were it laid flat, lets servos steer by small moves.
_AMPLE_LIFT_RAD_S2, _SOFTEST = 0.7, 0.4
_STOP_TURN_RAD = 1.0  # the fastest turn can be stopped in this angle
_FULL_TURN = 3.5  # times the engines' yaw acceleration: the law's sigmoid stays well below its most
# Times the root of the yaw acceleration, in 1/s: a keener turn swings weak servos widely for mere noise.
_SERVO_TURN_BW = 2.7
_SHOVE_M_S = 0.15  # the most that a tail motor's turn may move the hull sideways

# The powers and factors below come from a search over random airships; docs/tracking.md has the method.
# The same turn takes a longer hull's engines more of their thrust, and their servos more travel.
_BY_LENGTH = {"turn_bw": -0.85}
# A hull that is slow to turn needs a longer leash and calmer steering, or it swings on that leash.
_BY_CLUMSINESS = {"leash": 0.33, "calm": 0.4}
_BY_SOFTNESS = {"turn_bw": 0.8, "smoothing": -0.8, "surge_bw": 0.2}
_BY_SOFTNESS_IF_REVERSIBLE = {"velocity": 0.35}  # such servos swing right across for each change of sign
_BY_PROMPTNESS = {"surge_bw": 1, "height_bw": 1, "yaw_bw": 1, "turn_bw": 1}
# Where one servo must lean for both surge and yaw, these keep it from flailing: one-way, and reversible.
_ON_A_SHAFT = {
    "position": (0.65, 0.45),
    "velocity": (1.47, 0.86),
    "horizon": (0.34, 1.05),
    "calm": (3.5, 1.16),
    "leash": (0.9, 0.78),
    "nose_first": (3.75, 3.75),
    "turn_bw": (0.52, 0.44),
    "turn_max": (0.71, 0.61),
    "surge_bw": (0.71, 0.77),
    "smoothing": (3.0, 0.73),
    "swing_damp": (2.07, 2.3),
}
_BY_LENGTH_ON_A_SHAFT = {"leash": 0.3, "turn_bw": 0.4}
_SURGE_ON_A_SHAFT = (1.47, 1.1)  # times the frequency of the swing in pitch, which keener surge would feed
# Twist rolls the hull. A slow swing can be damped harder, by its period in seconds up to this.
_SLOW_SWING_S = 2.5
# Times `swing_damp`. Level force damps pitch less surely than a torque does, and in a hull that its preload
# leans, each turn feeds that swing.
_BY_LEVEL_FORCE, _LEANING = 1.3, 1.6
_WITH_SIDE_THRUST = 1.6  # times `position`, which no slow turn holds back


def starting_gains(
    model: dict[str, Any], engines: list[dict[str, Any]], latency_s: float
) -> dict[str, float]:
    """The gains are rates, so they scale with how promptly the airship answers, and turns with its size."""
    forward, backward, mass = model["authority"], model["reverse_authority"], model["mass"]
    surge, yaw = (max(forward[axis], backward[axis]) / mass[axis] for axis in (0, 5))
    servos, twisted = [e for e in engines if e["tilt_max"] > e["tilt_min"]], model["mixer"]["twisted"]
    slew = max((_SERVO_MOVE_RAD / servo["tilt_rate"] for servo in servos), default=0.0)
    late = max(model["lag"] + slew, 0 if twisted else min(model["reversal"], _SLOWEST_REVERSAL_S))
    gains = {name[4:].lower(): value for name, value in DEFAULTS.items() if name.startswith("TRK_")}

    def scale(powers: dict[str, Any], ratio: float) -> None:
        gains.update({key: gains[key] * ratio**power for key, power in powers.items()})

    scale(_BY_PROMPTNESS, min(_QUICKEST, _LATE_S / (max(latency_s, _USUAL_DELAY_S) + late)))
    scale(_BY_LENGTH, max(1.0, model["length"] / _LENGTH_M))
    scale(_BY_CLUMSINESS, max(1.0, _NIMBLE_RAD_S2 / max(yaw, 0.01)))
    shove = abs(model["yaw_sway"]) * mass[5] / mass[1]
    stoppable = math.sqrt(2 * _STOP_TURN_RAD * yaw)
    gains["turn_max"] = min(gains["turn_max"], stoppable, _SHOVE_M_S / max(shove, 1e-6))
    gains["turn_accel"] = min(gains["turn_accel"], _FULL_TURN * yaw)
    # It must be able to stop from its approach speed within a hull length, on a tenth of its thrust.
    gains["approach"] = min(gains["approach"], math.sqrt(0.2 * surge * model["length"]))
    if twisted:
        reversible = all(engine["reversible"] for engine in engines if "shaft" in engine)
        gains |= {key: gains[key] * factors[reversible] for key, factors in _ON_A_SHAFT.items()}
        scale(_BY_LENGTH_ON_A_SHAFT, model["length"] / _LENGTH_M)
        roll, pitch = (math.sqrt(model["stiffness"] / inertia) for inertia in mass[3:5])
        gains["swing_damp"] *= min(math.tau / roll, _SLOW_SWING_S)
        gains["surge_bw"] = min(gains["surge_bw"], _SURGE_ON_A_SHAFT[reversible] * pitch)
    elif servos:
        gains["turn_bw"] = min(gains["turn_bw"], _SERVO_TURN_BW * math.sqrt(yaw))
        reversible = all(servo["reversible"] for servo in servos)
        scale(_BY_SOFTNESS | (_BY_SOFTNESS_IF_REVERSIBLE if reversible else {}), _softness(model, servos))
    if PITCH not in model["served"] and not twisted:
        gains["swing_damp"] *= _BY_LEVEL_FORCE * (_LEANING if model["mixer"]["leans"] else 1.0)
    if Model(model).sways:
        gains["position"] *= _WITH_SIDE_THRUST
    gains["turn_bw"] = max(gains["turn_bw"], _SLOWEST_TURN_BW)
    return {f"TRK_{key.upper()}": value for key, value in gains.items()}


def _softness(model: dict[str, Any], servos: list[dict[str, Any]]) -> float:
    """With no preload and little lift, each change in the sign of yaw swings the servos by a half turn."""
    arm = max((abs(e["position"][1]) for e in servos if not e["preload_share"]), default=0.0)
    share = abs(model["heaviness"]) * arm / model["mass"][5] / _AMPLE_LIFT_RAD_S2
    return min(1.0, max(_SOFTEST, share**0.5)) if arm else 1.0
