"""What went into an airship and what came out: its pulses and its pose, with no truth and no estimate."""

from typing import NamedTuple

import numpy as np

from blimpctl.logs.frames import Series
from blimpctl.logs.record import Flight
from blimpctl.logs.timeline import Timeline, quickest


class Measured(NamedTuple):
    """Beyond the engines' own lag, the time from a pulse to its effect here is `estimator.latency_s`."""

    # x, y, z, qw, qx, qy, qz as sent, each at the time that the quickest delivery brings it to the board.
    # The position is NaN in a sample that has attitude alone.
    pose: Series
    pulses: Series  # µs in channel order, while armed
    flown: list[tuple[float, float]]  # from each arming until the board was disarmed or last heard
    arrived: np.ndarray  # when each pose really reached the board, or NaN if it is known to have been lost


def measured(flight: Flight, kind: str) -> Measured:
    """`flight` must have frames, and `kind` is its run's."""
    traffic = flight.traffic
    timeline = Timeline(traffic, at_board=kind == "sim")
    sent, rows = traffic["pose"]
    stamps, arrived = rows[:, 7], timeline.arrivals[rows[:, 8].astype(int)]
    t = sent + timeline.one_way
    if stamps.all():  # a sender may leave its samples unstamped
        t = quickest(stamps, t)
        traced = np.isin(arrived, timeline.time(timeline.ticks.us / 1e6))
        if kind != "sim" and traced.any():  # this shows the way up better than half a round trip does
            t += np.quantile((arrived - t)[traced], 0.02)
    order = Series(t, np.column_stack([rows[:, :7], arrived])).in_order()
    uptime, pulses = timeline.pulses()
    return Measured(
        Series(order.t, order.rows[:, :7]),
        Series(timeline.time(uptime), pulses),
        traffic.flown(),
        order.rows[:, 7],
    )
