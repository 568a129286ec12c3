"""The board's end of the MAVLink link: who it is, what it receives and sends, and its replay floor."""

from binascii import unhexlify

from blimpboard.link.mavlink import Encoder, Receiver
from blimpboard.link.outbox import Outbox
from blimpboard.link.refusals import FAILED, Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.uptime import Uptime
    from blimpboard.ports import Config, Link, Records

COMPONENT = 1


class Endpoint:
    def __init__(self, config: "Config", link: "Link", uptime: "Uptime", store: "Records | None") -> None:
        if "plan" in config:
            self.plan = plan = config["plan"]
        else:
            from blimpboard.link.plan import make_plan

            self.plan = plan = make_plan(config)
        self.system = config["link"]["system_id"]
        # What was wrong with the saved signing time, or "".
        self.problem = ""
        # Whether the saved floor is ahead of the newest frame.
        self.ahead = False
        key = config["secrets"]["key"]
        self._store = store if key else None
        try:
            floor = (self._store and self._store.load("signing")) or 0
        except ValueError as error:
            floor, self.problem = 0, "saved signing time: %s" % error
        encoder = Encoder(self.system, COMPONENT, unhexlify(key) if key else None, floor)
        self._signer = encoder.signer
        self.outbox = Outbox(uptime, link, encoder, plan["capacity"])
        self.receiver = Receiver(self.system, self._signer, plan["patience"])
        if key:
            self._signer.warn = self.outbox.warn

    def sender(self) -> "tuple[int, int]":
        """System and component of the frame being handled."""
        return self.receiver.source >> 8, self.receiver.source & 0xFF

    def guard_against_replay(self, arming: bool = False) -> None:
        """Make sure that all frames so far are stale after a reboot. Raises Refused if it cannot.

        Flash is not written in flight, so for `arming` the floor also covers that command's repeats.
        Otherwise it is never ahead of the clients' clock, or each reboot would lock them out for longer.
        """
        if self._store:
            self.ahead = arming
            floor = self._signer.newest() + (self.plan["repeats"] if arming else 0)
            try:
                self._store.save("signing", min(floor, (1 << 48) - 1))
            except OSError as error:
                raise Refused(FAILED, "cannot write to flash: %s" % error)
