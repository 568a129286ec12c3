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

_SET_MODE = const(176)
_RUN_PREARM_CHECKS = const(401)
# MAV_MODE_FLAG
_GUIDED = const(8)
_MANUAL = const(64)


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
        if p[7] == _SET_MODE and p[0] in (_GUIDED, _MANUAL):
            self._enter(sv.MODES[sv.TRACK if p[0] == _GUIDED else sv.MANUAL])
            return
        from blimpboard.link.modes import mode_asked

        endpoint = self._endpoint
        self._enter(
            mode_asked(p, endpoint.plan, self._flight.armed, endpoint.receiver.source == self._planner)
        )

    def _here(self, p: "Fields", state: str) -> None:
        for value in p[3:7]:
            # Clients fill a parameter that they do not use with 0 or NaN.
            if value and value == value:
                raise Refused(DENIED, "it takes no place or heading")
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
