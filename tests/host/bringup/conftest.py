"""The real flight loop behind a loopback UDP port, and a builder who watches what its pins do."""

import shutil
import socket
import threading
import time

import pytest

from blimpboard.loop import FlightLoop
from blimpctl.bringup import calibrate, radio, wiring
from blimpctl.bringup.dialogue import Dialogue
from blimpctl.config.airship import load_airship
from blimpctl.config.base import locate
from blimpctl.config.edit import update_toml
from blimpctl.config.firmware import board_config


class Board:
    """`history` has the pulses of every tick. `drop_up` and `drop_down` lose one datagram in n."""

    def __init__(self, path):
        self.config = board_config(load_airship(path))
        self.history = []
        self.drop_up = self.drop_down = 0
        self._counts = {"up": 0, "down": 0}
        self._peer = None
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.address = f"udp:127.0.0.1:{self._socket.getsockname()[1]}"
        self.loop = FlightLoop(self.config, self, self, lambda: time.monotonic_ns() // 1000 % 2**30)
        self.history.clear()
        self.loop.tick()
        self.rest = self.history[0]
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _drops(self, direction, every):
        self._counts[direction] += 1
        # Evenly, but never in step with a stream, which would then lose every one of its frames.
        return every and self._counts[direction] * 0.618034 % 1 < 1 / every

    def readinto(self, buffer):
        try:
            count, self._peer = self._socket.recvfrom_into(buffer)
        except BlockingIOError:
            return 0
        return self.readinto(buffer) if self._drops("up", self.drop_up) else count

    def write(self, data):
        if isinstance(data, list):
            self.history.append(tuple(data))
        elif self._peer and not self._drops("down", self.drop_down):
            self._socket.sendto(data, self._peer)

    def _run(self):
        while not self._stopping.wait(0.003):
            self.loop.tick()

    def close(self):
        self._stopping.set()
        self._thread.join()
        self._socket.close()


@pytest.fixture
def airship_file(tmp_path, monkeypatch):
    monkeypatch.setenv("BLIMPCTL_KEYS", str(tmp_path / "keys"))
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "mine.toml"
    shutil.copy(locate("airship", "reference"), path)
    update_toml(path, {("board", "esc_arming_s"): 0.0})
    return path


@pytest.fixture
def deploy(monkeypatch):
    """Starts a board from a file. The pauses that are there for human eyes are cut short."""
    monkeypatch.setattr(wiring, "SWING_S", 0.01)
    monkeypatch.setattr(wiring, "MOTOR_S", 0.05)
    monkeypatch.setattr(calibrate, "_READING_S", 0.05)
    monkeypatch.setattr(radio, "_LOAD_S", 1.0)
    boards = []
    yield lambda path: boards.append(Board(path)) or boards[-1]
    for board in boards:
        board.close()


@pytest.fixture
def answer_with(monkeypatch):
    """Puts a function from question to answer in the user's place."""
    return lambda person: monkeypatch.setattr(Dialogue, "ask", lambda _, question: person(question))
