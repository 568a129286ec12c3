"""Stand-ins for what is round a ground station: a tracker, a radio, a terminal and the simulator."""

import fcntl
import json
import os
import select
import socket
import struct
import subprocess
import sys
import termios
import threading
import time
import tty
from contextlib import contextmanager, suppress

import pytest

from blimpctl.config.base import DATA
from blimpctl.errors import BlimpError
from blimpctl.ground.address import LOOPBACK, dial, listen
from blimpctl.ground.process import find_micropython
from blimpctl.sitl.bench import Bench
from blimpctl.sitl.serve import still_air

ANY_PORT = (LOOPBACK, 0)
BLIMPCTL = [sys.executable, "-m", "blimpctl"]
PATIENCE_S = 60


def _micropython_missing():
    try:
        return not find_micropython()
    except BlimpError:
        return True


needs_micropython = pytest.mark.skipif(_micropython_missing(), reason="needs the micropython command")


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def airship_file(folder, coast_s=10, stray_m=0, **tables):
    """The reference airship with no wait for its ESCs, and a floor just under where sitl starts it.

    The long coast keeps a stall of a loaded computer from passing for a lost link. Many tests
    give it a pose that stands still, so the check that it answers its engines is off.
    """
    safety = f"coast_s = {coast_s}\nsetpoint_timeout_s = 10\nfloor_z_m = -1.44\n"
    safety += f"stray_m = {stray_m}\n" + tables.pop("safety", "")
    tables = {"board": "esc_arming_s = 0", "safety": safety} | tables
    text = (DATA / "airships" / "reference.toml").read_text()
    path = folder / "ship.toml"
    path.write_text(text + "".join(f"\n[{name}]\n{keys}\n" for name, keys in tables.items()))
    return path


def free_port():
    with listen(ANY_PORT) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(work):
    """Run `work(stop)` in a thread."""
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextmanager
def simulated(airship, show=None):
    """What `blimpctl sitl` runs. `bench.pose` is the value for --pose."""
    with Bench(still_air(airship), ANY_PORT, ANY_PORT) as bench, running(lambda stop: bench.run(stop, show)):
        bench.pose = "sim:{}:{}".format(*bench.pose_address)
        yield bench


class HomeTracker:
    """Sends a body at rest 1.5 m up, in z-up millimetres. `state` is "tracking", "hidden" or "frozen"."""

    def __init__(self, name="blimp"):
        self.name, self.state, self.port = name, "tracking", free_port()
        self.time = lambda: None
        self.pose = f"udp:{LOOPBACK}:{self.port}"

    def run(self, stop):
        count = 0
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
            while not stop.wait(0.02):
                count += self.state == "tracking"
                bodies = {"wand": [0, 0, 0], self.name: [1000 + count % 997 / 1000, 2000, 1500]}
                for name, position in list(bodies.items())[: 1 if self.state == "hidden" else 2]:
                    fields = {"name": name, "position": position, "quaternion": [1, 0, 0, 0]}
                    fields["time"] = self.time()
                    out.sendto(json.dumps(fields).encode(), (LOOPBACK, self.port))


class Radio:
    """A serial port at `path` that leads to a board on UDP. Unplugging removes the device."""

    def __init__(self, path, link):
        self.path, self.plugged, self.spoil = path, True, lambda frame: frame
        self._board = (LOOPBACK, int(link.rpartition(":")[2]))

    def run(self, stop):
        while not stop.wait(0.02):
            if self.plugged:
                self._carry(stop)

    def _carry(self, stop):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.path.symlink_to(os.ttyname(theirs))
        with dial(self._board) as board:
            while self.plugged and not stop.is_set():
                ready = select.select([ours, board], [], [], 0.02)[0]
                with suppress(OSError):
                    if ours in ready:
                        board.send(os.read(ours, 1024))
                    if board in ready:
                        os.write(ours, self.spoil(board.recv(4096)))
        self.path.unlink()
        os.close(ours)
        os.close(theirs)


class Terminal:
    """A blimpctl command with a controlling terminal of its own."""

    def __init__(self, arguments, folder):
        self.keys, self.screen = os.openpty()
        fcntl.ioctl(self.screen, termios.TIOCSWINSZ, struct.pack("4H", 40, 160, 0, 0))
        adopt = "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY); "
        adopt += "os.execv(sys.argv[1], sys.argv[1:])"
        self.process = subprocess.Popen(
            [sys.executable, "-c", adopt, *BLIMPCTL, *map(str, arguments)],
            stdin=self.screen,
            stdout=self.screen,
            stderr=self.screen,
            cwd=folder,
            env=os.environ | {"TERM": "xterm", "NO_COLOR": "1"},
            start_new_session=True,
        )
        self._output = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        os.close(self.keys)
        self.process.wait()
        os.close(self.screen)

    def text(self):
        while select.select([self.keys], [], [], 0)[0]:
            self._output += os.read(self.keys, 65536)
        return self._output.decode(errors="replace")

    def expect(self, words):
        until(lambda: words in self.text() or self.process.poll() is not None)
        assert words in self.text(), self.text()

    def type(self, text):
        os.write(self.keys, text.encode())

    def finish(self):
        until(lambda: self.text() and self.process.poll() is not None)
        return self.process.returncode
