"""What lets native and viper code run unchanged on CPython.

MicroPython's compiler knows the decorators, `const` and the pointer types by name, whatever they stand for.
"""


def const(value: "Value") -> "Value":
    """On MicroPython a constant whose name starts with an underscore needs no name, and no lookup."""
    return value


TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any, TypeAlias, TypeVar

    Value = TypeVar("Value")
    ptr8: TypeAlias = Any
    ptr32: TypeAlias = array[int]
else:
    ptr8 = ptr32 = object


class micropython:
    @staticmethod
    def viper(function: "Value") -> "Value":
        return function

    native = viper
