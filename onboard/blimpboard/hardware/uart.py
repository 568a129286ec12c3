"""A transparent serial radio."""

import time

from machine import UART, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.ports import Config


class UartLink:
    def __init__(self, link: "Config") -> None:
        # An interrupt fills the receive buffer, which holds 40 ms of bytes while the interpreter is busy.
        # The outbox keeps the transmit buffer from filling, which would block.
        self._uart = UART(
            link["uart"],
            link["baud"],
            tx=Pin(link["tx_pin"]),
            rx=Pin(link["rx_pin"]),
            rxbuf=min(max(link["baud"] // 250, 1024), 8192),
            txbuf=768,
        )
        self.write = self._uart.write
        self.wait = time.sleep_ms  # type: ignore[attr-defined]

    def readinto(self, buffer: "bytearray | memoryview") -> int:
        # Asked for more than has arrived, the driver waits for as long as bytes keep coming.
        # It never reads past the end of the buffer.
        waiting = self._uart.any()
        return waiting and (self._uart.readinto(buffer, waiting) or 0)

    def status(self) -> str:
        return ""

    def rejoin(self) -> None:
        pass
