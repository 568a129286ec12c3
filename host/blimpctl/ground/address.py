"""HOST:PORT addresses, and UDP sockets whose failures name the address."""

import errno
import socket

from blimpctl.errors import BlimpError

LOOPBACK = "127.0.0.1"
SITL_LINK_PORT = 14560
SITL_POSE_PORT = 14561
TRACKER_PORT = 14570

Address = tuple[str, int]


def parse_address(text: str | None, default_port: int) -> Address:
    """Read "HOST:PORT", "HOST" or "PORT". With no host, the address is on this computer."""
    written = (text or "").strip()
    host, colon, port = written.rpartition(":")
    if not colon and not port.isdecimal():
        host, port = port, str(default_port)
    if not (port.isdecimal() and len(port) <= 5 and int(port) <= 65535) or ":" in host:
        raise BlimpError(f"{written!r} is not an address: write HOST:PORT, as in {LOOPBACK}:{default_port}")
    try:
        return socket.gethostbyname(host or LOOPBACK), int(port)
    except (OSError, ValueError):
        raise BlimpError(f"{written!r}: cannot find a host of that name") from None


def show(address: Address) -> str:
    return f"{address[0]}:{address[1]}"


def listen(address: Address) -> socket.socket:
    """A non-blocking UDP socket bound to `address`."""
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.bind(address)
    except OSError as error:
        sock.close()
        causes = {
            errno.EADDRINUSE: "another program has that port; is blimpctl already running?",
            errno.EADDRNOTAVAIL: "it is not an address of this computer",
        }
        cause = causes.get(error.errno or 0, error.strerror)
        raise BlimpError(f"cannot listen on {show(address)}: {cause}") from None
    sock.setblocking(False)
    return sock


def dial(address: Address) -> socket.socket:
    """A non-blocking UDP socket that talks to `address` and hears nobody else."""
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.connect(address)
    except OSError as error:
        sock.close()
        raise BlimpError(f"cannot reach {show(address)}: {error.strerror}") from None
    sock.setblocking(False)
    return sock
