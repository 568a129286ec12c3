"""UDP as a Wi-Fi station. Joining happens in the background, so the loop starts without it."""

import network

from blimpboard.hardware.udp import UdpLink

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.ports import Config


class WifiLink(UdpLink):
    def __init__(self, link: "Config", password: "str | None") -> None:
        self._credentials = (link["ssid"], password) if password else (link["ssid"],)
        self._station = station = network.WLAN(network.STA_IF)
        station.active(True)
        # Power saving holds packets back for 100 ms or more.
        station.config(pm=station.PM_NONE)
        self.rejoin()
        super().__init__("0.0.0.0", link["udp_port"])

    def status(self) -> str:
        return " ip=" + (self._station.ifconfig()[0] if self._station.isconnected() else "none")

    def rejoin(self) -> None:
        """May stall the loop: never call this in flight."""
        station = self._station
        if not station.isconnected() and station.status() != network.STAT_CONNECTING:
            try:
                station.connect(*self._credentials)
            except OSError:
                pass  # The driver is in the middle of an attempt of its own.
