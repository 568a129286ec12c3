"""The Python side of the rp2040js harness in tools/node/pico."""

import json
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from blimpctl.errors import BlimpError
from tools.pico.image import flash_image, rom_image

SERVER = Path(__file__).parents[1] / "node" / "pico" / "serve.js"
PROMPT = "\x04>"


class Pico:
    """A Pico that holds `files` and has just been powered. Its time moves only inside `run`.

    `stock` executes every instruction in rp2040js itself: slower, with the same cycle counts.
    """

    def __init__(
        self, files: Mapping[str, bytes], uart: int = 0, baud: int = 115200, stock: bool = False
    ) -> None:
        self.time_us = 0.0
        self.idle_us = 0.0
        self.console = ""  # all that the board has printed over USB
        self.pins = [0.0] * 30  # the pulse on each GPIO in microseconds; 0 is no signal
        self.pwm_writes: list[float] = []  # the times at which a compare register was written
        self.backlog = 0  # bytes still on their way to the UART
        self.overruns = 0  # bytes that met a full receive FIFO
        self.resets = 0
        with tempfile.TemporaryDirectory() as folder:
            rom, flash = Path(folder, "rom"), Path(folder, "flash")
            rom.write_bytes(rom_image())
            flash.write_bytes(flash_image(files))
            command = ["node", SERVER, rom, flash, uart, baud, "stock" if stock else "fast"]
            self._node = subprocess.Popen(
                [str(word) for word in command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            self.run(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._node.kill()
        self._node.communicate()

    def request(self, command: str, **arguments: object) -> dict[str, Any]:
        assert self._node.stdin and self._node.stdout
        print(json.dumps({"command": command, **arguments}), file=self._node.stdin, flush=True)
        reply = self._node.stdout.readline()
        if not reply:
            raise BlimpError(f"The emulator stopped. The board's last words:\n{self.console[-1000:]}")
        return json.loads(reply)

    def run(self, seconds: float, radio: bytes = b"", typed: bytes = b"", until: str = "") -> bytes:
        """Send `radio` to the UART and `typed` to the console; return what the UART sent meanwhile.

        The run ends early once the board prints `until`.
        """
        micros = round(seconds * 1e6)
        reply = self.request("run", micros=micros, radio=radio.hex(), typed=typed.hex(), until=until)
        self.time_us, self.idle_us = reply["time_us"], reply["idle_us"]
        self.console += reply["console"]
        self.pins = reply["pulses"]
        self.pwm_writes += reply["pwm_writes"]
        self.backlog, self.overruns, self.resets = reply["backlog"], reply["overruns"], reply["resets"]
        return bytes.fromhex(reply["radio"])

    def interrupt(self) -> None:
        """Stop whatever runs and enter the raw REPL."""
        self.run(0.3)
        self.run(0.2, typed=b"\x03", until=">>> ")
        self.run(1, typed=b"\x01", until="CTRL-B to exit\r\n>")

    def execute(self, source: str, seconds: float = 120) -> str:
        """Run MicroPython source in the raw REPL and return what it printed."""
        start = len(self.console)
        self.run(seconds, typed=source.encode() + b"\x04", until=PROMPT)
        said = self.console[start:].replace("\r\n", "\n")
        if not said.endswith(PROMPT):
            raise BlimpError(f"The board did not finish in {seconds:g} s. It printed:\n{said}")
        output, error, _ = said.removeprefix("OK").split("\x04")
        if error:
            raise BlimpError(output + error)
        return output
