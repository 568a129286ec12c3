"""Starts the flight loop on a board, and looks after the board around it."""

import gc
import json
import time

import machine

from blimpboard.flight import supervisor
from blimpboard.flight.actuators import Actuators
from blimpboard.hardware import led, watchdog
from blimpboard.hardware.console import Console
from blimpboard.hardware.pwm import PwmOutputs
from blimpboard.hardware.store import Store
from blimpboard.loop import FlightLoop
from blimpboard.runner import Runner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from blimpboard.ports import Config

_time: "Any" = time


class Board(Runner):
    def __init__(self, config: "Config", build: str) -> None:
        outputs = _outputs(config)
        self._settle_ms = outputs.settle_ms
        # The ESCs hear "stop" before anything slow, or anything that can fail, is started.
        outputs.write(Actuators(config).pulses)
        self._build = build
        self._wifi: "Any" = None
        self._link = self._open_link(config)
        board = config["board"]
        pin = "LED" if board["led_pin"] is None and board["type"] != "esp32" else board["led_pin"]
        self._led = None if pin is None else led.Led(pin)
        self._console = Console()
        loop = FlightLoop(config, self._link, outputs, _time.ticks_us, Store("."), battery=_battery(config))
        super().__init__(loop, _time.ticks_us)
        self._pattern = led.WAITING
        self._watchdog_s = board["watchdog_s"]

    def run(self) -> None:
        try:
            self._feed = watchdog.start(self._watchdog_s)
            super().run()
        finally:
            # Again, in case a second Ctrl-C cut the first stop short, or the PWM was not ready for it.
            # If this one is cut short too, the watchdog is still running, and resets the board.
            _time.sleep_ms(self._settle_ms)
            self.loop.stop()
            watchdog.stand_down()

    def _open_link(self, config: "Config") -> "Any":
        """Only the kind in use is imported: the heap is small."""
        link = config["link"]
        if link["kind"] == "serial":
            from blimpboard.hardware.uart import UartLink

            return UartLink(link)
        from blimpboard.hardware.udp import UdpLink
        from blimpboard.hardware.wifi import Wifi

        self._wifi = Wifi(link["ssid"], config["secrets"]["password"])
        return UdpLink("0.0.0.0", link["udp_port"])

    def idle(self, us: int) -> None:
        if us < 1500:
            _time.sleep_us(us)
        elif self._wifi:
            self._link.drain()
            _time.sleep_ms(1)
        else:
            _time.sleep_ms((us - 500) // 1000)

    def chores(self, ticks: int) -> None:
        if ticks % 10:
            return
        self._feed()
        flight = self.loop.flight
        busy = flight.armed or flight.actuators.motor_under_test()
        if self._led:
            self._led.show(led.ARMED if busy else self._resting_pattern(ticks), ticks // 10 % 10)
        # Printing only when asked: a USB port that is open but not being read blocks print.
        for _ in range(16):
            byte = self._console.read()
            if byte == b"?":
                address = " ip=" + self._wifi.address() if self._wifi else ""
                print("blimpctl armed=%d build=%s%s" % (busy, self._build, address))
            if byte is None or byte == b"?":
                break
        if self._wifi and ticks == 990 and not busy:
            self._wifi.rejoin()

    def _resting_pattern(self, ticks: int) -> int:
        if self.loop.flight.supervisor.state != supervisor.DISARMED:
            return led.LOCKED
        if not ticks % 100:
            self._pattern = led.WAITING if self.loop.flight.refusal() else led.READY
        return self._pattern


def _outputs(config: "Config") -> PwmOutputs:
    if config["board"]["type"] != "esp32":
        return PwmOutputs(config["outputs"])
    from blimpboard.hardware.ledc import LedcOutputs

    return LedcOutputs(config["outputs"])


def _battery(config: "Config") -> "Any":
    if not config["battery"]:
        return None
    from blimpboard.hardware.battery import Battery

    return Battery(config["battery"]["pin"], config["battery"]["divider"]).volts


def main(build: str) -> None:
    with open("blimp_config.json") as file:
        config = json.load(file)
    gc.collect()
    board = Board(config, build)
    config.clear()
    gc.threshold(-1)  # type: ignore[attr-defined]
    board.run()
    machine.reset()
