"""Runs a table of tasks, each at its own rate, whatever the rate of the ticks."""

from blimpcore.compat import const, micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    Task = Callable[[float], object]

EVERY_TICK = 0
# Slow tasks start this far apart, so that they seldom share a tick.
_STAGGER_US = const(20_000)
# After a longer stall, no task is asked to bridge it all in one step.
_LONGEST_STEP_US = const(100_000)


class Schedule:
    """`rows` are (task, Hz). A task is given the seconds since it last ran."""

    def __init__(self, rows: "Sequence[tuple[Task, float]]") -> None:
        # A slow task's timer is [period, time left, time since it ran], in microseconds.
        self._rows: "list[tuple[Task, list[int] | None]]" = []
        start = 0
        for task, hz in rows:
            self._rows.append((task, [round(1e6 / hz), start, 0] if hz else None))
            start += _STAGGER_US if hz else 0

    @micropython.native
    def run(self, us: int) -> None:
        step = us if us < _LONGEST_STEP_US else _LONGEST_STEP_US
        dt = step * 1e-6
        for task, timer in self._rows:
            if timer is None:
                task(dt)
            elif timer[1] > us:
                timer[1] -= us
                timer[2] += step
            else:
                # Turns that were missed are dropped, not run in a burst.
                period, left, waited = timer
                timer[1], timer[2] = period - (us - left) % period, 0
                task((waited + step) * 1e-6)
