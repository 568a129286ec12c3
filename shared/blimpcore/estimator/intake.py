"""Screen each sample and add it to a sum. The filters take the means, so a sample costs little."""

from math import acos, sqrt

from blimpcore.compat import micropython
from blimpcore.estimator.clock import MASK, OUT_OF_ORDER, SenderClock, elapsed

REASONS = ("accepted", "not a pose", "out of order", "stale", "position jump", "attitude flip")
ACCEPTED, _INVALID, _REORDERED, _STALE, _JUMP, _FLIP = range(6)

_BELIEVE_US = 500_000  # samples that agree with each other for this long are a true move
_NEAR = 0.06  # in each part of a quaternion: a turn of 0.12 to 0.24 rad
_TURN_GATE = 0.5  # rad between samples, plus _FASTEST_TURN for the time between them
_FASTEST_TURN = 1.2e-6  # rad/µs
_HALF_TURN = 2.0  # rad: no airship in flight turns this far between samples, however long the tracker insists


class Sum:
    """Vectors added up, with their times counted from `since`."""

    def __init__(self) -> None:
        self.clear(0)

    def clear(self, now: int) -> None:
        self.since = now
        self.count = self.time = 0
        self.w = self.x = self.y = self.z = 0.0

    def age_us(self, now: int) -> int:
        """How long ago the mean sample arrived, had none been late."""
        return ((now - self.since) & MASK) - self.time // self.count


class Intake:
    """`moved` is set to (x, y, z, qw, qx, qy, qz) by the first pose, and by a true move."""

    def __init__(self) -> None:
        self.clock = SenderClock(3)
        self.attitudes, self.positions, self.velocities = Sum(), Sum(), Sum()
        self.body_rates: "tuple[float, float, float] | None" = None
        self.moved: "tuple | None" = None
        self.started = self.flying = False
        self.rejected = self.position_at = self.attitude_at = self.offered_at = 0
        self._candidate: "tuple | None" = None
        self._candidate_at = 0
        self._expect_attitude((1.0, 0.0, 0.0, 0.0))
        self.expect(0.0, 0.0, 0.0, 0.0)

    def expect(self, x: float, y: float, z: float, gate: float) -> None:
        """Positions more than `gate` from here on any axis are jumps."""
        self._gate = gate
        self._x_low, self._y_low, self._z_low = x - gate, y - gate, z - gate
        self._x_high, self._y_high, self._z_high = x + gate, y + gate, z + gate

    def _expect_attitude(self, q: tuple) -> None:
        """Quaternions close to this one pass at a glance. The next one examined replaces it."""
        self._q = w, x, y, z = q
        self._qw_low, self._qx_low, self._qy_low, self._qz_low = w - _NEAR, x - _NEAR, y - _NEAR, z - _NEAR
        self._qw_high, self._qx_high, self._qy_high, self._qz_high = (
            w + _NEAR,
            x + _NEAR,
            y + _NEAR,
            z + _NEAR,
        )

    @micropython.native
    def pose(
        self, now: int, stamp: int, x: float, y: float, z: float, qw: float, qx: float, qy: float, qz: float
    ) -> int:
        """Offer a sample; returns an index into REASONS. If x, y and z are all NaN it is attitude alone."""
        late = self.clock.lateness(0, now, stamp)
        if late < 0:
            return self._reject(_REORDERED if late == OUT_OF_ORDER else _STALE)
        inside = (
            self._x_low < x < self._x_high
            and self._y_low < y < self._y_high
            and self._z_low < z < self._z_high
        )
        # Comparisons make no garbage on the board, and let no NaN through.
        plain = (
            self._qw_low < qw < self._qw_high
            and self._qx_low < qx < self._qx_high
            and self._qy_low < qy < self._qy_high
            and self._qz_low < qz < self._qz_high
        )
        if not (plain and self.started and (inside or (x != x and y != y and z != z))):
            verdict = self._examine(now, (x, y, z, qw, qx, qy, qz), inside)
            if verdict or self.moved or not self.started:
                return verdict
            qw, qx, qy, qz = self._q
        self.attitude_at = at = (now - late) & MASK
        total = self.attitudes
        total.w += qw
        total.x += qx
        total.y += qy
        total.z += qz
        total.count += 1
        total.time += ((now - total.since) & MASK) - late
        if inside:
            self.position_at = self.offered_at = at
            self._candidate = None
            total = self.positions
            total.x += x
            total.y += y
            total.z += z
            total.count += 1
            total.time += ((now - total.since) & MASK) - late
        return ACCEPTED

    def velocity(self, now: int, stamp: int, x: float, y: float, z: float) -> None:
        """Offer a velocity in the world's axes."""
        if (
            -10.0 < x < 10.0
            and -10.0 < y < 10.0
            and -10.0 < z < 10.0
            and self.clock.lateness(1, now, stamp) >= 0
        ):
            total = self.velocities
            total.x += x
            total.y += y
            total.z += z
            total.count += 1

    def rates(self, now: int, stamp: int, p: float, q: float, r: float) -> None:
        """Offer body rates."""
        if (
            -10.0 < p < 10.0
            and -10.0 < q < 10.0
            and -10.0 < r < 10.0
            and self.clock.lateness(2, now, stamp) >= 0
        ):
            self.body_rates = (p, q, r)

    def _examine(self, now: int, sample: tuple, inside: bool) -> int:
        """Judge a sample that is not plainly good. If it is accepted, its attitude becomes the last one."""
        x, y, z, qw, qx, qy, qz = sample
        located = -1e4 < x < 1e4 and -1e4 < y < 1e4 and -1e4 < z < 1e4
        norm = qw * qw + qx * qx + qy * qy + qz * qz
        if not (0.8 < norm < 1.25 and (located or (x != x and y != y and z != z))):
            return self._reject(_INVALID)
        last = self._q
        near = qw * last[0] + qx * last[1] + qy * last[2] + qz * last[3]
        scale = 1.0 / sqrt(norm)
        sample = (x, y, z, qw * scale, qx * scale, qy * scale, qz * scale)
        if not self.started:
            return self._move(now, sample) if located else ACCEPTED
        turn = 2.0 * acos(min(1.0, abs(near) * scale))
        flipped = turn > min(_HALF_TURN, _TURN_GATE + _FASTEST_TURN * elapsed(now, self.attitude_at))
        if not flipped and (inside or not located):
            self._expect_attitude(sample[3:])
            if near < 0.0:  # q and -q are one attitude: the sum follows the sender's sign
                total = self.attitudes
                total.w, total.x, total.y, total.z = -total.w, -total.x, -total.y, -total.z
            return ACCEPTED
        if located and self._persists(now, sample) and not (self.flying and turn > _HALF_TURN):
            return self._move(now, sample)
        return self._reject(_FLIP if flipped else _JUMP)

    def _persists(self, now: int, sample: tuple) -> bool:
        before, self._candidate = self._candidate, sample
        self.offered_at = now
        if not (
            before
            and max(abs(sample[i] - before[i]) for i in (0, 1, 2)) < self._gate
            and abs(sum(sample[i] * before[i] for i in (3, 4, 5, 6))) > 0.85
        ):
            self._candidate_at = now
        return elapsed(now, self._candidate_at) >= _BELIEVE_US

    def _move(self, now: int, sample: tuple) -> int:
        self.moved, self._candidate = sample, None
        self._expect_attitude(sample[3:])
        self.position_at = self.attitude_at = self.offered_at = now
        return ACCEPTED

    def _reject(self, reason: int) -> int:
        self.rejected += 1
        return reason
