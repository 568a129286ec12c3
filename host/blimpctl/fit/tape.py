"""All the flights end to end on one even clock: cleaned, smoothed, and marked where they can be used."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.linalg import solveh_banded

from blimpctl.config.airship import Airship
from blimpctl.config.drive import throttle_of
from blimpctl.config.engine import Engine
from blimpctl.errors import BlimpError
from blimpctl.fit.takes import Take
from blimpctl.frames import Array, multiply

Mask = NDArray[np.bool_]
Indexes = NDArray[np.int64]

STEP_S = 0.02
_PAD = 75  # steps between flights, so that no lag or delay reaches from one into the next
# The smoother passes the fastest swing of a small blimp (0.8 Hz) whole. A noisy tracker needs more smoothing.
_CUTOFF_HZ, _LOWEST_CUTOFF_HZ = 2.5, 0.6
_GOOD_NOISE = 1.5e-4  # m·√s: 1.5 mm at 100 Hz
_BRIDGED_S = 0.25  # a longer gap splits the flight, unless all samples are that far apart
_SPLIT_S = 30.0  # a longer gap is cut out of the tape
_EDGE_CYCLES = 0.6  # of the cutoff: the smoother is poor this near to the end of its data
_JUMP_M, _JUMP_RAD = 0.03, 0.15  # from the neighbours' median, beyond noise: a marker was mistaken
_CONTACT_S, _CONTACT_M = 1.0, 0.02
_JOLT_M_S2, _JOLT_S, _CAUGHT_S = 0.4, 2.0, 6.0
_LEAST_POSES = 20


@dataclass(frozen=True)
class Tape:
    names: list[str]
    spans: list[slice]  # of each flight, in steps
    origins: list[float]  # the flight's own time at the start of its span
    logged: bool
    touched_s: float  # left out, since the airship touched something or was touched
    # The poses as measured, without repeats and jumps. Times are the tape's.
    t: Array
    poses: Array
    # One row for each step.
    smooth: Array
    pulses: Array
    usable: Mask
    progress: Array  # through its flight, in seconds from the middle


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the end of each stretch that is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def each(convert: Callable[[float, Engine], float], pulses: Array, engine: Engine) -> Array:
    """A function of one pulse, for an array. There are few pulse widths, so each is converted once."""
    widths, which = np.unique(np.round(pulses, 1), return_inverse=True)
    return np.array([convert(width, engine) for width in widths.tolist()])[which]


def too_little(usable_s: float) -> BlimpError:
    return BlimpError(
        f"only {usable_s:.0f} s of flight can be used, and a fit needs 20 s or more, in pieces of 6 s or "
        "more. It leaves out gaps in the pose or the pulses, time on the floor, and the time before the "
        "motors start and after they stop"
    )


def make_tape(takes: Sequence[Take], airship: Airship) -> Tape:
    parts = [part for take in takes for part in _parts(_cleaned(take))]
    if not parts:
        raise too_little(0)
    noise = float(np.median([_noise(part) * np.median(np.diff(part.t)) ** 0.5 for part in parts]))
    rate = float(np.median([1 / np.median(np.diff(part.t)) for part in parts]))
    cutoff = min(_CUTOFF_HZ * min(1, _GOOD_NOISE / (noise + 1e-12)) ** (1 / 3), rate / 4)
    cutoff = max(cutoff, min(_LOWEST_CUTOFF_HZ, rate / 4))
    spans: list[slice] = []
    origins, columns, touched = [], [], 0.0
    for part in parts:
        steps = np.arange(-_PAD, int((part.t[-1] - part.t[0]) / STEP_S) + 2 + _PAD)
        grid, start = part.t[0] + STEP_S * steps, spans[-1].stop if spans else 0
        spans.append(slice(start, start + len(grid)))
        origins.append(float(grid[0]))
        poses = np.column_stack([part.position, part.quaternion])
        smooth = np.pad(_smoothed(part.t, poses, grid[_PAD:-_PAD], cutoff), ((_PAD, _PAD), (0, 0)), "edge")
        pulses = _even_pulses(part, grid, airship)
        usable = _covered(part.t, grid) & _covered(part.pulse_t, grid) & _under_power(pulses, airship)
        touches = _in_contact(smooth[:, 2], _noise(part)) | _jolted(smooth[:, :3], pulses, usable, airship)
        touched += STEP_S * (usable & touches).sum()
        usable &= ~touches
        usable = ndimage.binary_erosion(usable, np.ones(2 * round(_EDGE_CYCLES / cutoff / STEP_S) + 1))
        t = part.t - grid[0] + start * STEP_S
        columns.append((t, poses, smooth, pulses, usable, grid - grid.mean()))
    names, logged = [part.name for part in parts], all(part.logged for part in parts)
    return Tape(
        names, spans, origins, logged, float(touched), *map(np.concatenate, zip(*columns, strict=True))
    )


def _only(take: Take, kept: Mask | slice) -> Take:
    return replace(take, t=take.t[kept], position=take.position[kept], quaternion=take.quaternion[kept])


def _cleaned(take: Take) -> Take:
    """A tracker that loses the body repeats its last pose, and one that mistakes a marker jumps."""
    if len(take.t) < _LEAST_POSES:
        return take
    moved = np.diff(take.position, axis=0).any(axis=1) | np.diff(np.abs(take.quaternion), axis=0).any(axis=1)
    take = _only(take, np.append(True, moved & (np.diff(take.t) > 0)))
    if len(take.t) < _LEAST_POSES:
        return take
    take = _one_sign(take)
    good = np.ones(len(take.t), dtype=bool)
    for values, least in ((take.position, _JUMP_M), (take.quaternion, _JUMP_RAD / 2)):
        off = np.linalg.norm(values - ndimage.median_filter(values, size=(9, 1), mode="nearest"), axis=1)
        good &= off < least + 6 * np.quantile(off, 0.75)
    return _one_sign(_only(take, good))


def _one_sign(take: Take) -> Take:
    """q and −q are the same attitude, but halfway between them is none."""
    q = take.quaternion
    signs = np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1, 1))
    return replace(take, quaternion=q * np.append(1, signs)[:, None])


def _parts(take: Take) -> list[Take]:
    cuts = [0, *(np.flatnonzero(np.diff(take.t) > _SPLIT_S) + 1).tolist(), len(take.t)]
    parts = [_only(take, slice(a, b)) for a, b in zip(cuts, cuts[1:], strict=False) if b - a >= _LEAST_POSES]
    return [part for part in parts if len(part.pulse_t) > 1 and part.t[-1] - part.t[0] > 1]


def _noise(take: Take) -> float:
    """Of the position on one axis, from how far each sample lies off the line between its neighbours."""
    t, p = take.t, take.position
    share = ((t[1:-1] - t[:-2]) / (t[2:] - t[:-2]))[:, None]
    return 1.2 * float(np.median(np.abs(p[1:-1] - p[:-2] - share * (p[2:] - p[:-2]))))


def _smoothed(t: Array, poses: Array, grid: Array, cutoff_hz: float) -> Array:
    """Whittaker's smoother: close to the samples, with small third differences.

    It takes uneven times and gaps, and acts as a third-order Butterworth filter run both ways.
    """
    count = len(grid)
    at, share = np.divmod((t - grid[0]) / STEP_S, 1)
    left = np.minimum(at.astype(int), count - 2)
    weight = np.minimum(np.gradient(t), 3 * np.median(np.diff(t))) / STEP_S
    bands = np.zeros((4, count))
    stencil, stiffness = (-1, 3, -3, 1), (2 * np.sin(np.pi * cutoff_hz * STEP_S)) ** -6
    for offset in range(4):
        for first in range(4 - offset):
            bands[offset, first : count - 3 + first] += stiffness * stencil[first] * stencil[first + offset]
    bands[0] += np.bincount(left, weight * (1 - share) ** 2, count) + np.bincount(
        left + 1, weight * share**2, count
    )
    bands[1] += np.bincount(left, weight * share * (1 - share), count)
    # A faint pull to the straight line keeps a long gap from making the equations singular.
    pull = 1e-11 * stiffness
    bands[0] += pull
    sums = [
        np.bincount(left, weight * (1 - share) * column, count)
        + np.bincount(left + 1, weight * share * column, count)
        + pull * np.interp(grid, t, column)
        for column in poses.T
    ]
    smooth = solveh_banded(bands, np.column_stack(sums), lower=True)
    smooth[:, 3:] /= np.maximum(np.linalg.norm(smooth[:, 3:], axis=1, keepdims=True), 1e-9)
    return smooth


def _covered(t: Array, grid: Array) -> Mask:
    gaps = np.diff(t)
    around = np.concatenate([[np.inf], gaps, [np.inf]])[np.searchsorted(t, grid, side="right")]
    return around <= max(_BRIDGED_S, 2.5 * np.median(gaps))


def _even_pulses(take: Take, grid: Array, airship: Airship) -> Array:
    """With no signal (0) a motor stops and a servo stays where it is."""
    engines = airship.engines
    stops = [engine.esc.centre_us if engine.reversible else engine.esc.min_us for engine in engines]
    rests = stops + [engine.servo.centre_us for engine in engines if engine.has_servo]
    columns = []
    for channel, (pulses, rest) in enumerate(zip(take.pulses.T, rests, strict=True)):
        pulses = np.where(pulses == 0, rest if channel < len(engines) else np.nan, pulses)
        known = ~np.isnan(pulses)
        columns.append(
            np.interp(grid, take.pulse_t[known], pulses[known]) if known.any() else 0 * grid + rest
        )
    return np.column_stack(columns)


def _under_power(pulses: Array, airship: Airship) -> Mask:
    """Before the first motor turns and after the last, the airship is likely to be in somebody's hands."""
    on = np.any(
        [each(throttle_of, pulses[:, i], engine) != 0 for i, engine in enumerate(airship.engines)], axis=0
    )
    return np.maximum.accumulate(on) & np.maximum.accumulate(on[::-1])[::-1]


def _in_contact(z: Array, noise: float) -> Mask:
    """On the floor or under the ceiling, the height stands still at one end of its range."""
    size = round(_CONTACT_S / STEP_S)
    still = ndimage.maximum_filter1d(z, size) - ndimage.minimum_filter1d(z, size) < max(noise, 3e-4)
    at_an_end = np.zeros(len(z), dtype=bool)
    for away in (z - z.min(), z.max() - z):
        # A well held height stands still too, but then the flight is seldom far from it.
        at_an_end |= (away < _CONTACT_M) & (np.quantile(away, 0.75) > 8 * _CONTACT_M)
    # So does the turning point of a slow climb, but not for long.
    resting = ndimage.binary_opening(still & at_an_end, np.ones(2 * size))
    return ndimage.binary_dilation(resting, np.ones(2 * size))


def _jolted(position: Array, pulses: Array, known: Mask, airship: Airship) -> Mask:
    """Around a sudden acceleration that the engines cannot have made. One near the end is the catch.

    This asks nothing of the model, so it does not hide the model's faults from the test.
    """
    size = round(_JOLT_S / STEP_S)
    rate = np.gradient(np.gradient(position, STEP_S, axis=0), STEP_S, axis=0)
    sudden = np.linalg.norm(
        rate - np.transpose([ndimage.median_filter(axis, size) for axis in rate.T]), axis=1
    )
    changes = ndimage.maximum_filter1d(pulses, size, axis=0) - ndimage.minimum_filter1d(pulses, size, axis=0)
    # Half of a pulse's range can change the thrust by all that there is, and the file may have it too low.
    most = 2 * sum(engine.max_thrust_n * engine.strength for engine in airship.engines) / airship.hull.mass
    allowed = _JOLT_M_S2 + 6 * np.median(sudden) + most * np.minimum(changes.max(axis=1) / 500, 1)
    jolts = (sudden > allowed) & ndimage.binary_erosion(known, np.ones(size // 4))
    caught = np.maximum.accumulate(jolts & (np.arange(len(jolts))[::-1] - _PAD < _CAUGHT_S / STEP_S))
    return caught | ndimage.binary_dilation(jolts, np.ones(size), origin=-size // 3)


def motion(tape: Tape, rows: Indexes) -> tuple[Array, Array, Array, Array]:
    """At these steps: the markers' position, attitude and velocity in NED, and spin in their own axes."""
    here, rate = tape.smooth[rows], (tape.smooth[rows + 1] - tape.smooth[rows - 1]) / (2 * STEP_S)
    return (
        here[:, :3],
        here[:, 3:],
        rate[:, :3],
        2 * multiply(here[:, 3:] * (1, -1, -1, -1), rate[:, 3:])[:, 1:],
    )
