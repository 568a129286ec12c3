"""The way from the ground to the board: late, in bursts, and with losses."""

from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from blimpctl.sim.actual import Actual
from blimpctl.sim.plant import STEP_S

Packet = TypeVar("Packet")


class Radio(Generic[Packet]):
    """Times are counted in steps. A packet that has served its delay waits for the next burst."""

    def __init__(self, actual: Actual, rng: np.random.Generator) -> None:
        self._delay = round(actual.delay_s / STEP_S)
        self._burst = max(1, round(actual.flaws.link_burst_s / STEP_S))
        self._loss, self._random = actual.loss, rng.random
        self._in_transit: deque[tuple[int, Packet]] = deque()

    def send(self, now: int, packet: Packet) -> None:
        if not self._loss or self._random() >= self._loss:
            self._in_transit.append((now + self._delay, packet))

    def receive(self, now: int) -> Sequence[Packet]:
        waiting = self._in_transit
        if not waiting or waiting[0][0] > now or now % self._burst:
            return ()
        arrived = [waiting.popleft()[1]]
        while waiting and waiting[0][0] <= now:
            arrived.append(waiting.popleft()[1])
        return arrived
