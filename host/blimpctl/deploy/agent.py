"""Runs on the board during a deploy, sent as text through the REPL. It must stay valid MicroPython."""

import binascii
import hashlib
import os
import sys

_DIRECTORY = 0x4000


def facts() -> dict:
    try:
        wireless = hasattr(__import__("network"), "WLAN")
    except ImportError:
        wireless = False
    runtime = sys.implementation
    return {
        "runtime": runtime.name,
        "version": ".".join(str(part) for part in runtime.version[:3]),
        "machine": getattr(runtime, "_machine", None) or os.uname().machine,
        "mpy": getattr(runtime, "_mpy", 0),
        "wireless": wireless,
    }


def space() -> tuple:
    """The size of a block, and how many are free."""
    volume = os.statvfs(os.getcwd())
    return volume[0], volume[4]


def listing(folder: str) -> list:
    """The paths of all files below `folder`."""
    try:
        paths = [folder + "/" + name for name in os.listdir(folder)]
    except OSError:
        return []
    files: list = []
    for path in paths:
        files += listing(path) if os.stat(path)[0] & _DIRECTORY else [path]
    return files


def digest(path: str) -> "str | None":
    total = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while chunk := file.read(512):
                total.update(chunk)
    except OSError:
        return None
    return binascii.hexlify(total.digest()).decode()


def mentions(path: str, word: str) -> bool:
    with open(path, "rb") as file:
        return any(word.encode() in line for line in file)


def make_parents(path: str) -> None:
    parts = path.split("/")
    for depth in range(1, len(parts)):
        try:
            os.stat("/".join(parts[:depth]))
        except OSError:
            os.mkdir("/".join(parts[:depth]))


def switch(removals: list, renames: list) -> None:
    """One call, so that it runs to its end even if the desktop goes away."""
    for path in removals:
        os.remove(path)
    for old, new in renames:
        os.rename(old, new)
