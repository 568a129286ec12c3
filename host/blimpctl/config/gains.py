"""Starting gains for any airship, from its mass, thrust and lag."""

from typing import Any

from blimpcore.settings import PARAMS

_DEFAULTS = {name: default for name, default, _, _ in PARAMS}
_LOOPS = ("TRK_SURGE_BW", "TRK_HEIGHT_BW", "TRK_YAW_BW", "TRK_TURN_BW")


def starting_gains(
    model: dict[str, Any], engines: list[dict[str, Any]], latency_s: float
) -> dict[str, float]:
    """The tracking gains are rates, so the defaults suit any airship that is as lively as the reference one.

    A sluggish or late one gets them scaled down.
    """
    surge, _, _, _, _, yaw = (
        most / mass for most, mass in zip(model["authority"], model["mass"], strict=True)
    )
    # The loops keep their phase margin up to 0.25 s from measurement to thrust, with a servo's move.
    slews = [0.6 / engine["tilt_rate"] for engine in engines if engine["tilt_max"] > engine["tilt_min"]]
    promptness = 0.25 / max(0.25, latency_s + model["lag"] + max(slews, default=0.0))
    gains = {name: _DEFAULTS[name] * promptness for name in _LOOPS}
    # A turn may take a third of the yaw authority, and reaches its top rate in a few seconds.
    gains["TRK_TURN_ACCEL"] = min(_DEFAULTS["TRK_TURN_ACCEL"], yaw / 3)
    gains["TRK_TURN_MAX"] = (
        _DEFAULTS["TRK_TURN_MAX"] * (gains["TRK_TURN_ACCEL"] / _DEFAULTS["TRK_TURN_ACCEL"]) ** 0.5
    )
    # It must be able to stop from its approach speed within a hull length, on a tenth of its thrust.
    gains["TRK_APPROACH"] = min(_DEFAULTS["TRK_APPROACH"], (0.2 * surge * model["length"]) ** 0.5)
    return gains
