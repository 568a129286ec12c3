"""What went wrong in a flight, in plain words.

Every check reads only the frames, which a real flight's log holds too, and never a simulation's truth.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

from blimpctl.logs.configuration import airship_of
from blimpctl.logs.frames import Traffic
from blimpctl.logs.measured import measured
from blimpctl.logs.record import Run
from blimpctl.report.findings import airframe, electronics, oscillation
from blimpctl.report.findings.base import Check, Finding, Subject

__all__ = ["Check", "Finding", "checks_of", "findings_of"]

# Causes come before their symptoms.
_CHECKS = (
    electronics.warnings,
    airframe.heaviness,
    airframe.motors,
    airframe.markers,
    airframe.delay,
    electronics.pose_gaps,
    electronics.poses_taken,
    electronics.loop,
    airframe.saturation,
    oscillation.swing,
    oscillation.limit_cycle,
)
_done: "WeakKeyDictionary[Traffic, list[Check]]" = WeakKeyDictionary()


def checks_of(run: Run) -> dict[int, list[Check]]:
    """By the number of each flight that has frames and was armed, counted from 1."""
    found = {}
    for number, flight in enumerate(run.flights, 1):
        if not flight.frames or not flight.traffic.flown():
            continue
        if flight.traffic not in _done:
            airship, params = airship_of(run.config), run.config.get("params", {})
            subject = Subject(flight, measured(flight, run.kind), airship, params, run.kind == "sim")
            _done[flight.traffic] = [check(subject) for check in _CHECKS]
        found[number] = _done[flight.traffic]
    return found


def findings_of(run: Run) -> list[Finding]:
    return [
        replace(finding, flight=number)
        for number, checks in checks_of(run).items()
        for check in checks
        for finding in check.findings
    ]
