"""Measure the link under the load of a flight."""

import math
import statistics
import time
from dataclasses import dataclass

from blimpctl.bringup.dialogue import Fault
from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.ground import budget
from blimpctl.ground.link import HEARTBEAT_S, Link, Message

_LOAD_S = 3.0
_PING_S = 0.2
_DRAIN_S = 0.3
_WORST_LOSS = 0.1
_SLOWEST_S = 0.3
_IGNORE_EVERYTHING = 0x0FFF


@dataclass(frozen=True)
class Quality:
    bytes_per_second: float
    up_loss: float
    down_loss: float
    round_trip_s: float  # the median; infinite if nothing was answered

    def __str__(self) -> str:
        return (
            f"at {self.bytes_per_second:.0f} bytes a second, {self.up_loss:.0%} of frames lost on the way up "
            f"and {self.down_loss:.0%} on the way down; round trip {self.round_trip_s * 1000:.0f} ms"
        )

    def faults(self) -> list[Fault]:
        faults = []
        if max(self.up_loss, self.down_loss) > _WORST_LOSS:
            advice = (
                "move the antennas clear of wires and foil, change the channel, or lower rate_hz in [pose]"
            )
            faults.append(
                Fault(f"the link loses {max(self.up_loss, self.down_loss):.0%} of frames: {advice}")
            )
        if self.round_trip_s > _SLOWEST_S:
            advice = "the radios may be queueing; raise their air rate, or lower rate_hz in [pose]"
            faults.append(Fault(f"answers take over {_SLOWEST_S * 1000:.0f} ms: {advice}"))
        return faults


def measure(link: Link, airship: Airship) -> Quality:
    """The board's count of the frames that it took tells the loss on the way up."""
    load = budget.rates_for(airship, airship.pose.rate_hz, link.signed).bytes_per_second
    taken, received, lost = _frames_taken(link), link.received, link.lost
    started = time.monotonic()
    sent, round_trips = _load(link, load / (budget.SETPOINT + budget.SIGNATURE * link.signed))
    time.sleep(_DRAIN_S)
    taken = _frames_taken(link) - taken - (time.monotonic() - started) / HEARTBEAT_S
    received, lost = link.received - received, link.lost - lost
    round_trip = statistics.median(round_trips) if round_trips else math.inf
    return Quality(load, min(max(1 - taken / sent, 0), 1), lost / (lost + received), round_trip)


def _frames_taken(link: Link) -> float:
    before = link.health
    if not link.wait(lambda: link.health is not before, 10):
        raise BlimpError("the board's health message does not arrive; the link is too poor to measure")
    return link.health["frames"]


def _load(link: Link, frames_per_second: float) -> tuple[int, list[float]]:
    """Send setpoints that ask for nothing, and time the answers to parameter reads among them."""
    asked: dict[int, float] = {}
    round_trips: list[float] = []

    def note_answer(message: Message) -> None:
        if message.get_type() == "PARAM_VALUE" and message.param_index in asked:
            round_trips.append(time.monotonic() - asked[message.param_index])

    filler = link.mav.set_position_target_local_ned_encode(
        0, link.system, 1, 1, _IGNORE_EVERYTHING, *[0] * 11
    )
    started, fillers = time.monotonic(), 0
    link.listeners.append(note_answer)
    try:
        while (elapsed := time.monotonic() - started) < _LOAD_S:
            if elapsed >= len(asked) * _PING_S:
                index = len(asked)
                asked[index] = time.monotonic()
                link.send(link.mav.param_request_read_encode(link.system, 1, b"", index))
            link.send(filler)
            fillers += 1
            time.sleep(max(started + fillers / frames_per_second - time.monotonic(), 0.5 / frames_per_second))
    finally:
        link.listeners.remove(note_answer)
    return fillers + len(asked), round_trips
