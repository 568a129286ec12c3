"""Talking to a board over USB: the firmware's status line, and MicroPython's REPL through mpremote."""

import ast
import base64
import contextlib
import io
import re
import struct
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from blimpctl.deploy.ports import Port, explain_refusal
from blimpctl.errors import BlimpError

ANSWER_S = 2.0  # running firmware looks for a question ten times a second
REPLY_S = 10.0
BOOT_S = 30.0
JOIN_S = 15.0
RETRY_S = 0.5
CHUNK_BYTES = 3072

AGENT = Path(__file__).with_name("agent.py")
STATUS = re.compile(r"blimpctl armed=(\d) build=(\w+)(?: ip=([1-9][\d.]+))?[^\n]*\n")
PROMPT = ">>> "
# Ctrl-B draws a prompt from an idle board, and "?" a status line from running firmware.
QUESTION = b"\x02?"
SOFT_RESET = b"\x03\x04"


class ArmedError(BlimpError):
    """The board may be flying."""


class Status(NamedTuple):
    armed: bool
    build: str
    ip: str | None


class Connection:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.transport = self._open()

    def _open(self) -> SerialTransport:
        device = self.port.locate()
        try:
            transport = SerialTransport(device)
        except (TransportError, ValueError):
            raise BlimpError(explain_refusal(device)) from None
        transport.serial.timeout = transport.serial.write_timeout = REPLY_S
        return transport

    def close(self) -> None:
        try:
            self.transport.close()
        except OSError:  # a port that has vanished cannot lower its control lines
            self.transport.serial.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints the bytes it did not expect
                yield
        except TransportExecError as error:
            raise BlimpError(f"The board reported an error:\n{error.error_output.strip()}") from None
        except (TransportError, OSError, struct.error) as error:
            raise BlimpError(
                f"Lost the board on {self.port.device} ({error}). Check the cable and run the command again."
            ) from None

    def _listen(self, seconds: float) -> str:
        """What the board prints, up to a status line or a prompt."""
        serial, heard, deadline = self.transport.serial, "", time.monotonic() + seconds
        while time.monotonic() < deadline and not (STATUS.search(heard) or PROMPT in heard):
            if waiting := serial.in_waiting:
                heard += serial.read(waiting).decode(errors="replace")
            else:
                time.sleep(0.01)
        return heard

    def _ask(self) -> str:
        with self._talking():
            self.transport.serial.reset_input_buffer()
            self.transport.serial.write(QUESTION)
            return self._listen(ANSWER_S)

    def take_over(self) -> None:
        """Stop the firmware, unless it is armed, and load the agent."""
        status = _parse_status(self._ask())
        if status and status.armed:
            raise ArmedError("The airship is armed, so the board was left alone. Disarm it and try again.")
        self.clear_memory()
        self.execute(AGENT.read_text(encoding="utf-8"))

    def clear_memory(self) -> None:
        """Restart MicroPython at its raw REPL, which does not run main.py."""
        with self._talking():
            try:
                self.transport.enter_raw_repl(timeout_overall=REPLY_S)
            except TransportError:
                raise BlimpError(
                    f"MicroPython does not answer on {self.port.device}. Unplug the board and try again; "
                    "if it is new, run `blimpctl flash` first."
                ) from None

    def execute(self, source: str, seconds: float = 0) -> str:
        """Run `source`, allowing it `seconds` more than usual, and return what it printed."""
        with self._talking():
            output, error = self.transport.exec_raw(source, timeout=REPLY_S + seconds)
            if error:
                raise TransportExecError(output, error.decode(errors="replace"))
        return output.decode(errors="replace")

    def call(self, function: str, *arguments: object, seconds: float = 0) -> Any:
        """Call a function that `execute` has defined on the board."""
        printed = self.execute(f"print(repr({function}(*{arguments!r})))", seconds).strip()
        try:
            return ast.literal_eval(printed)
        except (ValueError, SyntaxError):
            raise BlimpError(f"The board's answer makes no sense:\n{printed[:1000]}") from None

    def read(self, name: str) -> bytes | None:
        with self._talking():
            if not self.transport.fs_exists(name):
                return None
            return bytes(self.transport.fs_readfile(name, CHUNK_BYTES))

    def write(self, name: str, content: bytes) -> None:
        """In base64, which is less than half the size of the literals that mpremote's own copy sends."""
        self.execute(f"file = open({name!r}, 'wb')")
        for start in range(0, len(content), CHUNK_BYTES):
            text = base64.b64encode(content[start : start + CHUNK_BYTES])
            self.execute(f"file.write(binascii.a2b_base64({text!r}))")
        self.execute("file.close()")

    def reset(self) -> None:
        """Restart the board as if from power-on, and let go of the port, which a Pico withdraws."""
        with self._talking():
            self.transport.enter_raw_repl(soft_reset=False, timeout_overall=REPLY_S)
            self.transport.exec_raw_no_follow("import machine, time\ntime.sleep_ms(100)\nmachine.reset()")
        self.close()

    def await_firmware(self) -> Status:
        """After `reset`, wait for the flight loop to answer."""
        deadline = time.monotonic() + BOOT_S
        while time.monotonic() < deadline:
            time.sleep(RETRY_S)
            try:
                self.transport = self._open()
                heard = self._ask_until(deadline)
            except BlimpError:  # the port comes and goes while the board restarts
                self.close()
                continue
            if status := _parse_status(heard):
                return status
            if PROMPT in heard:
                raise BlimpError(f"The firmware did not start. The board says:\n{self._boot_messages()}")
        raise BlimpError(
            f"The board did not answer within {BOOT_S:g} s of its reset. Unplug it, plug it in and try again."
        )

    def await_address(self, status: Status) -> Status:
        """The firmware joins its Wi-Fi network some seconds after it starts."""
        deadline = time.monotonic() + JOIN_S
        while status.ip is None and time.monotonic() < deadline:
            time.sleep(RETRY_S)
            status = _parse_status(self._ask()) or status
        return status

    def _ask_until(self, deadline: float) -> str:
        heard = ""
        while time.monotonic() < deadline and not (STATUS.search(heard) or PROMPT in heard):
            heard = self._ask()
        return heard

    def _boot_messages(self) -> str:
        """Boot once more: what the board printed the first time went out before USB was up."""
        with self._talking():
            serial = self.transport.serial
            serial.write(SOFT_RESET)
            self.transport.read_until(1, b"soft reboot\r\n", timeout_overall=REPLY_S)
            return self._listen(BOOT_S).partition("MicroPython v")[0].strip() or "(nothing)"


def _parse_status(heard: str) -> Status | None:
    found = STATUS.search(heard)
    return Status(found[1] != "0", found[2], found[3]) if found else None


@contextlib.contextmanager
def borrowed(port: Port) -> Iterator[Connection]:
    """The board at its REPL. If the work fails, the board is restarted so that it runs what it holds."""
    with contextlib.closing(Connection(port)) as board:
        board.take_over()
        try:
            yield board
        except BaseException:
            with contextlib.suppress(BlimpError):
                board.reset()
            raise
