"""Where the flights run: this computer's cores, or a Dask cluster. Results come back in order from both."""

import contextlib
import logging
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
    with contextlib.ExitStack() as stack:
        target: Any = dask
        if dask.lower() == "local":
            cluster = distributed.LocalCluster(
                n_workers=count or cores(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.ERROR,
            )
            target = stack.enter_context(cluster)
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECT_S, set_as_default=False))
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except (OSError, ValueError) as error:
            raise BlimpError(f"--dask {dask}: no scheduler with a worker there: {error}") from None
        yield lambda function, items: _on_cluster(client, function, items)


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
