"""One motor: thrust to throttle, and what to do with a thrust too small for it to turn at."""

from array import array
from math import sqrt

from blimpcore.compat import const

# A throttle table has this many even steps in the root of thrust, and this value at full throttle.
TABLE_STEPS, TABLE_FULL = 48, 60_000
# A motor idles, or stands, until the impulse is wrong by this long at idle. A restart takes about 0.2 s.
_DWELL_S = const(0.5)


class Motor:
    """`data` is an engine's description with its part of the plan (see mixer_plan.py).

    Its commands go into `thrusts` and `throttles` at `index`.
    """

    def __init__(self, index: int, data: dict, thrusts: "list[float]", throttles: "list[float]") -> None:
        self.index, self.thrusts, self.throttles = index, thrusts, throttles
        self.most = most = data["max_thrust"]
        self.back = data.get("max_reverse", most if data["reversible"] else 0.0)
        self.idle, self._idle_back = data.get("idle", (0.0, 0.0))
        self._dwell = _DWELL_S * self.idle
        # With no tables, throttle is the root of the share of full thrust.
        tables = data["throttle_tables"]
        self.tables = tables and [array("H", table) for table in tables]
        full = (TABLE_STEPS * 256.0) ** 2 if tables else 1.0
        self.per_newton, self._per_newton_back = full / most, -full / (self.back or most)
        self.stop()

    def stop(self) -> None:
        self.thrusts[self.index] = self.throttles[self.index] = self._owed = 0.0

    def run(self, thrust: float, dt: float) -> float:
        """Command the nearest thrust that the motor can give, and return it."""
        backward = 0
        if thrust > self.idle:
            if thrust > self.most:
                thrust = self.most
        elif thrust < self._idle_back and self.back:
            backward = 1
            if -thrust > self.back:
                thrust = -self.back
        else:
            thrust = self._tick_over(thrust, dt)
            backward = thrust < 0.0
        root = sqrt(thrust * (self._per_newton_back if backward else self.per_newton))
        if self.tables and thrust:
            # Whole numbers cost the board a fifth of what floats do.
            table, at = self.tables[backward], int(root)
            step = at >> 8 if at < TABLE_STEPS << 8 else TABLE_STEPS - 1
            root = (table[step] + ((table[step + 1] - table[step]) * (at - (step << 8)) >> 8)) / TABLE_FULL
        self.thrusts[self.index], self.throttles[self.index] = thrust, -root if backward else root
        return thrust

    def _tick_over(self, wanted: float, dt: float) -> float:
        """Idle and stand by turns, so that the mean is right and a short dip does not stop the motor."""
        was = self.thrusts[self.index]
        thrust = self.idle if was > 0.0 else self._idle_back if was else 0.0
        owed = ((wanted if self.back or wanted > 0.0 else 0.0) - thrust) * dt
        self._owed = owed = self._owed + owed if was == thrust else owed
        if abs(owed) < self._dwell:
            return thrust
        self._owed = 0.0
        return 0.0 if thrust else self.idle if owed > 0.0 else self._idle_back
