"""The flight loop's speed on the emulated Pico, in emulated time at 125 MHz.

    python -m tools.bench.pico [--seconds N] [--controller NAME] [--airship FILE] [--tree]

The deployed bundle flies Experiment 1 on signed MAVLink. Times come from the emulator's clock.
"""

import argparse
import sys
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import mean

from blimpboard.link import messages
from blimpboard.link.mavlink import Encoder, Parser
from blimpctl.errors import BlimpError
from tools.pico.flight import KEY, FlyingPico, experiment_one
from tools.pico.image import NO_IMAGE, have_image
from tools.pico.profile import Call, collector_address, function_names, name_tree
from tools.pico.snippet import time_snippet

LAW_SNIPPET = Path(__file__).parents[1] / "pico" / "law_snippet.py"
WAITING = "Runner._wait"
ARM = 400
BURST_US = 500  # one tick's writes to the PWM registers come closer together than this
DRIFT_LIMIT_BYTES = 512
# A stage is the time in these functions, less any part of it that belongs to another stage.
STAGES = {
    "receive": ("Receiver.poll",),
    "verify": ("Signer.verify",),
    "estimate": ("Intake.pose", "Intake.velocity", "Intake.rates", "Filters.step"),
    "guidance": ("Flight.guide",),
    "law": ("SlidingModeLaw.wrench", "LevelLaw.wrench"),
    "allocation": ("Mixer.mix",),
    "supervise": ("Monitor.check",),
    "PWM": ("FlightLoop._write_outputs",),
    "telemetry": ("FlightLoop._send",),
    "collection": ("gc.collect",),
}

Row = tuple[str, str, str, bool]  # what, measured, target, met


class CountingPico(FlyingPico):
    """Profiles from the moment the airship is let go, and counts the poses put on the wire."""

    poses_sent = 0
    began_us = began_idle_us = 0.0
    _uplink = Parser()

    def tick(self, uplink: bytes) -> bytes:
        self.poses_sent += sum(message is messages.ATT_POS_MOCAP for message, _ in self._uplink.feed(uplink))
        return super().tick(uplink)

    def boot(self) -> None:
        """The first request to arm saves the signing time, and the UART overruns while flash is written.

        That is on the ground, so have it over before any pose is counted.
        """
        super().boot()
        system = self.scenario.airship.link.system_id
        arm = Encoder(255, 1, KEY).encode(messages.COMMAND_LONG, 1, 0, 0, 0, 0, 0, 0, ARM, system, 1, 0)
        self.tick(bytes(arm))
        for _ in range(30):
            self.tick(b"")

    def observe(self, time: float, *_: object) -> None:
        if not self.began_us:
            self.began_us, self.began_idle_us = self.time_us, self.idle_us
            self.request("startProfile", collector=collector_address())


@dataclass
class Measured:
    tree: Call
    ticks: int
    seconds: float
    awake_us: float
    gaps_ms: list[float]
    poses_sent: int
    poses_lost: int
    free_bytes: list[tuple[int, int]]  # before and after each collection


def measure_flight(seconds: float, controller: str | None, airship: str) -> Measured:
    with CountingPico(experiment_one(seconds, controller, airship)) as pico:
        flight = pico.fly(observer=pico.observe)
        tree = pico.request("stopProfile")
        if flight.disarmed_s is not None or pico.resets:
            raise BlimpError(f"The flight ended early: {flight.events}\n{pico.console}")
        span_us, idle_us = pico.time_us - pico.began_us, pico.idle_us - pico.began_idle_us
        writes = [time for time in pico.pwm_writes if time > pico.began_us]
        for _ in range(150):  # until a health report has counted the last pose
            pico.tick(b"")
        lost = pico.poses_sent - round(pico.health[-1]["poses"])
        pico.interrupt()
        calls = name_tree(tree, function_names(pico))
    ticks = sum(call.calls for call in calls.find("FlightLoop._write_outputs"))
    bursts = [later for earlier, later in pairwise(writes) if later - earlier > BURST_US]
    gaps = [(later - earlier) / 1000 for earlier, later in pairwise(bursts)]
    return Measured(calls, ticks, span_us / 1e6, span_us - idle_us, gaps, pico.poses_sent, lost, tree["free"])


def stage_times(call: Call, stage: str, totals: dict[str, float]) -> None:
    for child in call.children:
        if child.name != WAITING:
            own = next((name for name, functions in STAGES.items() if child.name in functions), stage)
            totals[own] += child.own_us
            stage_times(child, own, totals)


def law_rows() -> list[Row]:
    timings = time_snippet(LAW_SNIPPET)[1]
    fast, generic = (timings[name].mean_us / 1000 for name in ("bench_unrolled", "bench_matrices"))
    return [
        ("wrench + forces", f"{fast:.2f} ms", "at most 1.8", fast <= 1.8),
        (
            f"against matrices, {generic:.2f} ms",
            f"{generic / fast:.1f} times",
            "at least 5.5",
            generic >= 5.5 * fast,
        ),
    ]


def flight_rows(run: Measured) -> list[Row]:
    # Whatever is not waiting is the tick: the loop around the profiled calls too.
    tick = (run.seconds * 1e6 - sum(call.total_us for call in run.tree.find(WAITING))) / run.ticks / 1000
    gap, rate = max(run.gaps_ms), run.ticks / run.seconds
    after = [free for _, free in run.free_bytes]
    free, third = min(after), len(after) // 3
    drift = mean(after[-third:]) - mean(after[third:-third])
    return [
        ("whole tick, mean", f"{tick:.2f} ms", "at most 6", tick <= 6),
        ("ticks a second", f"{rate:.1f}", "100", rate >= 99.5),
        (f"poses lost or refused of {run.poses_sent}", f"{run.poses_lost}", "0", run.poses_lost == 0),
        ("longest time between outputs", f"{gap:.2f} ms", "at most 15", gap <= 15),
        ("least free heap after a collection", f"{free / 1000:.1f} kB", "at least 100", free >= 100_000),
        ("its drift over the last third", f"{drift:+.0f} B", "none", drift > -DRIFT_LIMIT_BYTES),
    ]


def print_stages(run: Measured) -> None:
    totals = dict.fromkeys(STAGES, 0.0) | {"other": 0.0}
    stage_times(run.tree, "other", totals)
    totals["other"] += run.seconds * 1e6 - sum(call.total_us for call in run.tree.children)
    print("\nTime per stage, ms a tick")
    for stage, total in totals.items():
        print(f"  {stage:12} {total / run.ticks / 1000:5.2f}")
    collections = list(run.tree.find("gc.collect"))
    count, worst = sum(c.calls for c in collections), max((c.worst_us for c in collections), default=0)
    on_time = mean(9 <= gap <= 11 for gap in run.gaps_ms)
    print(f"A collection every {run.ticks / max(count, 1):.1f} ticks, {worst / 1000:.2f} ms at worst.")
    print(f"Just before one, the heap has at least {min(run.free_bytes)[0] / 1000:.1f} kB free.")
    print(f"{on_time:.0%} of outputs come 9 to 11 ms after the last.")
    awake = run.awake_us / run.seconds / 1e6
    print(f"With its interrupts and timers, the processor is awake {awake:.0%} of the time.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--controller", help="default: the airship's")
    parser.add_argument("--airship", default="reference", help="a file or a bundled name")
    parser.add_argument("--tree", action="store_true", help="also print the time in each function")
    arguments = parser.parse_args()
    if arguments.seconds < 3:
        parser.error("--seconds must be at least 3")
    if not have_image():
        print(f"Skipped the Pico benchmark: it {NO_IMAGE}.")
        return
    try:
        rows, run = law_rows(), measure_flight(arguments.seconds, arguments.controller, arguments.airship)
    except BlimpError as error:
        sys.exit(str(error))
    rows += flight_rows(run)
    print(f"Emulated Pico at 125 MHz, {run.seconds:.0f} s of flight with signed pose at 100 Hz")
    for what, measured, target, met in rows:
        print(f"  {what:38} {measured:>11}   target {target:13} {'ok' if met else 'MISSED'}")
    print_stages(run)
    if arguments.tree:
        print("\nPer tick", *run.tree.lines(run.ticks, floor_us=15), sep="\n")
    sys.exit(not all(met for *_, met in rows))


if __name__ == "__main__":
    main()
