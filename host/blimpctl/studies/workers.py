"""Where the flights run: this computer's cores, or a Dask cluster. Results come back in order from both."""

import contextlib
import logging
import signal
import socket
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

from blimpctl.errors import BlimpError
from blimpctl.parallel import cores, in_parallel

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_S = 10
_FIRST_WORKER_S = 120


class Mapper(Protocol):
    def __call__(self, function: Callable[[Item], Result], items: Sequence[Item], /) -> Iterator[Result]: ...


@contextlib.contextmanager
def open_workers(count: int | None = None, dask: str | None = None) -> Iterator[Mapper]:
    """Give a `map`. `dask` is a scheduler's address, or "local" for a cluster of `count` on loopback."""
    if dask is None:
        yield lambda function, items: in_parallel(function, items, count)
        return
    try:
        import distributed
    except ImportError:
        raise BlimpError('--dask needs the dask extra: pip install ".[dask]" in the checkout') from None
    connect = _start_cluster(distributed, count) if dask.lower() == "local" else _join(distributed, dask)
    with connect as client:
        yield lambda function, items: _on_cluster(client, function, items)


@contextlib.contextmanager
def _start_cluster(distributed: Any, count: int | None) -> Iterator[Any]:
    cluster = distributed.LocalCluster(
        n_workers=count or cores(),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # With the dashboard off, the scheduler still serves HTTP, by default on every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.ERROR,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.run(_ignore_ctrl_c)
        yield client


def _ignore_ctrl_c() -> None:
    """Ctrl-C reaches a local cluster's workers too. Their parent stops them, without a traceback each."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextlib.contextmanager
def _join(distributed: Any, address: str) -> Iterator[Any]:
    # Dask's own client retries a bad address for half a minute, and then fails to close.
    try:
        socket.create_connection(distributed.comm.get_address_host_port(address), _CONNECT_S).close()
    except (ValueError, OverflowError, NotImplementedError):
        raise BlimpError(f"--dask {address}: give 'local', or an address such as tcp://HOST:8786") from None
    except OSError as error:
        raise BlimpError(f"--dask {address}: no scheduler there: {error.strerror or error}") from None
    with distributed.Client(address, timeout=_CONNECT_S, set_as_default=False) as client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise BlimpError(f"--dask {address}: no worker joined in {_FIRST_WORKER_S} s") from None
        yield client


def _on_cluster(client: Any, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    # Earlier flights first, so that an interrupted campaign has recorded nearly all that was flown.
    futures = [client.submit(function, item, pure=False, priority=-n) for n, item in enumerate(items)]
    try:
        for future in futures:
            yield future.result()
    except Exception as error:
        raise BlimpError(
            f"the Dask cluster failed; does every worker have this blimpctl? {type(error).__name__}: {error}"
        ) from None
    finally:
        with contextlib.suppress(Exception):
            client.cancel([future for future in futures if not future.done()])
