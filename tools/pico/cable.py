"""The USB console of a rp2040js Pico on a loopback socket, for mpremote."""

import contextlib
import select
import socket
import threading
from collections.abc import Iterator

from tools.pico.emulator import Pico

STEP_S = 0.002


@contextlib.contextmanager
def cable(pico: Pico) -> Iterator[str]:
    """Gives the URL to connect to. The board's time stands still until a client has written to it."""
    unplug = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=_accept, args=(pico, server, unplug))
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            unplug.set()
            thread.join()


def _accept(pico: Pico, server: socket.socket, unplug: threading.Event) -> None:
    while not unplug.is_set():
        if select.select([server], [], [], 0.05)[0]:
            with server.accept()[0] as client, contextlib.suppress(ConnectionError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                _relay(pico, client)


def _relay(pico: Pico, client: socket.socket) -> None:
    """Until the client leaves, or the board resets and drops off the bus as a real one does."""
    resets, typed = pico.resets, client.recv(4096)
    while pico.resets == resets:
        heard, idle_us = len(pico.console), pico.idle_us
        pico.run(STEP_S, typed=typed)
        client.sendall(pico.console[heard:].encode("latin1"))
        typed = b""
        if select.select([client], [], [], (pico.idle_us - idle_us) / 1e6)[0]:
            typed = client.recv(4096)
            if not typed:
                return
