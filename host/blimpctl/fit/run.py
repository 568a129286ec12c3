"""One fit from end to end: set data aside, find a start, estimate, and test on what was set aside."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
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
from blimpctl.fit.tape import STEP_S, Indexes, Mask, Tape, make_tape, runs
from blimpctl.fit.unknowns import Key, Unknowns, with_changes

Progress = Callable[[str], None]

_ASIDE = 4  # one flight in this many is set aside, or with fewer flights one stretch in this many
_STRETCH, _MARGIN, _STRIDE = (round(seconds / STEP_S) for seconds in (9.0, 0.5, 0.5))
_LEAST_S, _MOST_S = 8.0, 7200.0  # to fit to
_HISTORIES = tuple(round(share * HISTORY) for share in (0.25, 0.5, 1))
_TRIAL_WINDOWS = 100
_SEARCH_S, _SEARCH_STEPS = 40.0, 4
_SHORT = 50  # steps in a window of the search: too few for a poor start to go far astray
_SEARCHED = ("marker", "heaviness", "centre of mass", "inertia", "strength", "linear drag")
_CLEARLY_BETTER = 0.03  # in the logarithm of the misfit
_AXES = ("ned", "z-up", "y-up")
_WORTH_WRITING = 0.95  # of the error before
_SLOW_PULSES_HZ = 8.0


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
    tape, x, notes = _start(airship, takes, unknowns, progress)
    seen, aside = _split(tape)
    misfit, steps = Misfit(tape, unknowns, seen, WINDOW), iter(range(1, 10**6))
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
    rates = [1 / np.median(np.diff(take.pulse_t)) for take in takes if len(take.pulse_t) > 1]
    if np.median(rates) < _SLOW_PULSES_HZ:
        notes.append(
            f"The pulses were recorded only {np.median(rates):.0f} times a second, so the engines seem "
            "weaker than they are whenever their commands change quickly. A faster link gives a better fit."
        )
    return Fit(airship, estimates, changes, tape, misfit.seconds, aside, before, after, no_model, notes)


def _start(
    airship: Airship, takes: Sequence[Take], unknowns: Unknowns, progress: Progress
) -> tuple[Tape, np.ndarray, list[str]]:
    """Markers may face any way, and a table may not say which way is up. Each is tried on a little data."""
    stated = airship.pose.axes if "axes" in airship.pose.model_fields_set else _AXES[0]
    unstated = any(take.axes is None for take in takes)
    free = np.array([any(word in unknown.name for word in _SEARCHED) for unknown in unknowns.all])
    yaw = unknowns.index("marker yaw")
    found, refusals = [], []
    for axes in dict.fromkeys((stated, *_AXES) if unstated else (stated,)):
        progress("finding the nose" + (f", with {axes} axes" if unstated else ""))
        tape = make_tape([take.in_ned(axes) for take in takes], airship)
        try:
            seen, _ = _split(tape)
        except BlimpError as error:
            refusals.append(error)
            continue
        assert tape is not None
        misfit = Misfit(tape, unknowns, _some_of(seen), _SHORT)
        for turn in (0, 90, -90, 180):
            x = np.eye(len(free))[yaw] * turn / unknowns.all[yaw].spread
            point = descend(misfit, point_at(misfit, x), free, _SEARCH_STEPS, lambda: None)
            doubt = _CLEARLY_BETTER * (bool(turn) + (axes != stated))
            found.append((misfit.reweigh(point.errors) + doubt, axes, tape, point.x))
    if not found:
        raise refusals[0]
    _, axes, tape, x = min(found, key=lambda candidate: candidate[0])
    notes = [f"The tables were read in {axes} axes, which suit the flights best; --axes says otherwise."]
    return tape, x, notes * unstated


def _split(tape: Tape | None) -> tuple[Mask, Mask]:
    """The steps to fit to, and those set aside for the test."""
    usable_s = 0.0 if tape is None else STEP_S * tape.usable.sum()
    if tape is not None:
        aside = np.zeros_like(tape.usable)
        long = [span for span in tape.spans if len(_starts(tape.usable[span]))]
        if len(long) >= _ASIDE:
            for span in long[_ASIDE // 2 :: _ASIDE]:
                aside[span] = True
        else:
            stretches = [piece for start, stop in runs(tape.usable) for piece in _stretches(start, stop)]
            for start, stop in stretches[min(_ASIDE // 2, len(stretches) // 2) :: _ASIDE]:
                aside[start:stop] = True
        seen = tape.usable & ~aside
        seen_s = STEP_S * sum(stop - start for start, stop in runs(seen) if stop - start > WINDOW)
        if seen_s >= _LEAST_S and len(_starts(aside & tape.usable)):
            return seen, aside & tape.usable
    raise BlimpError(
        f"only {usable_s:.0f} s of flight can be used, and a fit needs 20 s or more, in pieces of 6 s "
        "or more. It leaves out gaps in the pose or the pulses, time on the floor, and the time before the "
        "motors start and after they stop"
    )


def _stretches(start: int, stop: int) -> list[tuple[int, int]]:
    if stop - start <= HISTORY + WINDOW + _MARGIN:
        return []
    edges = np.linspace(start, stop, max(1, round((stop - start) / _STRETCH)) + 1).astype(int).tolist()
    return list(zip(edges, edges[1:], strict=False))


def _starts(steps: Mask) -> Indexes:
    """The windows that lie within these steps, with their history, and clear of the smoother's reach."""
    starts = [range(start + HISTORY, stop - WINDOW - _MARGIN, _STRIDE) for start, stop in runs(steps)]
    return np.array([start for some in starts for start in some], dtype=int)


def _some_of(seen: Mask) -> Mask:
    """About `_SEARCH_S` of these steps, in stretches from all over."""
    every = max(1, round(seen.sum() * STEP_S / _SEARCH_S))
    return seen & ((np.cumsum(seen) - 1) // _STRETCH % every == 0)
