"""A flight in Foxglove's own schemas, which its 3D and log panels show with no setting up.

Foxglove draws z upwards, so on these topics alone the world is east, north, up ("map"), and the body is
forward, left, up. Nothing in blimpctl reads them back.
"""

import json
import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from blimpctl.logs.container import Topics, topic_name
from blimpctl.logs.modes import changes
from blimpctl.logs.shape import Shape

WORLD = "map"
INFO, WARNING, ERROR = 2, 3, 4
_PERIOD_S = 0.04  # between poses, at least
_LINE_LIST = 2
_BLUE, _ORANGE, _PURPLE = (0.12, 0.44, 0.71), (0.93, 0.51, 0.13), (0.61, 0.35, 0.71)
_UNUSED_PRIMITIVES = ("metadata", "arrows", "cubes", "cylinders", "triangles", "texts", "models")
_HALF = math.sqrt(0.5)


class Foxglove:
    def __init__(self, topics: Topics, flight: int) -> None:
        self._topics, self._flight, self._body = topics, flight, f"airship{flight + 1}"
        self._posed_at = -math.inf
        self._fields: dict[str, dict[str, Any]] = {}

    def pose(self, t: float, position: Sequence[float], quaternion: Sequence[float]) -> None:
        """Takes NED and FRD. A sample that is too soon, or not finite, is left out."""
        if 0 <= t - self._posed_at < 0.99 * _PERIOD_S or not math.isfinite(sum(position) + sum(quaternion)):
            return
        self._posed_at = t
        w, x, y, z = quaternion
        turn = _numbers("wxyz", (_HALF * (w + z), _HALF * (x + y), _HALF * (x - y), _HALF * (w - z)))
        place = _in_world(position)
        frames = {"parent_frame_id": WORLD, "child_frame_id": self._body}
        self._add("tf", "FrameTransform", t, frames | {"translation": place, "rotation": turn})
        self._add("pose", "PoseInFrame", t, {"frame_id": WORLD, "pose": _pose(place) | {"orientation": turn}})

    def reference(self, t: float, position: Sequence[float]) -> None:
        if math.isfinite(sum(position)):
            self._add("reference", "PoseInFrame", t, {"frame_id": WORLD, "pose": _pose(_in_world(position))})

    def log(self, t: float, text: str) -> None:
        alarms = [change for change in changes([(t, text)]) if change.failsafe]
        level = INFO if not alarms else WARNING if alarms[0].flying else ERROR
        self._add(
            "log", "Log", t, {"level": level, "message": text, "name": self._body, "file": "", "line": 0}
        )

    def scene(self, t: float, shape: Shape) -> None:
        """The envelope, its nose and its engines, which follow the airship, and the fence."""
        length, (x, y, z) = shape.size[0], shape.centre
        dot = [length / 25] * 3
        spheres = [_sphere(shape.centre, shape.size, _BLUE, 0.4), _sphere((x + length / 2, y, z), dot, _BLUE)]
        spheres += [_sphere(engine["position"], dot, _ORANGE) for engine in shape.engines]
        entities = [self._entity(t, "airship", self._body, spheres, [])]
        if shape.fence:
            entities.append(self._entity(t, "fence", WORLD, [], [_box(*shape.fence)]))
        message = {"deletions": [], "entities": entities}
        # Between them, the two entities show every field that is used.
        whole = {"deletions": [], "entities": [entities[0] | {"lines": entities[-1]["lines"]}]}
        topic, fields = topic_name(self._flight, "scene"), _schema(whole)["properties"]
        self._topics.add(topic, "foxglove.SceneUpdate", fields, t, json.dumps(message))

    def _entity(
        self, t: float, name: str, frame: str, spheres: list[Any], lines: list[Any]
    ) -> dict[str, Any]:
        head = {"timestamp": self._time(t), "frame_id": frame, "id": name, "lifetime": {"sec": 0, "nsec": 0}}
        parts = {"frame_locked": True, "spheres": spheres, "lines": lines}
        return head | parts | {kind: [] for kind in _UNUSED_PRIMITIVES}

    def _time(self, t: float) -> dict[str, int]:
        seconds, nanoseconds = divmod(self._topics.stamp(t), 10**9)
        return {"sec": seconds, "nsec": nanoseconds}

    def _add(self, leaf: str, schema: str, t: float, values: dict[str, Any]) -> None:
        message = {"timestamp": self._time(t)} | values
        if schema not in self._fields:
            self._fields[schema] = _schema(message)["properties"]
        topic, text = topic_name(self._flight, leaf), json.dumps(message)
        self._topics.add(topic, f"foxglove.{schema}", self._fields[schema], t, text)


def _schema(value: Any) -> dict[str, Any]:
    """The JSON Schema of a message, from the message."""
    if isinstance(value, dict):
        return {"type": "object", "properties": {name: _schema(item) for name, item in value.items()}}
    if isinstance(value, list):
        return {"type": "array", "items": _schema(value[0] if value else {})}
    return {"type": {bool: "boolean", int: "integer", float: "number", str: "string"}[type(value)]}


def _numbers(names: str, values: Sequence[float]) -> dict[str, float]:
    return {name: round(float(value), 5) for name, value in zip(names, values, strict=True)}


def _in_world(ned: Sequence[float]) -> dict[str, float]:
    return _numbers("xyz", (ned[1], ned[0], -ned[2]))


def _pose(position: dict[str, float]) -> dict[str, Any]:
    return {"position": position, "orientation": {"w": 1.0, "x": 0.0, "y": 0.0, "z": 0.0}}


def _sphere(frd: Sequence[float], size: Sequence[float], colour: Sequence[float], alpha: float = 1) -> Any:
    centre = _numbers("xyz", (frd[0], -frd[1], -frd[2]))
    return {"pose": _pose(centre), "size": _numbers("xyz", size), "color": _numbers("rgba", (*colour, alpha))}


def _box(low: Sequence[float], high: Sequence[float]) -> dict[str, Any]:
    corners = [_in_world(corner) for corner in product(*zip(low, high, strict=True))]
    # Two corners share an edge if their numbers differ in one bit.
    edges = [end for at in range(8) for bit in (1, 2, 4) if not at & bit for end in (at, at | bit)]
    style = {"type": _LINE_LIST, "thickness": 1.0, "scale_invariant": True, "colors": []}
    shape = {"pose": _pose(_in_world((0, 0, 0))), "points": corners, "indices": edges}
    return style | shape | {"color": _numbers("rgba", (*_PURPLE, 1))}
