"""What lets native and viper code run unchanged on CPython.

MicroPython's compiler recognises the decorators and the pointer types by name, whatever they are bound to.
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


class micropython:
    @staticmethod
    def viper(function: "Function") -> "Function":
        return function

    native = viper
