"""How far the model strays from the flight, in windows of a few seconds that each start from the state flown.

The errors within a window are strongly correlated: a wrong start or a gust shows in all that follows.
`reweigh` measures that correlation from the errors themselves, and takes it out.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from blimpctl.fit.drive import FLOWN_STEPS, Drive
from blimpctl.fit.dynamics import Fleet
from blimpctl.fit.tape import STEP_S, Mask, Tape, motion, runs
from blimpctl.fit.unknowns import Unknowns
from blimpctl.frames import CONJUGATE, Array, from_euler, multiply, rotate, to_body, to_euler

CHECK = 10  # steps of the tape from one comparison with the flight to the next
# Room air: its speed on each axis (m/s), and how long it takes to change (s).
_AIR, _AIR_S = np.array([0.05, 0.05, 0.02]), 30.0
_DRAUGHT_M = 0.06  # such air moves an airship about 0.04 m in three seconds
_CALM = 1e4
_LEAST_NOISE = 2e-4  # m and rad
# No pattern of error is taken to be smaller than this share of the largest. Otherwise a fine tracker would
# have the fit chase small quick motions, at the cost of where the airship goes.
_RANGE = 0.1
_TAIL = 6.0  # a window with this many times the usual squared error counts for less: it was pushed, or hit
# An error of the model itself repeats in every window, so no amount of flight counts for more than this.
_MOST_S = 180.0
_DISTRUST = 0.25
_STEP = 1e-4  # of a spread or a m/s, for derivatives
_AT_ONCE = 100  # windows, to bound the memory


class Misfit:
    """`air` is (knots, 3) in NED. In a window it changes evenly from the window's knot to the next one."""

    def __init__(self, tape: Tape, unknowns: Unknowns, seen: Mask, steps: int) -> None:
        """`steps` is the length of a window, and a multiple of `CHECK`."""
        self.unknowns, self._drive, self._steps = unknowns, Drive(tape, unknowns.airship), steps
        starts: list[int] = []
        first: list[int] = []
        knots: list[tuple[int, int]] = []
        for flight, span in enumerate(tape.spans):
            for start, stop in runs(seen[span]):
                spare = stop - start - steps - 1
                # The last few overlap a little, so that none of the stretch is lost.
                some = (
                    span.start
                    + start
                    + np.linspace(0, spare, round(spare / steps) + 1 if spare >= 0 else 0).astype(int)
                )
                if len(some):
                    first += range(len(knots), len(knots) + len(some))
                    knots += [(flight, at) for at in (*some, some[-1] + steps)]
                    starts += list(some)
        self._starts, self.knots = np.array(starts), np.array(first)
        self.seconds = len(starts) * steps * STEP_S
        self._worth = 1 / (1 + self.seconds / _MOST_S)
        self.air_precision = self._worth * _air_precision(knots)
        self.still_air = np.zeros((len(knots), 3))
        self._flown = tape.smooth[self._starts[:, None] + np.arange(CHECK, steps + 1, CHECK)]
        self._first = motion(tape, self._starts)
        self._heading = from_euler(0 * self._starts, 0 * self._starts, to_euler(self._first[1])[:, 2])
        self._whiten = np.zeros((6, steps // CHECK, steps // CHECK))
        self.alike = np.zeros(6)
        self._trust = np.ones((len(starts), 6))

    def __call__(self, x: Array, air: Array) -> Array:
        """The errors as flown: (windows, checks, 6), in metres and radians."""
        return self._errors([x], air, np.zeros((1, 6)))[0]

    def speeds(self) -> Array:
        """How fast the flights move along and about each axis, as an RMS. The two level axes count as one."""
        north, east, down, *spin = np.sqrt(np.mean(np.hstack(self._first[2:]) ** 2, axis=0))
        return np.array([np.hypot(north, east), np.hypot(north, east), down, *spin])

    def exceeds_draught(self, x: Array) -> bool:
        """Whether the errors in still air are mostly more than a draught could explain."""
        return bool(self.drifts([x])[0] > _DRAUGHT_M)

    def drifts(self, xs: Sequence[Array]) -> Array:
        """For each x, the median distance from the flight at the end of a window in still air."""
        errors = self._errors(xs, self.still_air, np.zeros((len(xs), 6)))
        return np.median(np.linalg.norm(errors[:, :, -1, :3], axis=2), axis=1)

    def calm(self) -> None:
        """Take the air as still from now on."""
        self.air_precision *= _CALM

    def distrust(self) -> None:
        """Count the flights for less against the file, from the next `reweigh` on."""
        self._worth *= _DISTRUST
        self.air_precision *= _DISTRUST

    def weighted(self, errors: Array) -> Array:
        """(..., windows, checks, 6) to (..., windows, errors that are independent and of size 1)."""
        white = np.moveaxis(errors, -1, -3) @ self._whiten.transpose(0, 2, 1) * self._trust.T[..., None]
        return np.moveaxis(white, -3, -2).reshape(*errors.shape[:-2], -1)

    def derivatives(self, x: Array, air: Array, free: Mask) -> Array:
        """(windows, weighted errors, columns): for each free unknown, then for the air at both ends."""
        moved = [x, *(x + _STEP * np.eye(len(x))[free]), *[x] * 6]
        errors = self._errors(moved, air, np.vstack([np.zeros((len(moved) - 6, 6)), _STEP * np.eye(6)]))
        return self.weighted((errors[1:] - errors[0]) / _STEP).transpose(1, 2, 0)

    def reweigh(self, errors: Array) -> float:
        """Set the weights from these errors. Returns the logarithm of their typical size."""
        by_axis, trust = errors.transpose(2, 0, 1), np.ones((6, len(errors)))
        checks = np.eye(errors.shape[1])
        for _ in range(4):
            covariance = (by_axis * trust[..., None]).transpose(0, 2, 1) @ by_axis / len(errors)
            largest = np.linalg.eigvalsh(covariance)[:, -1, None, None]
            root = np.linalg.cholesky(covariance + (_RANGE**2 * largest + _LEAST_NOISE**2) * checks)
            self._whiten = np.linalg.inv(root)
            size = ((by_axis @ self._whiten.transpose(0, 2, 1)) ** 2).sum(axis=2) + 1e-9
            size += (by_axis**2).sum(axis=2) / largest[:, 0].clip(_LEAST_NOISE**2)
            trust = np.minimum(1, _TAIL * np.median(size, axis=1, keepdims=True) / size) ** 2
        # An error that repeats from each window to the next says the same thing again.
        white = by_axis @ self._whiten.transpose(0, 2, 1) * np.sqrt(trust)[..., None]
        follows = np.flatnonzero(np.diff(self.knots) == 1)
        alike = (white[:, follows] * white[:, follows + 1]).sum(axis=(1, 2)) / (white**2 + 1e-12).sum(
            axis=(1, 2)
        )
        self.alike = alike = np.clip(alike * len(errors) / max(len(follows), 1), 0, 0.9)
        self._trust = np.sqrt(self._worth * (1 - alike) / (1 + alike) * trust.T)
        return float(np.log(root.diagonal(axis1=1, axis2=2)).mean())

    def _errors(self, xs: Sequence[Array], air: Array, air_changes: Array) -> Array:
        """(variants, windows, checks, 6). Each variant has its x, and a change to the air at both ends."""
        variants = [self.unknowns.at(x) for x in xs]
        fleet = Fleet([airship.hull for airship, _ in variants])
        turn = from_euler(*np.radians([airship.pose.marker_rotation_deg for airship, _ in variants]).T)[
            :, None
        ]
        offset = np.array([airship.pose.marker_offset_m for airship, _ in variants])[:, None]
        t = STEP_S * np.arange(CHECK, self._steps + 1, CHECK)[:, None]
        parts = []
        for at in range(0, len(self._starts), _AT_ONCE):
            some = slice(at, at + _AT_ONCE)
            position, attitude, velocity, spin = (values[some] for values in self._first)
            wind, last = (
                air[self.knots[some] + end] + air_changes[:, None, 3 * end : 3 * end + 3] for end in (0, 1)
            )
            attitude, spin = multiply(attitude, turn * CONJUGATE), rotate(turn, spin)
            velocity = to_body(attitude, velocity - wind) - np.cross(spin, offset)
            state = np.concatenate([position - rotate(attitude, offset), attitude, velocity, spin], axis=-1)
            wrench = self._drive.wrenches(variants, self._starts[some], self._steps)
            states = fleet.fly(
                state.transpose(2, 0, 1).copy(), wrench, FLOWN_STEPS * STEP_S, CHECK // FLOWN_STEPS
            )
            position, attitude = np.split(states[1:, :7].transpose(2, 3, 0, 1), [3], axis=-1)
            drift = wind[:, :, None] * t + (last - wind)[:, :, None] * t**2 / (2 * t[-1])
            astray = position + drift + rotate(attitude, offset[:, None]) - self._flown[some, :, :3]
            turned = multiply(self._flown[some, :, 3:] * CONJUGATE, multiply(attitude, turn[:, None]))
            # This grows with the angle right up to a full turn, where twice its sine would not.
            astray = to_body(self._heading[some, None], astray)
            parts.append(np.concatenate([astray, 4 * turned[..., 1:] / (1.001 + turned[..., :1])], axis=-1))
        return np.concatenate(parts, axis=1)


def _air_precision(knots: list[tuple[int, int]]) -> sparse.csr_matrix:
    """The inverse covariance of air that forgets its past in `_AIR_S`, and starts afresh in each flight."""
    flights, steps = np.array(knots).T
    keep = np.exp(-np.abs(np.diff(steps)) * STEP_S / _AIR_S) * (np.diff(flights) == 0)
    fresh = np.append(1, 1 - keep**2) ** -0.5
    whiten = sparse.diags([fresh, -keep * fresh[1:]], [0, -1])
    return sparse.kron(whiten.T @ whiten, np.diag(_AIR**-2.0), format="csr")
