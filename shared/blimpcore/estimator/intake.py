"""Screen each sample, and keep the newest good one for the filters."""

from math import acos, sqrt

from blimpcore.compat import const
from blimpcore.estimator.clock import MASK, OUT_OF_ORDER, SenderClock, elapsed

REASONS = ("accepted", "not a pose", "out of order", "stale", "position jump", "attitude flip")
ACCEPTED = const(0)
_INVALID = const(1)
_REORDERED = const(2)
_STALE = const(3)
_JUMP = const(4)
_FLIP = const(5)

_BELIEVE_US = const(500_000)  # samples that agree with each other for this long are a true move
_NEAR = const(0.06)  # in each part of a quaternion: a turn of 0.12 to 0.24 rad
_TURN_GATE = const(0.5)  # rad between samples, plus the turn that the time between them allows
_FASTEST_TURN = const(1.2e-6)  # rad/µs, on top of the rate that the samples last showed
_TURN_SPAN_US = const(50_000)  # that rate is taken over at least this long, since samples come in bursts
# rad: the most between samples that come regularly, so that a flip is seen at 1 Hz too
_HALF_TURN = const(2.0)
_ANY_TURN_US = const(2_500_000)  # after a gap this long, the airship may face any way
_SAME_ATTITUDE = const(0.97)  # the product of two quaternions that are _TURN_GATE apart
_FASTEST_DRIFT = const(0.5e-6)  # m/µs


class Intake:
    """`moved` is set to (x, y, z, qw, qx, qy, qz) by the first pose, and by a true move.

    `last` is the last accepted sample with a position, in the same form. It was taken at `position_at`.
    While `armed` or `flying`, a jump from it that the airship cannot have made is never believed.
    """

    def __init__(self) -> None:
        self.clock = SenderClock(3)
        self.newest: "tuple | None" = None  # accepted, and not yet taken by the filters
        self.velocities = (0, 0.0, 0.0, 0.0)  # how many, and their sum
        self.body_rates: "tuple[float, float, float] | None" = None
        self.moved: "tuple | None" = None
        self.last: tuple = ()
        self.started = self.flying = self.armed = False
        self.rejected = self.position_at = self.attitude_at = self.offered_at = 0
        # The newest of a run of samples that agree with each other but not with the estimate, when the
        # run began, and the reason never to believe it, if there is one.
        self._candidate: "tuple | None" = None
        self._candidate_at = self._impossible = 0
        self._turn_rate = self._slack = 0.0
        self._slack_at = -1
        self._expect_attitude((1.0, 0.0, 0.0, 0.0), 0)
        self.expect(0.0, 0.0, 0.0, 0.0)

    def expect(self, x: float, y: float, z: float, limit: float) -> None:
        """Positions more than `limit` from here on any axis are jumps."""
        if self._slack_at != self.position_at:
            # The gate just after a sample allows for noise alone, and not for the time unseen.
            self._slack_at, self._slack = self.position_at, limit
        self._gate, self._box = limit, (x - limit, x + limit, y - limit, y + limit, z - limit, z + limit)

    def _expect_attitude(self, q: tuple, now: int) -> None:
        """Quaternions close to this one pass at a glance. The next one examined replaces it."""
        self._q, self._q_at = q, now
        w, x, y, z = q
        self._near = (w - _NEAR, w + _NEAR, x - _NEAR, x + _NEAR, y - _NEAR, y + _NEAR, z - _NEAR, z + _NEAR)

    def pose(
        self, now: int, stamp: int, x: float, y: float, z: float, qw: float, qx: float, qy: float, qz: float
    ) -> int:
        """Offer a sample; returns an index into REASONS. If x, y and z are all NaN it is attitude alone."""
        late = self.clock.lateness(0, now, stamp)
        if late < 0:
            return self._reject(_REORDERED if late == OUT_OF_ORDER else _STALE)
        # Comparisons make no garbage on the board, and let no NaN through.
        x0, x1, y0, y1, z0, z1 = self._box
        inside = x0 < x < x1 and y0 < y < y1 and z0 < z < z1
        w0, w1, x0, x1, y0, y1, z0, z1 = self._near
        plain = w0 < qw < w1 and x0 < qx < x1 and y0 < qy < y1 and z0 < qz < z1
        sample = (x, y, z, qw, qx, qy, qz)
        if self._candidate or not (plain and self.started and (inside or (x != x and y != y and z != z))):
            verdict = self._examine(now, sample, inside)
            if verdict or self.moved or not self.started:
                return verdict
        self.newest = sample
        self.attitude_at = at = (now - late) & MASK
        if inside:
            self.position_at = self.offered_at = at
            self.last = sample
        return ACCEPTED

    def velocity(self, now: int, stamp: int, x: float, y: float, z: float) -> None:
        """Offer a velocity in the world's axes."""
        if (
            -10.0 < x < 10.0
            and -10.0 < y < 10.0
            and -10.0 < z < 10.0
            and self.clock.lateness(1, now, stamp) >= 0
        ):
            count, north, east, down = self.velocities
            self.velocities = (count + 1, north + x, east + y, down + z)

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
        scale = 1.0 / sqrt(norm)
        sample = (x, y, z, qw * scale, qx * scale, qy * scale, qz * scale)
        guarded = (self.armed or self.flying) and bool(self.last)
        if not (self.started or guarded):
            return self._move(now, sample) if located else ACCEPTED
        near = _dot(sample[3:], self._q)
        turn, unseen = 2.0 * acos(min(1.0, abs(near))), elapsed(now, self.attitude_at)
        most = _TURN_GATE + (_FASTEST_TURN + self._turn_rate) * unseen
        flipped = turn > (most if most < _HALF_TURN or unseen > _ANY_TURN_US else _HALF_TURN)
        follows = self._follows(sample, located)
        if follows and self._impossible and guarded:
            self._candidate, self.offered_at = sample if located else self._candidate, now
            return self._reject(self._impossible)
        if not flipped and self.started and (inside or not located):
            self._turn_rate = turn / max(elapsed(now, self._q_at), _TURN_SPAN_US)
            self._expect_attitude(sample[3:], now)
            if located:
                self._candidate = None
            return ACCEPTED
        reason = _FLIP if flipped else _JUMP
        if located:
            if not follows:
                self._candidate_at = now
                self._impossible = reason if flipped or not self._within_reach(now, sample) else 0
            self._candidate, self.offered_at = sample, now
            if elapsed(now, self._candidate_at) >= _BELIEVE_US:
                return self._move(now, sample)
        return self._reject(reason)

    def _follows(self, sample: tuple, ready: bool) -> bool:
        """Whether a sample goes on with the run of those that do not fit."""
        before = self._candidate
        if not before or abs(_dot(sample[3:], before[3:])) < _SAME_ATTITUDE:
            return False
        if not ready:
            return self._impossible == _FLIP
        # A run that began with a jump ends when a sample is nearer to where the airship should be.
        box, step = self._box, _apart(sample, before)
        expected = (0.5 * (box[0] + box[1]), 0.5 * (box[2] + box[3]), 0.5 * (box[4] + box[5]))
        if self._impossible == _JUMP and step > _apart(sample, expected):
            return False
        return step < self._gate

    def _within_reach(self, now: int, sample: tuple) -> bool:
        """By the samples alone: it may be the estimate that is wrong."""
        return _apart(sample, self.last) < self._slack + _FASTEST_DRIFT * elapsed(now, self.position_at)

    def _move(self, now: int, sample: tuple) -> int:
        self.moved = self.last = sample
        self._candidate, self._turn_rate = None, 0.0
        self._expect_attitude(sample[3:], now)
        self.position_at = self.attitude_at = self.offered_at = now
        return ACCEPTED

    def _reject(self, reason: int) -> int:
        self.rejected += 1
        return reason


def _dot(a: tuple, b: tuple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def _apart(a: tuple, b: tuple) -> float:
    return max(abs(a[0] - b[0]), abs(a[1] - b[1]), abs(a[2] - b[2]))
