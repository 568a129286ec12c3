"""Run under MicroPython's Unix port: boots the firmware on made-up hardware, and prints what it did.

There is no emulator here for an ESP32, a Pico 2 or Wi-Fi, so this shows only that the calls are made.
The first argument is the chip, the second how the run ends once a motor is turning.
"""

import json
import sys

chip, ending = sys.argv[1:]
log, pulses = [], {}
# Time passes only in a sleep, so a busy test machine changes nothing.
clock = [0]


def sleep_us(us):
    clock[0] += us


class Pin:
    OUT = 1

    def __init__(self, name, mode=None):
        self.name = name

    def value(self, level):
        log.append(["led", self.name, level])


class PWM:
    def __init__(self, pin, freq, duty_u16):
        self.pin, self.period = pin.name, 1_000_000 // freq
        self.taken = clock[0]
        log.append(["pwm", pin.name, freq, duty_u16])

    def duty_ns(self, ns):
        # An ESP32 loses a second width within one period, or blocks on it.
        if chip == "ESP32" and clock[0] - self.taken < self.period:
            log.append(["too soon", self.pin])
            return
        self.taken = clock[0]
        if pulses.get(self.pin) != ns:
            pulses[self.pin] = ns
            log.append(["pulse", self.pin, ns // 1000])


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin):
        if chip == "ESP32":
            self.atten, self.read_uv = lambda level: None, lambda: 2_500_000

    def read_u16(self):
        return round(2.5 / 3.3 * 65535)


class WDT:
    def __init__(self, timeout):
        log.append(["watchdog", timeout])

    def feed(self):
        log.append(["feed"])


class Memory:
    def __setitem__(self, address, value):
        log.append(["mem32", hex(address), hex(value)])


class WLAN:
    PM_NONE = 0

    def __init__(self, interface):
        self.active = self.isconnected = self.status = lambda *_: 0

    def config(self, pm):
        log.append(["power saving", pm])

    def connect(self, *credentials):
        log.append(["connect", credentials])


class Radio:
    """Stands in for the UART and the UDP port. It asks for a motor test, and later ends the run."""

    def __init__(self, *_, **options):
        self.reads = 0
        self.encode = Encoder(255, 190).encode
        self.parser = Parser()
        self.any = lambda: 99
        self.drain = lambda: None

    def readinto(self, buffer, count=0):
        self.reads += 1
        if self.reads >= 30 and ending != "reboot":
            raise {"ctrl-c": KeyboardInterrupt, "soft-reset": SystemExit, "error": OSError}[ending](
                "on purpose"
            )
        command = {10: (1, 0, 10, 5, 0, 0, 0, 209), 30: (1, 0, 0, 0, 0, 0, 0, 246)}.get(self.reads)
        frame = self.encode(messages.COMMAND_LONG, *(command + (1, 1, 0))) if command else b""
        buffer[: len(frame)] = frame
        return len(frame)

    def write(self, frame):
        for message, fields in self.parser.feed(frame):
            if message == messages.SYS_STATUS:
                log.append(["millivolts", fields[4]])


class Namespace:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


sys.modules["machine"] = Namespace(
    Pin=Pin, PWM=PWM, ADC=ADC, WDT=WDT, UART=Radio, mem32=Memory(), reset=lambda: log.append(["reset"])
)
sys.modules["network"] = Namespace(WLAN=WLAN, STA_IF=0, STAT_CONNECTING=1)
# A board's ticks wrap at 2**30.
sys.modules["time"] = Namespace(
    ticks_us=lambda: clock[0] & 0x3FFFFFFF, sleep_us=sleep_us, sleep_ms=lambda ms: sleep_us(1000 * ms)
)

from blimpboard import boot  # noqa: E402
from blimpboard.hardware import udp, watchdog  # noqa: E402
from blimpboard.link import messages  # noqa: E402
from blimpboard.link.mavlink import Encoder, Parser  # noqa: E402

udp.UdpLink = Radio
watchdog.os = Namespace(uname=lambda: Namespace(sysname="esp32" if chip == "ESP32" else "rp2", machine=chip))
try:
    boot.main("test")
except BaseException as error:
    log.append(["raised", type(error).__name__])
print(json.dumps(log))
