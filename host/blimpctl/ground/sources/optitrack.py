"""OptiTrack's Motive, by multicast or unicast, as the server says."""

import contextlib
import math
import socket
import struct
import time
from collections.abc import Mapping
from typing import Any

from blimpctl.errors import BlimpError
from blimpctl.ground.address import dial, listen, parse_address, show
from blimpctl.ground.sources import natnet
from blimpctl.ground.sources.base import Sample
from blimpctl.ground.sources.udp import CHECK_THE_SERVER, UdpSource

COMMAND_PORT = 1510
CALL_S = 1.0
_OPTIONS = ("hostname", "port_command", "interface_ip")
# Some versions of Motive answer only a request that says which descriptions it wants: sets and bodies.
_ASK_NAMES = [natnet.packet(natnet.ASK_DESCRIPTIONS, wanted) for wanted in (b"", struct.pack("<I", 3))]


class OptiTrackSource(UdpSource):
    """Frames come to the socket that sends the commands, or to the server's data port."""

    def __init__(self, address: str, options: Mapping[str, Any], body: str | None) -> None:
        if unknown := options.keys() - set(_OPTIONS):
            raise BlimpError(
                f"[pose] options: OptiTrack has no {min(unknown)!r}; it has {', '.join(_OPTIONS)}"
            )
        host, port = parse_address(address, COMMAND_PORT)
        host, port = options.get("hostname", host), options.get("port_command", port)
        self._address = parse_address(f"{host}:{port}", COMMAND_PORT)
        with dial(self._address) as route:
            self._interface = route.getsockname()[0]
        if options.get("interface_ip", "0.0.0.0") != "0.0.0.0":
            self._interface = parse_address(f"{options['interface_ip']}:0", 0)[0]
        super().__init__(listen((self._interface, 0)), body)
        self._sender = self._address[0]
        self._server: natnet.Server | None = None
        self._numbers: dict[int, str] = {}
        self._refusal = ""
        self._called_at = self._answered_at = self._tracked_at = -math.inf

    def read(self, timeout: float) -> Sample | None:
        now = time.monotonic()
        if now - self._called_at > CALL_S:
            self._called_at = now
            if now - self._heard_at > CALL_S:  # Motive may have been started again
                self._send(natnet.packet(natnet.CONNECT, b"Ping\0"))
            if self._server and not self._server.group:
                self._send(natnet.packet(natnet.KEEP_ALIVE))
            if self._server and now - self._tracked_at > CALL_S:  # the body may be new, or renamed
                self._send(*_ASK_NAMES)
        return super().read(timeout)

    def _sample(self, data: bytes) -> Sample | None:
        try:
            if natnet.kind_of(data) == natnet.SERVER_INFO:
                self._greeted(natnet.server(data))
            elif self._server and natnet.kind_of(data) == natnet.DESCRIPTIONS:
                self._numbers = natnet.names(data, self._server.version)
                self._names = set()
            elif self._server and natnet.kind_of(data) == natnet.FRAME:
                self._heard_at, self._fault = time.monotonic(), ""
                return self._ours(natnet.bodies(data, self._server.version))
        except ValueError as error:
            version = " {}.{}".format(*self._server.version) if self._server else ""
            self._fault = self._refusal = f"cannot read Motive's NatNet{version} packet: {error}"
        return None

    def _ours(self, bodies: list[natnet.Body]) -> Sample | None:
        """Until its name is known, a body goes by its streaming ID."""
        by_name = {self._numbers.get(body.number, str(body.number)): body for body in bodies}
        for seen in by_name:
            self._note(seen)
        alike = [name for name in by_name if self._body is not None and name.lower() == self._body.lower()]
        name = self._body if self._body in alike else next(iter(alike), None)
        self._found = name is not None
        if name is None or not by_name[name].tracked:
            return None
        self._tracked_at = self._heard_at
        return self._measurement(by_name[name]._asdict())

    def _greeted(self, server: natnet.Server) -> None:
        self._answered_at, self._refusal = time.monotonic(), ""
        if server.version < natnet.OLDEST:
            self._refusal = "Motive speaks NatNet {}.{}, and 3.0 (Motive 2) or later is needed".format(
                *server.version
            )
            return
        if server != self._server:
            self._join(server)
        self._send(*_ASK_NAMES)

    def _join(self, server: natnet.Server) -> None:
        while len(self._sockets) > 1:
            self._sockets.pop().close()
        data = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            data.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            data.bind(("" if server.group else self._interface, server.data_port))
            if server.group:
                membership = socket.inet_aton(server.group) + socket.inet_aton(self._interface)
                data.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        except OSError as error:
            data.close()
            if server.group:  # a unicast stream can do without this socket
                self._refusal = (
                    f"cannot join Motive's stream {server.group} on {self._interface}: {error.strerror}"
                )
                return
        else:
            data.setblocking(False)
            self._sockets.append(data)
        self._server = server

    def _send(self, *packets: bytes) -> None:
        for packet in packets:
            with contextlib.suppress(OSError):
                self._socket.sendto(packet, self._address)

    def _silence(self) -> str:
        place = show(self._address)
        if time.monotonic() - self._answered_at > 3 * CALL_S:
            return f"no frames from optitrack at {place}; {CHECK_THE_SERVER}"
        if self._refusal or self._server is None:
            return self._refusal
        advice = (
            "multicast often fails over Wi-Fi, so try unicast" if self._server.group else "check the firewall"
        )
        return f"Motive at {place} answers, but no frames arrive. If it is live and streaming, {advice}"
