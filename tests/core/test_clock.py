"""A sender's clock that is set, against a radio that is late."""

import random

import pytest

from blimpcore.estimator.clock import OUT_OF_ORDER, STALE, SenderClock

START = 500_000_000


def in_flight(period_us):
    clock = SenderClock(1)
    clock.accept_backlog = False
    times = range(0, 3_000_000, period_us)
    assert {clock.lateness(0, now, START + now) for now in times} == {0}
    return clock, times[-1] + period_us


@pytest.mark.parametrize("period_us", [5_000, 33_000, 100_000])
@pytest.mark.parametrize("step_s", [-300, -4, -1, -0.3, -0.12, 0.3, 1, 60])
def test_a_clock_that_is_set_costs_a_quarter_second_and_leaves_no_lateness(period_us, step_s):
    clock, began = in_flight(period_us)
    times = range(began, began + 1_000_000, period_us)
    late = {now - began: clock.lateness(0, now, START + now + round(step_s * 1e6)) for now in times}
    assert {value for after, value in late.items() if after > 250_000} == {0}


def test_a_backlog_is_never_taken_for_a_new_clock():
    clock, began = in_flight(10_000)
    times = range(began, began + 3_000_000, 10_000)
    assert {clock.lateness(0, now + 2_000_000, START + now) for now in times} == {STALE}


def test_a_steady_delay_stays_a_delay():
    clock, began = in_flight(10_000)
    late = [clock.lateness(0, now + 300_000, START + now) for now in range(began, began + 2_000_000, 10_000)]
    assert min(late) > 290_000


def test_a_repeated_stamp_is_never_taken_for_a_new_clock():
    clock, began = in_flight(10_000)
    verdicts = {clock.lateness(0, began + n * 10_000, START + began - 10_000) for n in range(900)}
    assert verdicts == {OUT_OF_ORDER, STALE}


def test_old_samples_among_new_ones_move_nothing():
    (clock, began), rng = in_flight(10_000), random.Random(1)
    for now in range(began, began + 2_000_000, 10_000):
        assert clock.lateness(0, now, START + now) == 0
        assert clock.lateness(0, now, START + now - rng.choice([70_000, 300_000])) == OUT_OF_ORDER
