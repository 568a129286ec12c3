"""The board's end of the MAVLink link: who it is, what it receives and sends, and its signing."""

from binascii import unhexlify

from blimpboard.link.mavlink import Encoder, Receiver
from blimpboard.link.outbox import Outbox
from blimpboard.link.signing import MINUTE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.uptime import Uptime
    from blimpboard.ports import Config, Link, Records

COMPONENT = 1


def link_bytes_per_second(config: "Config") -> int:
    link = config["link"]
    return link["baud"] // 10 if link["kind"] == "serial" else 100_000


class Endpoint:
    def __init__(self, config: "Config", link: "Link", uptime: "Uptime", store: "Records | None") -> None:
        self.system = config["link"]["system_id"]
        # What was wrong with the saved signing time, or "".
        self.problem = ""
        self._store = store
        key = config["secrets"]["key"]
        try:
            self._floor = (store.load("signing") if key and store else 0) or 0
        except ValueError as error:
            self._floor, self.problem = 0, "saved signing time: %s" % error
        encoder = Encoder(self.system, COMPONENT, unhexlify(key) if key else None, self._floor)
        self._signer = encoder.signer
        self.outbox = Outbox(uptime, link, encoder, link_bytes_per_second(config))
        self.receiver = Receiver([], self._signer)

    def addressed(self, system: int, component: int) -> bool:
        return (system == self.system or system == 0) and component <= COMPONENT

    def guard_against_replay(self) -> None:
        """Make sure that the frame being handled is refused after a reboot. Raises ValueError if it cannot.

        The floor is set ahead, to cover a command's repeats without another write to flash.
        """
        if self._signer and self._store and self._signer.newest() + MINUTE // 2 > self._floor:
            floor = min(self._signer.newest() + MINUTE, (1 << 48) - 1)
            try:
                self._store.save("signing", floor)
            except OSError as error:
                raise ValueError("cannot write to flash: %s" % error)
            self._floor = floor
