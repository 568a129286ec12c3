"""Time and memory of a flight on the emulated Pico, all taken from outside the board."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

from blimpboard.link import messages
from blimpctl.config.scenario import Scenario
from blimpctl.errors import BlimpError
from blimpctl.sim.plant import STEP_S
from tools.pico.flight import FlyingPico
from tools.pico.profile import Call, function_names, name_tree

# In each tick, the first reads the link and the second takes a pose. The outputs follow in the same tick.
POSE_PATH = ("Receiver.poll", "Intake.pose")
# The UART reports bytes after three bytes' silence, and the Wi-Fi driver takes no longer over a packet.
DRIVER_US = 500
BURST_US = 1000  # one tick's writes to the PWM registers come closer together than this

# MicroPython runs boot.py first. This one leaves the firmware no more than so many bytes.
BALLAST = "import gc\ngc.collect()\nballast = bytearray(gc.mem_free() + gc.mem_alloc() - {})\n"


@dataclass
class Measured:
    tree: Call
    ticks: int
    seconds: float
    busy: float  # the share of the time for which the processor is not asleep
    longest_gap_ms: float  # between outputs
    latency_ms: float  # from the last byte of a pose that comes at the worst moment to the pins
    poses_lost: int
    peak_bytes: int  # the most that any collection left in use, from power-on
    # For each collection in flight, the bytes in use before it and after it.
    collections: list[tuple[int, int]]
    heap_bytes: int
    said: list[str]


class _WatchedPico(FlyingPico):
    """Profiles from the moment the airship is let go, and notes when each pose has wholly arrived."""

    def __init__(self, scenario: Scenario, heap_bytes: int | None) -> None:
        super().__init__(scenario, {"boot.py": BALLAST.format(heap_bytes).encode()} if heap_bytes else {})
        self.request("watchHeap")
        self.arrivals_us: list[float] = []
        self.began_us = self.began_idle_us = self._wire_us = 0.0

    def tick(self, uplink: bytes) -> bytes:
        self._wire_us, start = max(self._wire_us, self.time_us), 0
        while start < len(uplink):
            size = uplink[start + 1] + 25
            self._wire_us += 0 if self.wifi else size * 1e7 / self.airship.link.baud
            if uplink[start + 7 : start + 9] == messages.ATT_POS_MOCAP[0].to_bytes(2, "little"):
                self.arrivals_us.append(self._wire_us)
            start += size
        return super().tick(uplink)

    def boot(self) -> None:
        super().boot()
        self.request("startProfile")

    def wait(self, seconds: float) -> None:
        for _ in range(round(seconds / STEP_S)):
            self.tick(b"")

    def observe(self, *_: object) -> None:
        if not self.began_us:
            self.began_us, self.began_idle_us = self.time_us, self.idle_us
            self.request("clearProfile")


def measure(scenario: Scenario, heap_bytes: int | None = None) -> Measured:
    with _WatchedPico(scenario, heap_bytes) as pico:
        flight = pico.fly(observer=pico.observe)
        if flight.disarmed_s is not None or pico.resets:
            raise BlimpError(f"The flight ended early: {flight.events}\n{pico.console}")
        tree, heap = pico.request("profile"), pico.request("heap")
        began, ended, idle = pico.began_us, pico.time_us, pico.idle_us - pico.began_idle_us
        pico.wait(0.1)
        pico.request("stopProfile")
        pico.interrupt()
        names = function_names(pico)
        ids = {name: address for address, name in names.items()}
        reads, taken_us = (pico.request("callTimes", id=ids[name])["began_us"] for name in POSE_PATH)
    ends = [earlier for earlier, later in pairwise(pico.pwm_writes) if later - earlier > BURST_US]
    written = [time for time in ends if began < time <= ended]
    # Paired from the last, since some are lost on the ground while flash is written. After a loss in
    # flight, the poses before it seem to have been taken before they came.
    came_us = pico.arrivals_us
    pairs = zip(reversed(came_us), reversed(taken_us), strict=False)
    poses = [(came, taken) for came, taken in pairs if began < came < ended - 100_000]
    lost = max(0, *(bisect_right(came_us, came) - bisect_right(came_us, taken) for came, taken in poses))
    # The worst moment is just after a read, whatever the tracker's phase was in this flight.
    missed = [(read, then) for read, then in pairwise(reads) if began < read < ended - 100_000]
    latency_us = DRIVER_US + max(ends[bisect_right(ends, then)] - read for read, then in missed)
    return Measured(
        tree=name_tree(tree, names),
        ticks=len(written),
        seconds=(ended - began) / 1e6,
        busy=1 - idle / (ended - began),
        longest_gap_ms=max(later - earlier for earlier, later in pairwise(written)) / 1000,
        latency_ms=latency_us / 1000,
        poses_lost=lost,
        peak_bytes=max(after for _, _, after in heap["collections"]),
        collections=[(before, after) for time, before, after in heap["collections"] if time > began],
        heap_bytes=heap["size"],
        said=[text for time, text in flight.events if time > 0.5],
    )
