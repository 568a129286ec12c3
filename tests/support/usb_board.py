"""A board at the far end of mpremote: real MicroPython, with a folder for its flash.

Only USB is pretended. The deploy agent and main.py's check of the files are the real ones.
"""

import ast
import subprocess

import pytest
from mpremote.transport import Transport, TransportError, TransportExecError

from blimpctl.ground.process import find_micropython
from tools.runtimes import missing

needs_micropython = pytest.mark.skipif(bool(missing("micropython")), reason=missing("micropython") or "")
PICO = {
    "runtime": "micropython",
    "version": "1.25.0",
    "machine": "Raspberry Pi Pico with RP2040",
    "mpy": 4870,
    "wireless": False,
}
REPL = """
import io, sys
scope = {}
for line in sys.stdin:
    error = io.StringIO()
    try:
        exec(bytes.fromhex(line.strip()).decode(), scope)
    except Exception as raised:
        sys.print_exception(raised, error)
    print("\\x04" + error.getvalue() + "\\x05")
"""
BOOT = """
import main
try:
    print(main.verify())
except ValueError as error:
    print("blimpctl: not starting:", error)
"""


class UsbBoard(Transport):
    def __init__(self, folder):
        self.folder = folder
        self.facts = dict(PICO)
        self.armed = False
        self.ip = None
        self.crash = ""  # what the firmware prints instead of starting
        self.tamper = lambda source: source  # sees each command on its way to the board
        self.commands = []
        self.at_repl = False
        self.serial = self
        self._said = b""
        self._boots = {}
        self._process = None

    def files(self):
        paths = (path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in paths}

    def boot(self):
        """The build that would start at power-on, or else why none would."""
        files = frozenset(self.files().items())
        if files not in self._boots:
            run = subprocess.run(
                [find_micropython(), "-c", BOOT], cwd=self.folder, capture_output=True, text=True
            )
            self._boots[files] = run.stdout.strip() or "no main.py"
        return self.crash or self._boots[files]

    def power_off(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
        self._process, self.at_repl = None, False

    # pyserial's part

    @property
    def in_waiting(self):
        return len(self._said)

    def reset_input_buffer(self):
        self._said = b""

    def read(self, count):
        taken, self._said = self._said[:count], self._said[count:]
        return taken

    def write(self, data):
        booted = self.boot()
        if b"\x04" in data:
            self._said += f"{booted}\r\nMicroPython v1.25.0\r\n>>> ".encode()
        elif self.at_repl or " " in booted:
            self._said += b">>> "
        else:
            address = f" ip={self.ip}" if self.ip else ""
            self._said += f"blimpctl armed={self.armed:d} build={booted}{address}\r\n".encode()

    # mpremote's part

    def close(self):
        pass

    def read_until(self, *_, **__):
        return b""

    def enter_raw_repl(self, soft_reset=True, timeout_overall=10):
        self.tamper("")
        if soft_reset and not self._process:
            self._process = subprocess.Popen(
                [find_micropython(), "-c", REPL],
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
        elif soft_reset and self._process:
            self.exec("import sys; sys.modules.clear(); globals().clear()")
        self.at_repl, self.armed = True, False

    def exec_raw_no_follow(self, source):
        assert "machine.reset()" in source
        self.power_off()

    def exec_raw(self, source, timeout=10):
        if not self._process:
            raise TransportError("could not enter raw repl")
        self.commands.append(source)
        if "facts(*" in source:
            return repr(self.facts).encode(), b""
        self._process.stdin.write(self.tamper(source).encode().hex().encode() + b"\n")
        self._process.stdin.flush()
        reply = b""
        while not reply.endswith(b"\x05\n"):
            line = self._process.stdout.readline()
            assert line, f"MicroPython died: {reply}"
            reply += line
        return tuple(reply.removesuffix(b"\x05\n").split(b"\x04"))

    def exec(self, source):
        output, error = self.exec_raw(source)
        if error:
            raise TransportExecError(output, error.decode())
        return output

    def eval(self, expression):
        return ast.literal_eval(self.exec(f"print(repr({expression}))").decode().strip())
