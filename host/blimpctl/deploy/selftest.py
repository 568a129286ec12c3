"""`blimpctl selftest`: the core's checks and the loop's timing, on the attached board."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from blimpctl.deploy.bundle import CONFIG, MAIN, MANIFEST
from blimpctl.deploy.connection import Connection, borrowed
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError
from blimpctl.sim.sensors import Measurement
from blimpctl.sim.uplink import Uplink

PROBE = Path(__file__).with_name("probe.py")
SCRIPT = "blimp_selftest.tmp"
KEY = bytes(range(32))
WARM_UP_S, FLIGHT_S = 0.8, 2.0
WORK_S = 120.0
# The rehearsal drives no pins and has no traffic on the link. These are the milliseconds that they add to
# a tick on the emulated Pico, the slowest board. ESP-NOW, which has not been measured, is given Wi-Fi's.
LINKS = {"serial": ("a serial radio", 0.7), "wifi": ("Wi-Fi", 2.0), "espnow": ("ESP-NOW", 2.0)}
# Any busier, and the loop no longer makes up for the ticks that a collection delays.
BUSY_LIMIT = 0.9
# Beyond the period. A stall of this length does not change how an airship flies.
STALL_LIMIT_MS = 30.0
FREE_LIMIT_KB = 30.0

VERIFY = """
def verdict():
    import main
    try:
        return main.verify(), ''
    except ValueError as error:
        return '', str(error)
"""

Result = tuple[str, bool, str]


def selftest(port: Port, say: Callable[[str], None] = print) -> None:
    with borrowed(port) as board:
        facts = board.call("facts")
        say(f"{port.device}: {facts['machine']}, MicroPython {facts['version']}, build {_build(board)}")
        say("Testing. No motor or servo will move.")
        results = _timing(board) + _checks(board)
        board.reset()
    for name, passed, detail in results:
        say(f"  {'ok  ' if passed else 'FAIL'}  {name}: {detail}")
    if failed := [name for name, passed, _ in results if not passed]:
        raise BlimpError(f"The board failed {len(failed)} of {len(results)} checks: {'; '.join(failed)}.")
    say(f"All {len(results)} checks passed.")


def _build(board: Connection) -> str:
    # Importing somebody else's main.py would run it.
    if not (board.call("digest", MAIN) and board.call("mentions", MAIN, MANIFEST)):
        raise BlimpError("The board has no firmware yet. Run `blimpctl deploy` first.")
    board.execute(VERIFY)
    build, problem = board.call("verdict", seconds=WORK_S)
    if problem:
        raise BlimpError(f"The firmware is not whole: {problem}. Run `blimpctl deploy` again.")
    return build


def _script(hz: int) -> bytes:
    """What a ground station sends in each period while it arms the airship and leads it gently on."""
    uplink, script = Uplink(1, KEY), bytearray()
    for tick in range(round((WARM_UP_S + FLIGHT_S) * hz)):
        time = tick / hz
        velocity = (0.05, 0.01, -0.01)
        x, y, z = (speed * time for speed in velocity)
        sample = Measurement(
            time, (x, y, z), (0.9987, 0.01, 0.02, 0.045), None if tick % 4 else velocity, None
        )
        frames = uplink.sample(sample)
        if tick % round(hz / 10) == 1:
            ahead = ((x + 0.3, y + 0.1, z - 0.1), velocity, (0.0, 0.0, 0.0))
            frames += uplink.arm() if time < WARM_UP_S - 0.2 else uplink.setpoint(time, ahead)
        script += bytes([len(frames)]) + frames
    return bytes(script)


def _timing(board: Connection) -> list[Result]:
    config = json.loads(board.read(CONFIG) or b"")
    if "outputs" not in config:
        raise BlimpError("This board is the desktop's radio. Test the airship's board.")
    if "table" not in config:
        raise BlimpError("The board's firmware is from an older blimpctl. Run `blimpctl deploy` first.")
    hz = config["board"]["loop_hz"]
    board.write(SCRIPT, _script(hz))
    board.clear_memory()
    board.execute("import gc\ngc.threshold(8192)")  # as main.py does, so that the heap is laid out alike
    board.execute(PROBE.read_text(encoding="utf-8"), WORK_S)
    try:
        found = board.call("rehearse", CONFIG, SCRIPT, KEY.hex(), round(WARM_UP_S * hz), seconds=WORK_S)
    finally:
        board.execute(f"import os\nos.remove({SCRIPT!r})")
    return judge(found, hz, config["link"]["kind"])


def judge(found: dict[str, Any], hz: int, link: str) -> list[Result]:
    (title, allowance), period = LINKS[link], 1000 / hz
    mean, gap, free = found["mean_ms"] + allowance, found["gap_ms"] + allowance, found["free_kb"]
    tick_limit, gap_limit = BUSY_LIMIT * period, period + STALL_LIMIT_MS
    tick = f"{mean:.1f} ms of {period:.0f} with {allowance:g} allowed for {title}, limit {tick_limit:.3g}"
    if mean > tick_limit:
        tick += f"; set loop_hz = {max(int(BUSY_LIMIT * 1000 / mean) // 25, 1) * 25} under [board]"
    return [
        (
            "flight on made-up signed pose",
            not found["problem"],
            found["problem"] or f"{FLIGHT_S:g} s at {hz} Hz",
        ),
        ("mean tick", mean <= tick_limit, tick),
        ("longest time between outputs", gap <= gap_limit, f"{gap:.1f} ms, limit {gap_limit:.3g}"),
        ("free memory", free >= FREE_LIMIT_KB, f"{free:.0f} kB with the link on, at least {FREE_LIMIT_KB:g}"),
    ]


def _checks(board: Connection) -> list[Result]:
    board.clear_memory()
    board.execute("from blimpcore import checks", WORK_S)
    return board.call("checks.run", seconds=WORK_S)
