"""Whether the position stands still along one axis, and the nudge that tells if it is frozen there.

A good controller can hold an axis as still as a frozen one. A frozen one can leave the controller content
while a draught carries the airship off. Only a live axis follows a nudge.
"""

from blimpcore.compat import const

# It stands while its mean over the first time stays within a band of its mean over the second.
_SMOOTH_S = const(0.6)
_ANCHOR_S = const(5.0)
# The wait for a nudge. It cannot be long, since the airship may be drifting off meanwhile.
_LEAST_PEACE_S = const(3.0)
_MOST_PEACE_S = const(5.0)
# A nudge starts at the size of the band, grows at this rate (1/s) until it is answered, and ends at this.
_NUDGE_RATE = const(0.6)
_NUDGE_M = const(0.4)
# It has gone unanswered when it is this many bands, and the push for it should have given this many bands
# a second. Here a band counts as no less than the last, in metres, since motors stall at a small push.
_ENOUGH = const(30.0)
_UNANSWERED = const(22.0)
_STALLED_M = const(0.0048)


class Stillness:
    """It has stood within its `band` for `age` seconds. `nudge` is added to the reference."""

    def restart(self) -> None:
        self._patience = _LEAST_PEACE_S
        self._move()

    def _move(self) -> None:
        self._mean = self._anchor = self.band = self.age = self.nudge = 0.0

    def update(self, moved: float, band: float, dt: float) -> None:
        """`moved` is the step from the last sample. Nothing stands in a `band` of 0."""
        stood = self.age
        # Both means are kept as seen from the newest sample.
        self._mean = mean = (self._mean - moved) * (1.0 - dt / (2.0 * dt + min(stood, _SMOOTH_S)))
        self._anchor = anchor = (self._anchor - moved) * (1.0 - dt / (2.0 * dt + min(stood, _ANCHOR_S)))
        # The band must not close on an anchor that was taken while the noise was greater.
        self.band = band = band and max(band, self.band)
        if abs(mean - anchor) < band and abs(anchor) < 3.0 * band:
            self.age += dt
        else:
            # An axis that has just shown itself live is left in peace for longer the next time.
            self._patience = _MOST_PEACE_S if self.nudge else max(self._patience - dt, _LEAST_PEACE_S)
            self._move()

    def ready(self) -> bool:
        """Whether it has stood for long enough to be nudged."""
        return self.age > self._patience

    def start(self, error: float, usual: float) -> None:
        """Nudge towards the reference, which is `error` away, so that the airship flies no worse for it."""
        size = max(round(self.band, 3), 0.001)  # in whole millimetres, so that a replay nudges alike
        self.nudge = size if error > 0.0 else -size
        self._before, self._effort = usual, 0.0

    def check(self, error: float, push: float, dt: float) -> bool:
        """Let the nudge grow. Returns whether it has gone unanswered, although the engines `push` for it."""
        if error * self.nudge < 0.0 and abs(error) > 3.0 * self.band:
            self.start(error, self._before)  # the reference has gone by
        self.nudge = max(min(self.nudge * (1.0 + _NUDGE_RATE * dt), _NUDGE_M), -_NUDGE_M)
        self._effort += dt * (push - self._before)
        band = max(self.band, _STALLED_M)
        return abs(self.nudge) >= min(_ENOUGH * band, _NUDGE_M) and abs(self._effort) > _UNANSWERED * band
