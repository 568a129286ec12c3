"""Bytes to and from the airship, over UDP or a serial radio. Writing never waits."""

import errno
import os
import select
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol

import serial
from serial.tools.list_ports import comports

from blimpctl.errors import BlimpError
from blimpctl.ground.address import Address, dial, parse_address, show

POLL_S = 0.05
# A pose that would wait longer than this in the port's queue is dropped: the next one is better.
QUEUE_S = 0.05


class Transport(Protocol):
    name: str
    baud: int | None  # None where the rate is no limit
    unplugged: bool

    def read(self) -> bytes:
        """What has arrived, after waiting a moment for it."""

    def write(self, data: bytes) -> bool:
        """False if the bytes could not be sent."""

    def congested(self) -> bool: ...

    def close(self) -> None: ...


def open_transport(address: str, baud: int, udp_port: int) -> Transport:
    """`address` is "udp:HOST[:PORT]" or a serial port."""
    scheme, _, rest = address.strip().partition(":")
    if scheme.lower() in ("udp", "udpout"):
        return UdpTransport(parse_address(rest.removeprefix("//"), udp_port))
    if rest.isdecimal() or scheme.replace(".", "").isdecimal():
        raise BlimpError(f"link {address!r}: write a network address as udp:HOST:PORT")
    return SerialTransport(address.strip(), baud)


class UdpTransport:
    baud: int | None = None
    unplugged = False

    def __init__(self, address: Address) -> None:
        self.name = f"udp:{show(address)}"
        self._socket = dial(address)

    def read(self) -> bytes:
        # A closed port or a lost network shows as an error here, and may mend.
        with suppress(OSError):
            if select.select([self._socket], [], [], POLL_S)[0]:
                return self._socket.recv(65535)
        return b""

    def write(self, data: bytes) -> bool:
        try:
            self._socket.send(data)
        except OSError:
            return False
        return True

    def congested(self) -> bool:
        return False

    def close(self) -> None:
        self._socket.close()


class SerialTransport:
    """A port that disappears is opened again by `read` as soon as it is back."""

    def __init__(self, name: str, baud: int) -> None:
        self.name, self.unplugged = name, False
        self.baud: int | None = baud
        self._queue_limit = max(100, baud / 10 * QUEUE_S)
        self._lock = threading.Lock()
        self._port = serial.Serial(None, baud, timeout=POLL_S, write_timeout=0, exclusive=True)
        self._port.port = _lasting_name(name)
        try:
            self._port.open()
        except (OSError, ValueError) as error:
            raise BlimpError(f"{name}: {explain_port_error(error)}") from None

    def read(self) -> bytes:
        try:
            if self.unplugged:
                self._port.open()
                self.unplugged = False
            return bytes(self._port.read(self._port.in_waiting or 1))
        except Exception:  # pyserial lets termios.error through as well as OSError
            self.close()
            time.sleep(POLL_S)
            return b""

    def write(self, data: bytes) -> bool:
        with self._lock, suppress(OSError):
            if self.unplugged:
                return False
            # On POSIX, pyserial's non-blocking write spins until a full port drains.
            sent = os.write(self._port.fileno(), data) if os.name == "posix" else self._port.write(data)
            return bool(sent == len(data))
        return False

    def congested(self) -> bool:
        with self._lock, suppress(OSError):
            return not self.unplugged and self._port.out_waiting > self._queue_limit
        return False

    def close(self) -> None:
        with self._lock:
            self.unplugged = True
        with suppress(OSError):
            self._port.close()


def _lasting_name(name: str) -> str:
    """Linux may give a replugged radio another number, but it keeps its name under /dev/serial."""
    links = Path("/dev/serial/by-id").glob("*")
    return next((str(link) for link in links if link.resolve() == Path(name).resolve()), name)


def serial_ports() -> str:
    return ", ".join(sorted(port.device for port in comports() if port.vid is not None)) or "none"


def explain_port_error(error: Exception) -> str:
    code = getattr(error, "errno", None)
    # Windows reports a busy port as a refused permission, and only in the text.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "the port is busy; close the other program that uses it"
    if code == errno.EACCES:
        return "no permission; add yourself to the port's group (usually dialout) and log in again"
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"no such port; is it plugged in? USB serial ports here: {serial_ports()}"
    return f"cannot be used as a serial port: {error}"
