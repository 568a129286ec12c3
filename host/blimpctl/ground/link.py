"""The MAVLink conversation with one airship."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol, Self

from pymavlink.dialects.v20 import common as mavlink

from blimpboard.flight.supervisor import MODE_NAMES
from blimpboard.link import autopilots
from blimpboard.link.endpoint import COMPONENT
from blimpboard.link.telemetry import HEALTH
from blimpctl.config.airship import Airship
from blimpctl.errors import BlimpError
from blimpctl.ground.keys import key_path, load_key
from blimpctl.ground.locate import link_address
from blimpctl.ground.signing import Verifier, is_signed, timestamp
from blimpctl.ground.transport import Transport, open_transport

HEARTBEAT_S = 0.5
RESEND_S = 0.3
RIDE_S = 0.012
ANSWER_S = 5.0

# Other ground stations sign as 255/190 too. A stream of our own keeps their clocks and ours apart.
LINK_ID = 98
# The command and its first parameter for each mode. None uses a mode's number, so they suit every autopilot.
MODE_COMMANDS = {
    "HOLD": (mavlink.MAV_CMD_NAV_LOITER_UNLIM, 0),
    "RETURN": (mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, 0),
    "LAND": (mavlink.MAV_CMD_NAV_LAND, 0),
    "TRACK": (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_GUIDED_ENABLED),
    "MANUAL": (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED),
}

Message = Any


class Log(Protocol):
    """Both calls come from the threads that carry the pose, so they must not wait."""

    def frame(self, t: float, direction: Any, data: bytes) -> None: ...

    def event(self, t: float, text: str) -> None: ...


class Refused(BlimpError):
    """The board answered, and said no."""


class Link:
    """A thread reads the board and sends our heartbeat. Any thread may send or ask."""

    def __init__(self, transport: Transport, system: int, key: bytes | None, log: Log | None = None) -> None:
        self.transport, self.system, self.signed = transport, system, key is not None
        self.mav = mavlink.MAVLink(None, 255, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self.mav.signing.secret_key, self.mav.signing.sign_outgoing = key, self.signed
        self.mav.signing.link_id = LINK_ID
        self.verifier = None if key is None else Verifier(key)
        self.latest: dict[str, Message] = {}
        self.health: dict[str, float] = {}
        self.texts: deque[str] = deque(maxlen=200)
        self.received = self.lost = self.corrupt = self.said = 0
        self.on_text: Callable[[str], None] = lambda text: None
        self.strangers: set[int] = set()
        self.board_signs = False
        self.listeners: list[Callable[[Message], None]] = []
        self._log = log
        self._text = ""
        self._riders: list[Message] = []
        self._heard_at = -math.inf
        self._sequence: int | None = None
        self._sending = threading.Lock()
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._run, name="link", daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def armed(self) -> bool:
        return self._flag(mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def simulated(self) -> bool:
        return self._flag(mavlink.MAV_MODE_FLAG_HIL_ENABLED)

    @property
    def mode(self) -> str:
        beat = self.latest.get("HEARTBEAT")
        if beat is None:
            return "UNKNOWN"
        number = autopilots.mode_of(beat.custom_mode, beat.autopilot, beat.base_mode, beat.system_status)
        return MODE_NAMES.get(number, "UNKNOWN")

    @property
    def volts(self) -> float | None:
        millivolts = self.latest["SYS_STATUS"].voltage_battery if "SYS_STATUS" in self.latest else 0xFFFF
        return None if millivolts == 0xFFFF else millivolts / 1000

    @property
    def target(self) -> tuple[float, float, float] | None:
        """Where the board is steering for."""
        target = self.latest.get("POSITION_TARGET_LOCAL_NED") if self.armed else None
        return None if target is None else (target.x, target.y, target.z)

    def silence(self) -> float:
        """Seconds since the board was last heard."""
        return time.monotonic() - self._heard_at

    def send(self, *messages: Message) -> bool:
        """Send in one write, without waiting. False if the frames were dropped."""
        with self._sending:
            messages, self._riders = (*messages, *self._riders), []
            frames = [self._pack(message) for message in messages]
            sent = bool(frames) and self.transport.write(b"".join(frames))
            if sent and self._log is not None:
                for frame in frames:
                    self._log.frame(time.monotonic(), "up", frame)
        return sent

    def send_soon(self, message: Message) -> None:
        """On UDP, share the next pose's datagram: a Pico W keeps only one while it is busy."""
        with self._sending:
            self._riders.append(message)
        if self.transport.baud is None:
            time.sleep(RIDE_S)
        self.send()

    def ask_for_heartbeat(self) -> None:
        """The next one may otherwise be a second away."""
        ask = (mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_HEARTBEAT, 0, 0, 0, 0, 0, 0)
        self.send(self.mav.command_long_encode(self.system, 1, *ask))

    def request(
        self,
        message: Message,
        reply_type: str,
        accept: Callable[[Message], bool] = lambda _: True,
        timeout: float = ANSWER_S,
    ) -> Message:
        """Send `message` again and again until an acceptable reply comes."""
        replies: list[Message] = []
        answered = threading.Event()

        def collect(reply: Message) -> None:
            if reply.get_type() == reply_type and accept(reply):
                replies.append(reply)
                answered.set()

        deadline = time.monotonic() + timeout
        self.listeners.append(collect)
        try:
            while time.monotonic() < deadline:
                self.send(message)
                if answered.wait(RESEND_S):
                    return replies[0]
        finally:
            self.listeners.remove(collect)
        raise BlimpError(self._why_no_answer())

    def command(self, command: int, *params: float, timeout: float = ANSWER_S) -> None:
        """Run a MAV_CMD. A refusal is raised in the board's own words."""
        before = self.said
        message = self.mav.command_long_encode(self.system, 1, command, 0, *(*params, *[0] * 7)[:7])
        ours = (command, self.mav.srcSystem, self.mav.srcComponent)
        ack = self.request(
            message,
            "COMMAND_ACK",
            lambda ack: (ack.command, ack.target_system, ack.target_component) == ours,
            timeout,
        )
        if ack.result != mavlink.MAV_RESULT_ACCEPTED:
            raise Refused(f"the board refused: {self.said_since(before).rpartition('refused: ')[2]}")

    def set_mode(self, name: str) -> None:
        self.command(*MODE_COMMANDS[name.upper()])
        # The heartbeat that shows the change may be lost, or overtaken by another change.
        self.wait(lambda: self.mode == name or not self.armed, 1.5)

    def sticks(self, forward: float, right: float, up: float, yaw: float) -> Message:
        """MANUAL_CONTROL for sticks from -1 to 1, with the throttle centred where this board expects it."""
        centre = autopilots.AUTOPILOTS[autopilots.name_of(self.latest["HEARTBEAT"].autopilot)]["throttle"]
        x, y, z, r = (min(max(stick, -1.0), 1.0) for stick in (forward, right, up, yaw))
        axes = (1000 * x, 1000 * y, centre + (1000 - centre) * z, 1000 * r)
        return self.mav.manual_control_encode(self.system, *map(round, axes), 0)

    def said_since(self, before: int) -> str:
        """The board's last words, if it has spoken since `said` was `before`."""
        return self.texts[-1] if self.said > before else "its reason was lost on the way"

    def wait(self, condition: Callable[[], object], timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def close(self) -> None:
        self._closing.set()
        self._reader.join()
        self.transport.close()

    def _pack(self, message: Message) -> bytes:
        if self.verifier is not None:
            # After a restart the board refuses stamps older than its own, which may be ahead of the clock.
            signing = self.mav.signing
            signing.timestamp = max(signing.timestamp, timestamp(), self.verifier.newest + 1)
        frame: bytes = message.pack(self.mav)
        self.mav.seq = (self.mav.seq + 1) % 256
        return frame

    def _flag(self, bit: int) -> bool:
        return "HEARTBEAT" in self.latest and bool(self.latest["HEARTBEAT"].base_mode & bit)

    def _why_no_answer(self) -> str:
        if self.silence() > 2:
            return f"the board has gone silent on {self.transport.name}"
        return (
            f"the board is heard on {self.transport.name} but does not answer; check the wire to its RX pin"
        )

    def _run(self) -> None:
        beat = self.mav.heartbeat_encode(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
        beat_at = -math.inf
        parser = mavlink.MAVLink(None)
        parser.robust_parsing = True
        while not self._closing.is_set():
            if time.monotonic() - beat_at > HEARTBEAT_S:
                beat_at = time.monotonic()
                self.send(beat)
            for message in parser.parse_buffer(self.transport.read()) or ():
                self._sort(message)

    def _sort(self, message: Message) -> None:
        """Only the autopilot counts: a companion computer or a camera shares its system's number."""
        if message.get_type() == "BAD_DATA":
            self.corrupt += 1
            return
        # pymavlink gives no header for a kind of message that it does not know.
        frame = bytes(message.get_msgbuf())
        sequence, system, component = frame[4:7] if frame[0] == mavlink.PROTOCOL_MARKER_V2 else frame[2:5]
        if (system, component) == (self.system, COMPONENT):
            self._receive(message, frame, sequence)
        elif message.get_type() == "HEARTBEAT" and component == COMPONENT:
            self.strangers.add(system)

    def _receive(self, message: Message, frame: bytes, sequence: int) -> None:
        if self.verifier is not None and not self.verifier.accepts(frame):
            return
        self._heard_at = time.monotonic()
        if self._log is not None:
            self._log.frame(self._heard_at, "down", frame)
        skipped = 0 if self._sequence is None else (sequence - self._sequence - 1) % 256
        self._sequence = sequence
        self.received += 1
        self.lost += skipped if skipped < 200 else 0  # a step back is a duplicate
        self.board_signs = is_signed(frame)
        kind = message.get_type()
        if kind == "STATUSTEXT":
            self._read_text(message)
        elif kind == "DEBUG_FLOAT_ARRAY" and message.name == "health":
            self.health = dict(zip(HEALTH, message.data, strict=False))
        self.latest[kind] = message
        for listener in tuple(self.listeners):
            listener(message)

    def _read_text(self, message: Message) -> None:
        """A long text comes in chunks, and ends with the first that is not full."""
        self._text = (self._text if message.chunk_seq else "") + message.text
        if not message.id or len(message.text) < 50:
            text, self._text = "".join(c if c.isprintable() else "?" for c in self._text), ""
            self.texts.append(text)
            self.said += 1
            self.on_text(text)


def connect(
    airship: Airship, address: str | None = None, log: Log | None = None, timeout: float = 10
) -> Link:
    """Open the link at `address`, or the file's or the simulator's, and wait for the airship's heartbeat."""
    address = address or link_address(airship)
    key = load_key(airship)
    transport = open_transport(address, airship.link.baud, airship.link.udp_port)
    link = Link(transport, airship.link.system_id, key, log)
    try:
        link.ask_for_heartbeat()
        if not link.wait(lambda: "HEARTBEAT" in link.latest, timeout):
            raise BlimpError(f"no heartbeat on {transport.name}: {_why_no_heartbeat(link, airship)}")
        if link.board_signs and airship.link.signing is False:
            raise BlimpError(
                "the board takes only signed commands, but [link] says signing = false; deploy again"
            )
        if link.board_signs and key is None:
            raise BlimpError(
                f"the board takes only signed commands, and there is no key at {key_path(airship)}: "
                "copy it from the computer that deployed, or deploy again"
            )
    except BaseException:
        link.close()
        raise
    return link


def _why_no_heartbeat(link: Link, airship: Airship) -> str:
    if link.verifier and link.verifier.forged:
        return (
            f"the board signs with another key than {key_path(airship)}; copy the right one, or deploy again"
        )
    if link.strangers:
        return f"system {min(link.strangers)} is there, but [link] has system_id = {link.system}"
    if link.verifier and link.verifier.unsigned:
        return "the board does not sign. Deploy again to give it the key, or set signing = false in [link]"
    settings = airship.link
    unnamed = settings.kind == "serial" and settings.radio is None and link.transport.baud is not None
    sik = ' A SiK radio is sold at 57600 baud: write radio = "sik" under [link]' if unnamed else ""
    if link.corrupt:
        return f"bytes arrive, but they are not MAVLink; are both radios set to {settings.baud} baud?{sik}"
    if link.transport.baud is None:
        hint = "is it on this network?"
    elif settings.kind == "espnow":
        hint = "is the second ESP32 deployed with --radio from this same file?"
    else:
        hint = "are the radios paired, TX wired to RX?"
    return f"is the airship powered and deployed, and {hint}{sik}"
