"""The flight loop on a board, with the watchdog, the LED and the USB console around it."""

import time

from blimpboard.flight import supervisor
from blimpboard.hardware import led, watchdog
from blimpboard.hardware.console import Console
from blimpboard.hardware.store import Store
from blimpboard.loop import FlightLoop
from blimpboard.runner import Runner
from blimpcore.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.hardware.pwm import PwmOutputs
    from blimpboard.ports import BoardLink, Config

_time: "Any" = time


class Board(Runner):
    def __init__(self, config: "Config", link: "BoardLink", outputs: "PwmOutputs", build: str) -> None:
        super().__init__(
            FlightLoop(config, link, outputs, _time.ticks_us, Store("."), battery=_battery(config)),
            _time.ticks_us,
        )
        board = config["board"]
        pin = "LED" if board["led_pin"] is None and "pico" in board["type"] else board["led_pin"]
        self._led = None if pin is None else led.Led(pin)
        self._console = Console()
        self._link, self._outputs, self._build = link, outputs, build
        self.watchdog_s = board["watchdog_s"]
        self._pattern, self._tenths = led.WAITING, -1

    def run(self) -> None:
        try:
            self._feed = watchdog.start(self.watchdog_s)
            super().run()
        finally:
            # Again, in case a second Ctrl-C cut the first stop short, or the PWM was not ready for it.
            # If this one is cut short too, the watchdog is still running, and resets the board.
            _time.sleep_ms(self._outputs.settle_ms)
            self.loop.stop()
            watchdog.stand_down()

    def idle(self, us: int) -> None:
        """In whole milliseconds, since a shorter sleep keeps the processor awake."""
        self._link.wait((us + 999) // 1000)

    def chores(self) -> None:
        flight = self.loop.flight
        tenths, last = flight.uptime.ms // 100, self._tenths
        if tenths == last:
            return
        self._tenths = tenths
        self._feed()
        busy = flight.armed or flight.actuators.motor_under_test()
        if not busy and tenths // 10 != last // 10:
            self._pattern = led.WAITING if flight.refusal() else led.READY
            if flight.supervisor.state != supervisor.DISARMED:
                self._pattern = led.LOCKED
            if tenths // 100 != last // 100:
                self._link.rejoin()
        if self._led:
            self._led.show(led.ARMED if busy else self._pattern, tenths % 10)
        # Printing only when asked: a USB port that is open but not being read blocks print.
        for _ in range(16):
            byte = self._console.read()
            if byte == b"?":
                print("blimpctl armed=%d build=%s%s" % (busy, self._build, self._link.status()))
            if byte is None or byte == b"?":
                break


def _battery(config: "Config") -> "Any":
    if not config["battery"]:
        return None
    from blimpboard.hardware.battery import Battery

    return Battery(config["battery"]["pin"], config["battery"]["divider"]).volts
