import socket

import pytest

from blimpctl.errors import BlimpError
from blimpctl.studies.workers import open_workers

distributed = pytest.importorskip("distributed", reason="needs the dask extra")


def test_a_running_scheduler_is_joined_by_its_address():
    http = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "scheduler_kwargs": http}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster,
        open_workers(dask=cluster.scheduler_address) as mapper,
    ):
        assert list(mapper(abs, [-3, 1, -2])) == [3, 1, 2]
        with pytest.raises(BlimpError, match="cluster failed.*TypeError"):
            list(mapper(abs, ["text"]))


def test_bad_addresses_are_refused():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address, said in (
            ("127.0.0.1", "give 'local'"),
            (f"127.0.0.1:{closed.getsockname()[1]}", "no scheduler"),
        ):
            with pytest.raises(BlimpError, match=said), open_workers(dask=address):
                pass
