"""A UDP port that answers whoever last wrote to it."""

import select
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class UdpLink:
    """`scale` multiplies limits that suit a board: datagram size, datagrams taken at once, and peers."""

    def __init__(self, host: str, port: int, scale: int = 1) -> None:
        family, _, _, _, address = socket.getaddrinfo(host, port)[0]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.bind(address)
        self._socket.setblocking(False)
        self._poller: "Any" = select.poll()
        self._poller.register(self._socket, select.POLLIN)
        self._size, self._batch, self._most_peers = 1472 * scale, 4 * scale, 2 * scale
        self._peers: "list[Any]" = []
        self._last, self._pending = None, b""

    def wait(self, ms: int) -> bool:
        """Take one datagram if it comes within `ms`. A Pico W's network stack may keep no more than one."""
        for _ in self._poller.ipoll(ms):
            try:
                data, peer = self._socket.recvfrom(self._size)
            except OSError:
                return False
            # Under a flood the newest is dropped, as the network stack would drop it.
            if len(self._pending) < self._size:
                self._pending += data
            if peer != self._last:
                others = [other for other in self._peers if other != peer]
                self._last, self._peers = peer, [peer] + others[: self._most_peers - 1]
            return True
        return False

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        for _ in range(self._batch):
            if len(self._pending) >= self._size or not self.wait(0):
                break
        data, self._pending = self._pending, b""
        if len(data) > len(buffer):
            data, self._pending = data[: len(buffer)], data[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def write(self, data: bytearray) -> None:
        for peer in self._peers:
            try:
                self._socket.sendto(data, peer)
            except OSError:
                pass  # The network is down or busy: a lost frame like any other.
