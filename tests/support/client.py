"""Another maker's ground station on a Rig's link. It uses pymavlink, and nothing of our codec."""

from pymavlink.dialects.v20 import development

from tests.support.rig import Rig


def rig_for(autopilot, **options):
    rig = Rig(**options)
    rig.config["mavlink"] = {"autopilot": autopilot}
    rig.boot()
    return rig.run(0.5)


class Client:
    """`mav.NAME_send` puts a frame on the link. With a key it signs with the time that `clock` gives."""

    def __init__(self, rig, system=245, component=190, key=None, clock=None):
        self.rig, self.clock = rig, clock
        self.mav = development.MAVLink(self, system, component)
        self.mav.signing.secret_key, self.mav.signing.sign_outgoing = key, bool(key)
        self._parser, self._read = development.MAVLink(None), len(rig.downlink)
        self.heard, self.sent = [], []

    def write(self, frame):
        self.sent.append(frame)
        self.rig.uplink += frame

    def listen(self, seconds=0.1):
        """The messages that have come since the last call."""
        self.rig.run(seconds)
        data, self._read = self.rig.downlink[self._read :], len(self.rig.downlink)
        messages = self._parser.parse_buffer(data) or []
        self.heard += messages
        return messages

    def ask(self, answer, name, *fields):
        """Send the message `name`, and return the messages of type `answer` that come back."""
        self.listen(0)
        if self.clock:
            self.mav.signing.timestamp = max(self.clock(), self.mav.signing.timestamp)
        getattr(self.mav, name + "_send")(*fields)
        return [message for message in self.listen(0.12) if message.get_type() == answer]

    def command(self, command, *params, unused=0):
        """The result, or None if there was no answer."""
        acks = self.ask("COMMAND_ACK", "command_long", 1, 1, command, 0, *(*params, *[unused] * 7)[:7])
        return acks[0].result if acks else None

    def last(self, kind):
        self.listen(0)
        return next(message for message in reversed(self.heard) if message.get_type() == kind)
