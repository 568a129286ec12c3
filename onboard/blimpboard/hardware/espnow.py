"""ESP-NOW between an airship and the desktop's radio. Both ends run this, and neither is told of the other.

Every packet starts with the airship's tag. An end calls to all until it hears that tag, and then sends to
that address alone, which the radio acknowledges and repeats. The tag keeps neighbours apart; signing is
what keeps strangers out.
"""

import time

import espnow
import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.ports import Config

_time: "Any" = time
_EVERYONE = b"\xff" * 6
_PACKET_BYTES = 250
# With its queue full, the driver blocks for two seconds. So few unanswered packets never fill it.
_IN_THE_AIR = 6
# Longer than the time between heartbeats.
_FORGET_MS = 2500
_PACKETS_AT_ONCE = 8


class EspNowLink:
    def __init__(self, link: "Config") -> None:
        station = network.WLAN(network.STA_IF)
        station.active(True)
        station.config(channel=link["channel"])
        station.config(pm=station.PM_NONE)
        self._radio = radio = espnow.ESPNow()
        # The default holds two packets. It takes effect only if it is set before `active`.
        radio.config(rxbuf=2048)
        radio.active(True)
        radio.add_peer(_EVERYONE)
        self._tag = link["tag"].encode()
        self._peer, self._heard, self._pending = _EVERYONE, 0, b""
        self.wait = _time.sleep_ms

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        for _ in range(_PACKETS_AT_ONCE):
            if len(self._pending) >= len(buffer) or not self._radio.any():
                break
            self._receive()
        count = min(len(self._pending), len(buffer))
        buffer[:count], self._pending = self._pending[:count], self._pending[count:]
        return count

    def write(self, data: bytearray) -> None:
        if _time.ticks_diff(_time.ticks_ms(), self._heard) > _FORGET_MS:
            self._talk_to(_EVERYONE)
        room = _PACKET_BYTES - len(self._tag)
        for start in range(0, len(data), room):
            sent, answered = self._radio.stats()[:2]
            if sent - answered >= _IN_THE_AIR:
                return
            try:
                self._radio.send(self._peer, self._tag + data[start : start + room], False)
            except OSError:
                return  # A lost frame like any other.

    def status(self) -> str:
        return ""

    def rejoin(self) -> None:
        pass

    def _receive(self) -> None:
        try:
            peer, packet = self._radio.irecv(0)
        except ValueError:
            return  # Somebody else's packet, too long for the driver.
        if packet and packet[: len(self._tag)] == self._tag:
            self._pending += packet[len(self._tag) :]
            self._heard = _time.ticks_ms()
            self._talk_to(peer)

    def _talk_to(self, peer: bytes) -> None:
        """The driver holds 20 peers, so the last one is removed."""
        if peer == self._peer:
            return
        last, self._peer = self._peer, _EVERYONE
        try:
            if last != _EVERYONE:
                self._radio.del_peer(last)
            if peer != _EVERYONE:
                self._radio.add_peer(peer)
                self._peer = peer
        except OSError:
            pass  # Calling to all still reaches it.
