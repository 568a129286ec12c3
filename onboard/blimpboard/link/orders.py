"""The commands that change what the airship does: arm, kill and the modes.

Each takes a command's seven parameters followed by its MAV_CMD, and does all that it asks or raises Refused.
"""

from blimpboard.flight import supervisor as sv
from blimpboard.link.outbox import INFO
from blimpboard.link.refusals import DENIED, NOT_NOW, Refused, whole
from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.telemetry import Telemetry
    from blimpboard.ports import Fields

_PAUSE_CONTINUE = const(193)
_SET_STANDARD_MODE = const(262)
_RUN_PREARM_CHECKS = const(401)
# MAV_MODE_FLAG
_CUSTOM = const(1)
_AUTO_OR_GUIDED = const(4 | 8)
_MANUAL = const(64)
_ARMED = const(128)
# MAV_AUTOPILOT
_GENERIC = const(0)
_PX4 = const(12)


def _given(values: "Fields") -> bool:
    """Clients fill a parameter that they do not use with 0 or NaN."""
    return any(value and value == value for value in values)


class Orders:
    def __init__(
        self, flight: "Flight", endpoint: "Endpoint", telemetry: "Telemetry", save: "Callable[[], None]"
    ) -> None:
        self._flight, self._endpoint, self._telemetry, self._save = flight, endpoint, telemetry, save
        self._planner = -1

    def arm_or_disarm(self, p: "Fields") -> None:
        flight, checking = self._flight, p[7] == _RUN_PREARM_CHECKS
        if not checking and not whole(p[0], 0, 1, "param1"):
            flight.disarm()
        elif checking or not flight.armed:
            reason = "already armed" if flight.armed else flight.refusal()
            if not checking:
                self._save()
                # A refused command must not work when replayed after a reboot, either.
                self._endpoint.guard_against_replay(not reason)
            if reason:
                raise Refused(NOT_NOW, reason)
            if not checking:
                flight.arm()

    def terminate(self, p: "Fields") -> None:
        if p[0] < 0:
            raise Refused(DENIED, "1 kills and 0 releases")
        # NaN kills: whoever sent it wanted something stopped.
        self._flight.supervisor.fire(sv.RELEASE if p[0] <= 0.5 else sv.KILL)

    def hold(self, p: "Fields") -> None:
        self._here(p, sv.HOLD)

    def land(self, p: "Fields") -> None:
        self._here(p, sv.LAND)

    def go_home(self, _: "Fields") -> None:
        self._enter(sv.MODES[sv.RETURN])

    def meet_planner(self, _: "Fields") -> None:
        """Mission Planner asks for a banner when it connects. Nothing else tells it from others."""
        self._planner = self._endpoint.receiver.source
        self._endpoint.outbox.say(INFO, "blimpctl")

    def set_mode(self, p: "Fields") -> None:
        if p[7] == _PAUSE_CONTINUE:
            self._enter(sv.MODES[sv.TRACK if whole(p[0], 0, 1, "param1") else sv.HOLD])
        elif p[7] == _SET_STANDARD_MODE:
            self._enter(self._numbered("standard", p[0] or -1))
        else:
            base = whole(p[0], 0, 255, "base mode")
            if base & _CUSTOM:
                self._enter(self._custom(base, p))
            elif base & _ARMED and not self._flight.armed:
                raise Refused(DENIED, "a mode does not arm")
            elif base & (_AUTO_OR_GUIDED | _MANUAL):
                self._enter(sv.MODES[sv.TRACK if base & _AUTO_OR_GUIDED else sv.MANUAL])
            else:
                raise Refused(DENIED, "no mode given")

    def _custom(self, base: int, p: "Fields") -> int:
        autopilot, number = self._endpoint.plan["identity"][1], p[1]
        if autopilot == _PX4:
            if number < 256:
                sub = whole(p[2], 0, 63, "sub-mode") if p[2] == p[2] else 0
                number = whole(number, 0, 255, "custom mode") << 16 | sub << 24
        # Only PX4 has sub-modes. MAVSDK gives one even if it is 0, and NaN for what it does not use.
        # pymavlink has base modes of its own for PX4.
        elif _given(p[2:3]) or (autopilot == _GENERIC and ((p[2] == 0 and p[3] != p[3]) or base in (29, 81))):
            raise Refused(DENIED, 'this client needs [mavlink] autopilot = "px4"')
        elif autopilot == _GENERIC:
            if self._endpoint.receiver.source == self._planner:
                raise Refused(DENIED, 'this client needs [mavlink] autopilot = "arducopter"')
            number = sv.SAME_MODE.get(number, number)
        return self._numbered("numbers", number)

    def _numbered(self, kind: str, number: float) -> int:
        for mode in sv.MODE_EVENTS:
            if self._endpoint.plan[kind][mode] == number:
                return mode
        raise Refused(DENIED, "no such mode on this airship")

    def _here(self, p: "Fields", state: str) -> None:
        if _given(p[3:7]):
            raise Refused(DENIED, "it takes no place or heading; fly there by setpoints first")
        self._enter(sv.MODES[state])

    def _enter(self, mode: int) -> None:
        flight, event = self._flight, sv.MODE_EVENTS[mode]
        reason = flight.mode_refusal(mode)
        if reason:
            raise Refused(NOT_NOW, reason)
        if flight.armed:
            flight.supervisor.fire(event)
            if flight.mode != mode:
                raise Refused(NOT_NOW, "not while in " + sv.MODE_NAMES[flight.mode])
        elif flight.supervisor.state == sv.DISARMED and event not in (sv.DO_LAND, sv.DO_RETURN):
            flight.mode = mode
            self._endpoint.outbox.post(*self._telemetry.heartbeat())
        else:
            raise Refused(NOT_NOW, "not armed")
