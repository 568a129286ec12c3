"""One fit from end to end: set data aside, find a start, estimate, and test on what was set aside."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.fit import judge
from blimpctl.fit.judge import Estimate
from blimpctl.fit.misfit import Misfit
from blimpctl.fit.predict import HISTORY, WINDOW, Prediction, constant_turn, predict
from blimpctl.fit.solve import descend, point_at
from blimpctl.fit.takes import Take
from blimpctl.fit.tape import STEP_S, Indexes, Mask, Tape, make_tape, runs, too_little
from blimpctl.fit.unknowns import Key, Unknowns, with_changes
from blimpctl.frames import Array

Progress = Callable[[str], None]

_ASIDE = 4  # one flight in this many is set aside, or with fewer flights one stretch in this many
_STRETCH, _MARGIN, _STRIDE = (round(seconds / STEP_S) for seconds in (9.0, 0.5, 0.5))
_LEAST_S, _MOST_S = 8.0, 7200.0  # to fit to
_ENOUGH_S = 480.0  # more flight than this takes longer to fit, and tells no more
_HISTORIES = tuple(round(share * HISTORY) for share in (0.25, 0.5, 1))
_TRIAL_WINDOWS = 100
_SEARCH_S, _SEARCH_STEPS = 60.0, 3
_SHORT = 50  # steps in a window of the search: too few for a poor start to go far astray
_SEARCHED = ("marker", "heaviness", "centre of mass", "inertia", "strength", "drag, forward", "fins")
_CLEARLY_BETTER = 0.1  # in the logarithm of the misfit
_AXES = ("ned", "z-up", "y-up")
_WORTH_WRITING = 0.95  # of the error before
_SLOW_PULSES_HZ = 8.0
# Errors that are larger than a draught explains, and this well correlated between windows, are the model's.
_DRAUGHT_M, _ALIKE = 0.075, 0.3


@dataclass(frozen=True)
class Fit:
    airship: Airship  # as it was
    estimates: list[Estimate]
    changes: dict[Key, Any]
    tape: Tape
    seen_s: float
    aside: Mask
    before: Prediction
    after: Prediction
    no_model: Prediction
    notes: list[str]

    @property
    def better(self) -> bool:
        return bool(self.changes) and self.after.rms < _WORTH_WRITING * self.before.rms


def fit(airship: Airship, takes: Sequence[Take], progress: Progress = lambda text: None) -> Fit:
    if sum(take.t[-1] - take.t[0] for take in takes if len(take.t)) > _MOST_S:
        raise BlimpError(
            f"these flights are longer than the limit of {_MOST_S / 3600:g} hours in all; give fewer"
        )
    unknowns = Unknowns(airship)
    axes, tape, x = _start(airship, takes, unknowns, progress)
    seen, aside = _split(tape)
    misfit, steps = Misfit(tape, unknowns, _some_of(seen, _ENOUGH_S), WINDOW), iter(range(1, 10**6))
    estimates = judge.estimate(
        misfit, point_at(misfit, x), tape.logged, lambda: progress(f"fitting, step {next(steps)}")
    )
    changes = unknowns.changes({unknowns.index(e.unknown.name): e.value for e in estimates if not e.left})

    progress("predicting the flights that were set aside")
    trials, starts = _starts(seen), _starts(aside)
    trials = trials[:: 1 + len(trials) // _TRIAL_WINDOWS]

    def tested(method: Callable[[Indexes, int], Prediction]) -> Prediction:
        """Each method finds its state from the length of history that suits it best on the data seen."""
        history = min(_HISTORIES, key=lambda steps: method(trials, steps).rms) if len(trials) else HISTORY
        return method(starts, history)

    fitted = with_changes(airship, changes)
    before = tested(lambda starts, history: predict(tape, airship, starts, history))
    after = tested(lambda starts, history: predict(tape, fitted, starts, history))
    no_model = tested(lambda starts, history: constant_turn(tape, starts, history))
    notes = list(_notes(takes, axes, tape, misfit, after))
    return Fit(airship, estimates, changes, tape, misfit.seconds, aside, before, after, no_model, notes)


def _notes(takes: Sequence[Take], axes: str, tape: Tape, misfit: Misfit, after: Prediction) -> Iterator[str]:
    if any(take.axes is None for take in takes):
        yield f"The tables were read in {axes} axes, which suit them best. Set --axes if that is wrong."
    if tape.touched_s:
        yield f"{tape.touched_s:.0f} s were left out, in which the airship seems to have touched something."
    rate = np.median([1 / np.median(np.diff(take.pulse_t)) for take in takes if len(take.pulse_t) > 1])
    if rate < _SLOW_PULSES_HZ:
        yield (
            f"The pulses were recorded only {rate:.0f} times a second, so the fit misses their quick "
            "changes. A faster link gives a better fit."
        )
    if misfit.alike.max() > _ALIKE and after.rms > _DRAUGHT_M:
        yield (
            "The same errors come back all through the flights, so the file is far off, or the airship has "
            "something that the model lacks, such as wings. The values make up for it, and may be farther "
            "from the truth than shown."
        )


def _start(
    airship: Airship, takes: Sequence[Take], unknowns: Unknowns, progress: Progress
) -> tuple[str, Tape, Array]:
    """Markers may face any way, and a table may not say which way is up. Each is tried on a little data.

    A quick fit in short windows ranks them. Three are then fitted in full: the file as it is, the best in
    the likeliest axes, and the best of the rest.
    """
    # Most trackers have their origin on the floor, so the sign of z suggests which way is up.
    likely = "z-up" if sum(np.sign(take.position[:, 2]).sum() for take in takes) > 0 else "ned"
    stated = airship.pose.axes if "axes" in airship.pose.model_fields_set else likely
    unstated = any(take.axes is None for take in takes)
    quick = np.array([any(word in unknown.name for word in _SEARCHED) for unknown in unknowns.all])
    yaw = unknowns.index("marker yaw")
    tapes, found, refusals = {}, [], []
    for axes in dict.fromkeys((stated, *_AXES) if unstated else (stated,)):
        progress("finding the nose" + (f", with {axes} axes" if unstated else ""))
        try:
            tape = make_tape([take.in_ned(axes) for take in takes], airship)
            tapes[axes] = tape, _some_of(_split(tape)[0], _SEARCH_S)
        except BlimpError as error:
            refusals.append(error)
            continue
        misfit = Misfit(tape, unknowns, tapes[axes][1], _SHORT)
        for turn in (0, 90, -90, 180):
            heading = unknowns.all[yaw].start + turn
            x = np.eye(len(quick))[yaw] * unknowns.all[yaw].place(heading - 360 * int(heading / 315))
            point = descend(misfit, point_at(misfit, x), quick, _SEARCH_STEPS, lambda: None)
            found.append((misfit.reweigh(point.errors), axes, point.x))
    if not found:
        raise refusals[0]

    first = found[0][1]
    ranked = sorted(found, key=itemgetter(0))
    best = [ranked.pop(next(at for at, (_, axes, _) in enumerate(ranked) if axes == first)), ranked[0]]
    finalists = [(first, np.zeros(len(quick))), *((axes, x) for _, axes, x in best)]
    results = []
    for number, (axes, x) in enumerate(finalists):
        progress("finding the nose")
        misfit = Misfit(tapes[axes][0], unknowns, tapes[axes][1], WINDOW)
        x = descend(misfit, point_at(misfit, x), unknowns.in_file, 2 * _SEARCH_STEPS, lambda: None).x
        # A wrong guess can blame the air for much, so it is judged without any.
        errors = misfit(x, misfit.still_air)[:, -1]
        size = np.log(np.linalg.norm(errors.reshape(-1, 2, 3), axis=2) + 1e-3).mean()
        results.append((size + _CLEARLY_BETTER * (bool(number) + (axes != stated)), axes, x))
    _, axes, x = min(results, key=itemgetter(0))
    return axes, tapes[axes][0], x


def _split(tape: Tape) -> tuple[Mask, Mask]:
    """The steps to fit to, and those set aside for the test."""
    aside = np.zeros_like(tape.usable)
    long = [span for span in tape.spans if len(_starts(tape.usable[span]))]
    if len(long) >= _ASIDE:
        for span in long[_ASIDE // 2 :: _ASIDE]:
            aside[span] = True
    else:
        stretches = [piece for start, stop in runs(tape.usable) for piece in _stretches(start, stop)]
        for start, stop in stretches[min(_ASIDE // 2, len(stretches) // 2) :: _ASIDE]:
            aside[start:stop] = True
    seen, aside = tape.usable & ~aside, tape.usable & aside
    seen_s = STEP_S * sum(stop - start for start, stop in runs(seen) if stop - start > WINDOW)
    if seen_s < _LEAST_S or not len(_starts(aside)):
        raise too_little(STEP_S * tape.usable.sum())
    return seen, aside


def _stretches(start: int, stop: int) -> list[tuple[int, int]]:
    if stop - start <= HISTORY + WINDOW + _MARGIN:
        return []
    edges = np.linspace(start, stop, max(1, round((stop - start) / _STRETCH)) + 1).astype(int).tolist()
    return list(zip(edges, edges[1:], strict=False))


def _starts(steps: Mask) -> Indexes:
    """The windows that lie within these steps, with their history, and clear of the smoother's reach."""
    starts = [range(start + HISTORY, stop - WINDOW - _MARGIN, _STRIDE) for start, stop in runs(steps)]
    return np.array([start for some in starts for start in some], dtype=int)


def _some_of(seen: Mask, seconds: float) -> Mask:
    """About so many seconds of these steps, in stretches from all over."""
    stretches = [piece for start, stop in runs(seen) for piece in _stretches(start, stop)]
    share, some = (
        seconds / (STEP_S * sum(stop - start for start, stop in stretches) + STEP_S),
        np.zeros_like(seen),
    )
    for number, (start, stop) in enumerate(stretches):
        some[start:stop] = int((number + 1) * share) > int(number * share)
    return seen if share >= 1 or not some.any() else some
