"""When things happened on the board, on the log's clock.

A log stamps each frame as it passes the ground station, some varying time before or after the board dealt
with it. The board's own stamps and its trace (`blimpboard.link.trace`) take that variation out.
"""

import struct
from bisect import bisect_right
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from blimpboard.link import trace
from blimpctl.logs.frames import OUTPUTS, Series, Traffic

_BLOCK_S = 10.0  # long enough to hold a quick delivery, and too short for two clocks to drift apart
_CLOCK_STEP_S = 0.2
_LOGGED_LATE_S = 0.3  # a frame is stamped after it is sent, and the thread may be held up in between
_MOST_IN_A_TICK = 8
_SERVO_STAMP_WRAPS_S = 4294.967


class Ticks(NamedTuple):
    us: np.ndarray  # the board's uptime
    tally: np.ndarray  # of the sequence numbers accepted in it; -1 if the tick before is not in the log
    sequence: np.ndarray  # of the last frame accepted


def quickest(stamps: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """When each stamped thing would have been seen, had it come as quickly as the quickest around it."""
    offset = seen - stamps
    stepped = (np.diff(stamps) < -_CLOCK_STEP_S) | (np.diff(offset) < -_CLOCK_STEP_S)
    least = np.empty_like(offset)
    for rows in np.split(np.arange(len(offset)), np.flatnonzero(stepped) + 1) if len(offset) else ():
        blocks = np.array_split(rows, min(max(int(np.ptp(seen[rows]) / _BLOCK_S), 1), len(rows)))
        best = [block[offset[block].argmin()] for block in blocks]
        least[rows] = np.interp(seen[rows], seen[best], offset[best])
    return stamps + np.minimum(least, offset)


class Timeline:
    """Covers the board's run in which it was first armed, up to any restart.

    A simulation logs each frame at the board's end of the radio, and a real flight at the ground's.
    """

    def __init__(self, traffic: Traffic, at_board: bool) -> None:
        self._traffic, self._at_board = traffic, at_board
        self.one_way = 0.0 if at_board else _round_trip(traffic) / 2
        heard, stamps = traffic["uptime"].t, traffic["uptime"].rows[:, 0]
        restarts = heard[1:][np.diff(stamps) < -_CLOCK_STEP_S]
        armed = traffic["mode"].t[traffic["mode"].rows[:, 1] > 0]
        first = armed[0] if len(armed) else -np.inf
        self.start = max(restarts[restarts <= first], default=-np.inf)
        self.end = min(restarts[restarts > first], default=np.inf)
        rows = (heard >= self.start) & (heard < self.end)
        self._stamps = np.maximum.accumulate(stamps[rows]) if rows.any() else np.zeros(1)
        self._offsets = (
            quickest(stamps[rows], heard[rows]) - stamps[rows] - self.one_way if rows.any() else np.zeros(1)
        )
        self.ticks, self._traced_pulses = _unpack([d for t, d in traffic.trace if self.start <= t < self.end])

    def time(self, uptime_s: np.ndarray) -> np.ndarray:
        return uptime_s + np.interp(uptime_s, self._stamps, self._offsets)

    def uptime(self, t: np.ndarray) -> np.ndarray:
        return t - np.interp(t, self.time(self._stamps), self._offsets)

    def pulses(self) -> Series:
        """By the board's uptime, while armed: the trace's, or else those of SERVO_OUTPUT_RAW."""
        if len(self._traced_pulses.t):
            return self._traced_pulses
        t, rows = self._traffic["pulses"].between(self.start, self.end)
        armed = self._traffic["mode"].latest(t)[0][:, 1] > 0
        wraps = np.rint((self.uptime(t) - rows[:, -1]) / _SERVO_STAMP_WRAPS_S)
        return Series((rows[:, -1] + wraps * _SERVO_STAMP_WRAPS_S)[armed], rows[armed, :-1]).in_order()

    @cached_property
    def arrivals(self) -> np.ndarray:
        """When each frame sent reached the board, or NaN if the trace shows that it never did."""
        sent, rows = self._traffic["up"]
        arrivals = sent + self.one_way
        if self._at_board:
            return arrivals
        times, sequences, done = sent.tolist(), rows[:, 0].tolist(), 0
        ticks = zip(self.time(self.ticks.us / 1e6).tolist(), *map(list, self.ticks[1:]), strict=True)
        before = -1
        for t, tally, sequence in ticks:
            quiet, before = tally == 0 and sequence == before, sequence
            newest = bisect_right(times, t + self.one_way + _LOGGED_LATE_S) - 1 if not quiet else -1
            candidates = range(newest, max(done - 1, newest - 256), -1)
            last = next((at for at in candidates if sequences[at] == sequence), None)
            if last is None:
                continue
            if tally < 0:
                arrivals[done:last] = np.minimum(arrivals[done:last], t)
                arrivals[last] = t
            else:
                arrivals[done : last + 1] = np.nan
                arrivals[_accepted(sequences, done, last, tally)] = t
            done = last + 1
            arrivals[done : newest + 1] = np.maximum(arrivals[done : newest + 1], t + 1e-4)
        return arrivals


def _accepted(sequences: list[int], first: int, last: int, tally: int) -> list[int]:
    """The frames that end with `last` and add up to `tally`, with the fewest of the newest ones lost."""
    rows = range(max(first, last - _MOST_IN_A_TICK), last)
    for count in range(len(rows), -1, -1):
        for chosen in combinations(rows[::-1], count):
            if (sum(sequences[row] for row in (*chosen, last)) - tally) % trace.PULSED == 0:
                return [*chosen, last]
    return [*rows, last]  # the board also took frames from somebody else


def _round_trip(traffic: Traffic) -> float:
    """The quickest answer to a command. If the board has words for it, they come before the ACK."""
    acks = traffic["ack"]
    asked, ages = traffic["command"].latest(acks.t)
    answers = np.sort([*acks.t, *(t for t, _ in traffic.texts)])
    sent = (acks.t - ages)[asked[:, 0] == acks.rows[:, 0]] - 1e-9
    return float((answers[np.searchsorted(answers, sent)] - sent).min()) if len(sent) else 0.0


def _unpack(payloads: list[bytes]) -> tuple[Ticks, Series]:
    ticks: list[tuple[int, int, int]] = []
    pulses: list[tuple[float, ...]] = []
    expected = accepted = -1
    for data in payloads:
        if len(data) < trace.HEAD_BYTES:
            continue
        ms, us, number, outputs = struct.unpack_from(trace.HEAD, data)
        us, at = 1000 * ms + us, trace.HEAD_BYTES
        if outputs > OUTPUTS or (ticks and us <= ticks[-1][0]):  # not ours, or overtaken on the way
            continue
        follows, expected = number == expected and us - ticks[-1][0] < 1e6, (number + 1) % 256
        while at + trace.TICK_BYTES <= len(data):
            elapsed, tally, sequence = struct.unpack_from(trace.TICK, data, at)
            us, at = us + elapsed, at + trace.TICK_BYTES
            ticks.append((us, (tally - accepted) % trace.PULSED if follows else -1, sequence))
            follows, accepted = True, tally
            if tally & trace.PULSED and at + 2 * outputs <= len(data):
                widths = struct.unpack_from(f"<{outputs}H", data, at)
                pulses.append((us / 1e6, *widths, *[0] * (OUTPUTS - outputs)))
                at += 2 * outputs
    table = np.array(pulses, dtype=float).reshape(-1, 1 + OUTPUTS)
    return Ticks(*np.array(ticks, dtype=np.int64).reshape(-1, 3).T), Series(table[:, 0], table[:, 1:])
