"""The firmware in a MicroPython process, which ends when this one does, however that ends."""

import json
import os
import shutil
import subprocess
import sysconfig
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import blimpboard
import blimpcore
from blimpctl.config.airship import Airship
from blimpctl.config.firmware import board_config
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, Address, listen, show


def find_micropython() -> str:
    found = shutil.which("micropython", path=sysconfig.get_path("scripts")) or shutil.which("micropython")
    if found is None:
        raise BlimpError(
            "sitl needs MicroPython's Unix port as `micropython` on the PATH. It comes with blimpctl on "
            "x86-64 Linux and Apple silicon; elsewhere use your package manager (on Windows, in WSL)"
        )
    return found


class FirmwareProcess:
    """Listens on UDP at `address`, or with None on a pseudo-terminal. `link` is what to give --link.

    `taps` are further keys of the "sitl" table that `blimpboard.sitl` describes.
    """

    def __init__(
        self, airship: Airship, address: Address | None, key: bytes | None = None, **taps: Any
    ) -> None:
        micropython = find_micropython()
        with ExitStack() as stack:
            # Saved parameters last as long as the process, so that they survive a commanded reboot.
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="blimpctl-sitl-")))
            port = self._open_terminal(stack) if address is None else self._choose_port(address)
            config = board_config(airship, key) | {
                "sitl": port | taps | {"state": str(folder), "lifeline": True}
            }
            config["secrets"]["password"] = None
            (folder / "config.json").write_text(json.dumps(config))
            self._output = folder / "stderr.txt"
            # As on a board, the firmware sees its two packages and nothing else that is installed.
            for package in (blimpcore, blimpboard):
                (folder / package.__name__).symlink_to(Path(package.__path__[0]).resolve())
            self.process = subprocess.Popen(
                [micropython, "-m", "blimpboard.sitl", "config.json"],
                cwd=folder,
                env=os.environ | {"MICROPYPATH": ".frozen:."},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(self._output.open("w")),
                pass_fds=[port["fd"]] if "fd" in port else [],
                start_new_session=True,
            )
            stack.enter_context(self.process)
            stack.callback(self._stop)
            self._await_ready()
            (folder / "config.json").unlink()  # it holds the key
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def require_running(self, said: str = "") -> None:
        if self.process.poll() is not None:
            assert self.process.stdout is not None
            said += self.process.stdout.read().decode(errors="replace") + self._output.read_text()
            raise BlimpError(
                f"the firmware's process ended with status {self.process.returncode}\n{said}".strip()
            )

    def _choose_port(self, address: Address) -> dict[str, Any]:
        # MicroPython cannot tell which port it was given, and its errors are bare numbers.
        with listen(address) as probe:
            host, port = probe.getsockname()
        self.link = "udp:" + show((LOOPBACK if host == "0.0.0.0" else host, port))
        self.where = show((host, port))
        return {"udp": [host, port]}

    def _open_terminal(self, stack: ExitStack) -> dict[str, Any]:
        import tty  # not on Windows

        ours, theirs = os.openpty()
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.link = self.where = os.ttyname(theirs)
        return {"fd": ours}

    def _await_ready(self) -> None:
        assert self.process.stdout is not None
        said = ""
        for line in self.process.stdout:
            if line.strip() == b"ready":
                return
            said += line.decode(errors="replace")
        self.process.wait()
        self.require_running(said)

    def _stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            self.process.wait(2)
        except subprocess.TimeoutExpired:
            self.process.kill()
