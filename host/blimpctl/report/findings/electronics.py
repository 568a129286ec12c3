"""Checks of the tracker, the radio and the board."""

import numpy as np

from blimpboard.link.telemetry import HEALTH
from blimpctl.logs.modes import changes
from blimpctl.report.advice import advice_for
from blimpctl.report.findings.base import Check, Finding, Subject

_GAP_S, _GAP_SAMPLES = 0.3, 3.5  # a gap is longer than both; the second is in the usual time between poses
_TAKEN = 0.75  # of the poses sent
_STRETCH_S = 5
_STALL_S, _STALLS = 0.05, 3  # beyond the loop's period; an airship cannot feel 0.03 s
_LONG_STALL_S = 0.25  # one of these is enough
_SLOW = 1.25  # times the loop's period
_MOST_WARNINGS = 5


def warnings(subject: Subject) -> Check:
    """What the board itself complained of. The outcome has the failsafes that end a flight."""
    times: dict[str, list[float]] = {}
    for t, text in subject.flight.traffic.warnings:
        ends = any(not c.flying or c.overrules or c.fault for c in changes([(t, text)]))
        if subject.flying(np.array([t]))[0] and not ends and " refused: " not in text:
            times.setdefault(text, []).append(t)
    findings = []
    for text, at in list(times.items())[:_MOST_WARNINGS]:
        reason = next((change.reason for change in changes([(0, text)])), text)
        often = "once" if len(at) == 1 else f"{len(at)} times"
        advice = advice_for(reason) or "docs/safety.md explains the board's warnings."
        findings.append(
            Finding(
                "warning", at[0], at[-1], f"The board warned: {reason}", f'It said "{text}" {often}.', advice
            )
        )
    return Check("the board's warnings", str(len(times)), "0", findings)


def pose_gaps(subject: Subject) -> Check:
    record, name = subject.record, "longest gap in the pose"
    located = np.isfinite(record.pose.rows[:, 0])
    sent, arrived = record.pose.t[located], record.arrived[located]
    usual = np.diff(sent[subject.flying(sent)])
    if not len(usual):
        return Check(name, None, f"{_GAP_S:g} s")
    limit = max(_GAP_S, _GAP_SAMPLES * float(np.median(usual)))
    starts: list[float] = []
    ends: list[float] = []
    for start, end in record.flown:
        edges = np.sort([start, *arrived[(arrived > start) & (arrived < end)], end])
        starts, ends = [*starts, *edges[:-1]], [*ends, *edges[1:]]
    lengths = np.subtract(ends, starts)
    gaps, longest = np.flatnonzero(lengths > limit), int(lengths.argmax())
    seen, allowed = f"{lengths[longest]:.2f} s", f"{limit:.2g} s"
    if not len(gaps):
        return Check(name, seen, allowed)
    start, end, length = starts[longest], ends[longest], float(lengths[longest])
    north, east, down = record.pose.rows[located][max(np.searchsorted(sent, start) - 1, 0), :3]
    during = np.count_nonzero((sent > start + length / 4) & (sent < end - length / 4))
    cause, advice = (
        ("Poses were sent, and the radio lost or held them.", "Check the radio's range and interference.")
        if during
        else ("The tracker gave none.", "Check that the tracker sees every marker at that place.")
    )
    if subject.simulated:  # its log shows only what reached the board
        cause, advice = "", "Check that the tracker sees every marker at that place, and the radio's range."
    finding = Finding(
        "pose_gaps",
        float(starts[gaps[0]]),
        float(ends[gaps[-1]]),
        f"The pose had {len(gaps)} gaps, of up to {length:.1f} s"
        if len(gaps) > 1
        else f"The pose had a gap of {length:.1f} s",
        f"None reached the board from {start:.1f} to {end:.1f} s, when the airship was at north {north:.1f}, "
        f"east {east:.1f} and {-down:.1f} m up. {cause}".strip(),
        advice,
        length,
    )
    return Check(name, seen, allowed, [finding])


def _health(subject: Subject) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The reports that cover a whole second of flight. The first would hold the arming's write to flash."""
    t, rows = subject.flight.traffic["health"]
    kept = subject.flying(t) & subject.flying(t - 1.2)
    return t[kept], dict(zip(HEALTH, rows[kept].T, strict=True))


def poses_taken(subject: Subject) -> Check:
    (t, health), name, allowed = (
        _health(subject),
        "poses taken by the board",
        f"{_TAKEN:.0%} in any {_STRETCH_S} s",
    )
    counts = np.array(
        [np.searchsorted(subject.flight.traffic["pose"].t, t), health["poses"], health["rejected_poses"]]
    )
    sent, taken, rejected = counts[:, _STRETCH_S:] - counts[:, :-_STRETCH_S]
    # With few poses, one that is still on its way would count for too much.
    shares = np.where(sent >= 5 * _STRETCH_S, taken / np.maximum(sent, 1), np.nan)
    if np.isnan(shares).all():
        return Check(name, None, allowed)
    worst, poor = int(np.nanargmin(shares)), np.flatnonzero(shares < _TAKEN)
    seen = f"{min(shares[worst], 1):.0%}"
    if not len(poor):
        return Check(name, seen, allowed)
    lost = max(sent[worst] - taken[worst] - rejected[worst], 0)
    kind, text, advice = (
        (
            "poses_lost",
            "The radio lost many poses",
            "Check its range and interference, or lower rate_hz in [pose].",
        )
        if lost > rejected[worst]
        else (
            "poses_rejected",
            "The board rejected many poses",
            "They jumped, flipped or came late. Give the markers a pattern with no symmetry, and cover "
            "anything shiny.",
        )
    )
    evidence = (
        f"Of {sent[worst]:.0f} sent from {t[worst]:.0f} to {t[worst + _STRETCH_S]:.0f} s, it rejected "
        f"{rejected[worst]:.0f} and never got {lost:.0f}."
    )
    span = float(t[poor[0]]), float(t[poor[-1] + _STRETCH_S])
    return Check(
        name, seen, allowed, [Finding(kind, *span, text, evidence, advice, 1 - float(shares[worst]))]
    )


def loop(subject: Subject) -> Check:
    (t, health), rate = _health(subject), subject.airship.board.loop_hz
    gaps, busy = health["gap_max_us"] / 1e6, health["busy_mean_us"] / 1e6
    name, allowed = "longest tick of the loop", f"{1000 * (1 / rate + _STALL_S):.0f} ms, {_STALLS} times"
    if not len(t):
        return Check(name, None, allowed)
    stalled, slow = gaps > 1 / rate + _STALL_S, busy > _SLOW / rate
    late, seen = t[stalled | slow], f"{1000 * gaps.max():.0f} ms"
    if len(late) < _STALLS and gaps.max() < _LONG_STALL_S:
        return Check(name, seen, allowed)
    evidence = (
        f"In {len(late)} of {len(t)} seconds it fell behind its {rate} Hz, with up to {seen} between outputs."
    )
    if slow.any():
        evidence += f" Its ticks took {1000 * busy[slow].mean():.0f} ms on average then."
    advice = (
        "Lower loop_hz in [board] and rate_hz in [pose], and ask for less telemetry; `blimpctl selftest` "
        "measures the board. With `sitl`, the computer is too busy."
    )
    span = max(float(late[0]) - 1, 0), float(late[-1])
    finding = Finding("late_loop", *span, "The board's loop ran late", evidence, advice, float(gaps.max()))
    return Check(name, seen, allowed, [finding])
