"""Signals as a flag to look at, so that no clean-up is ever cut short by one."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class Stop(threading.Event):
    number = 0  # of the signal

    def request(self, number: int, _: object) -> None:
        if not self.number:
            self.number = number
            self.set()


@contextmanager
def stop_requests(suspend: bool = True) -> Iterator[Stop]:
    """Without `suspend`, Ctrl-Z does nothing. Poll the flag: a wait holds a lock that the handler needs."""
    stop = Stop()
    handlers: dict[str, signal._HANDLER] = dict.fromkeys(_STOPPING, stop.request)
    handlers |= {} if suspend else {"SIGTSTP": signal.SIG_IGN}
    before = {
        number: signal.signal(number, handler)
        for name, handler in handlers.items()
        if (number := getattr(signal, name, None))
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
