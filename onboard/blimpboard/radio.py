"""The desktop's end of ESP-NOW: a second ESP32 that passes bytes between its USB console and the air.

To a ground station it is a serial radio. MAVLink holds every byte value, so Ctrl-C is off. After a
silence, and only until the first byte of a frame, the console's keys work as they do on an airship.
"""

import select
import sys
import time

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.ports import Link

_time: "Any" = time
_SILENCE_MS = 250
_CTRL_C = 3
# With these two, mpremote and `blimpctl deploy` begin a question: Return and Ctrl-B.
_KEYS = (_CTRL_C, ord("?"), 13, 2)
# The console keeps 260 bytes, which last 22 ms at 115200 baud. Writing this many takes half of that.
_PIECE = 128


def relay(link: "Link", build: str) -> None:
    poller: "Any" = select.poll()
    poller.register(sys.stdin, select.POLLIN)
    waiting, read, write = poller.ipoll, sys.stdin.buffer.readinto, sys.stdout.buffer.write  # type: ignore[union-attr]
    byte, up, down = bytearray(1), bytearray(), memoryview(bytearray(_PIECE))
    heard, typing = _time.ticks_ms(), True
    micropython.kbd_intr(-1)
    try:
        while True:
            typing = typing or _time.ticks_diff(_time.ticks_ms(), heard) > _SILENCE_MS
            # The console cannot say how much is waiting, and blocks if asked for more.
            while len(up) < _PIECE and any(waiting(0)):
                if not read(byte) or (typing and byte[0] == _CTRL_C):
                    return
                typing = typing and byte[0] in _KEYS
                if not typing:
                    up.append(byte[0])
                elif byte == b"?":
                    print("blimpctl armed=0 build=" + build)
            if up:
                link.write(up)
                up, heard = bytearray(), _time.ticks_ms()
            if count := link.readinto(down):
                write(down[:count])
            else:
                _time.sleep_ms(1)
    finally:
        micropython.kbd_intr(_CTRL_C)
