"""The units a table may name, each with its factor to SI. Names are as `sheet.key` spells them."""

import math
from collections.abc import Mapping

Units = Mapping[str, float]

_GRAVITY = 9.80665


def _units(factors: dict[str, float]) -> Units:
    return {name: factor for names, factor in factors.items() for name in names.split()}


def _metric(symbol: str, prefix: str) -> str:
    return f"{symbol} " + " ".join(prefix + stem for stem in ("metre", "metres", "meter", "meters"))


LENGTH = _units(
    {
        _metric("m", ""): 1.0,
        _metric("cm", "centi"): 0.01,
        _metric("mm", "milli"): 0.001,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    }
)
TIME = _units(
    {
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us μs usec microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60.0,
    }
)
ANGLE = _units({"rad radian radians": 1.0, "deg ° degree degrees": math.pi / 180})
FORCE = _units(
    {
        "n newton newtons": 1.0,
        "mn": 1e-3,
        "g gf gram grams gramme grammes": _GRAVITY / 1000,
        "kg kgf": _GRAVITY,
        "oz ozf ounce ounces": _GRAVITY * 0.45359237 / 16,
        "lb lbs lbf pound pounds": _GRAVITY * 0.45359237,
    }
)
PULSE = _units({"us μs usec microseconds": 1.0, "ms": 1000.0})  # in microseconds, as everywhere else
