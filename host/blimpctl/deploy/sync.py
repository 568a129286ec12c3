"""Bring the board's files into line with a bundle.

Changed files are copied beside the old ones and checked; only then are they renamed into place,
the manifest last. Until that moment the old firmware is whole. During it the files disagree
with the manifest, and main.py refuses to start.
"""

import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass

from blimpctl.deploy.bundle import MAIN, MANIFEST, MANIFEST_VERSION, Bundle, digest
from blimpctl.deploy.compiler import PACKAGES
from blimpctl.deploy.connection import Connection
from blimpctl.errors import BlimpError

STAGED = ".new"
COPY_ATTEMPTS = 3
RENAME_S = 10.0  # generous: giving up part way would be worse than waiting
SPARE_BLOCKS = 8  # for folders and the firmware's saved parameters


@dataclass
class Plan:
    copy: list[str]
    remove: list[str]  # left by an earlier build or an interrupted deploy
    set_aside: dict[str, str]  # the user's files that are in the way, and their new names


def make_plan(board: Connection, bundle: Bundle) -> Plan:
    _refuse_newer_manifest(board)
    found = {name: board.call("digest", name) for name in bundle.files}
    copy = [name for name, content in bundle.files.items() if found[name] != digest(content)]
    others = [name for top in PACKAGES for name in board.call("listing", top) if name not in bundle.files]
    remove = [
        name
        for name in others
        if name.endswith((".mpy", ".mpy" + STAGED)) and name.removesuffix(STAGED) not in copy
    ]
    # MicroPython imports X.py in preference to X.mpy.
    in_the_way = [name for name in others if name.removesuffix(".py") + ".mpy" in bundle.files]
    if MAIN in copy and found[MAIN] and not board.call("mentions", MAIN, MANIFEST):
        in_the_way.append(MAIN)
    return Plan(copy, remove, {name: _backup_name(board, name) for name in in_the_way})


def _refuse_newer_manifest(board: Connection) -> None:
    try:
        version = int(json.loads(board.read(MANIFEST) or b"")["version"])
    except (ValueError, KeyError, TypeError):
        return  # missing or damaged: the deploy replaces it
    if version > MANIFEST_VERSION:
        raise BlimpError(
            f"The board was set up by a newer blimpctl ({MANIFEST} has version {version}). "
            "Upgrade blimpctl, or delete that file from the board to go back."
        )


def _backup_name(board: Connection, name: str) -> str:
    names = (f"{name}.bak{number or ''}" for number in itertools.count())
    return next(backup for backup in names if board.call("digest", backup) is None)


def apply_plan(board: Connection, bundle: Bundle, plan: Plan, say: Callable[[str], None]) -> None:
    to_send = [
        name for name in plan.copy if board.call("digest", name + STAGED) != digest(bundle.files[name])
    ]
    _check_space(board, [len(bundle.files[name]) for name in to_send])
    for name in to_send:
        say(f"  copying {name}")
        _stage(board, name, bundle.files[name])
    renames = [*plan.set_aside.items(), *((name + STAGED, name) for name in plan.copy)]
    board.call("switch", plan.remove, renames, seconds=RENAME_S * len([*renames, *plan.remove]))
    for name, backup in plan.set_aside.items():
        say(f"Your {name} is kept on the board as {backup}.")


def _check_space(board: Connection, sizes: list[int]) -> None:
    block, free = board.call("space")
    needed = sum(size // block + 1 for size in sizes) + SPARE_BLOCKS
    if sizes and needed > free:
        raise BlimpError(
            f"The board has {free * block // 1024} kB free and the deploy needs {needed * block // 1024} kB. "
            "Nothing was changed. Delete some files from it (`mpremote fs ls`, `mpremote fs rm`)."
        )


def _stage(board: Connection, name: str, content: bytes) -> None:
    board.call("make_parents", name)
    for _ in range(COPY_ATTEMPTS):
        board.write(name + STAGED, content)
        if board.call("digest", name + STAGED) == digest(content):
            return
    raise BlimpError(
        f"{name} arrived damaged {COPY_ATTEMPTS} times. The old firmware is unchanged. Try another cable."
    )
