"""For MicroPython's Unix port: `machine`, `network` and `espnow`, with the limits of each chip's own.

The limits are those in the source of MicroPython's rp2 and esp32 ports. What the firmware does goes in `log`.
"""

import os
import select
import socket
import sys
import time

log = []
ESP32_PINS = {
    "ESP32": set(range(24)) | {25, 26, 27} | set(range(32, 40)),
    "ESP32S3": set(range(22)) | set(range(33, 49)),
    "ESP32C3": set(range(14)) | {20, 21},
}
# PWM channels and timers, and UARTs beside the console's.
ESP32_LIMITS = {"ESP32": (16, 8, (1, 2)), "ESP32S3": (8, 4, (1, 2)), "ESP32C3": (6, 4, (1,))}
EVERYONE = b"\xff" * 6


class Namespace:
    def __init__(self, **names):
        for name, value in names.items():
            setattr(self, name, value)


state = Namespace(chip="", us=0, rates={}, wifi=False, channel=1, air=None)


class Pin:
    OUT = 1

    def __init__(self, name, mode=None, value=None):
        if state.chip in ESP32_PINS and name not in ESP32_PINS[state.chip]:
            raise ValueError("invalid pin")
        self.name, self.level = name, None
        if value is not None:
            self.value(value)

    def value(self, level):
        if int(level) != self.level:
            self.level = int(level)
            log.append(["level", self.name, self.level, state.us // 1000])


class PWM:
    def __init__(self, pin, freq, duty_u16=32768):
        state.rates[pin.name] = freq
        channels, timers, _ = ESP32_LIMITS.get(state.chip, (16, 8, ()))
        if len(state.rates) > channels or len(set(state.rates.values())) > timers:
            raise RuntimeError("out of PWM channels or timers")
        self.pin, self.period, self.taken, self.last = pin.name, 1_000_000 // freq, state.us, 0
        log.append(["pwm", pin.name, freq, duty_u16])

    def duty_ns(self, ns):
        self._set("pulse", ns // 1000, self.period)

    def duty_u16(self, duty):
        self._set("duty", duty, 65535)

    def _set(self, kind, value, most):
        if not (isinstance(value, int) and 0 <= value <= most):
            raise ValueError("duty out of range")
        # An ESP32 loses a second value within one period, or blocks on it.
        if state.chip in ESP32_PINS and state.us and state.us // self.period == self.taken // self.period:
            log.append(["too soon", self.pin])
            return
        self.taken = state.us
        if value != self.last:
            self.last = value
            log.append([kind, self.pin, value, state.us // 1000])


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin):
        if state.chip in ESP32_PINS:
            self.atten, self.read_uv = lambda level: None, lambda: 2_500_000

    def read_u16(self):
        return round(2.5 / 3.3 * 65535)


class WDT:
    def __init__(self, timeout):
        if state.chip not in ESP32_PINS and timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        log.append(["watchdog", timeout])

    def feed(self):
        log.append(["feed"])


class Memory:
    def __setitem__(self, address, value):
        log.append(["mem32", hex(address), hex(value)])


class WLAN:
    PM_NONE = 0

    def __init__(self, interface):
        self.isconnected = self.status = lambda: 0

    def active(self, on):
        state.wifi = on
        log.append(["wifi", "blimpboard.loop" in sys.modules])

    def config(self, pm=None, channel=None):
        if not state.wifi or (channel is not None and not 1 <= channel <= 11):
            raise OSError("Wifi Invalid Argument")
        state.channel = channel or state.channel
        if pm is not None:
            log.append(["power saving", pm])

    def connect(self, *credentials):
        log.append(["connect", credentials])


class Air:
    """Carries packets between two processes, as datagrams on loopback."""

    def __init__(self, own_port, other_port):
        self.mac = b"mac:" + own_port.to_bytes(2, "big")
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(socket.getaddrinfo("127.0.0.1", own_port)[0][4])
        self._other = socket.getaddrinfo("127.0.0.1", other_port)[0][4]
        self._poller = select.poll()
        self._poller.register(self._socket, select.POLLIN)

    def send(self, peer, packet):
        """True if the packet has left the driver's queue."""
        self._socket.sendto(bytes([state.channel]) + self.mac + peer + packet, self._other)
        return True

    def arrivals(self):
        while self._poller.poll(0):
            data = self._socket.recv(300)
            if data[0] == state.channel and data[7:13] in (self.mac, EVERYONE):
                yield data[1:7], data[13:]


class ESPNow:
    def __init__(self):
        self._size, self._room, self._peers, self._queue, self._sent, self._answered = 528, 0, [], [], 0, 0

    def config(self, rxbuf):
        self._size = rxbuf

    def active(self, on):
        if not state.wifi:
            raise OSError("ESP_ERR_ESPNOW_IF")
        self._room = self._size

    def add_peer(self, peer):
        if not self._room or len(peer) != 6 or peer in self._peers or len(self._peers) >= 20:
            raise OSError("ESP_ERR_ESPNOW_NOT_INIT, _EXIST or _FULL")
        self._peers.append(peer)

    def del_peer(self, peer):
        self._peers.remove(peer)

    def stats(self):
        return self._sent, self._answered, 0, 0, 0

    def send(self, peer, packet, sync=True):
        # Not OSError, which the firmware takes for a lost packet: these are its own mistakes.
        assert peer in self._peers and 0 < len(packet) <= 250
        assert not sync and self._sent - self._answered < 32, "this would block"
        self._sent += 1
        self._answered += state.air.send(peer, bytes(packet))

    def any(self):
        for peer, packet in state.air.arrivals():
            if sum(14 + len(kept) for _, kept in self._queue) + 14 + len(packet) < self._room:
                self._queue.append((peer, bytearray(packet)))
        return bool(self._queue)

    def irecv(self, timeout_ms):
        assert timeout_ms == 0, "this would block"
        return self._queue.pop(0) if self.any() else (None, None)


def _sleep_us(us):
    state.us += us


def install(chip, uart=None, air=None, real_time=False):
    """Without `real_time`, time passes only in a sleep, so a busy test machine changes nothing."""
    state.chip, state.air = chip, air

    def open_uart(number, *settings, **options):
        if number not in ESP32_LIMITS.get(chip, (0, 0, (0, 1)))[2]:
            raise ValueError("UART does not exist")
        return uart

    sys.modules["machine"] = Namespace(
        Pin=Pin,
        PWM=PWM,
        ADC=ADC,
        WDT=WDT,
        UART=open_uart,
        mem32=Memory(),
        reset=lambda: log.append(["reset"]),
    )
    sys.modules["network"] = Namespace(WLAN=WLAN, STA_IF=0, STAT_CONNECTING=1)
    sys.modules["espnow"] = Namespace(ESPNow=ESPNow)
    name = Namespace(sysname="esp32" if chip in ESP32_PINS else "rp2", machine=chip)
    sys.modules["os"] = Namespace(uname=lambda: name, rename=os.rename)
    clock = time.ticks_us if real_time else lambda: state.us
    sleep = time.sleep_us if real_time else _sleep_us
    # A board's ticks wrap at 2**30.
    sys.modules["time"] = Namespace(
        ticks_us=lambda: clock() & 0x3FFFFFFF,
        ticks_ms=lambda: clock() // 1000 & 0x3FFFFFFF,
        ticks_diff=lambda later, earlier: (later - earlier + 2**29) % 2**30 - 2**29,
        sleep_us=sleep,
        sleep_ms=lambda ms: sleep(1000 * ms),
    )
