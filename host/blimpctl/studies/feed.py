"""Step the flight loop through a logged uplink, with no airship behind it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from blimpboard.flight.uptime import MASK
from blimpboard.loop import FlightLoop
from blimpctl.config.airship import Airship
from blimpctl.config.drive import wrench_of
from blimpctl.errors import BlimpError
from blimpctl.logs.frames import Decoder, Series, Traffic
from blimpctl.logs.rebuild import engines_from
from blimpctl.logs.timeline import Ticks, Timeline

_STATUSTEXT, _PARAM_SET = (253).to_bytes(3, "little"), (23).to_bytes(3, "little")
_PUSHED = [0, 1, 2, 5]  # the axes of a wrench that the estimator is told of
_ROUNDING_S = 1e-6

Push = tuple[float, ...]


@dataclass
class Commands:
    """What a firmware commanded, at the instants when the logged one reported while armed."""

    wrench: Series
    thrust: Series
    tilt: Series
    texts: list[tuple[float, str]]


class _Bench:
    """The loop's link, outputs and clock. Nothing leaves it."""

    def __init__(self) -> None:
        self.tick = self.us = 0
        self.waiting = bytearray()
        self.texts: list[tuple[int, bytes]] = []

    def clock(self) -> int:
        return self.us & MASK

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), len(self.waiting))
        buffer[:count] = self.waiting[:count]
        del self.waiting[:count]
        return count

    def write(self, data: Any) -> None:
        if not isinstance(data, list) and bytes(data[7:10]) == _STATUSTEXT:
            self.texts.append((self.tick, bytes(data)))


class Feed:
    """The logged uplink, on the logged board's own ticks. Fly the logged configuration first."""

    def __init__(self, traffic: Traffic, at_board: bool, airship: Airship) -> None:
        timeline = Timeline(traffic, at_board)
        control, pulses = traffic["control"].between(timeline.start, timeline.end).rows, timeline.pulses()
        if not (len(control) and len(pulses.t) and traffic.flown()):
            raise BlimpError("the airship was never armed in this log, so there are no commands to compare")
        arrivals = timeline.arrivals
        arrived = np.flatnonzero((arrivals >= timeline.start) & (arrivals < timeline.end))
        if not len(arrived):
            raise BlimpError("the log holds nothing that was sent to the board")
        first, last = timeline.uptime(arrivals[arrived[[0, -1]]])
        period = round(1e6 / airship.board.loop_hz)
        self._us = _every_tick(timeline.ticks, first, max(last, control[-1, -1], pulses.t[-1]), period)
        self._times = timeline.time(self._us / 1e6)
        at = np.searchsorted(self._times, arrivals[arrived] - _ROUNDING_S).tolist()
        self._uplink = [(tick, traffic.uplink[row]) for tick, row in zip(at, arrived, strict=True)]
        self._wrench_ticks, self._pulse_ticks = self._ticks(control[:, -1]), self._ticks(pulses.t)
        self._delivered = dict(zip(self._wrench_ticks.tolist(), control[:, 6:12], strict=True))
        self._armed_s = float(timeline.uptime(np.array(traffic.flown()[0][0]))) - period / 1e6
        self._pushes: dict[int, Push] = {}
        self.logged = self._commands(control[:, :6], pulses.rows, airship, traffic.texts)
        self._logged_wrench = wrench_of(self.logged.thrust.rows, self.logged.tilt.rows, airship.engines)
        # The share of the armed ticks whose times and frames are known, and not estimated.
        armed = self._wrench_ticks[[0, -1]]
        self.traced = float(np.isin(self._us[armed[0] : armed[1] + 1], timeline.ticks.us).mean())

    def fly(self, config: dict[str, Any], airship: Airship, fixed: Sequence[str]) -> Commands:
        """Logged writes to the parameters in `fixed` are left out."""
        bench, waiting = _Bench(), self._uplink[::-1]
        # Whatever the logged file says, the ESCs were ready by the time that the board armed.
        board = config["board"] | {"esc_arming_s": min(config["board"]["esc_arming_s"], self._armed_s)}
        try:
            loop = FlightLoop(config | {"board": board}, bench, bench, bench.clock)
        except ValueError as error:
            raise BlimpError(f"the firmware refuses these settings: {error}") from None
        # The phases of the slow tasks follow from the uptime, so a few long ticks bring that up to date.
        for bench.us in range(0, self._us[0], MASK // 4):
            loop.tick()
        self._tell_of_the_logged_thrust(loop, bench)
        self._judge_by_the_logged_thrust(loop, bench)
        rows = np.empty((len(self._us), 6 + len(config["outputs"])))
        for bench.tick, bench.us in enumerate(self._us.tolist()):
            while waiting and waiting[-1][0] <= bench.tick:
                frame = waiting.pop()[1]
                if frame[7:10] != _PARAM_SET or Decoder().feed(frame)[0].param_id not in fixed:
                    bench.waiting += frame
            loop.tick()
            rows[bench.tick] = (*loop.flight.pilot.commanded, *loop.flight.actuators.pulses)
        texts = Traffic((self._times[tick], "down", data) for tick, data in bench.texts).texts
        return self._commands(rows[self._wrench_ticks, :6], rows[self._pulse_ticks, 6:], airship, texts)

    def _commands(
        self, wrench: np.ndarray, pulses: np.ndarray, airship: Airship, texts: list[tuple[float, str]]
    ) -> Commands:
        engines = engines_from(Series(self._times[self._pulse_ticks], pulses), airship)
        return Commands(Series(self._times[self._wrench_ticks], wrench), *engines, texts)

    def _ticks(self, uptime_s: np.ndarray) -> np.ndarray:
        """The tick nearest to each stamp."""
        return np.searchsorted((self._us[1:] + self._us[:-1]) / 2e6, uptime_s)

    def _tell_of_the_logged_thrust(self, loop: FlightLoop, bench: _Bench) -> None:
        """The estimator takes motion that thrust does not explain for a disturbance.

        Told of the replay's own thrust, which moves nothing, it would wind up without end. So the first
        flight corrects that by the last thrust in the log, and later ones reuse what the first was told.
        """
        estimator, step = loop.flight.pilot.estimator, loop.flight.pilot.estimator.step
        correction = [0.0] * len(_PUSHED)

        def told(now: int, dt: float, pushed: Any) -> None:
            if pushed is not None:
                if bench.tick - 1 in self._delivered:
                    error = self._delivered[bench.tick - 1] - loop.flight.pilot.delivered()
                    correction[:] = error[_PUSHED].tolist()
                corrected = tuple(own + more for own, more in zip(pushed, correction, strict=True))
                pushed = self._pushes.setdefault(bench.tick, corrected)
            step(now, dt, pushed)

        estimator.step = told

    def _judge_by_the_logged_thrust(self, loop: FlightLoop, bench: _Bench) -> None:
        """Or the board would find that the airship does not answer the replay's engines, and stop them."""
        if (response := loop.flight.response) is None:
            return
        check, thrust, tilt = response.check, self.logged.thrust.rows, self.logged.tilt.rows

        def judged(at: int, pose: Any, reference: Any, *_: Any) -> None:
            row = max(int(np.searchsorted(self._pulse_ticks, bench.tick, side="right")) - 1, 0)
            wrench = self._logged_wrench[row].tolist()
            check(at, pose, reference, wrench, thrust[row].tolist(), tilt[row].tolist())

        response.check = judged  # type: ignore[method-assign, assignment]


def _every_tick(traced: Ticks, first_s: float, last_s: float, period: int) -> np.ndarray:
    """The uptime of each tick in µs. Where the trace has none, they are taken to have come evenly."""
    us = traced.us if len(traced.us) else np.array([max(round(first_s * 1e6 / period), 0) * period])
    before = np.arange(us[0], max(round(first_s * 1e6) - period, -1), -period)
    after = np.arange(us[-1], round(last_s * 1e6) + 2 * period, period)
    gaps = [
        np.arange(us[at - 1], us[at] - period // 2, period) for at in np.flatnonzero(traced.tally < 0) if at
    ]
    return np.unique(np.concatenate([us, before, after, *gaps]))
