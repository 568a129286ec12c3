"""Spread work over this computer's cores."""

import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from threading import Thread
from typing import TypeVar

from blimpctl.errors import BlimpError

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_pool(workers: int) -> ProcessPoolExecutor:
    # Forking starts at once, and needs no __main__ guard in the caller's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(workers, context, _start_worker)


def in_parallel(
    function: Callable[[Item], Result], items: Sequence[Item], workers: int | None = None
) -> Iterator[Result]:
    """`map`, in order. A function that cannot be sent to another process runs in this one."""
    workers = min(workers or cores(), len(items))
    if workers < 2 or multiprocessing.current_process().daemon or not _can_be_sent(function):
        yield from map(function, items)
        return
    pool = worker_pool(workers)
    try:
        yield from pool.map(function, items)
    except BrokenProcessPool:
        raise BlimpError(
            "a worker process ended: out of memory, or a script that lacks `if __name__ == '__main__':`"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Ctrl-C ends a worker without a traceback, and so does the death of its parent."""
    signal.signal(signal.SIGINT, lambda *_: os._exit(130))

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    Thread(target=follow_parent, daemon=True).start()


def _can_be_sent(function: object) -> bool:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
