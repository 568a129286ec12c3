"""What lets native and viper code run unchanged on CPython.

MicroPython's compiler knows the decorators, `const` and the pointer types by name, whatever they stand for.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any, TypeAlias, TypeVar

    Function = TypeVar("Function")
    ptr8: TypeAlias = Any
    ptr32: TypeAlias = array[int]
else:
    ptr8 = ptr32 = object


def const(value: int) -> int:
    """On MicroPython a constant whose name starts with an underscore takes no memory."""
    return value


class micropython:
    @staticmethod
    def viper(function: "Function") -> "Function":
        return function

    native = viper
