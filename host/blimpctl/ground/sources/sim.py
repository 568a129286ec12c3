"""The pose of the airship that `blimpctl sitl` simulates."""

import math
import time
from contextlib import suppress
from typing import Any

from blimpctl.ground.address import Address, dial, show
from blimpctl.ground.sources.base import Sample
from blimpctl.ground.sources.udp import UdpSource

SUBSCRIBE = b"blimpctl pose 1"
RENEW_S = 0.25


class SimSource(UdpSource):
    """The simulator sends to whoever has asked lately, and says where its firmware listens."""

    def __init__(self, address: Address) -> None:
        super().__init__(dial(address))
        self.link: str | None = None
        self._address = address
        self._asked_at = -math.inf

    def read(self, timeout: float) -> Sample | None:
        if time.monotonic() - self._asked_at > RENEW_S:
            self._asked_at = time.monotonic()
            with suppress(OSError):
                self._socket.send(SUBSCRIBE)
        return super().read(timeout)

    def problem(self) -> str:
        return self._silence()

    def _silence(self) -> str:
        return (
            f"no simulator answers at {show(self._address)}. Start `blimpctl sitl` in another terminal, "
            "or set source in [pose] to your tracker"
        )

    def _is_ours(self, fields: dict[str, Any]) -> bool:
        self.link = fields.get("link")
        return True
