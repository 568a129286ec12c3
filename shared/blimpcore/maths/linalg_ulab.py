"""The ulab back end: `linalg`'s functions on ulab arrays. Needs a firmware built with ulab."""

from ulab import numpy as np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

array = np.array
dot = np.dot
matvec = np.dot
matmul = np.dot
norm = np.linalg.norm


def add(a: "Any", b: "Any") -> "Any":
    return a + b


def sub(a: "Any", b: "Any") -> "Any":
    return a - b


def scale(a: "Any", factor: float) -> "Any":
    return a * factor


def transpose(a: "Any") -> "Any":
    return a.transpose()


def skew(v: "Any") -> "Any":
    x, y, z = v
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
