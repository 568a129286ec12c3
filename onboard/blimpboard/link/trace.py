"""What a log needs, beyond the frames that were sent, to repeat a flight and to fit a model to it.

That is when each tick ran, which frames had reached the board by then, and the pulses. A message for each
would take most of the board's time, so they are packed into TUNNEL messages, whose payload is:

    HEAD    uptime of the first tick in ms and us, a count of these messages, the number of outputs
    TICK    for each tick: us since the one before; the sum of the sequence numbers of all frames accepted,
            in seven bits, with PULSED set if a uint16 for each output follows; the last of those numbers
"""

from struct import pack_into

from blimpcore.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from blimpboard.flight.flight import Flight
    from blimpboard.link.mavlink import Receiver
    from blimpboard.link.outbox import Outbox

# payload_type, target_system, target_component, length, payload
TUNNEL = (385, 147, "<HBBB128s")
HEAD, HEAD_BYTES, TICK, TICK_BYTES, PULSED = "<IHBB", 8, "<HBB", 4, 0x80
FORM = const(0)  # the payload_type. Another layout must take another, from 32768 up
PAYLOAD_BYTES = const(128)
_LONGEST_US = const(0xFFFF)


class Trace:
    """Call `note` at the end of every tick. If `pulse_ms` is 0 it records nothing.

    Ticks are recorded as soon as there is a pose, since a flight starts from the estimate that they made.
    """

    def __init__(self, flight: "Flight", receiver: "Receiver", outbox: "Outbox", pulse_ms: int) -> None:
        self.pulse_ms = pulse_ms
        self._flight, self._receiver, self._outbox = flight, receiver, outbox
        self._data = bytearray(PAYLOAD_BYTES)
        self._outputs = len(flight.actuators.pulses)
        self._layout = "<%dH" % self._outputs
        self._full = PAYLOAD_BYTES - TICK_BYTES - 2 * self._outputs
        self._size = self._sent = self._last = self._due = 0
        self._armed = False

    def note(self) -> None:
        flight = self._flight
        armed, was_armed, self._armed = flight.armed, self._armed, flight.armed
        recording = self.pulse_ms and (armed or flight.pilot.estimator.intake.started)
        if self._size and (not recording or was_armed > armed):
            self._send()
        if not recording:
            return
        uptime, receiver, data = flight.uptime, self._receiver, self._data
        elapsed, self._last = (uptime.now - self._last) & 0x3FFFFFFF, uptime.now
        if self._size and (self._size > self._full or elapsed > _LONGEST_US):
            self._send()
        at = self._size
        if not at:
            pack_into(HEAD, data, 0, uptime.ms, uptime._us, self._sent, self._outputs)
            at, elapsed = HEAD_BYTES, 0
        tally, self._size = receiver.tally, at + TICK_BYTES
        if armed and uptime.ms >= self._due:
            self._due = uptime.ms + self.pulse_ms - (uptime.ms - self._due) % self.pulse_ms
            pack_into(self._layout, data, self._size, *flight.actuators.pulses)
            tally |= PULSED
            self._size += 2 * self._outputs
        pack_into(TICK, data, at, elapsed, tally, receiver.sequence)

    def _send(self) -> None:
        if self._outbox.has_room():
            self._outbox.send((TUNNEL, FORM, 0, 0, self._size, self._data[: self._size]))
        self._size, self._sent = 0, (self._sent + 1) & 0xFF
