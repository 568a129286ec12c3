"""A Wi-Fi station. Joining happens in the background, so the loop starts without it."""

import network


class Wifi:
    def __init__(self, ssid: str, password: "str | None") -> None:
        self._credentials = (ssid, password) if password else (ssid,)
        self._station = station = network.WLAN(network.STA_IF)
        station.active(True)
        # Power saving holds packets back for 100 ms or more.
        station.config(pm=station.PM_NONE)
        self.rejoin()

    def address(self) -> str:
        return self._station.ifconfig()[0] if self._station.isconnected() else "none"

    def rejoin(self) -> None:
        """May stall the loop: never call this in flight."""
        station = self._station
        if not station.isconnected() and station.status() != network.STAT_CONNECTING:
            try:
                station.connect(*self._credentials)
            except OSError:
                pass  # The driver is in the middle of an attempt of its own.
