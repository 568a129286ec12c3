"""The watchdog. Its reset is what stops the PWM when the loop hangs."""

import machine

# The atomic-clear alias of WATCHDOG_CTRL, and that register's ENABLE bit.
_RP2040, _RP2350, _ENABLE = 0x4005B000, 0x400DB000, 1 << 30
_DAY_MS = 86_400_000


class Watchdog:
    def __init__(self, board: str, seconds: float) -> None:
        self._board = board
        self.feed = machine.WDT(timeout=int(seconds * 1000)).feed

    def stand_down(self) -> None:
        """Once the motors are off, so that it does not reset the board during a file copy.

        MicroPython has no call that stops a watchdog. An ESP32's can only be given a longer time.
        """
        if self._board == "esp32":
            machine.WDT(timeout=_DAY_MS)
        else:
            machine.mem32[_RP2350 if self._board.startswith("pico2") else _RP2040] = _ENABLE
