"""rp2040py as a Pico on the end of a cable: mpremote reaches it at socket://127.0.0.1:PORT."""

import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from blimpctl.errors import BlimpError
from tools.pico.image import filesystem_image, image_path

START_S = 60
TRANSMIT_INTERRUPT = 1 << 5


@contextlib.contextmanager
def plugged_in(files: Mapping[str, bytes]) -> Iterator[str]:
    """Power a Pico that holds `files`, and give the URL of its console."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        volume = Path(folder, "littlefs.img")
        volume.write_bytes(filesystem_image(files))
        options = ["--image", str(image_path()), "--littlefs", str(volume), "--tcp-port", str(port)]
        process = subprocess.Popen(
            [sys.executable, "-m", __name__, "micropython", *options],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.DEVNULL,
        )
        try:
            _await_listener(port, process)
            yield f"socket://127.0.0.1:{port}"
        finally:
            process.kill()
            process.wait()


def _await_listener(port: int, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + START_S
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)
    raise BlimpError("rp2040py did not start.")


def _check_interrupts(uart: Any) -> None:
    """rp2040py's UART never lowers its transmit interrupt, which hangs machine.UART()."""
    raised = uart._interrupt_status & uart._interrupt_mask & ~TRANSMIT_INTERRUPT
    uart.rp2040.set_interrupt(uart.irq, bool(raised))


if __name__ == "__main__":
    from rp2040py.cli import main
    from rp2040py.peripherals.uart import RPUART

    RPUART.check_interrupts = _check_interrupts  # type: ignore[method-assign, assignment]
    main()
