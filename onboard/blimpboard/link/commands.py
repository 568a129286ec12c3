"""Hands each MAVLink command to its handler, and acknowledges it. A refusal is explained just before.

What only the workbench or other makers' clients ask for is loaded when it is first asked for.
"""

from blimpboard.link import messages
from blimpboard.link.orders import Orders
from blimpboard.link.outbox import WARNING
from blimpboard.link.refusals import ACCEPTED, DENIED, NOT_NOW, UNSUPPORTED, Refused, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from blimpboard.flight.flight import Flight
    from blimpboard.link.endpoint import Endpoint
    from blimpboard.link.mavlink import Route
    from blimpboard.link.telemetry import Telemetry
    from blimpboard.ports import Fields

# The ids of the messages that link/requests.py answers.
# fmt: off
REQUESTS = (
    4, 5, 37, 38, 39, 40, 41, 43, 44, 45, 48, 50, 51, 54, 66, 70, 73, 82, 86, 110, 111, 117, 119, 121, 139,
    183, 243, 256, 258, 320, 321, 323,
)
# fmt: on


class Commands:
    def __init__(
        self, flight: "Flight", endpoint: "Endpoint", telemetry: "Telemetry", save: "Callable[[], None]"
    ) -> None:
        self._flight, self._endpoint, self._telemetry, self._save = flight, endpoint, telemetry, save
        self._requests: "Any" = None
        endpoint.receiver.lookup = self._lookup
        orders = Orders(flight, endpoint, telemetry, save)
        # What a refusal is called, the handler, and its MAV_CMDs. A handler is given the command's seven
        # parameters followed by its MAV_CMD.
        self._table: "tuple[tuple[Any, ...], ...]" = (
            ("Kill", orders.terminate, 185),
            ("Arm", orders.arm_or_disarm, 400, 401),
            ("Hold", orders.hold, 17, 192),
            ("Return", orders.go_home, 20),
            ("Land", orders.land, 21, 189),
            ("Mode", orders.set_mode, 176, 193, 262),
            ("Banner", orders.meet_planner, 42428),
            ("Test", self._bench, 183, 209),
            ("Storage", self._bench, 245),
            ("Reboot", self._bench, 246),
            ("Rate", self._request, 511),
            ("Request", self._request, 510, 512, 520),
        )
        # An airship that passes for another autopilot expects such clients. Loading stalls the loop.
        if endpoint.plan["identity"][1]:
            self._loaded()
            for name in ("masks", "modes"):
                __import__("blimpboard.link." + name)

    def handlers(self) -> "list[Route]":
        return [
            (messages.COMMAND_LONG, self._command, 8),
            (messages.COMMAND_INT, self._command_int, 8),
            (messages.SET_MODE, self._old_set_mode),
            # A heartbeat only shows that the link is alive.
            (messages.HEARTBEAT, lambda _: None),
        ]

    def _command(self, fields: "Fields") -> None:
        command, outbox, result = fields[7], self._endpoint.outbox, UNSUPPORTED
        for row in self._table:
            if command in row:
                try:
                    row[1](fields)
                    result = ACCEPTED
                except Refused as refusal:
                    result, reason = refusal.args
                    if reason:
                        outbox.say(WARNING, "%s refused: %s" % (row[0], reason))
                break
        outbox.post(messages.COMMAND_ACK, command, result, *self._endpoint.sender())

    def _command_int(self, fields: "Fields") -> None:
        """Its x and y are unused at INT32_MAX. In LOCAL_NED, zeros are a place too: the origin."""
        x, y = [0 if value == 0x7FFFFFFF else value or fields[10] == 1 for value in fields[4:6]]
        self._command(fields[:4] + (x, y) + fields[6:])

    def _old_set_mode(self, fields: "Fields") -> None:
        custom, system, base = fields
        if system in (0, self._endpoint.system):
            self._command((base, custom, 0, 0, 0, 0, 0, 176))

    def _bench(self, p: "Fields") -> None:
        if self._flight.armed:
            raise Refused(NOT_NOW, "disarm first")
        self._endpoint.guard_against_replay()
        from blimpboard.link.bench import COMMANDS

        self._save()
        COMMANDS[p[7]](self._flight, p)

    def _request(self, p: "Fields") -> None:
        telemetry = self._telemetry
        index = telemetry.index(whole(p[0], 0, 0xFFFFFF, "message id")) if p[7] == 512 else -1
        if index < 0:
            self._loaded().command(p)
            return
        entry = telemetry.builders[index]()
        if not entry:
            raise Refused(DENIED, "")
        self._endpoint.outbox.post(*entry)

    def _lookup(self, ident: int) -> bool:
        if ident in REQUESTS:
            self._endpoint.receiver.add([self._loaded().route(ident)])
        return ident in REQUESTS

    def _loaded(self) -> "Any":
        if not self._requests:
            from blimpboard.link.requests import Requests

            self._requests = Requests(self._flight, self._endpoint, self._telemetry)
        return self._requests
