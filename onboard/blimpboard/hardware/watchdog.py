"""The watchdog. Its reset is what stops the PWM when the loop hangs."""

import os

import machine

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The atomic-clear alias of WATCHDOG_CTRL, and that register's ENABLE bit.
_RP2040 = const(0x4005B000)
_RP2350 = const(0x400DB000)
_ENABLE = const(0x40000000)
_DAY_MS = const(86_400_000)


def start(timeout: float) -> "Callable[[], None]":
    """Returns the function that feeds it."""
    return machine.WDT(timeout=int(timeout * 1000)).feed


def stand_down() -> None:
    """Once the motors are off, so that it does not reset the board during a file copy.

    MicroPython has no call that stops a watchdog. An ESP32's can only be given a longer time.
    """
    system = os.uname()
    if system.sysname == "rp2":
        machine.mem32[_RP2350 if "RP2350" in system.machine else _RP2040] = _ENABLE
    else:
        machine.WDT(timeout=_DAY_MS)
