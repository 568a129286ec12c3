"""What lets native and viper code run unchanged on CPython.

MicroPython's compiler recognises the decorators and `ptr8` by name, whatever they are bound to.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Function = TypeVar("Function")

ptr8 = bytearray


class micropython:
    @staticmethod
    def viper(function: "Function") -> "Function":
        return function

    native = viper
