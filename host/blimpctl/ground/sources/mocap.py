"""Vicon, Qualisys and VRPN, through the `motioncapture` library."""

import contextlib
import importlib.util
import json
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, listen, parse_address
from blimpctl.ground.sources.base import Sample
from blimpctl.ground.sources.udp import CHECK_THE_SERVER, UdpSource

RETRY_S = 1.0
# A connection that has gone quiet never recovers by itself.
QUIET_S = 3.0


def library_options(system: str, address: str, options: Mapping[str, Any]) -> dict[str, str]:
    """The library takes text only, and each system's port differently."""
    host, port = parse_address(address, 0)
    settings = {"hostname": host}
    if port:
        settings |= {"port": str(port)} if system == "qualisys" else {"hostname": f"{host}:{port}"}
    return settings | {k: str(v).lower() if isinstance(v, bool) else str(v) for k, v in options.items()}


def _crash(status: int) -> str:
    """The relay ends with 1 when it has said what is wrong, or has waited too long for a connection."""
    if status == 1:
        return ""
    return (status < 0 and signal.strsignal(-status)) or f"exit status {status:#x}"


class MocapSource(UdpSource):
    """Keeps a relay process running, and reads its datagrams."""

    def __init__(self, system: str, options: dict[str, str], body: str | None) -> None:
        if importlib.util.find_spec("motioncapture") is None:
            raise BlimpError("motion capture needs the `mocap` extra: pip install motioncapture")
        super().__init__(listen((LOOPBACK, 0)), body)
        self._job = {"system": system, "options": options, "body": body, "parent": self._socket.getsockname()}
        self._server = f"{system} at {options.get('hostname')}"
        self._error = ""
        self._start()

    def read(self, timeout: float) -> Sample | None:
        sample = super().read(timeout)
        now = time.monotonic()
        died = self._worker.poll() is not None and now - self._started_at > RETRY_S
        if died and (cause := _crash(self._worker.returncode)):
            self._error = f"the motioncapture library crashed ({cause}), and is being started again"
        if died or self._started_at < self._heard_at < now - QUIET_S:
            self._stop()
            self._start()
        return sample

    def problem(self) -> str:
        return f"{self._server}: {self._error}" if self._error else super().problem()

    def close(self) -> None:
        self._stop()
        super().close()

    def _silence(self) -> str:
        # VRPN's library does not say whether it has connected.
        why = ": no VRPN server answers there, or it tracks no body" if self._job["system"] == "vrpn" else ""
        return f"no frames from {self._server}{why}; {CHECK_THE_SERVER}"

    def _is_ours(self, fields: dict[str, Any]) -> bool:
        self._error = str(fields.get("error", ""))
        for name in fields.get("bodies", ()):
            self._note(name)
        return "quaternion" in fields

    def _start(self) -> None:
        script = Path(__file__).with_name("mocap_worker.py")
        self._worker = subprocess.Popen(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,  # Ctrl-C must not end the pose before the motors are off
        )
        self._started_at = time.monotonic()
        assert self._worker.stdin is not None
        with contextlib.suppress(OSError):
            self._worker.stdin.write(json.dumps(self._job).encode() + b"\n")

    def _stop(self) -> None:
        with self._worker:
            self._worker.kill()
