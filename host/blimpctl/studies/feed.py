"""Step the flight loop through a logged uplink, with no airship behind it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from blimpboard.loop import FlightLoop
from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.logs.frames import Frames, Series, Traffic, decode
from blimpctl.logs.rebuild import engines_from

PERIOD_US = 10_000
_TICK_S = PERIOD_US / 1e6
_STATUSTEXT = (253).to_bytes(3, "little")
_PUSHED = [0, 2, 5]  # the axes of a wrench that the estimator is told of

Push = tuple[float, ...]


@dataclass
class Commands:
    """What a firmware commanded, at the instants when the logged one reported while armed."""

    wrench: Series
    thrust: Series
    tilt: Series
    texts: list[tuple[float, str]]


class _Bench:
    """The loop's link and outputs. Nothing leaves it."""

    def __init__(self) -> None:
        self.tick = 0
        self.waiting = bytearray()
        self.texts: list[tuple[int, bytes]] = []

    def clock(self) -> int:
        return self.tick * PERIOD_US & 0x3FFFFFFF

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

    def __init__(self, frames: Frames, traffic: Traffic, delay: float) -> None:
        self._uplink = [(t + delay, message) for t, _, message in decode(f for f in frames if f[1] == "up")]
        if not self._uplink:
            raise BlimpError("the log holds nothing that was sent to the board")
        heard, health = traffic["health"]
        first = self._uplink[0][0]
        # The quickest of the first reports tells best when the board was switched on.
        boot = min((heard - delay - health[:, -1])[:10], default=first - 60)
        self._uptime = max(math.floor(first - boot), 0)
        self._start = boot + self._uptime
        reported, control = traffic["control"]
        self._delivered = dict(zip(self._ticks(reported - delay).tolist(), control[:, 6:12], strict=True))
        self._pushes: dict[int, Push] = {}

    def fly(
        self, config: dict[str, Any], airship: Airship, logged: Commands, fixed: Sequence[str]
    ) -> Commands:
        """Logged writes to the parameters in `fixed` are left out."""
        bench, start, waiting = _Bench(), self._start, self._uplink[::-1]
        board = config["board"] | {"esc_arming_s": max(config["board"]["esc_arming_s"] - self._uptime, 0)}
        try:
            loop = FlightLoop(config | {"board": board}, bench, bench, bench.clock)
        except ValueError as error:
            raise BlimpError(f"the firmware refuses these settings: {error}") from None
        self._tell_of_the_logged_thrust(loop, bench)
        last = self._ticks(np.array([logged.wrench.t[-1], logged.thrust.t[-1], waiting[0][0]])).max()
        rows = np.empty((last + 2, 6 + len(config["outputs"])))
        for bench.tick in range(len(rows)):
            while waiting and waiting[-1][0] <= start + (bench.tick + 0.01) * _TICK_S:
                message = waiting.pop()[1]
                if message.get_type() != "PARAM_SET" or message.param_id not in fixed:
                    bench.waiting += message.get_msgbuf()
            loop.tick()
            rows[bench.tick] = (*loop.flight.pilot.commanded, *loop.flight.actuators.pulses)
        wrench = Series(logged.wrench.t, rows[self._ticks(logged.wrench.t), :6])
        pulses = Series(logged.thrust.t, rows[self._ticks(logged.thrust.t), 6:])
        texts = Traffic((start + tick * _TICK_S, "down", data) for tick, data in bench.texts).texts
        return Commands(wrench, *engines_from(pulses, airship), texts)

    def _ticks(self, t: np.ndarray) -> np.ndarray:
        return np.maximum(np.rint((t - self._start) / _TICK_S), 0).astype(int)

    def _tell_of_the_logged_thrust(self, loop: FlightLoop, bench: _Bench) -> None:
        """The estimator takes motion that thrust does not explain for a disturbance.

        Told of the replay's own thrust, which moves nothing, it would wind up without end. So the first
        flight corrects that by the last thrust in the log, and later ones reuse what the first was told.
        """
        estimator, step = loop.flight.pilot.estimator, loop.flight.pilot.estimator.step
        correction = [0.0, 0.0, 0.0]

        def told(now: int, dt: float, pushed: Any) -> None:
            if pushed is not None:
                if bench.tick - 1 in self._delivered:
                    correction[:] = (self._delivered[bench.tick - 1] - loop.flight.pilot.delivered())[
                        _PUSHED
                    ].tolist()
                corrected = tuple(own + more for own, more in zip(pushed, correction, strict=True))
                pushed = self._pushes.setdefault(bench.tick, corrected)
            step(now, dt, pushed)

        estimator.step = told
