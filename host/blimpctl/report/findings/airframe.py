"""Checks of the airship against its file: weight, motors, markers and delay.

Each limit lies beyond what ordinary hobby parts show (`config.flaws.ORDINARY`), which the controller takes
in its stride.
"""

import math

import numpy as np

from blimpctl.config.drive import commanded, wrench_of
from blimpctl.config.hull import GRAVITY
from blimpctl.frames import from_euler, multiply, to_euler
from blimpctl.report.findings.base import Check, Finding, Subject
from blimpctl.report.findings.response import Estimate

_HEAVY_SHARE = 0.008  # of the lift
_THRUST_DOUBT = 0.4  # weight is measured in thrust, which a tired battery and a weak motor make uncertain
_WEAK = 0.67  # of the other motors' strength
_MARKERS_DEG = 10.0
_LATE_S = 0.1  # ordinary servos and PWM add up to 0.05 s to a link that is itself 0.03 s late
_ORDINARY = 0.4  # of each limit: about what ordinary parts show
_SURE = 2.0  # standard deviations by which an estimate must stand clear of what is ordinary
_FULL = 0.95  # of a motor's greatest thrust
_SATURATED_S, _WITHIN_S = 5.0, 10.0  # or the same share of a shorter flight
_MOMENT_S = 1.0  # for which a turn or a start may take full thrust
_FIT = "`blimpctl fit` measures this more closely, and writes it into the file."


def _grams(newtons: float) -> float:
    return 1000 * newtons / GRAVITY


def _rough(value: float) -> float:
    return float(f"{value:.2g}")


def _weight(grams: float) -> str:
    return f"{_rough(abs(grams)):g} g"


def _trim(grams: float) -> str:
    return f"{_weight(grams)} {'light' if grams < 0 else 'heavy'}" if abs(grams) >= 0.05 else "neutral"


def _beyond(found: Estimate | None, expected: float, limit: float) -> bool | None:
    """Whether an estimate is farther than `limit` from what is expected. None if it is too vague to say."""
    if found is None or not math.isfinite(found.value + found.spread):
        return None
    off, doubt = abs(found.value - expected), _SURE * found.spread
    if off > limit:
        return True if off - doubt > _ORDINARY * limit else None
    return False if doubt < limit else None


def heaviness(subject: Subject) -> Check:
    response, stated = subject.response, subject.airship.mass.heaviness_g
    limit = 1000 * _HEAVY_SHARE * subject.airship.hull.displaced + _THRUST_DOUBT * abs(stated)
    name, allowed = "heaviness", f"{_weight(limit)} from the file's ({_trim(stated)})"
    found = response and response.heaviness and Estimate(*map(_grams, response.heaviness))
    if not response or not found or (wrong := _beyond(found, stated, limit)) is None:
        return Check(name, None, allowed)
    excess = found.value - stated
    word, action = ("heavy", "Take off") if excess > 0 else ("light", "Add")
    finding = Finding(
        f"too_{word}",
        *response.span,
        f"The airship is too {word} by about {_weight(excess)}",
        f"The thrust that it used and the way that it rose and sank show it {_trim(found.value)}, "
        f"and its file has it {_trim(stated)}.",
        f"{action} {_weight(excess)} of ballast{', or add helium' * (excess > 0)}. If it is meant to be so, "
        f"set heaviness_g = {_rough(found.value):g} in [mass]. If a scale disagrees, check max_thrust_n.",
        abs(excess),
    )
    return Check(name, _trim(found.value), allowed, [finding] * wrong)


def motors(subject: Subject) -> Check:
    response, name, allowed = subject.response, "weakest motor", f"{_WEAK:.0%} of the others"
    if not response or not response.strengths:
        return Check(name, None, allowed)
    judged = [
        (found, index, _beyond(found, 1, 1 - _WEAK) if _SURE * found.spread < 1 - _WEAK else None)
        for index, found in enumerate(response.strengths)
    ]
    # A motor that is alone on its axis cannot be compared, which is no reason to doubt the rest.
    told = [row for row in judged if row[2] is not None or row[0].value < _WEAK]
    if not told or min(told)[2] is None:
        return Check(name, None, allowed)
    found, index, wrong = min(told)
    motor, share = subject.engine_name(index), found.value
    text, advice = (
        (f"{motor} pushes the wrong way", "Swap two of its wires, or turn its propeller or its servo round.")
        if share < -0.2
        else (f"{motor} is weak", "Check its propeller for damage or for being on backwards, and its wiring.")
    )
    finding = Finding(
        "weak_motor",
        *response.span,
        "M" + text[1:],
        f"For the thrust asked of it, it moved the airship {share:.0%} as much as the other motors did.",
        f"{advice} `blimpctl check` runs each motor alone, and `blimpctl fit` writes its strength "
        "into the file.",
        share,
    )
    return Check(name, f"{motor} at {share:.0%}", allowed, [finding] * bool(wrong and share < 1))


def markers(subject: Subject) -> Check:
    response, name, allowed = subject.response, "markers off the nose", f"{_MARKERS_DEG:g}°"
    found = response and response.marker_yaw
    if not response or not found or (wrong := _beyond(found, 0, math.radians(_MARKERS_DEG))) is None:
        return Check(name, None, allowed)
    angle = math.degrees(found.value)
    side = "right" if angle > 0 else "left"
    stated = from_euler(*np.radians(subject.airship.pose.marker_rotation_deg))
    rotation = np.degrees(to_euler(multiply(from_euler(0, 0, found.value), stated)))
    finding = Finding(
        "markers_turned",
        *response.span,
        f"The markers point about {abs(angle):.0f}° to the {side} of the nose",
        f"Thrust pushed the airship that far to the {'left' if angle > 0 else 'right'} of where the "
        "tracker's heading says that it should.",
        f"Set marker_rotation_deg = {[round(value) for value in rotation]} in [pose], or define the body "
        f"again in the tracker with the nose facing north. {_FIT}",
        angle,
    )
    return Check(name, f"{abs(angle):.0f}° {side}", allowed, [finding] * wrong)


def delay(subject: Subject) -> Check:
    response, stated = (
        subject.response,
        subject.params.get("EST_LATENCY", subject.airship.estimator.latency_s),
    )
    name, allowed = "delay", f"{_LATE_S:g} s over the file's {stated:.2f} s"
    found = response and response.delay
    if not response or not found or (wrong := _beyond(found, stated, _LATE_S)) is None:
        return Check(name, None, allowed)
    finding = Finding(
        "delay",
        *response.span,
        f"The delay is about {found.value:.2f} s, and the file says {stated:.2f} s",
        "That is how long a command to turn took to show in the pose at the board, beyond the motors' "
        "stated lag. It includes the tracker, the radio and slow servos.",
        f"Turn off any smoothing in the tracker, or set latency_s = {found.value:.2f} in [estimator] and "
        f"deploy again. {_FIT}",
        found.value,
    )
    return Check(name, f"{found.value:.2f} s", allowed, [finding] * (wrong and found.value > stated))


def saturation(subject: Subject) -> Check:
    (t, pulses), engines = subject.record.pulses, subject.airship.engines
    name, allowed = "full thrust", f"{_SATURATED_S:g} s in any {_WITHIN_S:g} s"
    if len(t) < 2:
        return Check(name, None, allowed)
    thrust, tilt = commanded(pulses, engines)
    ahead, astern = np.array([[e.for_core()[key] for e in engines] for key in ("max_thrust", "max_reverse")])
    full = (thrust >= _FULL * ahead) | ((thrust < 0) & (thrust <= -_FULL * astern))
    rows, step = full.any(axis=1), float(np.median(np.diff(t)))
    total = np.append(0, np.cumsum(rows) * step)
    ahead_of = total[np.searchsorted(t, t + _WITHIN_S)] - total[:-1]
    seen = f"{ahead_of.max():.1f} s"
    least = min(_SATURATED_S, max(len(t) * step * _SATURATED_S / _WITHIN_S, _MOMENT_S))
    if ahead_of.max() < least:
        return Check(name, seen, allowed)
    start = t[rows & (ahead_of >= least)][0]
    rows &= t >= start
    which = [subject.engine_name(int(index)) for index in np.flatnonzero(full[rows].mean(axis=0) > 0.25)]
    motors = "every motor" if len(which) == len(engines) else " and ".join(which) or "each motor in turn"
    down = wrench_of(thrust[rows], tilt[rows], engines)[:, 2].mean()
    pushing = np.abs(thrust[rows] * full[rows])
    if abs((pushing * np.sin(tilt[rows])).sum()) > 0.7 * pushing.sum():
        way, cure = ("up", "Take off ballast or add helium") if down < 0 else ("down", "Add ballast")
        doing = f"They were pushing {way}, with {_weight(_grams(down))} in all."
        advice = f"{cure}, until the airship almost floats by itself."
    else:
        doing = "They were mostly pushing level, to move or to turn."
        advice = "Fly more slowly or in stiller air; `blimpctl mission` says what this airship can do."
    finding = Finding(
        "saturated",
        float(start),
        float(t[rows][-1]),
        "The motors were saturated, so the controller had nothing left to steer with",
        f"Full thrust was asked of {motors} for {rows.sum() * step:.0f} s. {doing}",
        advice,
        float(rows.sum() * step),
    )
    return Check(name, seen, allowed, [finding])
