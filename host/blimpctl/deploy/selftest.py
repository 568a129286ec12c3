"""`blimpctl selftest`: the core's checks and the loop's timing, on the attached board."""

from collections.abc import Callable
from pathlib import Path

from blimpctl.deploy.bundle import CONFIG, MAIN, MANIFEST
from blimpctl.deploy.connection import Connection, borrowed
from blimpctl.deploy.ports import Port
from blimpctl.errors import BlimpError
from blimpctl.sim.sensors import Measurement
from blimpctl.sim.uplink import Uplink

PROBE = Path(__file__).with_name("probe.py")
SCRIPT = "blimp_selftest.tmp"
KEY = bytes(range(32))
WARM_UP_TICKS = 80
TICKS = 200
WORK_S = 120.0
# The rehearsal drives no pins, so the mean must leave room for the PWM driver and the radio.
MEAN_LIMIT_MS = 9.0
GAP_LIMIT_MS = 20.0  # one frame of a 50 Hz servo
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


def _script() -> bytes:
    """What a ground station sends in each tick while it arms the airship and leads it gently on."""
    uplink, script = Uplink(1, KEY), bytearray()
    for tick in range(WARM_UP_TICKS + TICKS):
        time = tick / 100
        velocity = (0.05, 0.01, -0.01)
        x, y, z = (speed * time for speed in velocity)
        sample = Measurement(
            time, (x, y, z), (0.9987, 0.01, 0.02, 0.045), None if tick % 4 else velocity, None
        )
        frames = uplink.sample(sample)
        if tick % 10 == 1:
            ahead = ((x + 0.3, y + 0.1, z - 0.1), velocity, (0.0, 0.0, 0.0))
            frames += uplink.arm() if tick < WARM_UP_TICKS - 20 else uplink.setpoint(time, ahead)
        script += bytes([len(frames)]) + frames
    return bytes(script)


def _timing(board: Connection) -> list[Result]:
    board.write(SCRIPT, _script())
    board.clear_memory()
    board.execute("import gc\ngc.threshold(8192)")  # as main.py does, so that the heap is laid out alike
    board.execute(PROBE.read_text(encoding="utf-8"), WORK_S)
    try:
        found = board.call("rehearse", CONFIG, SCRIPT, KEY.hex(), WARM_UP_TICKS, seconds=WORK_S)
    finally:
        board.execute(f"import os\nos.remove({SCRIPT!r})")
    mean, gap, free = found["mean_ms"], found["gap_ms"], found["free_kb"]
    return [
        ("flight on made-up signed pose", not found["problem"], found["problem"] or f"{TICKS} ticks"),
        ("mean tick", mean <= MEAN_LIMIT_MS, f"{mean:.2f} ms of 10, limit {MEAN_LIMIT_MS:g}"),
        ("longest time between outputs", gap <= GAP_LIMIT_MS, f"{gap:.1f} ms, limit {GAP_LIMIT_MS:g}"),
        ("free memory", free >= FREE_LIMIT_KB, f"{free:.0f} kB, at least {FREE_LIMIT_KB:g}"),
    ]


def _checks(board: Connection) -> list[Result]:
    board.clear_memory()
    board.execute("from blimpcore import checks", WORK_S)
    return board.call("checks.run", seconds=WORK_S)
