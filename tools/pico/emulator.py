"""The Python side of the rp2040js harness in tools/node/pico."""

import json
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from blimpctl.config.board import Link
from blimpctl.errors import BlimpError
from tools.pico.image import flash_image, rom_image
from tools.pico.wifi import WifiChip

SERVER = Path(__file__).parents[1] / "node" / "pico" / "serve.js"
PROMPT = "\x04>"
# What a miss of the flash cache costs: a command, an address and eight bytes, four bits at a time.
MISS_CYCLES = 56


class Pico:
    """A Pico that holds `files` and has just been powered. Its time moves only inside `run`.

    With a Wi-Fi `link` it is a Pico W. `stock` executes every instruction in rp2040js itself, which is
    slower and has the cycle counts of a board without `cache` misses.
    """

    def __init__(
        self, files: Mapping[str, bytes], link: Link | None = None, cache: bool = True, stock: bool = False
    ) -> None:
        link = link or Link()
        self.wifi = WifiChip(link.udp_port) if link.kind == "wifi" else None
        self.time_us = 0.0
        self.idle_us = 0.0
        self.console = ""  # all that the board has printed over USB
        self.pins = [0.0] * 30  # the pulse on each GPIO in microseconds; 0 is no signal
        self.duties = [0.0] * 30  # the share of the time for which each GPIO is high
        self.peak_duties = [0.0] * 30  # the most that each was, however briefly, in the last `run`
        self.pwm_writes: list[float] = []  # the times at which a compare register was written
        self.backlog = 0  # bytes still on their way to the UART
        self.overruns = 0  # bytes that met a full receive FIFO
        self.resets = 0
        with tempfile.TemporaryDirectory() as folder:
            rom, flash = Path(folder, "rom"), Path(folder, "flash")
            rom.write_bytes(rom_image())
            flash.write_bytes(flash_image(files, "pico-w" if self.wifi else "pico"))
            options = {"rom": str(rom), "flash": str(flash), "uart": link.uart, "baud": link.baud}
            options |= {"wifi": bool(self.wifi), "stock": stock, "missCycles": MISS_CYCLES * cache}
            self._node = subprocess.Popen(
                ["node", SERVER, json.dumps(options)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            self.run(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._node.kill()
        self._node.communicate()

    def request(self, command: str, **arguments: object) -> dict[str, Any]:
        reply = self._exchange({"command": command, **arguments})
        while self.wifi and "transfer" in reply:
            if reply["transfer"] is None:
                self.wifi.power_on()
            answer = self.wifi.transfer(bytes.fromhex(reply["transfer"])) if reply["transfer"] else b""
            reply = self._exchange({"reply": answer.hex(), "waiting": self.wifi.waiting})
        return reply

    def _exchange(self, message: dict[str, Any]) -> dict[str, Any]:
        assert self._node.stdin and self._node.stdout
        print(json.dumps(message), file=self._node.stdin, flush=True)
        reply = self._node.stdout.readline()
        if not reply:
            raise BlimpError(f"The emulator stopped. The board's last words:\n{self.console[-1000:]}")
        return json.loads(reply)

    def run(self, seconds: float, radio: bytes = b"", typed: bytes = b"", until: str = "") -> bytes:
        """Send `radio` over the link and `typed` to the console; return what the link brought back.

        The run ends early once the board prints `until`.
        """
        if self.wifi and radio:
            self.wifi.send(radio)
        link = {"radio": "", "waiting": self.wifi.waiting} if self.wifi else {"radio": radio.hex()}
        reply = self.request("run", micros=round(seconds * 1e6), typed=typed.hex(), until=until, **link)
        self.time_us, self.idle_us = reply["time_us"], reply["idle_us"]
        self.console += reply["console"]
        self.pins, self.duties, self.peak_duties = reply["pulses"], reply["duties"], reply["peak_duties"]
        self.pwm_writes += reply["pwm_writes"]
        self.backlog, self.overruns, self.resets = reply["backlog"], reply["overruns"], reply["resets"]
        if self.wifi:
            heard, self.wifi.heard = self.wifi.heard, b""
            return heard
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
