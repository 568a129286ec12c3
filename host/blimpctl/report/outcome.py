"""How a flight ended, and why."""

from dataclasses import dataclass, replace

import numpy as np
from pymavlink.dialects.v20.common import MAV_CMD_COMPONENT_ARM_DISARM

from blimpboard.flight import supervisor as sv
from blimpctl.logs.modes import Change, changes
from blimpctl.logs.record import Flight, Run
from blimpctl.logs.timeline import Timeline
from blimpctl.report.advice import RESTARTED, SILENT, advice_for

ASTRAY_M = 1.5  # from the reference: in an ordinary room, an airship this far off is lost
_SILENT_S = 1.5  # the heartbeat comes every second
_AROUND_S = 3.0  # what is logged this near a stop may be its cause


@dataclass(frozen=True)
class Outcome:
    ok: bool
    ending: str
    reason: str
    time_s: float | None
    text: str
    advice: str = ""
    flight: int = 1


def is_simplified(run: Run) -> bool:
    return bool(run.config.get("scenario", {}).get("simplified"))


def outcome_of(run: Run) -> Outcome:
    """Of several flights, that of the first to end badly."""
    each = outcomes(run)
    bad = [outcome for outcome in each if not outcome.ok]
    if len(each) == 1:
        return each[0]
    if not bad:
        ended = {outcome.ending for outcome in each}
        how = "ran to their end" if ended == {"completed"} else "ended as they were meant to"
        return replace(each[0], text=f"{'Both' if len(each) == 2 else f'All {len(each)}'} flights {how}.")
    first = bad[0]
    return replace(
        first, text=f"{len(bad)} of {len(each)} flights ended badly. Flight {first.flight}: {first.text}"
    )


def outcomes(run: Run) -> list[Outcome]:
    # The paper's simplified model starts tens of metres away, and has no board.
    strays = not is_simplified(run)
    found = (_outcome(flight, run.kind == "sim", strays) for flight in run.scored)
    return [replace(outcome, flight=number) for number, outcome in enumerate(found, 1)]


def _outcome(flight: Flight, simulated: bool, strays: bool) -> Outcome:
    """A log may hold several armings. The first that ends badly counts, or else the last."""
    flying, outcome = simulated, None
    troubles: list[Change] = []
    for change in changes(flight.events):
        if change.flying:
            flying = True
            troubles += [change] * bool(change.fault or change.overrules)
        elif flying and not (simulated and change.t < 0):
            flying, outcome = (
                False,
                _in_view_of(_stopped(flight, change, simulated), flight, troubles, strays),
            )
            if not outcome.ok:
                return outcome
    if flying:
        return _in_view_of(_unfinished(flight, simulated), flight, troubles, strays)
    refusals = [text.partition("refused: ")[2] for _, text in flight.events if "refused: " in text]
    reason = refusals[-1] if refusals else ""
    text = f"The airship was never armed{reason and ': the board refused, saying '}{reason}."
    return outcome or Outcome(not reason, "not_armed", reason, None, text)


def _stopped(flight: Flight, change: Change, simulated: bool) -> Outcome:
    t, reason = change.t, change.reason
    if not simulated and Timeline(flight.traffic, False).end < t + _AROUND_S and not reason:
        t = flight.traffic.flown()[0][1] if flight.traffic.flown() else t
        text = f"The board restarted in flight, after it was last heard at {t:.1f} s."
        return Outcome(False, "restarted", "the board restarted", t, text, RESTARTED)
    guessed = ""
    if not reason:
        t, reason = _likely_reason(flight, change)
        guessed = " The board's own words were lost, so this is inferred from the rest of the log."
    if reason == sv.LANDED:
        return Outcome(True, "landed", reason, t, f"The airship landed at {t:.1f} s.")
    if reason == sv.DISARM:
        return Outcome(True, "disarmed", reason, t, f"The motors were stopped on command at {t:.1f} s.")
    if reason == sv.KILL:
        return Outcome(False, "killed", reason, t, f"The motors were killed by the operator at {t:.1f} s.")
    if not reason:
        text = f"The motors had stopped by {t:.1f} s, and the board's reason was lost on the radio."
        return Outcome(False, "stopped", "the reason was lost", t, text)
    text = f"A failsafe stopped the motors at {t:.1f} s: {reason}.{guessed}{_detail(flight, t, reason)}"
    return Outcome(False, "failsafe", reason, t, text, advice_for(reason))


def _likely_reason(flight: Flight, change: Change) -> tuple[float, str]:
    traffic, t = flight.traffic, change.t
    last_armed = max((end for _, end in traffic.flown() if end <= t), default=t)
    commands = traffic["command"].between(t - _AROUND_S, t).rows
    poses = traffic["pose"].between(t - _AROUND_S, t).t
    if change.mode != "DISARMED":
        return t, sv.KILL if change.mode == "KILLED" else sv.ERROR
    if t - last_armed > _SILENT_S or traffic["mode"].latest(np.array([t - 1e-6]))[1][0] > _AROUND_S:
        return t, sv.LINK_LOST
    if (commands == (MAV_CMD_COMPONENT_ARM_DISARM, 0)).all(axis=1).any():
        return t, sv.DISARM
    if np.diff([t - _AROUND_S, *poses, t]).max() > _SILENT_S and len(traffic["pose"].t):
        return t, sv.POSE_LOST
    before = [earlier.mode for earlier in changes(flight.events) if earlier.t < t]
    return t, sv.LANDED if before[-1:] == ["LAND"] else ""


def _detail(flight: Flight, t: float, reason: str) -> str:
    """What the ground station or the board said of the same trouble, just then."""
    start = "board: " if reason == sv.ERROR else f"{reason}: "
    said = [
        text
        for at, text in flight.events
        if abs(at - t) < _AROUND_S and text.startswith(start) and not changes([(at, text)])
    ]
    return f' The log adds: "{said[-1].removeprefix("board: ")}".' if said else ""


def _unfinished(flight: Flight, simulated: bool) -> Outcome:
    end = float(flight.t[-1]) if len(flight.t) else 0.0
    if simulated:
        return Outcome(
            True, "completed", "the scenario ended", end, f"The flight ran to its end at {end:.1f} s."
        )
    heard = float(flight.traffic["down"].t.max(initial=-np.inf))
    if end - heard < _SILENT_S or not np.isfinite(heard):
        text = f"The log ends at {end:.1f} s with the airship still armed, so how it came down is not known."
        return Outcome(False, "log_ended", "the log ends in flight", end, text)
    text = (
        f"The board fell silent in flight at {heard:.1f} s and was not heard again: it lost power, "
        "it hung, or the link was lost."
    )
    after = flight.position[(flight.t > heard) & np.isfinite(flight.position).all(axis=1)]
    if len(after):
        text += f" The tracker then saw the airship move {np.linalg.norm(after[-1] - after[0]):.1f} m."
    return Outcome(
        False, "silent", "the board fell silent", heard, text + _detail(flight, heard, sv.LINK_LOST), SILENT
    )


def _in_view_of(outcome: Outcome, flight: Flight, troubles: list[Change], strays: bool) -> Outcome:
    """An orderly ending is no success if a failsafe brought it about, or if the airship was lost by then."""
    off = np.linalg.norm(flight.reference - flight.position, axis=1)
    off = off[np.isfinite(off) & (flight.t <= (outcome.time_s or 0.0))]
    astray = strays and len(off) and off[-1] > ASTRAY_M
    text = outcome.text + (f" It was {off[-1]:.2f} m from its reference by then." if astray else "")
    if fault := next((change for change in reversed(troubles) if change.fault), None):
        text += f" The board found this fault at {fault.t:.1f} s: {fault.fault.rstrip('.')}"
        text += "" if text.endswith("?") else "."
        advice = advice_for(fault.fault) or outcome.advice or advice_for(sv.NO_ANSWER)
        if outcome.ok:
            outcome = Outcome(False, "fault", fault.fault, fault.t, text)
            text = f"The airship flew on with a fault. {text}"
        elif outcome.ending == "failsafe":
            outcome = replace(outcome, reason=f"{outcome.reason}: {fault.fault}")
        outcome = replace(outcome, advice=advice)
    if overruled := next((change for change in troubles if change.overrules), None):
        action = "turn back" if overruled.mode == "RETURN" else "land"
        cause = f"a failsafe made the airship {action} at {overruled.t:.1f} s: {overruled.reason}."
        if outcome.ok:
            text = f"The flight was cut short, as {cause} {text}"
            return Outcome(
                False, "cut_short", overruled.reason, overruled.t, text, advice_for(overruled.reason)
            )
        text += f" Earlier, {cause}"
    if outcome.ok and astray:
        text = f"The airship lost its way. {text}"
        return Outcome(
            False, "astray", "far from the reference", outcome.time_s, text, advice_for(sv.OUTSIDE)
        )
    return replace(outcome, text=text)
