"""Single key presses from the terminal, in a thread that waits for nothing else."""

import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from blimpctl.ground.console.background import in_background

ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_NAMED = {"\r": "enter", "\n": "enter", "\x7f": "backspace", "\b": "backspace", "\x1b": "escape"}
_WINDOWS_ARROWS = {"H": "\x1b[A", "P": "\x1b[B", "M": "\x1b[C", "K": "\x1b[D"}
_POLL_S = 0.02


def split_keys(text: str) -> list[str]:
    """Lower-case characters and names of keys. No part of an escape sequence passes for a letter."""
    keys = []
    for token in re.findall(r"\x1b\[\[?[0-9;]*[@-~]|\x1bO.|.", text, re.DOTALL):
        key = _NAMED.get(token, token.lower()) if len(token) == 1 else ARROWS.get(token[2:])
        keys += [key] if key else []
    return keys


def has_keyboard() -> bool:
    if sys.stdin is None or not sys.stdin.isatty():
        return False
    with suppress(OSError, AttributeError):
        # A background job that touches its terminal is suspended.
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


@contextmanager
def listening(on_key: Callable[[str], None]) -> Iterator[None]:

    def run(done: threading.Event) -> None:
        with suppress(OSError, EOFError):  # the terminal has gone
            while not done.is_set():
                for key in split_keys(_typed()):
                    on_key(key)

    with _unbuffered(), in_background("keys", run):
        yield


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        yield

    def _typed() -> str:
        if not msvcrt.kbhit():
            time.sleep(_POLL_S)
            return ""
        char = msvcrt.getwch()
        return _WINDOWS_ARROWS.get(msvcrt.getwch(), "") if char in "\0\xe0" else char

else:
    import select
    import termios

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        before, mode = termios.tcgetattr(sys.stdin), termios.tcgetattr(sys.stdin)
        mode[0] &= ~termios.IXON  # Ctrl-S would freeze the status
        mode[3] &= ~(termios.ICANON | termios.ECHO)
        mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
        termios.tcsetattr(sys.stdin, termios.TCSANOW, mode)
        try:
            yield
        finally:
            with suppress(termios.error):
                termios.tcflush(sys.stdin, termios.TCIFLUSH)
                termios.tcsetattr(sys.stdin, termios.TCSANOW, before)

    def _typed() -> str:
        if not select.select([sys.stdin], [], [], _POLL_S)[0]:
            return ""
        data = os.read(sys.stdin.fileno(), 1024)
        if not data:
            raise EOFError
        return data.decode(errors="replace")
